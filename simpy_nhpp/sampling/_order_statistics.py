"""Arrivals as sorted independent draws, with a Poisson count or a given one."""

from __future__ import annotations

import numpy as np

from .._util.check import Array
from ..streams import Stream, give_back, take
from ._plan import BLOCK, Plan
from ._thinning import keep, probe

# Rejection gives up on a bound that keeps under one candidate in a thousand, once a million tries rule out bad luck.
_MOST_TRIES_FOR_EACH = 1000
_FREE_TRIES = 1_000_000
# A smaller round of candidates would cost as much as this one.
_SMALLEST_ROUND = 64


def order_statistics(plan: Plan, stream: Stream, paths: int) -> list[Array]:
    """Paths with a Poisson number of arrivals."""
    from scipy.stats import poisson

    u = take(stream, paths)
    counts = poisson.ppf(u, plan.expected).astype(int) if plan.expected > 0 else np.zeros(paths, int)
    times = _draw(plan, take(stream, int(counts.sum())))
    result = split(times, counts)
    for path in result:
        path.sort()
    return result


def exactly(plan: Plan, stream: Stream, paths: int, n: int) -> list[Array]:
    """Paths with n arrivals each."""
    wanted = paths * n
    if wanted and not (plan.expected > 0 and plan.curve.level(plan.high) > 0):
        raise ValueError(f"n = {n} arrivals cannot happen: the rate is zero from {plan.low:g} to {plan.high:g}")
    times = _by_rejection(plan, stream, wanted) if plan.thins else _draw(plan, take(stream, wanted))
    return list(np.sort(times.reshape(paths, n)))


def split(times: Array, counts: Array) -> list[Array]:
    """Cut times into paths of these lengths. np.split does the same, more slowly."""
    # An array costs over a hundred bytes, so the empty paths share one.
    nobody, paths, first = times[:0], [], 0
    for count in counts.tolist():
        paths.append(times[first : first + count] if count else nobody)
        first += count
    return paths


def _draw(plan: Plan, u: Array) -> Array:
    """One independent time for each uniform."""
    values = np.minimum(plan.first + u * plan.expected, plan.last)
    # Levels become times in place, to spare the memory for a second array.
    for block in np.split(values, range(BLOCK, len(values), BLOCK)):
        block[:] = plan.times(block)
    return values


def _by_rejection(plan: Plan, stream: Stream, wanted: int) -> Array:
    """Independent times, drawn under the bound until enough have passed their test."""
    probe(plan, plan.low, plan.high)
    found = [np.empty(0)]
    count = tried = 0
    while count < wanted:
        if tried > _FREE_TRIES + _MOST_TRIES_FOR_EACH * count:
            raise ValueError(f'the bound kept only {count} of {tried:,} candidates; use method="order_statistics"')
        missing = wanted - count
        size = max(missing, _SMALLEST_ROUND, tried // 2)  # rounds grow, so that a loose bound needs few of them
        u = take(stream, 2 * size)
        places, tests = u[::2], u[1::2]
        candidates = _draw(plan, places)
        kept = np.flatnonzero(keep(plan, candidates, tests))[:missing]
        found.append(candidates[kept])
        count += len(kept)
        tried += size
    if wanted:
        used = kept[-1] + 1
        give_back(stream, u[2 * used :])
    return np.concatenate(found)
