"""What the other packages ask of data. These are functions, so that the classes gain no public attributes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..errors import warn
from ..streams import Rng, as_stream
from ._common import Rows
from ._counts import Counts
from ._realizations import Realizations
from ._rounding import Rounding
from ._watch import Watch

Data = Realizations | Counts

# Realizations of one size are told apart by this many of their first times.
_TIMES_COMPARED = 50


def checked(data: Any) -> Data:
    """Return the argument, or raise TypeError if it is not Realizations or Counts."""
    if not isinstance(data, (Realizations, Counts)):
        raise TypeError(
            f"data must be Realizations or Counts, not {type(data).__name__}; "
            "wrap plain times as Realizations(times, end=...), or use read_arrivals"
        )
    return data


def watch_of(data: Data, breaks: Array = intervals.NONE) -> Watch:
    """What was watched, with these breaks added. An arrival inside one of them is an error."""
    if not len(breaks):
        return data._watch
    data._refuse_arrivals_in(breaks)
    return data._watch.with_breaks(breaks)


def wraps(data: Data) -> bool:
    """Whether the window is a whole cycle, so that its end meets its start."""
    return data.cycle is not None and data.end - data.start >= data.cycle * (1 - NEGLIGIBLE)


def pooled(data: Realizations) -> Array:
    """Every realization's times, in one sorted array."""
    return data._pooled


def kept_of(data: Realizations) -> dict[str, Array]:
    """The columns that the reader kept, in the order of ``data.to_frame()``."""
    return data._record.kept or {}


def was_reordered(data: Realizations) -> bool:
    """Whether ``data.to_frame()`` has the arrivals in another order than their file did."""
    return data._record.was_reordered


def rounding_of(data: Data) -> Rounding:
    """How the times were rounded. Counts have no times, so they have no rounding."""
    return data._rounding if isinstance(data, Realizations) else Rounding()


def rooms_of(data: Realizations, breaks: Array) -> list[Array]:
    """For each realization, the (from, to) of the open stretch that holds each arrival."""
    return data._rooms(breaks)


def with_times(data: Realizations, times: Sequence[Array]) -> Realizations:
    """The same log, with other times."""
    return data._with_times(times)


def unobserved_in(data: Data, gaps: Sequence[Array]) -> Data:
    """The same log, as if each realization had not been recording in its own gaps. It keeps no columns."""
    options: dict[str, Any] = {"unit": data.unit, "cycle": data.cycle, "labels": data.labels}
    if isinstance(data, Counts):
        is_in_a_gap = np.array([intervals.covers(own, intervals.middles(data.edges)) for own in gaps])
        record = data._record._replace(observed=data.observed & ~is_in_a_gap)
        return Counts(data.edges, data.counts, observed=record, **options)
    rest = (intervals.complement(own, data.start, data.end) for own in gaps)
    watched = [intervals.intersect(*both) for both in zip(data.observed, rest)]
    times = [
        own[intervals.covers(seen, own) & (intervals.depth(gap, own) == 0)]
        for own, seen, gap in zip(data, watched, gaps)
    ]
    record = data._record._replace(observed=watched, kept=None)
    return Realizations(times, start=data.start, end=data.end, observed=record, heaps=data.heaps, **options)


def by_volume(data: Data) -> list[int]:
    """The realizations' numbers, quietest first, for results that must not depend on the order they came in."""
    if isinstance(data, Counts):
        keys = [(sum(row), row) for row in data.counts.tolist()]
    else:
        keys = [(len(times), times[:_TIMES_COMPARED].tolist()) for times in data.times]
    return sorted(range(len(keys)), key=keys.__getitem__)


def as_written(data: Data, edges: Array, rows: Rows = None) -> Array:
    """The arrivals in each [left, right) bin, with times taken as they stand. For Counts, use their own edges."""
    if isinstance(data, Realizations):
        return np.diff(data._arrivals_before(edges, rows))
    cells = data._cells(edges, rows)
    return np.diff(cells.earlier + cells.inside * (edges >= cells.high))


def binned(data: Data, edges: Array, rows: Rows = None, breaks: Array = intervals.NONE) -> tuple[Array, Array]:
    """The arrivals and the exposure in each [left, right) bin, summed over some realizations.

    A count, or a rounded time, stands for a cell of time. An edge that splits a cell shares it out by exposure.
    """
    watch = data._watch if rows is None else data._watch_over(rows)
    if len(breaks):
        watch = watch.with_breaks(breaks)
    cells = data._cells(edges, rows)
    share_before = (edges > cells.low).astype(float)
    splits = (edges > cells.low) & (edges < cells.high)
    if splits.any():
        share_before[splits] = _exposure_share(watch, cells.low[splits], edges[splits], cells.high[splits])
    counts = np.diff(cells.earlier + share_before * cells.inside)
    exposure = watch.exposure(edges)
    return rehomed(counts, exposure), exposure


def _exposure_share(watch: Watch, low: Array, cut: Array, high: Array) -> Array:
    """The share of each cell's exposure that comes before its cut. A cell with none is all at its start."""
    grid = np.unique(np.r_[low, cut, high])
    so_far = np.r_[0, np.cumsum(watch.exposure(grid))]
    at_low, at_cut, at_high = (so_far[grid.searchsorted(t)] for t in (low, cut, high))
    return np.divide(at_cut - at_low, at_high - at_low, out=np.ones(len(cut)), where=at_high > at_low)


def rehomed(counts: Array, exposure: Array) -> Array:
    """The counts, with those in bins that have no exposure moved to the nearest that has.

    They are arrivals on the very edge of a break.
    """
    homes = np.flatnonzero(exposure)
    if not len(homes):
        return np.zeros(len(counts))
    nearest = homes[intervals.middles(homes).searchsorted(np.arange(len(counts)))]
    return np.bincount(nearest, counts, len(counts))


# One realization as times that can be replayed.


def times_to_replay(data: Data, rng: Rng) -> Array:
    """The times of data that has one realization. Counts get times at random within their bins."""
    if len(data) != 1:
        raise ValueError(f"a trace is one realization, but this data has {len(data):,}; pick one, as in data[0]")
    if len(unwatched := data._watch.unwatched):
        warn(f"{text.spans(unwatched, Clock.of(data))} was not observed, so nobody arrives then in this replay")
    return times_within_bins(data, 0, rng) if isinstance(data, Counts) else data.times[0]


def times_within_bins(data: Counts, row: int, rng: Rng) -> Array:
    """Each bin's count of times in one realization, uniform on the bin's open time."""
    counts, stretches = data.counts[row], data._watch.open
    check.fits_in_memory(counts.sum(), "arrivals", "replay fewer bins at a time")
    if not counts.any():
        return np.empty(0)
    at_edges = intervals.length_before(stretches, data.edges)
    bins = np.arange(len(counts)).repeat(counts)
    drawn = at_edges[bins] + np.diff(at_edges)[bins] * as_stream(rng).random(len(bins))
    times = np.interp(drawn, intervals.running_length(stretches), stretches.ravel())
    # Rounding must not carry a time into the next bin.
    return np.clip(times, data.edges[bins], np.nextafter(data.edges[bins + 1], -np.inf))
