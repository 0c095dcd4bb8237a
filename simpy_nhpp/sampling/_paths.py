"""Many paths drawn together."""

from __future__ import annotations

import numpy as np

from .._util.check import Array
from ..streams import Stream, give_back, take
from ._order_statistics import split
from ._plan import Plan
from ._thinning import keep, probe

# Points handled at once, over all paths: many for each call to NumPy, yet few enough for the processor's cache.
_POINTS_AT_ONCE = 16384


def together(plan: Plan, stream: Stream, paths: int) -> list[Array]:
    """Uniforms are dealt round the paths like cards, so path i keeps its own under another rate or a twin stream."""
    levels, tests = _deal(plan, stream, paths)
    if plan.thins:
        probe(plan, plan.low, plan.high)
    result = []
    paths_at_once = max(1, _POINTS_AT_ONCE // len(levels))
    for first in range(0, paths, paths_at_once):
        some = slice(first, first + paths_at_once)
        result += _to_paths(plan, np.ascontiguousarray(levels[:, some].T), tests[:, some].T)
    return result


def _deal(plan: Plan, stream: Stream, paths: int) -> tuple[Array, Array]:
    """Levels and thinning tests, a row for each round and a column for each path, until all have passed the end."""
    levels = []
    tests = [np.empty((0, paths))]
    reached = None
    left = plan.expected
    while left >= 0:
        rounds = max(1, min(plan.enough_for(left), _POINTS_AT_ONCE // paths))
        u = take(stream, rounds * paths * plan.uniforms_per_point).reshape(rounds, paths, -1)
        dealt = plan.levels(u[..., 0], reached)
        levels.append(dealt)
        if plan.thins:
            tests.append(u[..., 1])
        reached = dealt[-1]
        lowest = dealt.min(axis=1)
        left = plan.last - lowest[-1]
    used = lowest.searchsorted(plan.last, "right") + 1  # the round in which the last path passed the end is spent too
    give_back(stream, u[used:].ravel())
    return np.concatenate(levels), np.concatenate(tests)


def _to_paths(plan: Plan, levels: Array, tests: Array) -> list[Array]:
    """The arrivals for each row of levels."""
    arrives = levels <= plan.last
    times = plan.times(levels[arrives])
    if plan.thins:
        candidates = arrives.copy()
        kept = keep(plan, times, tests[candidates])
        arrives[candidates] = kept
        times = times[kept]
    counts = arrives.sum(axis=1)
    paths = split(times, counts)
    # Times should fall only where a new path starts. Anywhere else, rounding has swapped two.
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    if np.isin(falls, counts.cumsum(), kind="table").all():
        return paths
    return [np.maximum.accumulate(path) for path in paths]
