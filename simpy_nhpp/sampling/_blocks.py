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
from ._plan import BLOCK, SPARE_POINTS, Plan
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


def blocks(plan: Plan, stream: Stream, largest: int = BLOCK) -> Iterator[Block]:
    """Arrival times. Rounding can swap two that are one step apart, so readers take a running maximum."""
    if plan.thins:
        return _thinned(plan, stream, largest)
    if plan.method == "order_statistics":
        plan.must_fit(way_out="inversion streams any number")
        return iter(order_statistics(plan, stream, 1))
    curve = plan.curve
    few_and_plain = plan.expected < _SHORT and plan.scv == 1 and not plan.clips
    if few_and_plain and type(curve) is PiecewiseLinear and len(curve.x) < _SHORT:
        return _walked(curve, stream)
    return (times for times, _ in _inverted(plan, stream, largest))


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


def _inverted(plan: Plan, stream: Stream, largest: int) -> Iterator[tuple[Array, Array]]:
    """Blocks of points under the curve that is drawn, each with the uniforms that were taken for it."""
    stride = plan.uniforms_per_point
    level = None
    size = _first_size(plan)
    while True:
        size = min(size, largest)
        u = take(stream, stride * size)
        levels = plan.levels(u[::stride], level)
        inside = levels[: levels.searchsorted(plan.last, "right")]
        times = plan.times(inside, ordered=True)
        if plan.last == math.inf:
            # An endless rate can still have a finite total, and a level past that is never reached.
            times = times[: times.searchsorted(math.inf)]
        if len(times) < size:
            used = len(times) + 1  # the point that passed the end is spent too
            give_back(stream, u[stride * used :])
            yield times, u
            return
        yield times, u
        level = float(levels[-1])
        size = _GROWTH * size if plan.last == math.inf else plan.enough_for(plan.last - level)


def _first_size(plan: Plan) -> int:
    if plan.expected < math.inf:
        return plan.enough_for(plan.expected)
    return max(plan.enough_for(min(plan.drawn.cycle_total, _MOST_FIRST_BLOCK)), _LEAST_FIRST_BLOCK)


def _thinned(plan: Plan, stream: Stream, largest: int) -> Iterator[Array]:
    """The candidates that pass their test. A finite window has its bound probed once, an endless one as it goes."""
    endless = plan.high == math.inf
    reached, dropped = plan.low, 0
    for candidates, u in _inverted(plan, stream, largest):
        if not len(candidates):
            break
        tests = u[1::2][: len(candidates)]
        times = candidates[keep(plan, candidates, tests)]
        if endless:
            probe(plan, reached, candidates[-1])
        elif reached == plan.low:
            probe(plan, plan.low, plan.high)
        reached = float(candidates[-1])
        dropped = 0 if len(times) else dropped + len(candidates)
        if endless and dropped > _PATIENCE:
            raise _undecided(dropped, reached)
        yield times
    rest_is_unprobed = endless or reached == plan.low
    if rest_is_unprobed and reached < plan.high:
        probe(plan, reached, plan.high)


def _undecided(dropped: int, reached: float) -> Undecided:
    error = Undecided(
        f"cannot tell whether the rate is zero for ever: {dropped:,} candidates in a row were dropped, up to "
        f"t = {reached:g}; give the rate an end or the source an until, or use a tighter bound"
    )
    error.silent_until = reached
    return error
