"""One path of arrivals, a block at a time. `sample` and the sources both read from here."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._util.check import Array
from ..errors import Undecided
from ..rates import PiecewiseLinear
from ..streams import Stream
from ._order_statistics import order_statistics
from ._plan import BLOCK, Plan
from ._thinning import keep, probe

_SHORT = 120
_ONE = np.array(1.0)
_PATIENCE = 5_000_000

Block = Array | list[float]


def blocks(plan: Plan, stream: Stream) -> Iterator[Block]:
    """Rounding can swap two times that are one step apart, so readers take a running maximum."""
    if plan.thins:
        return _thinned(plan, stream)
    if plan.method == "order_statistics":
        plan.must_fit(way_out="inversion streams any number")
        return iter(order_statistics(plan, stream, 1))
    curve = plan.curve
    if (
        plan.expected < _SHORT
        and plan.scv == 1
        and not plan.clips
        and type(curve) is PiecewiseLinear
        and len(curve.x) < _SHORT
    ):
        return _walked(curve, stream)
    return _inverted(plan, stream, 1)


def _walked(kernel: PiecewiseLinear, stream: Stream) -> Iterator[list[float]]:
    level, total = 0.0, kernel.total
    while level <= total:
        u = stream._take(int(total + 2 * math.sqrt(total)) + 2)
        times, level = kernel.walk(np.log(_ONE - u).tolist(), level)
        stream._give_back(u[len(times) + 1 :])
        yield times


def _inverted(plan: Plan, stream: Stream, stride: int, tests: list[Array] | None = None) -> Iterator[Array]:
    """Each point takes `stride` uniforms in a row: its gap, then for thinning its test, which is left in `tests`."""
    level, left, size = None, plan.expected, 16
    while True:
        size = min(int(left + 3 * math.sqrt(left * plan.scv)) + 2 if left < math.inf else 4 * size, BLOCK)
        u = stream._take(stride * size)
        levels = plan.levels(u[::stride], level)
        times = plan.times(levels[: levels.searchsorted(plan.last, "right")], ordered=True)
        if plan.last == math.inf:
            times = times[: times.searchsorted(math.inf)]
        count = len(times)
        if tests is not None:
            tests[:] = [u[1 : 2 * count : 2]]
        if count < size:
            stream._give_back(u[stride * (count + 1) :])
            yield times
            return
        yield times
        level = float(levels[-1])
        left = plan.last - level


def _thinned(plan: Plan, stream: Stream) -> Iterator[Array]:
    tests: list[Array] = []
    reached, dropped = plan.low, 0
    for candidates in _inverted(plan, stream, 2, tests):
        if not len(candidates):
            break
        times = candidates[keep(plan, candidates, tests[0])]
        if plan.high == math.inf:
            probe(plan, reached, candidates[-1])
        elif reached == plan.low:
            probe(plan, plan.low, plan.high)
        reached = float(candidates[-1])
        dropped = 0 if len(times) else dropped + len(candidates)
        if dropped > _PATIENCE and plan.high == math.inf:
            error = Undecided(
                f"cannot tell whether the rate is zero for ever: {dropped:,} candidates in a row were dropped, up to "
                f"t = {reached:g}; give the rate an end or the source an until, or use a tighter bound"
            )
            error.silent_until = reached
            raise error
        yield times
    if reached < plan.high and (reached == plan.low or plan.high == math.inf):
        probe(plan, reached, plan.high)


def in_order(times: Array) -> Array:
    return np.maximum.accumulate(times) if (times[1:] < times[:-1]).any() else times
