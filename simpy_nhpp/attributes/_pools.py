"""The values that an arrival may get: a log's rows, hour by hour, or the entries of a table."""

from __future__ import annotations

import math
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._util import check, intervals
from .._util.check import Array
from .._util.quantiles import Labels, as_drawable, quantiles
from .._util.tolerances import NEGLIGIBLE, TINY
from .._util.units import day_length, likely_hour
from ..errors import warn
from ..observations import Realizations
from ..streams import unit_gaps
from ._columns import as_numbers, is_there
from ._rows import rows_of

# A window with no clock and too few hours, or any with too many, is cut into equal parts instead.
_FEWEST_HOURS, _MOST_HOURS, _PARTS = 4, 192, 24
# Busy days get their own rows only if those differ with a p-value under this.
_SIGNIFICANCE = 0.01
# An hour's own shares of the groups weigh as much as the whole day's when it has this many rows for each group.
_ROWS_FOR_A_GROUP = 5
# Only the commonest labels are tested, each as a column of 0 and 1.
_MOST_LABELS = 10
# The mean of a table's distribution is taken over this many of its quantiles.
_QUANTILES = 20_000


class Slices(NamedTuple):
    """Some rows in order, and the part of that order that each hour draws from, for each group of days.

    A part need not begin or end at a whole row. The axes of ``lows`` and ``widths`` are (hour, group).
    """

    rows: Array
    lows: Array
    widths: Array


class LoggedPool:
    """A log's rows by the hour. ``spans`` has the (from, to) of each hour that has any.

    An hour draws from its own rows alone, so its means are the log's. The days are also put into groups, from the
    quietest to the busiest, with about twice as many days in a group as there are groups.
    """

    def __init__(self, data: Realizations, columns: dict[str, Array]) -> None:
        for name, column in columns.items():
            if not is_there(column).any():
                raise ValueError(f"{name!r} has nothing in it, so there is nothing to draw; check that column")
        self.columns, self.times = columns, data.times
        edges = _hours(data)
        realization = np.arange(len(data)).repeat([len(day) for day in data.times])
        hour = intervals.bin_of(edges, np.concatenate(data.times))
        usable = np.flatnonzero(np.any([is_there(column) for column in columns.values()], axis=0))
        used_hours, self._hour = np.unique(hour[usable], return_inverse=True)
        self.spans = np.column_stack([edges[used_hours], edges[used_hours + 1]])
        # Within a part, rows are in order of their values, so that an antithetic twin gets a high one for a low one.
        by_kind = sorted(columns.values(), key=lambda column: column.dtype.kind != "f")
        self._usable, self._keys = usable, as_numbers(by_kind[0])[usable]
        in_the_hour = np.bincount(self._hour)[:, None]
        self.any_day = self.like_days = self._slices(np.zeros(len(usable)), in_the_hour.astype(float))
        groups = math.ceil(math.sqrt(len(data) / 2))
        if 1 < groups <= len(data) / 2:
            weekday = _weekdays(data, edges)
            ranks = _ranks_in(data, edges, realization, hour, weekday)[usable]
            group = (groups * ranks).astype(int).clip(max=groups - 1)
            if self._differ(group, groups):
                self.like_days = self._slices(ranks, in_the_hour * self._shares(group, groups, weekday[used_hours]))

    def _shares(self, group: Array, groups: int, weekday: Array) -> Array:
        """The share of each hour's rows in each group. A quiet hour has too few to show it, and leans on its day."""
        counts = np.bincount(self._hour * groups + group, minlength=len(weekday) * groups).reshape(-1, groups)
        whole_day = (weekday[:, None] == weekday) @ counts
        shares = counts + _ROWS_FOR_A_GROUP * groups * whole_day / whole_day.sum(axis=1, keepdims=True)
        return shares / shares.sum(axis=1, keepdims=True)

    def _slices(self, ranks: Array, widths: Array) -> Slices:
        """Cut each hour's rows, from the quietest day's to the busiest's, into parts of these widths."""
        ends = np.bincount(self._hour).cumsum()[:, None]
        starts = ends - np.bincount(self._hour)[:, None]
        lows = starts + widths.cumsum(axis=1) - widths
        by_rank = np.lexsort((ranks, self._hour))
        part = np.maximum.accumulate(lows.ravel()).searchsorted(np.arange(len(ranks)) + 0.5)
        # Rounding must not let a part reach into another hour.
        last = ends * (1 - NEGLIGIBLE)
        lows = lows.clip(starts, last)
        in_order = by_rank[np.lexsort((self._keys[by_rank], part))]
        return Slices(self._usable[in_order], lows, np.minimum(widths, last - lows))

    def _differ(self, group: Array, groups: int) -> bool:
        """Whether any column differs between the groups, once each hour's mean is taken out (a chi-squared test)."""
        from scipy.special import chdtrc

        measures = [one for column in self.columns.values() for one in _measures(column[self._usable])]
        for measure in measures:
            has_one = ~np.isnan(measure)
            hour, own_group, values = self._hour[has_one], group[has_one], measure[has_one]
            in_the_hour = np.maximum(np.bincount(hour), 1)
            residuals = values - (np.bincount(hour, values) / in_the_hour)[hour]
            variance = residuals @ residuals / max(len(values) - len(in_the_hour), 1)
            between = (np.bincount(own_group, residuals) ** 2 / np.maximum(np.bincount(own_group), 1)).sum()
            if np.ptp(values) and chdtrc(groups - 1, between / (variance + TINY)) < _SIGNIFICANCE / len(measures):
                return True
        return False

    @cached_property
    def values(self) -> Array:
        """A value, or a row, for each of the log's arrivals."""
        [first, *others] = self.columns.values()
        return rows_of(self.columns) if others else first

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "values"}

    @property
    def follows_the_day(self) -> bool:
        return self.like_days is not self.any_day

    def cells(self, hours: Array, ranks: Array) -> Array:
        """The cells of arrivals on days with these ranks. On any day, an arrival's cell is simply its hour."""
        groups = self.like_days.lows.shape[1]
        return len(self.spans) + hours * groups + np.minimum((ranks * groups).astype(np.intp), groups - 1)

    @cached_property
    def _both(self) -> Slices:
        """The slices for any day, and then those for like days, with the parts in one flat list."""
        any_day, like_days = self.any_day, self.like_days
        lows = np.r_[any_day.lows.ravel(), len(any_day.rows) + like_days.lows.ravel()]
        return Slices(
            np.r_[any_day.rows, like_days.rows], lows, np.r_[any_day.widths.ravel(), like_days.widths.ravel()]
        )

    def pick(self, cells: Array, u: Array) -> Array:
        rows, lows, widths = self._both
        return self.values.take(rows.take((lows.take(cells) + u * widths.take(cells)).astype(np.intp)))

    def means(self) -> Array:
        """The mean of each hour, for one column of numbers."""
        return np.bincount(self._hour, self.values[self._usable]) / np.bincount(self._hour)


