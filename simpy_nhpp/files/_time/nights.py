"""Rows that run on past midnight without saying so."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._table import headings
from .calendar import Calendar
from .moments import Timed
from .stamps import DAY, HOURS_IN_A_DAY

# Rows are in order of time if at most this share of their steps go back.
_A_FEW = 0.1


def through_midnight(rows: Timed) -> Timed:
    """Times of day that run 22:00, 23:00, 00:00, 01:00 are one night, not both ends of a day. So are such hours."""
    moments = rows.moments
    if moments.days is not None or not (moments.on_clock or headings.unit(rows.heading) == "h"):
        return rows
    seen, day = pd.unique(moments.values), DAY if moments.on_clock else HOURS_IN_A_DAY
    steps = np.diff(seen)
    falls_once = (steps < 0).sum() == 1 and len(seen) > 2 and seen[0] > seen[-1]
    if not (falls_once and steps.max() >= day - np.ptp(seen) > 0):
        return rows
    late = day * (moments.values < seen[0])
    ends = None if moments.ends is None else moments.ends + late
    return replace(rows, moments=replace(moments, values=moments.values + late, ends=ends))


def true_dates(rows: Timed, calendar: Calendar) -> Timed:
    """A bar's till may give 01:00 the date of the evening before. The order of its rows shows that."""
    moments = rows.moments
    if moments.days is None or calendar.hours.closes < DAY or calendar.window is None:
        return rows
    late = moments.values + DAY <= calendar.hours.closes
    date_steps = np.diff(moments.days)
    same_date = date_steps == 0
    steps, turns = np.diff(moments.values + DAY * late)[same_date], np.diff(late.astype(np.int8))[same_date]
    in_order = (date_steps >= 0).all() and (steps < 0).sum() <= _A_FEW * len(steps)
    if not (in_order and (turns > 0).any() and not (turns < 0).any()):
        return rows
    redated = Timed(rows.table, rows.when, replace(moments, days=moments.days + late))
    doubt = (
        f"in {rows.table.name}, rows after midnight follow the evening of the same date, so they are taken as its night"
    )
    note = "Rows after midnight carry the date of the evening before, and stay with that evening."
    return redated.noted(note, doubts=(doubt,))
