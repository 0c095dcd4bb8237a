"""Arrival times as arrays."""

from __future__ import annotations

import math

import numpy as np

from .._util import check
from .._util.check import Array
from ..rates import Rate, curve_of
from ..streams import Rng, as_stream
from ._blocks import blocks, in_order
from ._order_statistics import exactly, order_statistics
from ._paths import together
from ._plan import Plan


def sample(
    rate: Rate,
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
    rate : Rate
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
    plan = _finite_plan(rate, method, start, end, scv, n, paths=1)
    stream = as_stream(rng)
    if n is not None:
        return exactly(plan, stream, 1, int(n))[0]
    return in_order(np.concatenate([np.empty(0), *blocks(plan, stream)]))


def sample_paths(
    rate: Rate,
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
    plan = _finite_plan(rate, method, start, end, scv, n, paths)
    stream = as_stream(rng)
    if not paths:
        return []
    if n is not None:
        return exactly(plan, stream, paths, int(n))
    if plan.method == "order_statistics":
        return order_statistics(plan, stream, paths)
    return together(plan, stream, paths)


def _finite_plan(
    rate: Rate, method: str | None, start: float | None, end: float | None, scv: float, n: int | None, paths: int
) -> Plan:
    """A plan whose arrivals can all be held in memory."""
    start = None if start is None else check.number("start", start)
    end = None if end is None else check.number("end", end, infinite=True)
    if start is not None and end is not None and end < start:
        raise ValueError(f"end ({end:g}) must not come before start ({start:g})")
    if curve_of(rate).end == math.inf and end in (None, math.inf):
        raise ValueError("the rate is endless, so the sample would be too; give end=, or repeat with cycles=")
    n = None if n is None else check.whole("n", n)
    plan = Plan(rate, method, start, end, scv, n)
    plan.must_fit(paths, n)
    return plan
