"""Observed arrival times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from ..errors import DataError
from ..streams import Rng, as_stream
from . import _summary
from ._common import Observations


class Realizations(Observations):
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
                f"{name} has {text.count(len(outside), 'time')} outside the window {self.start:g} to "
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
            rows = whole if entry is None else intervals.join(intervals.parse(f"observed[{i}]", entry))
            if len(rows) and (rows[0, 0] < self.start or rows[-1, 1] > self.end):
                raise DataError(f"observed[{i}] reaches outside the window {self.start:g} to {self.end:g}; trim it")
            for time in times[~intervals.covers(rows, times)][:1]:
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
        pauses = intervals.parse("breaks", breaks)
        self._refuse_arrivals_in(pauses)
        opening = intervals.complement(pauses, self.start, self.end)
        stream, moved = as_stream(rng), []
        for times, watched in zip(self.times, self.observed):
            rows = intervals.intersect(watched, opening) if len(pauses) else watched
            free = intervals.covers(rows, times)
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
                f"the breaks hold {text.count(int((last - first).sum()), 'arrival')}, the first at "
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
        watched = np.concatenate([intervals.NONE, *(self.observed[i] for i in chosen)])
        below = times.searchsorted(edges if cuts is None else cuts)
        return np.diff(below).astype(float), intervals.overlap(watched, edges)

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
