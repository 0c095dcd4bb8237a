"""Arrivals as sorted independent draws, with a Poisson count or a given one."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._util.check import Array
from ..streams import Stream
from ._plan import BLOCK, Plan
from ._thinning import keep, probe


def order_statistics(plan: Plan, stream: Stream, paths: int) -> list[Array]:
    from scipy.stats import poisson

    u = stream._take(paths)
    counts = poisson.ppf(u, plan.expected).astype(int) if plan.expected > 0 else np.zeros(paths, int)
    result = split(_draw(plan, stream._take(int(counts.sum()))), counts)
    for path in result:
        path.sort()
    return result


def exactly(plan: Plan, stream: Stream, paths: int, n: int) -> list[Array]:
    wanted = paths * n
    if wanted and not (plan.expected > 0 and plan.curve.level(plan.high) > 0):
        raise ValueError(f"n = {n} arrivals cannot happen: the rate is zero from {plan.low:g} to {plan.high:g}")
    times = _by_rejection(plan, stream, wanted) if plan.thins else _draw(plan, stream._take(wanted))
    return list(np.sort(times.reshape(paths, n)))


def split(times: Array, counts: Array) -> list[Array]:
    return [times[a:b] for a, b in pairwise([0, *counts.cumsum().tolist()])]


def _draw(plan: Plan, u: Array) -> Array:
    levels = np.minimum(plan.first + u * plan.expected, plan.last)
    for block in np.split(levels, range(BLOCK, len(levels), BLOCK)):
        block[:] = plan.times(block)
    return levels


def _by_rejection(plan: Plan, stream: Stream, wanted: int) -> Array:
    probe(plan, plan.low, plan.high)
    found, count, tried = [np.empty(0)], 0, 0
    while count < wanted:
        if tried > 1_000_000 + 1000 * count:
            raise ValueError(f'the bound kept only {count} of {tried:,} candidates; use method="order_statistics"')
        u = stream._take(2 * max(wanted - count, 64, tried // 2))
        candidates = _draw(plan, u[::2])
        kept = np.flatnonzero(keep(plan, candidates, u[1::2]))[: wanted - count]
        found.append(candidates[kept])
        count, tried = count + len(kept), tried + len(candidates)
    if wanted:
        stream._give_back(u[2 * kept[-1] + 2 :])
    return np.concatenate(found)
