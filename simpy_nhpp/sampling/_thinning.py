"""The test that keeps or drops each candidate, and the checks on its bound."""

from __future__ import annotations

import math

import numpy as np

from .._util.check import Array
from .._util.intervals import middles
from ..rates import PiecewiseLinear
from ._plan import Plan

_SLACK = 1 + 1e-9
# Irrational shares, so that no probe falls on the edge of a step.
_PROBES = np.sort(np.arange(1, 33) * (math.sqrt(5) - 1) / 2 % 1)


def keep(plan: Plan, times: Array, u: Array) -> Array:
    """Which candidates are arrivals."""
    lower = plan.curve.lower
    if lower is None:
        rates, tops = plan.curve.value_and_upper(times)
        return u * tops < _checked(plan, times, rates, tops)
    floors, tops = lower.value(times), plan.drawn.value(times)
    kept = u * tops < floors
    # A candidate whose two bounds cross would always be kept, so it is checked as well.
    unsure = np.flatnonzero(~kept | (floors > tops))
    times, tops = times[unsure], tops[unsure]
    kept[unsure] = u[unsure] * tops < _checked(plan, times, plan.curve.value(times), tops)
    return kept


def probe(plan: Plan, low: float, high: float) -> None:
    """Check a user's bounds between the candidates: where a bound is far too low, there are none to check at."""
    if not plan.curve.claimed_bound and plan.curve.lower is None:
        return
    times = low + ((high - low) * _PROBES if high < math.inf else 2 ** (30 * _PROBES - 10))
    if isinstance(plan.drawn, PiecewiseLinear):
        ends = [low, high] if high < math.inf else [low]
        steps = middles(np.union1d(plan.drawn.knots(low, high), ends))
        times = np.union1d(times, steps[plan.drawn.value(steps) == 0])
    _checked(plan, times, *plan.curve.value_and_upper(times))


def _checked(plan: Plan, times: Array, rates: Array, tops: Array) -> Array:
    broken = rates > tops * _SLACK
    if broken.any():
        i = broken.argmax()
        way_out = "raise the bound" if plan.curve.claimed_bound else "the search for a bound missed this: pass bound="
        raise ValueError(f"the rate is {rates[i]:g} at t = {times[i]:g}, above its bound of {tops[i]:g}; {way_out}")
    if plan.curve.lower is not None:
        floors = plan.curve.lower.value(times)
        for i in np.flatnonzero(floors > rates * _SLACK)[:1]:
            raise ValueError(
                f"the rate is {rates[i]:g} at t = {times[i]:g}, below its lower_bound of {floors[i]:g}; lower that"
            )
    return rates
