"""Many paths drawn together."""

from __future__ import annotations

import math

import numpy as np

from .._util.check import Array
from ..streams import Stream
from ._order_statistics import split
from ._plan import Plan
from ._thinning import keep, probe

_BLOCK = 16384


def together(plan: Plan, stream: Stream, paths: int) -> list[Array]:
    """Uniforms are dealt round the paths like cards, so path i keeps its own under another rate or a twin stream."""
    stride = 2 if plan.thins else 1
    levels, tests = _deal(plan, stream, paths, stride)
    if plan.thins:
        probe(plan, plan.low, plan.high)
    result = []
    group = max(1, _BLOCK // len(levels))
    for i in range(0, paths, group):
        part = np.ascontiguousarray(levels[:, i : i + group].T)
        wanted = part <= plan.last
        times = plan.times(part[wanted])
        if plan.thins:
            kept = keep(plan, times, tests[:, i : i + group].T[wanted])
            wanted[wanted.copy()] = kept
            times = times[kept]
        counts = wanted.sum(axis=1)
        some = split(times, counts)
        # Times should fall only between paths. Anywhere else, rounding has swapped two.
        if not np.isin(np.flatnonzero(times[1:] < times[:-1]) + 1, counts.cumsum(), kind="table").all():
            some = [np.maximum.accumulate(path) for path in some]
        result += some
    return result


def _deal(plan: Plan, stream: Stream, paths: int, stride: int) -> tuple[Array, Array]:
    """Levels and thinning tests, one column for each path, until every path has passed the end."""
    levels: list[Array] = []
    tests = [np.empty((0, paths))]
    left = plan.expected
    while left >= 0:
        rounds = max(1, min(int(left + 3 * math.sqrt(left * plan.scv)) + 2, _BLOCK // paths))
        u = stream._take(rounds * paths * stride).reshape(rounds, paths, stride)
        levels.append(plan.levels(u[..., 0], levels[-1][-1] if levels else None))
        if plan.thins:
            tests.append(u[..., 1])
        lowest = levels[-1].min(axis=1)
        left = plan.last - lowest[-1]
    stream._give_back(u[lowest.searchsorted(plan.last, "right") + 1 :].ravel())
    return np.concatenate(levels), np.concatenate(tests)
