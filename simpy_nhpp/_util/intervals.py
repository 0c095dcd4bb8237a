"""Sets of time intervals, held as sorted arrays of (from, to) rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import warn
from .check import Array, frozen
from .tolerances import NEGLIGIBLE

# Steps of this share of a circle spread any number of points evenly round it.
GOLDEN = (5**0.5 - 1) / 2
NONE = frozen(np.empty((0, 2)))


def parse(name: str, pairs: Any) -> Array:
    """Check a user's list of pairs, or single pair. Overlapping ones are joined; touching ones are not."""
    try:
        rows = np.array(list(pairs), dtype=float)
        if rows.size and (rows.ndim > 2 or rows.shape[-1] != 2):
            raise ValueError
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be (from, to) pairs of numbers in model time, such as [(780, 810)], not {pairs!r:.60}"
        ) from None
    rows = rows.reshape(-1, 2)
    backward = rows[~(rows[:, 0] < rows[:, 1])]
    if len(backward):
        low, high = backward[0]
        raise ValueError(f"each pair in {name} must end after it starts, but one is ({low:g}, {high:g})")
    return join(rows, touching=False)


def parse_breaks(pairs: Any, start: float, end: float) -> Array:
    """Check a user's breaks, and warn of one that misses the window."""
    breaks = parse("breaks", () if pairs is None else pairs)
    outside = (breaks[:, 1] < start) | (breaks[:, 0] > end)
    if outside.any():
        low, high = breaks[outside][0]
        warn(f"the break ({low:g}, {high:g}) is outside the window {start:g} to {end:g}; is it in the same time unit?")
    return breaks


def join(rows: Array, *, touching: bool = True) -> Array:
    """Sorted, with overlapping intervals made one, and by default touching ones too."""
    if len(rows) < 2:
        return rows
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    reach = np.maximum.accumulate(rows[:, 1])
    apart = rows[1:, 0] > reach[:-1] if touching else rows[1:, 0] >= reach[:-1]
    return np.column_stack([rows[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def clip(rows: Array, start: float, end: float) -> Array:
    """The parts of the intervals that lie in a window."""
    rows = np.clip(rows, start, end)
    return rows[rows[:, 0] < rows[:, 1]]


def complement(rows: Array, start: float, end: float) -> Array:
    """The rest of a window."""
    ends = np.r_[start, clip(rows, start, end).ravel(), end]
    return clip(ends.reshape(-1, 2), start, end)


def intersect(first: Array, second: Array) -> Array:
    """The time that is in both sets."""
    gaps = np.vstack([complement(rows, -np.inf, np.inf) for rows in (first, second)])
    return complement(join(gaps), -np.inf, np.inf)


def covers(rows: Array, t: Array) -> Array:
    """Whether each time is in an interval or on its edge."""
    return rows[:, 0].searchsorted(t, "right") > rows[:, 1].searchsorted(t, "left")


def surrounds(rows: Array, t: Array) -> Array:
    """Whether each time is strictly inside an interval."""
    return rows[:, 0].searchsorted(t, "left") > rows[:, 1].searchsorted(t, "right")


def depth(rows: Array, t: Array) -> Array:
    """How many [from, to) intervals hold each time. Here they may overlap, and be in any order."""
    begun = np.sort(rows[:, 0]).searchsorted(t, "right")
    ended = np.sort(rows[:, 1]).searchsorted(t, "right")
    return begun - ended


def middles(edges: Array) -> Array:
    """The middle of each bin."""
    return edges[:-1] + np.diff(edges) / 2


def on_the_hour(start: float, end: float, hour: float) -> Array:
    """Edges from start to end, with one at each whole hour in between."""
    inner = np.arange(np.floor(start / hour + NEGLIGIBLE) + 1, np.ceil(end / hour - NEGLIGIBLE))
    return np.r_[start, hour * inner, end]


def scattered(count: int) -> Array:
    """Points from 0 to 1, of which any number in a row are evenly spread."""
    return (np.arange(count) + 0.5) * GOLDEN % 1


def bin_of(edges: Array, t: Array) -> Array:
    """The [left, right) bin that holds each time. The outer bins take whatever lies beyond them."""
    return edges[1:-1].searchsorted(t, "right")


def overlap(rows: Array, edges: Array) -> Array:
    """The length of the intervals in each bin. Here they may overlap each other, and each then counts."""
    grid = np.union1d(edges, np.clip(rows, edges[0], edges[-1]))
    lengths = depth(rows, grid[:-1]) * np.diff(grid)
    return np.bincount(bin_of(edges, grid[:-1]), lengths, len(edges) - 1)


def where(edges: Array, chosen: Array) -> Array:
    """The chosen bins, joined into intervals."""
    return join(np.column_stack([edges[:-1], edges[1:]])[chosen])


def running_length(rows: Array) -> Array:
    """The length of the intervals so far, at both ends of each. Between those times it runs in straight lines."""
    return np.r_[0, np.cumsum(rows[:, 1] - rows[:, 0])].repeat(2)[1:-1]


def length_before(rows: Array, t: Array) -> Array:
    """The length of the intervals that lies before each time."""
    return np.interp(t, rows.ravel(), running_length(rows)) if len(rows) else np.zeros(t.shape)
