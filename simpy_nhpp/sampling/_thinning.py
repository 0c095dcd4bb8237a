"""The test that keeps or drops each candidate, and the checks on its bound."""

from __future__ import annotations

import math

import numpy as np

from .._util.check import Array
from .._util.intervals import middles
from ..rates import PiecewiseLinear
from ._request import Request

# A rate may touch its bound, and the two are worked out differently. This is far above rounding, and far below any
# excess that a simulation could show.
_SLACK = 1 + 1e-9
# With fewer candidates than this, it is quicker to evaluate the rate at all of them than to use a squeeze first.
_WORTH_A_SQUEEZE = 2000
# Few enough that a slow function hardly notices them.
_PROBE_COUNT = 32
# Multiples of the golden ratio spread evenly, and are irrational, so that no probe falls on the edge of a step.
_PROBE_SHARES = np.sort(np.arange(1, _PROBE_COUNT + 1) * (math.sqrt(5) - 1) / 2 % 1)
# An endless stretch has no scale, so its probes run from a thousandth of a time unit to a million, evenly in the log.
_NEAREST_POWER, _FARTHEST_POWER = -10, 20
_ENDLESS_PROBES = 2 ** ((_FARTHEST_POWER - _NEAREST_POWER) * _PROBE_SHARES + _NEAREST_POWER)


def keep(request: Request, times: Array, u: Array) -> Array:
    """Which candidates are arrivals: those whose height, drawn evenly under the bound, is under the rate."""
    sure_share = request.curve.sure_share(times) if len(times) >= _WORTH_A_SQUEEZE else None
    if sure_share is None:
        return _tested(request, times, u)
    kept = u < sure_share
    unsure = np.flatnonzero(~kept)
    kept[unsure] = _tested(request, times[unsure], u[unsure])
    return kept


def _tested(request: Request, times: Array, u: Array) -> Array:
    lower = request.curve.lower
    if lower is None:
        rates, tops = request.curve.value_and_upper(times)
        _check_bounds(request, times, rates, tops)
        return u * tops < rates
    floors, tops = lower.value(times), request.drawn.value(times)
    heights = u * tops
    kept = heights < floors  # with no call to the rate
    # A candidate whose two bounds cross would always be kept, so it is checked as well.
    unsure = np.flatnonzero(~kept | (floors > tops))
    unsure_times = times[unsure]
    rates = request.curve.value(unsure_times)
    _check_bounds(request, unsure_times, rates, tops[unsure])
    kept[unsure] = heights[unsure] < rates
    return kept


def probe(request: Request, low: float, high: float) -> None:
    """Check a user's bounds at fixed times too, since a bound that is far too low yields no candidates to check."""
    if not request.curve.claimed_bound and request.curve.lower is None:
        return
    times = low + ((high - low) * _PROBE_SHARES if high < math.inf else _ENDLESS_PROBES)
    if isinstance(request.drawn, PiecewiseLinear):
        times = np.union1d(times, _middles_of_holes(request.drawn, low, high))
    rates, tops = request.curve.value_and_upper(times)
    _check_bounds(request, times, rates, tops)


def _middles_of_holes(bound: PiecewiseLinear, low: float, high: float) -> Array:
    """A time in each piece where the bound is zero, however narrow."""
    ends = [low, high] if high < math.inf else [low]
    times = middles(np.union1d(bound.knots(low, high), ends))
    return times[bound.value(times) == 0]


def _check_bounds(request: Request, times: Array, rates: Array, tops: Array) -> None:
    too_high = rates > tops * _SLACK
    if too_high.any():
        i = too_high.argmax()
        way_out = (
            "raise the bound" if request.curve.claimed_bound else "the search for a bound missed this: pass bound="
        )
        raise ValueError(f"the rate is {rates[i]:g} at t = {times[i]:g}, above its bound of {tops[i]:g}; {way_out}")
    if request.curve.lower is None:
        return
    floors = request.curve.lower.value(times)
    too_low = floors > rates * _SLACK
    if too_low.any():
        i = too_low.argmax()
        raise ValueError(
            f"the rate is {rates[i]:g} at t = {times[i]:g}, below its lower_bound of {floors[i]:g}; lower that"
        )