def _hours(data: Realizations) -> Array:
    """The edges of the clock's hours in the window, or of equal parts of it if hours would be too few or too many."""
    length = data.end - data.start
    hour = day_length(data.unit) / 24 if data.unit else likely_hour(length)
    if length / hour > _MOST_HOURS and data.unit and not data.cycle:
        warn('this log has no cycle, so its values cannot follow the time of day; read it with cycle="day" for that')
    if length / hour > _MOST_HOURS or (length / hour < _FEWEST_HOURS and not data.unit):
        return np.linspace(data.start, data.end, 1 + _PARTS)
    return intervals.on_the_hour(data.start, data.end, hour)


def _weekdays(data: Realizations, edges: Array) -> Array:
    """Which day of the cycle each hour is in. With no clock, the whole window is one day."""
    day = day_length(data.unit) if data.unit else math.inf
    return ((intervals.middles(edges) - data.start) / day).astype(int)


def _ranks_in(data: Realizations, edges: Array, realization: Array, hour: Array, weekday: Array) -> Array:
    """Each arrival's rank. Those of one day are scattered over its share, so that the groups can be equally large."""
    from ._busy import logged_ranks

    counts = np.bincount(realization * len(weekday) + hour, minlength=len(data) * len(weekday))
    exposure = np.array([np.diff(intervals.length_before(watched, edges)) for watched in data.observed])
    lows, shares = (
        one[realization, weekday[hour]] for one in logged_ranks(counts.reshape(len(data), -1), exposure, weekday)
    )
    return lows + shares * intervals.scattered(len(hour))


def _measures(column: Array) -> list[Array]:
    """Numbers whose means may differ between days. Ranks stand in for values, whose long tail could hide that."""
    numbers = as_numbers(column)
    has_one = ~np.isnan(numbers)
    distinct, which, counts = np.unique(numbers[has_one], return_inverse=True, return_counts=True)
    if column.dtype == object:
        commonest = distinct[np.argsort(-counts, kind="stable")[:_MOST_LABELS]]
        return [np.where(has_one, numbers == label, np.nan) for label in commonest]
    ranks = numbers.copy()
    ranks[has_one] = (counts.cumsum() - counts / 2)[which]
    return [ranks]


class TabledPool:
    """A distribution for each stretch. ``spans`` has the (from, to) of each."""

    def __init__(self, edges: Array, entries: list[Any]) -> None:
        self.spans = np.column_stack([edges[:-1], edges[1:]])
        self.entries = [_entry(f"values[{i}]", entry) for i, entry in enumerate(entries)]
        are_labels = {isinstance(entry, Labels) and entry.labels.dtype == object for entry in self.entries}
        if len(are_labels) > 1:
            raise ValueError("values has labels in some stretches and numbers in others; give one kind in all")
        is_whole = all(isinstance(entry, Labels) and entry.labels.dtype.kind == "i" for entry in self.entries)
        self._dtype = object if are_labels.pop() else int if is_whole else float

    def pick(self, cells: Array, u: Array) -> Array:
        values = np.empty(len(cells), self._dtype)
        for cell in np.flatnonzero(np.bincount(cells)).tolist():
            is_in_it = cells == cell
            values[is_in_it] = quantiles(self.entries[cell], u[is_in_it])
        return values

    def means(self) -> Array:
        u = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        return np.array([one.mean() if hasattr(one, "mean") else quantiles(one, u).mean() for one in self.entries])


class _Exponential(NamedTuple):
    scale: float

    def ppf(self, u: Array) -> Array:
        return self.scale * unit_gaps(u)

    def mean(self) -> float:
        return self.scale


def _entry(name: str, given: Any) -> Any:
    if isinstance(given, Real):
        return _Exponential(check.number(name, given, least=0))
    entry = None if isinstance(given, str) or type(given).__name__.endswith("_gen") else as_drawable(given, name)
    if not hasattr(entry, "ppf") and not hasattr(entry, "icdf"):
        raise TypeError(
            f"{name} must be a mean, a frozen SciPy distribution, observed values, or weights for labels such as "
            f'{{"urgent": 0.2, "minor": 0.8}}, not {given!r:.60}'
        )
    return entry
