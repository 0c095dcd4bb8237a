"""Many paths drawn together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ..streams import Stream, give_back, take
from ._order_statistics import split
from ._request import Request
from ._thinning import keep, probe

# Points handled at once, over all paths: many for each call to NumPy, yet few enough for the processor's cache.
_POINTS_AT_ONCE = 16384


class _Hand(NamedTuple):
    """A batch of *rounds*, each of which draws one point for every path. Points past the end are dropped."""

    first_round: int
    # Each point's index in the flattened (round, path) table.
    places: Array
    levels: Array
    tests: Array


def together(request: Request, stream: Stream, paths: int) -> list[Array]:
    """Draw many paths at once.

    The paths take uniforms in turn, so path i gets the same ones with another rate or an antithetic stream.
    """
    hands, counts = _deal(request, stream, paths)
    times, tests = _gathered(hands, counts, request.thins)
    blocks = [slice(first, first + _POINTS_AT_ONCE) for first in range(0, len(times), _POINTS_AT_ONCE)]
    # Levels become times in place, to spare the memory for a second array.
    for block in blocks:
        times[block] = request.times(times[block])
    if request.thins:
        probe(request, request.low, request.high)
        is_kept = np.concatenate([np.empty(0, bool), *(keep(request, times[block], tests[block]) for block in blocks)])
        kept_so_far = np.r_[0, np.cumsum(is_kept)]
        times, counts = times[is_kept], np.diff(kept_so_far[np.r_[0, np.cumsum(counts)]])
    _mend_swaps(times, np.cumsum(counts))
    return split(times, counts)


def _deal(request: Request, stream: Stream, paths: int) -> tuple[list[_Hand], Array]:
    """Draw rounds until every path has passed the end. Return the batches, and the number of points in each path."""
    hands, counts = [], np.zeros(paths, np.intp)
    reached, first_round = None, 0
    left = request.expected
    while left >= 0:
        rounds = max(1, min(request.enough_for(left), _POINTS_AT_ONCE // paths))
        u = take(stream, rounds * paths * request.uniforms_per_point).reshape(rounds, paths, -1)
        dealt = request.levels(u[..., 0], reached)
        is_inside = dealt <= request.last
        places = np.flatnonzero(is_inside).astype(np.int32)
        tests = u[..., 1].take(places) if request.thins else np.empty(0)
        hands.append(_Hand(first_round, places, dealt.take(places), tests))
        counts += is_inside.sum(axis=0) if rounds > 1 else is_inside[0]
        reached, first_round = dealt[-1], first_round + rounds
        lowest = dealt.min(axis=1)
        left = request.last - lowest[-1]
    used = (
        lowest.searchsorted(request.last, "right") + 1
    )  # the round in which the last path passed the end is spent too
    give_back(stream, u[used:].ravel())
    return hands, counts


def _gathered(hands: list[_Hand], counts: Array, thins: bool) -> tuple[Array, Array]:
    """Return the levels and the thinning uniforms, ordered by path. This empties `hands`, to free memory."""
    firsts, paths = np.cumsum(counts) - counts, len(counts)
    levels, tests = np.empty(counts.sum()), np.empty(counts.sum() if thins else 0)
    while hands:
        hand = hands.pop()
        rounds = hand.places // paths
        targets = firsts.take(hand.places - rounds * paths) + (rounds + hand.first_round)
        levels[targets] = hand.levels
        if thins:
            tests[targets] = hand.tests
    return levels, tests


def _mend_swaps(times: Array, ends: Array) -> None:
    """Repair, in place, any times within a path that rounding has put out of order."""
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    paths = ends.searchsorted(falls)
    for path in np.unique(paths[ends[paths] != falls]):
        own = times[ends[path - 1] if path else 0 : ends[path]]
        np.maximum.accumulate(own, out=own)
