"""Arrival times as arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._util import check
from .._util.advice import Advice
from .._util.check import Array
from ..rates import Playable, RandomRate, Rate, mean_of
from ..streams import Rng, as_stream
from ._blocks import Block, blocks, in_order
from ._order_statistics import exactly, order_statistics
from ._paths import together
from ._plan import BLOCK, Plan
from ._random_plan import RandomPlan

# Larger than a source's, as there are no lists of delays to share the cache with, and no run to hold up.
_SAMPLE_BLOCK = 4 * BLOCK


def sample(
    rate: Playable,
    *,
    rng: Rng = None,
    method: str | None = None,
    start: float | None = None,
    end: float | None = None,
    n: int | None = None,
    scv: float = 1.0,
) -> Array:
    """One path of arrival times, sorted.

    Parameters
    ----------
    rate : Rate or RandomRate
    rng : None, int, SeedSequence, Generator or Stream
    method : {"inversion", "thinning", "order_statistics"}, optional
        By default wavelet and function rates are thinned, and all others inverted.
    start, end : float, optional
        A part of the rate's window. An endless rate needs ``end``.
    n : int, optional
        Condition on exactly this many arrivals.
    scv : float
        The squared coefficient of variation of the gaps: above 1 is burstier than Poisson, below 1 more even.

    Examples
    --------
    >>> from simpy_nhpp import StepRate
    >>> len(sample(StepRate([0, 1, 2], [5, 50]), n=10, rng=1))
    10
    """
    start, end = _finite_stretch(rate, start, end)
    if isinstance(rate, RandomRate):
        return _joined(_random_plan(rate, method, start, end, scv, n).blocks(as_stream(rng)))
    plan = _plan(rate, method, start, end, scv, n)
    stream = as_stream(rng)
    if n is not None:
        return exactly(plan, stream, 1, int(n))[0]
    return _joined(blocks(plan, stream, _SAMPLE_BLOCK))


def sample_paths(
    rate: Playable,
    paths: int,
    *,
    rng: Rng = None,
    method: str | None = None,
    start: float | None = None,
    end: float | None = None,
    n: int | None = None,
    scv: float = 1.0,
) -> list[Array]:
    """A list of independent paths, drawn together for speed. The options are those of `sample`.

    Examples
    --------
    >>> from simpy_nhpp import StepRate
    >>> len(sample_paths(StepRate([0, 1], [5]), 200, rng=1))
    200
    """
    paths = check.whole("paths", paths)
    start, end = _finite_stretch(rate, start, end)
    if isinstance(rate, RandomRate):
        return _random_plan(rate, method, start, end, scv, n, paths).paths(as_stream(rng), paths)
    plan = _plan(rate, method, start, end, scv, n, paths)
    stream = as_stream(rng)
    if not paths:
        return []
    if n is not None:
        return exactly(plan, stream, paths, int(n))
    if plan.method == "order_statistics":
        return order_statistics(plan, stream, paths)
    return together(plan, stream, paths)


def path_in_blocks(
    rate: Playable, rng: Rng, start: float, end: float | None, scv: float, method: str | None
) -> Iterator[Block]:
    """The times of `sample`, a block at a time, for a source. There need be no end."""
    if isinstance(rate, RandomRate):
        return RandomPlan(rate, method, start, end, scv, None).blocks(as_stream(rng))
    return blocks(Plan(rate, method, start, end, scv), as_stream(rng))


def _joined(some: Iterator[Block]) -> Array:
    return in_order(np.concatenate([np.empty(0), *some]))


def _finite_stretch(rate: Playable, start: float | None, end: float | None) -> tuple[float | None, float | None]:
    """The user's start and end, if they leave a finite stretch of the rate."""
    start = None if start is None else check.number("start", start)
    end = None if end is None else check.number("end", end, infinite=True)
    if start is not None and end is not None and end < start:
        raise ValueError(f"end ({end:g}) must not come before start ({start:g})")
    mean = mean_of(rate)  # the plan refuses what is not a rate
    if end in (None, math.inf) and isinstance(mean, Rate) and mean.end == math.inf:
        cycles = Advice("repeat with cycles=", "--cycles")
        raise ValueError(f"the rate is endless, so the sample would be too; give end=, or {cycles}")
    return start, end


def _plan(
    rate: Rate, method: str | None, start: float | None, end: float | None, scv: float, n: int | None, paths: int = 1
) -> Plan:
    """A plan whose arrivals can all be held in memory."""
    n = None if n is None else check.whole("n", n)
    plan = Plan(rate, method, start, end, scv, n)
    plan.must_fit(paths, n)
    return plan


def _random_plan(
    rate: RandomRate,
    method: str | None,
    start: float | None,
    end: float | None,
    scv: float,
    n: int | None,
    paths: int = 1,
) -> RandomPlan:
    """The same, for a random rate."""
    plan = RandomPlan(rate, method, start, end, scv, n)
    plan.mean.must_fit(paths)
    return plan
