"""Step 4 as a whole: the rows that where= keeps and that have a time, each with its moment."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._util.text import count
from ...errors import DataError
from .._table.table import Table, readable
from .checks import refuse_placeholders, refuse_totals, refuse_twelve_hours
from .columns import When
from .moments import Moments, Timed
from .reading import Reading, read_moments
from .zones import on_one_clock

Conditions = Sequence[tuple[int, Any]]


def timed_rows(
    table: Table,
    when: When,
    reading: Reading,
    conditions: Conditions,
    labels: Sequence[int] = (),
    group: int | None = None,
) -> Timed:
    """labels are the other columns whose cells tell rows apart, and group is the one that names realizations."""
    table = readable(table, lambda rest: rest.refuse_errors(j for j, _ in conditions))[0]
    read = partial(_moments, when, reading, labels, group)
    kept = table.filtered(conditions)
    rows = _among_the_others(table, kept, when, read) if len(kept) < len(table) else None
    if rows is None:
        kept, moments = readable(kept, read)
        rows = Timed(kept, when, moments)
    rows = _with_a_time(rows.noted(*rows.moments.notes, doubts=rows.moments.doubts))
    refuse_twelve_hours(rows)
    return rows


def glance(sample: Table, when: When, reading: Reading, conditions: Conditions = ()) -> Timed | None:
    """The sample's rows, for judging what they are, or None if that must wait. Either order of dates will do."""
    for dayfirst in (reading.dayfirst, True):
        with contextlib.suppress(DataError):
            return timed_rows(
                replace(sample, skips_bad_rows=True), when, replace(reading, dayfirst=dayfirst), conditions
            )
    return None


def _moments(when: When, reading: Reading, labels: Sequence[int], group: int | None, table: Table) -> Moments:
    table.refuse_errors(labels if group is None else [*labels, group])
    moments = read_moments(table, when, reading)
    if not reading.dates_are_given:
        refuse_placeholders(table, when, moments)
    if group is not None:
        unnamed = (table.codes(group)[0] < 0) & ~moments.missing
        if reading.bins:
            refuse_totals(table, [group])
        table.refuse(unnamed, group, "names no realization", "fill it in for each row")
    return on_one_clock(table, when.main, moments, reading.tz) if moments.on_clock else moments


def _among_the_others(table: Table, kept: Table, when: When, read: partial[Moments]) -> Timed | None:
    """Rows that where= drops still show the order of the dates, and when the log was on. Their faults do not matter."""
    try:
        others, moments = readable(replace(table, skips_bad_rows=True), read)
    except DataError:
        return None
    if len(others) < len(table):
        bad = ~np.isin(kept.rows, others.rows)
        if bad.all() or (bad.any() and not table.skips_bad_rows):
            return None
        kept = kept.skip(bad)
    return Timed(kept, when, moments[others.rows.searchsorted(kept.rows)], Timed(others, when, moments))


def _with_a_time(rows: Timed) -> Timed:
    table, missing = rows.table, rows.moments.missing
    if missing.all():
        raise DataError(f"{table.name}: no row has a time in {rows.title}; check time=")
    if missing.any() and (not table.skips_bad_rows or table.would_be_missed(missing)):
        first = table.where(int(missing.argmax()))
        rows = rows.noted(doubts=(f"dropped {count(int(missing.sum()), 'row')} with no time, the first at {first}",))
    return rows.keep(~missing, "with no time")
