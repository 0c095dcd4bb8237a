"""One path of arrivals, a block at a time. `sample` and the sources both read from here."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._util.check import Array
from ..errors import Undecided
from ..rates import PiecewiseLinear
from ..streams import Stream, give_back, take
from ._order_statistics import order_statistics
from ._request import BLOCK, SPARE_POINTS, Request
from ._thinning import keep, probe

# With fewer arrivals and knots than this, a Python loop is quicker than setting up NumPy's arrays.
_SHORT = 120
# `_walked` draws this many standard deviations over the mean count. The margin is small, as spare draws slow it down.
_WALK_MARGIN = 2
# An array, because NumPy would convert a Python number at every use.
_ONE = np.array(1.0)
# With no end in sight, blocks start small and grow, so that a short run draws little that it will not use.
# The first holds one cycle of a repeat, within these limits.
_LEAST_FIRST_BLOCK, _MOST_FIRST_BLOCK = 64, 512
_GROWTH = 4
# Candidates dropped in a row before we give up on an endless rate. Fewer would cut short a long quiet spell, and more
# would look like a hang.
_PATIENCE = 5_000_000

Block = Array | list[float]


def blocks(request: Request, stream: Stream, largest: int = BLOCK) -> Iterator[Block]:
    """Arrival times. Rounding can swap two that are one step apart, so readers take a running maximum."""
    if request.thins:
        return _thinned(request, stream, largest)
    if request.method == "order_statistics":
        request.must_fit(way_out="inversion streams any number")
        return iter(order_statistics(request, stream, 1))
    curve = request.curve
    few_and_plain = request.expected < _SHORT and request.scv == 1 and not request.clips
    if few_and_plain and type(curve) is PiecewiseLinear and len(curve.x) < _SHORT:
        return _walked(curve, stream)
    return (times for times, _ in _inverted(request, stream, largest))


def in_order(times: Array) -> Array:
    """The running maximum, which mends any swap that rounding has made."""
    swapped = times[1:] < times[:-1]
    return np.maximum.accumulate(times) if swapped.any() else times


def _walked(curve: PiecewiseLinear, stream: Stream) -> Iterator[list[float]]:
    """The times of `_inverted`, found one at a time."""
    level, total = 0.0, curve.total
    size = int(total + _WALK_MARGIN * math.sqrt(total)) + SPARE_POINTS
    while level <= total:
        u = take(stream, size)
        negated_gaps = np.log(_ONE - u).tolist()
        times, level = curve.walk(negated_gaps, level)
        used = len(times) + 1  # the point that passed the end is spent too
        give_back(stream, u[used:])
        yield times


def _inverted(request: Request, stream: Stream, largest: int) -> Iterator[tuple[Array, Array]]:
    """Blocks of points under the curve that is drawn, each with the uniforms that were taken for it."""
    stride = request.uniforms_per_point
    level = None
    size = _first_size(request)
    while True:
        size = min(size, largest)
        u = take(stream, stride * size)
        levels = request.levels(u[::stride], level)
        inside = levels[: levels.searchsorted(request.last, "right")]
        times = request.times(inside, ordered=True)
        if request.last == math.inf:
            # An endless rate can still have a finite total, and a level past that is never reached.
            times = times[: times.searchsorted(math.inf)]
        if len(times) < size:
            used = len(times) + 1  # the point that passed the end is spent too
            give_back(stream, u[stride * used :])
            yield times, u
            return
        yield times, u
        level = float(levels[-1])
        size = _GROWTH * size if request.last == math.inf else request.enough_for(request.last - level)


def _first_size(request: Request) -> int:
    if request.expected < math.inf:
        return request.enough_for(request.expected)
    return max(request.enough_for(min(request.drawn.cycle_total, _MOST_FIRST_BLOCK)), _LEAST_FIRST_BLOCK)


def _thinned(request: Request, stream: Stream, largest: int) -> Iterator[Array]:
    """The candidates that pass their test. A finite window has its bound probed once, an endless one as it goes."""
    endless = request.high == math.inf
    reached, dropped = request.low, 0
    for candidates, u in _inverted(request, stream, largest):
        if not len(candidates):
            break
        tests = u[1::2][: len(candidates)]
        times = candidates[keep(request, candidates, tests)]
        if endless:
            probe(request, reached, candidates[-1])
        elif reached == request.low:
            probe(request, request.low, request.high)
        reached = float(candidates[-1])
        dropped = 0 if len(times) else dropped + len(candidates)
        if endless and dropped > _PATIENCE:
            raise _undecided(dropped, reached)
        yield times
    rest_is_unprobed = endless or reached == request.low
    if rest_is_unprobed and reached < request.high:
        probe(request, reached, request.high)


def _undecided(dropped: int, reached: float) -> Undecided:
    error = Undecided(
        f"cannot tell whether the rate is zero for ever: {dropped:,} candidates in a row were dropped, up to "
        f"t = {reached:g}; give the rate an end or the source an until, or use a tighter bound"
    )
    error.silent_until = reached
    return error
