"""Observed data: arrival times, or counts in bins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _clock, _intervals, _summary
from ._checks import Array
from .errors import DataError
from .streams import Rng, as_stream


class _Observations:
    start: float
    end: float

    def __init__(self, count: int, unit: str | None, cycle: float | None, labels: Iterable[Any] | None) -> None:
        check.choice("unit", unit, (None, *_clock.SECONDS))
        self.unit = unit
        self.cycle = None if cycle is None else check.positive("cycle", cycle)
        if self.cycle is not None and self.cycle < (self.end - self.start) * (1 - 1e-12):
            raise ValueError(f"cycle ({self.cycle:g}) is shorter than the window from {self.start:g} to {self.end:g}")
        self.labels = tuple(range(count) if labels is None else labels)
        if len(self.labels) != count:
            raise ValueError(f"labels has {len(self.labels)} entries for {count} realizations; give one for each")
        # A reader fills these: what it dropped or assumed, and the parts of a week that the user left out.
        self._notes: tuple[str, ...] = ()
        self._closed = _intervals.NONE

    def __len__(self) -> int:
        return len(self.labels)

    def _at(self, t: float) -> str:
        return _clock.label(t, self.unit, self.cycle)

    @property
    def _noun(self) -> str:
        return next((name for days, name in ((1, "day"), (7, "week")) if self._is_cycle(days)), "realization")

    def _headline(self, arrivals: int, mean: float) -> str:
        noun = self._noun
        window = f"{self._at(self.start)} to {self._at(self.end)}"
        if self.unit:
            window += f" ({self.start:g} to {self.end:g} {self.unit})"
        return (
            f"{_summary.count(arrivals, 'arrival')} in {_summary.count(len(self), noun)}, {window}: "
            f"{mean:,.{2 if mean >= 1 else 4}f} in a mean {noun}."
        )

    def _is_cycle(self, days: int) -> bool:
        return _clock.is_cycle(days, self.unit, self.cycle)


class Realizations(_Observations):
    """Arrival times from one or more realizations of the same window, such as days.

    Parameters
    ----------
    times : sequence
        One sequence of times for each realization, or a single flat one. Order does not matter, and an empty
        realization counts.
    start, end : float
        The window.
    observed : sequence, optional
        For each realization, the (from, to) intervals in which it was watched, or None for the whole window.
    unit : {"s", "min", "h", "d"}, optional
        Says that the times are clock times, which summaries and plots then show as such.
    cycle : float, optional
        The period for a fitted rate's ``repeat()``.
    labels : sequence, optional
        A name or a date for each realization.

    Examples
    --------
    >>> len(Realizations([[1, 4, 2], [], [3.5]], end=8))
    3
    """

    def __init__(
        self,
        times: Iterable[Any],
        *,
        start: float = 0.0,
        end: float,
        observed: Iterable[Any] | None = None,
        unit: str | None = None,
        cycle: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> None:
        self.start, self.end = check.window(start, end)
        rows = _rows(times)
        super().__init__(len(rows), unit, cycle, labels)
        self.times = tuple(self._checked(i, row, len(rows) > 1) for i, row in enumerate(rows))
        self.observed = self._watched(observed)

    def _checked(self, i: int, row: Any, nested: bool) -> Array:
        name = f"times[{i}]" if nested else "times"
        times = check.numbers(name, row, error=DataError)
        if (times[1:] < times[:-1]).any():
            times = check.frozen(np.sort(times))
        if len(times) and (times[0] < self.start or times[-1] > self.end):
            outside = times[(times < self.start) | (times > self.end)]
            raise DataError(
                f"{name} has {_summary.count(len(outside), 'time')} outside the window {self.start:g} to "
                f"{self.end:g}, the first at {outside[0]:.10g}; change start and end, or leave those times out"
            )
        return times

    def _watched(self, observed: Iterable[Any] | None) -> tuple[Array, ...]:
        whole = check.frozen(np.array([[self.start, self.end]]))
        if observed is None:
            return (whole,) * len(self)
        entries = list(observed)
        if len(self) == 1 and len(entries) != 1:
            entries = [entries]
        if len(entries) != len(self):
            raise DataError(f"observed has {len(entries)} entries for {len(self)} realizations; give one for each")
        result = []
        for i, (entry, times) in enumerate(zip(entries, self.times)):
            rows = whole if entry is None else _intervals.join(_intervals.parse(f"observed[{i}]", entry))
            if len(rows) and (rows[0, 0] < self.start or rows[-1, 1] > self.end):
                raise DataError(f"observed[{i}] reaches outside the window {self.start:g} to {self.end:g}; trim it")
            for time in times[~_intervals.covers(rows, times)][:1]:
                raise DataError(
                    f"realization {i} has an arrival at {time:.10g}, when it was not observed; "
                    f"widen observed[{i}], or leave the arrival out"
                )
            result.append(check.frozen(rows))
        return tuple(result)

    def __iter__(self) -> Iterator[Array]:
        return iter(self.times)

    def unround(
        self, resolution: float, *, rng: Rng = None, rounding: str = "down", breaks: Iterable[Sequence[float]] = ()
    ) -> Realizations:
        """A copy with each time moved at random within the interval that rounds to it. This removes ties.

        Parameters
        ----------
        resolution : float
            The step that times were rounded to, in model time: 1/60 for seconds in a model in minutes.
        rng : None, int, SeedSequence, Generator or Stream
        rounding : {"down", "nearest", "up"}
            How they were rounded. Clocks round down.
        breaks : sequence of (from, to)
            No time moves into one of these, nor out of the time that was observed.
        """
        step = check.positive("resolution", resolution)
        check.choice("rounding", rounding, ("down", "nearest", "up"))
        back = step * {"down": 0, "nearest": 0.5, "up": 1}[rounding]
        pauses = _intervals.parse("breaks", breaks)
        self._refuse_arrivals_in(pauses)
        opening = _intervals.complement(pauses, self.start, self.end)
        stream, moved = as_stream(rng), []
        for times, watched in zip(self.times, self.observed):
            rows = _intervals.intersect(watched, opening) if len(pauses) else watched
            free = _intervals.covers(rows, times)
            first, last = rows[rows[:, 0].searchsorted(times[free], "right") - 1].T
            low, high = np.maximum(times[free] - back, first), np.minimum(times[free] - back + step, last)
            # A time on the far edge has no room on its own side, so it takes the other.
            cramped = high - low < 1e-9 * step
            low, high = np.maximum(low - cramped * step, first), np.minimum(high + cramped * step, last)
            moved.append(np.r_[times[~free], np.minimum(low + (high - low) * stream.random(len(low)), high)])
        copy = Realizations(
            moved,
            start=self.start,
            end=self.end,
            observed=self.observed if self._partial else None,
            unit=self.unit,
            cycle=self.cycle,
            labels=self.labels,
        )
        copy._notes, copy._closed = self._notes, self._closed
        return copy

    def _refuse_arrivals_in(self, breaks: Array) -> None:
        pooled = self._pooled
        first, last = pooled.searchsorted(breaks[:, 0], "right"), pooled.searchsorted(breaks[:, 1], "left")
        for j in np.flatnonzero(last > first)[:1]:
            raise DataError(
                f"the breaks hold {_summary.count(int((last - first).sum()), 'arrival')}, the first at "
                f"{pooled[first[j]]:.10g}, inside ({breaks[j, 0]:g}, {breaks[j, 1]:g}); shorten the break, or fit "
                "without it and use rate.with_breaks(...) to turn those arrivals away"
            )

    @cached_property
    def _pooled(self) -> Array:
        if len(self) == 1:
            return self.times[0]
        pooled = np.concatenate(self.times)
        pooled.sort()
        return check.frozen(pooled)

    @cached_property
    def _partial(self) -> bool:
        return len(self._watch[1]) > 1 or self._watch[1][0] < len(self)

    @cached_property
    def _watch(self) -> tuple[Array, Array]:
        """Edges, and how many realizations were watched between each pair."""
        rows = np.concatenate(self.observed)
        edges = np.unique(np.r_[self.start, rows.ravel(), self.end])
        opened, closed = (np.sort(side).searchsorted(edges[:-1], "right") for side in rows.T)
        return edges, opened - closed

    @cached_property
    def _nudged(self) -> tuple[Array, ...]:
        """The times, with any at the very end of a watch moved one rounding step back, into the watch."""
        result = []
        for times, rows in zip(self.times, self.observed):
            first, last = times.searchsorted(rows[:, 1]), times.searchsorted(rows[:, 1], "right")
            for a, b in zip(first[last > first], last[last > first]):
                times = times.copy()
                times[a:b] = np.nextafter(times[a], -np.inf)
            result.append(times)
        return tuple(result)

    def _binned(
        self, edges: Array, rows: Iterable[int] | None = None, cuts: Array | None = None
    ) -> tuple[Array, Array]:
        """Arrivals and time watched in each [left, right) bin, over some rows. Arrivals are parted at cuts if given."""
        chosen = range(len(self)) if rows is None else list(rows)
        if rows is None and all(a is b for a, b in zip(self._nudged, self.times)):
            times = self._pooled
        else:
            times = np.sort(np.concatenate([np.empty(0), *(self._nudged[i] for i in chosen)]))
        watched = np.concatenate([_intervals.NONE, *(self.observed[i] for i in chosen)])
        below = times.searchsorted(edges if cuts is None else cuts)
        return np.diff(below).astype(float), _intervals.overlap(watched, edges)

    def __str__(self) -> str:
        counts, _ = self._binned(self._watch[0])
        mean = float((counts / np.maximum(self._watch[1], 1)).sum())
        lines = [self._headline(len(self._pooled), mean), *self._notes]
        if self._partial:
            lines.append(_summary.watching(*self._watch, self._closed, self._at))
        lines += _summary.ties(self._pooled, self.unit)
        if self._is_cycle(1) or self._is_cycle(7):
            assert self.unit is not None
            lines += _summary.empty_hours(self._pooled, *self._watch, self.unit)
        if not self._partial:
            lines += _summary.holes(self.times, self._pooled, self.labels, self.start, self.end, self._at)
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Realizations: {len(self._pooled):,} arrivals in {len(self):,}, on [{self.start:g}, {self.end:g}]>"


class Counts(_Observations):
    """Numbers of arrivals in bins, from one or more realizations.

    Parameters
    ----------
    edges : sequence of float
        n + 1 increasing times.
    counts : array
        One row of n counts for each realization, or a single flat row.
    observed : array of bool, optional
        The same shape as counts; False where a bin was not watched. Those counts may be NaN.
    unit, cycle, labels
        As in `Realizations`.

    Examples
    --------
    >>> len(Counts([9, 10, 12], [[4, 11], [6, 9]]))
    2
    """

    def __init__(
        self,
        edges: ArrayLike,
        counts: ArrayLike,
        *,
        observed: ArrayLike | None = None,
        unit: str | None = None,
        cycle: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> None:
        self.edges = check.increasing("edges", edges)
        self.start, self.end = float(self.edges[0]), float(self.edges[-1])
        try:
            table = np.array(counts, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise DataError("counts must be numbers, in rows of equal length: one row for each realization") from None
        if table.ndim != 2 or not len(table) or table.shape[1] != len(self.edges) - 1:
            raise DataError(
                f"{len(self.edges)} edges make {len(self.edges) - 1} bins, but counts has shape {table.shape}; "
                "give one row for each realization, and one more edge than there are bins"
            )
        watched = np.ones(table.shape, bool) if observed is None else np.array(observed, ndmin=2)
        if watched.shape != table.shape or watched.dtype != bool:
            raise DataError(f"observed must hold True or False for each count, in shape {table.shape}")
        table = np.where(watched, table, 0.0)
        for i, j in np.argwhere(~((table >= 0) & (table < np.inf) & (table == np.round(table))))[:1]:
            raise DataError(
                f"counts[{i}][{j}] is {table[i, j]:g}, but counts are whole numbers, 0 or more; mark a missing "
                "count with observed=, and put averages in a StepRate"
            )
        self.counts, self.observed = check.frozen(table.astype(np.int64)), check.frozen(watched)
        super().__init__(len(table), unit, cycle, labels)

    @property
    def _watch(self) -> tuple[Array, Array]:
        return self.edges, self.observed.sum(axis=0)

    def _refuse_arrivals_in(self, breaks: Array) -> None:
        totals, widths = self.counts.sum(axis=0), np.diff(self.edges)
        for j in np.flatnonzero((totals > 0) & (_intervals.overlap(breaks, self.edges) >= widths * (1 - 1e-9)))[:1]:
            raise DataError(
                f"the bin from {self.edges[j]:g} to {self.edges[j + 1]:g} is inside a break, but holds "
                f"{_summary.count(totals[j], 'arrival')}; shorten the break, or use rate.with_breaks(...) after the fit"
            )

    def _binned(
        self, edges: Array, rows: Iterable[int] | None = None, cuts: Array | None = None
    ) -> tuple[Array, Array]:
        """As in Realizations. A bin that straddles a new edge is shared out by length."""
        chosen = slice(None) if rows is None else list(rows)
        counts, exposure = self.counts[chosen].sum(axis=0), self.observed[chosen].sum(axis=0) * np.diff(self.edges)
        first, second = (np.diff(np.interp(edges, self.edges, np.r_[0, np.cumsum(x)])) for x in (counts, exposure))
        return first, second

    def __str__(self) -> str:
        mean = float((self.counts.sum(axis=0) / np.maximum(self._watch[1], 1)).sum())
        lines = [
            self._headline(int(self.counts.sum()), mean),
            f"Counted in {len(self.edges) - 1:,} bins.",
            *self._notes,
        ]
        if not self.observed.all():
            lines.append(_summary.watching(*self._watch, self._closed, self._at))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Counts: {len(self):,} rows of {len(self.edges) - 1:,} bins, on [{self.start:g}, {self.end:g}]>"


Data = Realizations | Counts


def checked(data: Any) -> Data:
    if not isinstance(data, (Realizations, Counts)):
        raise TypeError(
            f"data must be Realizations or Counts, not {type(data).__name__}; "
            "wrap plain times as Realizations(times, end=...), or use read_arrivals"
        )
    return data


def _rows(times: Iterable[Any]) -> list[Any]:
    if isinstance(times, (str, bytes, dict)) or hasattr(times, "columns") or not isinstance(times, Iterable):
        raise TypeError(
            f"times must be a sequence of numbers, or one for each realization, not {type(times).__name__}; "
            "read_arrivals takes files and DataFrames"
        )
    if not hasattr(times, "__len__"):
        times = list(times)
    first = next(iter(times), 0.0)
    return list(times) if isinstance(first, Iterable) and not isinstance(first, str) else [times]
