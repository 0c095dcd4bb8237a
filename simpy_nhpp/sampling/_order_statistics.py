"""Arrivals as sorted independent draws, with a Poisson count or a given one."""

from __future__ import annotations

import numpy as np

from .._util.check import Array
from ..streams import Stream, give_back, take
from ._request import BLOCK, Request
from ._thinning import keep, probe

# Rejection gives up on a bound that keeps under one candidate in a thousand, once a million tries rule out bad luck.
_MOST_TRIES_FOR_EACH = 1000
_FREE_TRIES = 1_000_000
# A smaller round of candidates would cost as much as this one.
_SMALLEST_ROUND = 64


def order_statistics(request: Request, stream: Stream, paths: int) -> list[Array]:
    """Paths with a Poisson number of arrivals."""
    from scipy.stats import poisson

    u = take(stream, paths)
    counts = poisson.ppf(u, request.expected).astype(int) if request.expected > 0 else np.zeros(paths, int)
    times = _draw(request, take(stream, int(counts.sum())))
    result = split(times, counts)
    for path in result:
        path.sort()
    return result


def exactly(request: Request, stream: Stream, paths: int, n: int) -> list[Array]:
    """Paths with n arrivals each."""
    wanted = paths * n
    if wanted and not (request.expected > 0 and request.curve.level(request.high) > 0):
        raise ValueError(f"n = {n} arrivals cannot happen: the rate is zero from {request.low:g} to {request.high:g}")
    times = _by_rejection(request, stream, wanted) if request.thins else _draw(request, take(stream, wanted))
    return list(np.sort(times.reshape(paths, n)))


def split(times: Array, counts: Array) -> list[Array]:
    """Cut times into paths of these lengths. np.split does the same, more slowly."""
    # An array costs over a hundred bytes, so the empty paths share one.
    nobody, paths, first = times[:0], [], 0
    for count in counts.tolist():
        paths.append(times[first : first + count] if count else nobody)
        first += count
    return paths


def _draw(request: Request, u: Array) -> Array:
    """One independent time for each uniform."""
    values = np.minimum(request.first + u * request.expected, request.last)
    # Levels become times in place, to spare the memory for a second array.
    for block in np.split(values, range(BLOCK, len(values), BLOCK)):
        block[:] = request.times(block)
    return values


def _by_rejection(request: Request, stream: Stream, wanted: int) -> Array:
    """Independent times, drawn under the bound until enough have passed their test."""
    probe(request, request.low, request.high)
    found = [np.empty(0)]
    count = tried = 0
    while count < wanted:
        if tried > _FREE_TRIES + _MOST_TRIES_FOR_EACH * count:
            raise ValueError(f'the bound kept only {count} of {tried:,} candidates; use method="order_statistics"')
        missing = wanted - count
        size = max(missing, _SMALLEST_ROUND, tried // 2)  # rounds grow, so that a loose bound needs few of them
        u = take(stream, 2 * size)
        places, tests = u[::2], u[1::2]
        candidates = _draw(request, places)
        kept = np.flatnonzero(keep(request, candidates, tests))[:missing]
        found.append(candidates[kept])
        count += len(kept)
        tried += size
    if wanted:
        used = kept[-1] + 1
        give_back(stream, u[2 * used :])
    return np.concatenate(found)
