"""Step 5 for counts, second half: intervals become a row of counts for each realization."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util import check, intervals
from ..._util.check import Array
from ..._util.text import count
from ..._util.units import Clock
from ...errors import warn
from ...observations import Counts, Record
from .._table.table import Table, dropped
from .calendar import Calendar, OpenHours
from .dates import OR_ZERO, closed_rows, date, empty_day_notes, open_days, weekday, weigh_a_guess, weigh_closed_days
from .moments import Timed, midnights
from .stamps import DAY, HOUR, MINUTE, SECOND

# Hours that usually hold fewer arrivals than the first are empty now and then. With the second, they never are.
_QUIET_RUN, _FAR_FROM_ZERO = 6, 10
# Lost rows may explain the absent intervals if they are more than this share of them.
_SHARE_LOST = 0.1
# Clocks go back early on a Sunday, once a year.
_SUNDAY, _LATEST_CHANGE, _DAYS_BETWEEN_CHANGES = 6, 4 * HOUR, 300


class Series(NamedTuple):
    """The counts of each row, and whose they are. A series is one label in one column of counts."""

    # A row of these for each column of counts, with NaN for a blank.
    values: Array
    # The position of each row's label among the labels.
    groups: Array
    # One for each column and label.
    names: list[str]


class CountGrid(NamedTuple):
    """Counts by series, day and interval, with NaN where there is none."""

    counts: Array
    has_row: Array
    # By day and interval: where a row that could not be read may belong.
    may_be_lost: Array
    days: Array
    # The edges of a day's intervals.
    hours: Array
    notes: tuple[str, ...]


def on_a_grid(rows: Timed, series: Series, way_to_part: Callable[[], str]) -> CountGrid:
    """way_to_part gives the advice for intervals that have several counts."""
    moments = rows.moments
    assert moments.ends is not None
    hours = np.union1d(moments.values, moments.ends)
    bins = hours.searchsorted(moments.values)
    problem = "overlaps another interval; check width=, or use rows that share their intervals"
    rows.table.insist(hours.searchsorted(moments.ends) != bins + 1, rows.when.main, problem)
    own_days = np.zeros(len(bins), int) if moments.days is None else moments.days
    days = np.arange(own_days.min(), own_days.max() + 1)
    shape = (len(series.values), len(series.names) // len(series.values), len(days), len(hours) - 1)
    check.fits_in_memory(np.prod(shape, dtype=float), "intervals", "check the dates, or use read_arrivals")
    cells = np.ravel_multi_index((series.groups, own_days - days[0], bins), shape[1:])
    first, notes = _first_of_each(rows, series.values, cells, way_to_part)
    counts, has_row = np.full(shape, np.nan), np.zeros(shape, bool)
    counts.reshape(len(counts), -1)[:, cells[first]] = series.values[:, first]
    has_row.reshape(len(counts), -1)[:, cells[first]] = True
    by_series = (-1, *shape[2:])
    size, absent = len(days) * shape[3], int((~has_row[0] & has_row[0].any(axis=2, keepdims=True)).sum())
    may_be_lost = _round_lost_rows(rows.table, cells % size, size, shape[1], absent).reshape(shape[2:])
    all_notes = (*rows.table.notes, *notes)
    return CountGrid(counts.reshape(by_series), has_row.reshape(by_series), may_be_lost, days, hours, all_notes)


def _round_lost_rows(table: Table, places: Array, size: int, labels: int, absent: int) -> Array:
    """For each place in time, whether a lost row may be from it. places has that of each row that is left.

    If each label's rows are in order of time, a lost row lies between its neighbours. Otherwise it may be any of the
    absent intervals. But a few lost rows cannot explain many of those, which are then judged as usual.
    """
    if np.count_nonzero(np.diff(places) < 0) >= labels:
        return np.full(size, len(table.lost) > _SHARE_LOST * absent)
    found = np.zeros(size, bool)
    following = np.unique(table.rows.searchsorted(table.lost))
    for before, after in zip(np.r_[0, places][following], np.r_[places, size][following]):
        if before <= after:
            found[before : after + 1] = True
        else:
            found[before:] = found[: after + 1] = True
    return found


def _first_of_each(rows: Timed, values: Array, cells: Array, way_to_part: Callable[[], str]) -> tuple[Array, list[str]]:
    """Which rows to keep, where an interval has several: copies, and the hour that a clock change repeats."""
    offsets = np.zeros(len(cells)) if rows.moments.offsets is None else np.nan_to_num(rows.moments.offsets)
    order = np.lexsort((-offsets, cells))
    again = np.diff(cells[order]) == 0
    later, earlier = order[1:][again], order[:-1][again]
    same_offset = offsets[later] == offsets[earlier]
    agree = np.isclose(values[:, later], values[:, earlier], rtol=0, atol=0, equal_nan=True).all(axis=0)
    # In a log with a row for each arrival, every count is 1, and rows that agree are no copies.
    is_copy = same_offset & agree & (len(np.unique(values)) > 1)
    unexplained = later[same_offset & ~is_copy]
    if len(unexplained) and not _is_a_clock_change(rows, unexplained):
        problem = f"is an interval that has a count already; {way_to_part()}"
        raise rows.table.error(unexplained[0], rows.when.main, problem)
    first = np.ones(len(cells), bool)
    first[later] = False
    copies = dropped(int(is_copy.sum()), "with the same interval and count as an earlier one")
    return first, copies + dropped(int((~is_copy).sum()), "from the hour that a clock change repeats")


def _is_a_clock_change(rows: Timed, repeated: Array) -> bool:
    """With no offsets, it shows as one repeated hour."""
    if rows.moments.days is None:
        return False
    days, clock = rows.moments.days[repeated], rows.moments.values[repeated] % DAY
    is_rare = (np.diff(np.unique(days)) > _DAYS_BETWEEN_CHANGES).all() and np.ptp(clock) < HOUR
    return bool(is_rare and (weekday(days) == _SUNDAY).all() and clock.max() < _LATEST_CHANGE)


def with_zeros(grid: CountGrid, rows: Timed, empty: str) -> CountGrid:
    """Intervals with no row, on days that have some, become zero if chance could have left them empty."""
    has_day = grid.has_row.any(axis=2, keepdims=True)
    absent, written = ~grid.has_row & has_day, grid.counts == 0
    # With one day, the other series stand in for other days.
    shape = (1, -1, absent.shape[2]) if len(grid.days) == 1 else absent.shape
    series = zip(grid.counts.reshape(shape), (absent | written).reshape(shape))
    judged = np.stack([_silences(counts, is_silent, grid.days) for counts, is_silent in series], axis=1)
    is_unlikely, is_startling = judged.reshape(2, *absent.shape)
    is_zero = absent & ~is_unlikely
    # A file that writes most of its quiet intervals has not left the others out.
    if empty != "auto" or (written & ~is_unlikely).sum() >= is_zero.sum():
        is_zero = absent & (empty == "count")
    is_lost = absent & grid.may_be_lost
    is_zero &= ~is_lost & ~_around_a_skipped_hour(grid, rows)
    is_unseen = absent & ~is_zero & ~is_lost
    _weigh_the_guesses(rows.table.name, grid.counts, is_zero, is_unseen, is_lost, empty)

    def named(cells: Array) -> str:
        _, day, slot = np.unravel_index(cells.argmax(), cells.shape)
        start = (
            Clock("s", DAY / SECOND).label(grid.hours[slot] / SECOND)
            if rows.moments.on_clock
            else f"{grid.hours[slot]:g}"
        )
        return f"the first at {start}" + ("" if rows.moments.days is None else f" on {date(grid.days[day])}")

    readings = (
        (is_zero, "as zero", 'empty="skip" changes that'),
        (is_unseen, "as not observed", 'empty="count" changes that'),
        (is_lost, "as not observed", "the rows that were dropped may be theirs"),
    )
    notes = [
        f"Took {count(cells.sum(), 'interval')} with no row {how}, {named(cells)}; {remark}."
        for cells, how, remark in readings
        if cells.any()
    ]
    if (doubtful := written & is_startling).any() and len(grid.days) > 1 and empty != "count":
        warn(
            f"{rows.table.name} has a count of zero in {count(doubtful.sum(), 'interval')} that other days keep busy, "
            f'{named(doubtful)}; leave those cells blank if nobody was counting, or else pass empty="count"'
        )
    return grid._replace(counts=np.where(is_zero, 0, grid.counts), notes=(*grid.notes, *notes))


def _weigh_the_guesses(name: str, counts: Array, is_zero: Array, is_unseen: Array, is_lost: Array, empty: str) -> None:
    def mean_day(zeros: Array) -> float:
        days_seen = (zeros | ~np.isnan(counts)).sum(axis=(0, 1))
        return float((np.nansum(counts, axis=(0, 1)) / np.maximum(days_seen, 1)).sum())

    def weigh(cells: Array, how: str, other_zeros: Array, way_out: str) -> None:
        if cells.any():
            guess = f"{name} has no row for {count(cells.sum(), 'interval')}, taken as {how}"
            weigh_a_guess(guess, mean_day(is_zero), mean_day(other_zeros), way_out)

    weigh(is_lost, "not observed", is_zero | is_lost, "Rows that were dropped may be theirs, so mend or remove those")
    if empty == "auto":
        weigh(is_unseen, "not observed", is_zero | is_unseen, OR_ZERO)
        # Where counts go down to 1, zeros are to be expected, and so are no guess.
        if not (counts <= 1).any():
            weigh(is_zero, "zero", np.zeros_like(is_zero), OR_ZERO)


def _silences(counts: Array, is_silent: Array, days: Array) -> Array:
    """Each run of silent intervals in one series is judged as an empty day is, by the same hours of other days.

    It gives two tables: the runs that chance cannot explain, and those of them that no other day comes near, and
    that do not come every week.
    """
    is_unlikely, is_startling = judged = np.zeros((2, *counts.shape), bool)
    weekdays = np.broadcast_to(weekday(days), len(counts))
    is_unseen, so_far = np.isnan(counts) & ~is_silent, np.c_[np.zeros(len(counts)), np.nancumsum(counts, axis=1)]
    rows, edges = np.nonzero(np.diff(is_silent, axis=1, prepend=False, append=False))
    for (first, last), runs in pd.Series(rows[::2]).groupby([edges[::2], edges[1::2]]).indices.items():
        totals = so_far[:, last] - so_far[:, first]
        if totals.sum() < _QUIET_RUN * np.count_nonzero(totals):
            continue
        seen, closed = ~is_unseen[:, first:last].any(axis=1), np.zeros(len(counts), bool)
        closed[seen] = closed_rows(totals[seen], "auto", weekdays[seen], tries=counts.shape[1])
        is_weekly = ~np.isin(weekdays, weekdays[totals > 0]) & (np.bincount(weekdays)[weekdays] > 1)
        is_far = totals[totals > 0].min(initial=np.inf) >= _FAR_FROM_ZERO
        own = rows[::2][runs]
        is_unlikely[own, first:last] = closed[own, None]
        is_startling[own, first:last] = (closed & ~is_weekly & is_far)[own, None]
    return judged


def _around_a_skipped_hour(grid: CountGrid, rows: Timed) -> Array:
    """For each day and interval, whether it lies between two rows whose offsets show that the clocks went forward."""
    moments, starts = rows.moments, midnights(grid.days)[:, None] + grid.hours[:-1]
    found = np.zeros(starts.shape, bool)
    if moments.offsets is not None and moments.days is not None:
        order = np.argsort(moments.instants() - np.nan_to_num(moments.offsets).astype(np.int64) * MINUTE)
        shown = moments.instants()[order]
        for i in np.flatnonzero(np.diff(moments.offsets[order]) > 0):
            found |= (starts > shown[i]) & (starts < shown[i + 1]) & (starts % DAY < _LATEST_CHANGE)
    return found


def as_counts(grid: CountGrid, names: list[str], rows: Timed, calendar: Calendar) -> Counts:
    """With no dates, each series is a realization."""
    edges, counts, labels, closed = grid.hours, grid.counts[:, 0], [name or 0 for name in names], intervals.NONE
    notes: list[str] = []
    if rows.moments.days is not None:
        edges, counts, labels, closed, notes = _by_date(rows.table.name, grid, names, calendar)
    record = Record(~np.isnan(counts), closed, (*grid.notes, *notes))
    tick, unit, cycle = (calendar.tick, calendar.unit, calendar.period) if rows.moments.on_clock else (1, None, None)
    return Counts(edges / tick, counts, observed=record, unit=unit, cycle=cycle, labels=labels)


def _by_date(
    source: str, grid: CountGrid, names: list[str], calendar: Calendar
) -> tuple[Array, Array, list[Any], Array, list[str]]:
    origins, length = calendar.origins(grid.days), calendar.days_in_a_realization(len(grid.days))
    edges = np.unique(midnights(np.arange(length))[:, None] + grid.hours)
    judged = []
    rows: dict[tuple[str, int], Array] = {}
    for name, counts, has_row in zip(names, grid.counts, grid.has_row):
        has_rows: Array = np.asarray(has_row.any(axis=1))
        span = grid.days[has_rows.argmax() : len(has_rows) - has_rows[::-1].argmax()]
        # A day whose rows add up to zero still has rows.
        totals = np.where(has_rows, np.maximum(np.nansum(counts, axis=1), 1), 0)
        found = open_days(span[calendar.wants(span)], [(grid.days, totals)], calendar.empty)
        zeros = [day for day in found.counted if not grid.may_be_lost[day - grid.days[0]].all()]
        judged.append(found._replace(counted=zeros))
        for i in judged[-1].days - grid.days[0]:
            if (name, origins[i]) not in rows:
                rows[name, origins[i]] = np.full(len(edges) - 1, np.nan)
            bins = edges.searchsorted(int(grid.days[i] - origins[i]) * DAY + grid.hours[:-1])
            rows[name, origins[i]][bins] = counts[i] if has_rows[i] else np.where(grid.may_be_lost[i], np.nan, 0)
    weigh_closed_days(source, judged, np.nansum(list(rows.values())), calendar.empty)
    labels = [f"{name} {date(day)}" if name else date(day) for name, day in rows]
    closed = calendar.frame(length, origins[0], OpenHours(grid.hours[0], grid.hours[-1])).closed
    return edges, np.array(list(rows.values())), labels, closed, empty_day_notes(judged)
