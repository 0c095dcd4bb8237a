"""Rows that run on past midnight without saying so."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import warn
from .._table import headings
from .._table.table import Table
from .calendar import Calendar
from .moments import Moments
from .stamps import DAY


def through_midnight(moments: Moments, name: str) -> Moments:
    """Times of day that run 22:00, 23:00, 00:00, 01:00 are one night, not both ends of a day. So are such hours."""
    if moments.days is not None or not (moments.on_clock or headings.unit(name) == "h"):
        return moments
    first, day = pd.unique(moments.values), DAY if moments.on_clock else 24
    steps = np.diff(first)
    if (steps < 0).sum() == 1 and len(first) > 2 and first[0] > first[-1] and steps.max() >= day - np.ptp(first) > 0:
        late = day * (moments.values < first[0])
        return replace(
            moments, values=moments.values + late, ends=None if moments.ends is None else moments.ends + late
        )
    return moments


def true_dates(table: Table, moments: Moments, calendar: Calendar) -> Moments:
    """A bar's till may give 01:00 the date of the evening before. The order of its rows shows that."""
    if moments.days is None or calendar.window is None:
        return moments
    calendar.set_hours()
    late = moments.values + DAY <= calendar.closes
    dates, steps, turns = np.diff(moments.days), np.diff(moments.values + DAY * late), np.diff(late.astype(int))
    same = dates == 0
    in_order = (dates >= 0).all() and (steps[same] < 0).sum() <= 0.1 * same.sum()
    if in_order and (turns[same] > 0).any() and not (turns[same] < 0).any():
        table.notes.append("Rows after midnight carry the date of the evening before, and stay with that evening.")
        warn(
            f"in {table.name}, rows after midnight follow the evening of the same date, so they are taken as its night"
        )
        return replace(moments, days=moments.days + late)
    return moments
