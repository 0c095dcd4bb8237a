"""Sets of time intervals, held as sorted arrays of (from, to) rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import warn
from .check import Array, frozen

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
    for low, high in rows[~(rows[:, 0] < rows[:, 1])]:
        raise ValueError(f"each pair in {name} must end after it starts, but one is ({low:g}, {high:g})")
    return join(rows, touching=False)


def parse_breaks(pairs: Any, start: float, end: float) -> Array:
    breaks = parse("breaks", () if pairs is None else pairs)
    outside = (breaks[:, 1] < start) | (breaks[:, 0] > end)
    if outside.any():
        low, high = breaks[outside][0]
        warn(f"the break ({low:g}, {high:g}) is outside the window {start:g} to {end:g}; is it in the same time unit?")
    return breaks


def join(rows: Array, *, touching: bool = True) -> Array:
    if len(rows) < 2:
        return rows
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    reach = np.maximum.accumulate(rows[:, 1])
    apart = rows[1:, 0] > reach[:-1] if touching else rows[1:, 0] >= reach[:-1]
    return np.column_stack([rows[np.r_[True, apart], 0], reach[np.r_[apart, True]]])


def clip(rows: Array, start: float, end: float) -> Array:
    rows = np.clip(rows, start, end)
    return rows[rows[:, 0] < rows[:, 1]]


def complement(rows: Array, start: float, end: float) -> Array:
    return clip(np.r_[start, clip(rows, start, end).ravel(), end].reshape(-1, 2), start, end)


def intersect(first: Array, second: Array) -> Array:
    gaps = np.vstack([complement(rows, -np.inf, np.inf) for rows in (first, second)])
    return complement(join(gaps), -np.inf, np.inf)


def covers(rows: Array, t: Array) -> Array:
    """Whether each time is in an interval or on its edge."""
    return rows[:, 0].searchsorted(t, "right") > rows[:, 1].searchsorted(t, "left")


def surrounds(rows: Array, t: Array) -> Array:
    """Whether each time is strictly inside an interval."""
    return rows[:, 0].searchsorted(t, "left") > rows[:, 1].searchsorted(t, "right")


def middles(edges: Array) -> Array:
    return edges[:-1] + np.diff(edges) / 2


def overlap(rows: Array, edges: Array) -> Array:
    """The length of the intervals in each bin. Here they may overlap each other, and each then counts."""
    grid = np.union1d(edges, np.clip(rows, edges[0], edges[-1]))
    opened, closed = (np.sort(side).searchsorted(grid[:-1], "right") for side in rows.T)
    return np.bincount(edges[1:-1].searchsorted(grid[:-1], "right"), (opened - closed) * np.diff(grid), len(edges) - 1)


def where(edges: Array, chosen: Array) -> Array:
    """The chosen bins, joined into intervals."""
    return join(np.column_stack([edges[:-1], edges[1:]])[chosen])
