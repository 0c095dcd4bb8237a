"""Which times were observed (*watched*), and which are breaks. A *watcher* is a realization that observed a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE


class Record(NamedTuple):
    """All that a reader knows of how a log was kept. It is given to the data's constructor as ``observed``."""

    # In the form that users give it.
    observed: Any = None
    # The parts of the window that the user left out, such as the nights of a week.
    breaks: Array = intervals.NONE
    # What was dropped or assumed, a sentence each.
    notes: tuple[str, ...] = ()
    # The columns that were kept, with an entry for each time as it is given, one realization after another.
    kept: dict[str, Array] | None = None
    # Whether the reader found the rows out of the order of time.
    was_reordered: bool = False


@dataclass(frozen=True)
class Watch:
    """How many realizations watched each stretch of the window, and the breaks in it.

    Every time is exactly one of three things: in a break, *unwatched*, or *open*.
    """

    edges: Array
    watchers: Array
    breaks: Array

    @classmethod
    def of_intervals(cls, watched: Array, start: float, end: float, breaks: Array) -> Watch:
        """From every realization's watched intervals, in one array."""
        edges = np.unique(np.r_[start, watched.ravel(), end])
        return cls(edges, intervals.depth(watched, edges[:-1]), breaks)

    @property
    def start(self) -> float:
        return float(self.edges[0])

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    def with_breaks(self, more: Array) -> Watch:
        """The same, with these breaks as well as its own."""
        both = intervals.clip(np.vstack([more, self.breaks]), self.start, self.end)
        return replace(self, breaks=intervals.join(both))

    @cached_property
    def not_open(self) -> Array:
        """The breaks and the unwatched time together."""
        return intervals.join(np.vstack([self.breaks, intervals.where(self.edges, self.watchers == 0)]))

    @cached_property
    def open(self) -> Array:
        """The time in which an arrival could have been seen."""
        return intervals.complement(self.not_open, self.start, self.end)

    @cached_property
    def unwatched(self) -> Array:
        """The time that nobody watched, and that is not known to be a break."""
        if self.watchers.all():
            return intervals.NONE
        gaps = intervals.intersect(self.not_open, intervals.complement(self.breaks, self.start, self.end))
        lengths = gaps[:, 1] - gaps[:, 0]
        return gaps[lengths > NEGLIGIBLE * (self.end - self.start)]

    def is_partial(self, realizations: int) -> bool:
        """Whether any of so many realizations missed some time that is not in a break."""
        missed = intervals.where(self.edges, self.watchers < realizations)
        gaps = intervals.intersect(missed, intervals.complement(self.breaks, self.start, self.end))
        return bool((np.diff(gaps) > NEGLIGIBLE * (self.end - self.start)).any())

    def watchers_at(self, t: Array) -> Array:
        """How many realizations were watching just after each time."""
        return self.watchers[intervals.bin_of(self.edges, t)]

    def expected(self, cumulative: Callable[[Array], Array], edges: Array) -> Array:
        """The arrivals that all of the watchers together would see in each bin, from a rate with this cumulative."""
        changes = np.clip(np.r_[self.edges, self.breaks.ravel()], edges[0], edges[-1])
        grid = np.union1d(edges, changes)
        starts = grid[:-1]
        is_open = (intervals.depth(self.breaks, starts) == 0) & (starts >= self.start) & (starts < self.end)
        seen = self.watchers_at(starts) * is_open * np.diff(cumulative(grid))
        return np.bincount(intervals.bin_of(edges, starts), seen, len(edges) - 1)

    def exposure(self, edges: Array) -> Array:
        """The open time in each bin, summed over the watchers."""
        exposure = self.expected(lambda t: t, edges)
        # Rounding error can leave a tiny exposure beside a break. Drop it, or one arrival there would give a huge rate.
        exposure[exposure < NEGLIGIBLE * np.diff(edges)] = 0
        return exposure
