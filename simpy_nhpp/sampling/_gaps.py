"""Gaps of a renewal process with mean 1 and a chosen squared coefficient of variation (scv).

Above 1 they are hyperexponential with balanced means, and below 1 gamma. Each gap rises with its one uniform, so
common and antithetic numbers keep working.
"""

from __future__ import annotations

import math

import numpy as np

from .._util.check import Array
from ..rates import solve
from ..streams import unit_gaps


def later_gaps(u: Array, scv: float) -> Array:
    if scv == 1:
        return unit_gaps(u)
    if scv > 1:
        return _two_phases(u, scv, _slow_share(scv))
    if scv == 0:
        return np.ones(u.shape)
    from scipy.special import gammaincinv

    return gammaincinv(1 / scv, u) * scv


def first_gaps(u: Array, scv: float) -> Array:
    """The wait from an arbitrary moment. An ordinary first gap would bias the mean count."""
    if scv > 1:
        return _two_phases(u, scv, 0.5)
    if scv == 0:
        return u
    from scipy.special import gammainc, gammaincc

    def share_below(x: Array) -> Array:
        return x * gammaincc(1 / scv, x / scv) + gammainc(1 / scv + 1, x / scv)

    return solve(share_below, u, np.zeros(len(u)), np.full(len(u), 50.0))


def _slow_share(scv: float) -> float:
    return 1 / ((scv + 1) * (1 + math.sqrt((scv - 1) / (scv + 1))))


def _two_phases(u: Array, scv: float, share: float) -> Array:
    """Quantiles of a mix of two exponentials, with this share of the slow one."""
    slow = 2 * _slow_share(scv)
    fast = 2 - slow
    target = unit_gaps(u)
    x = np.maximum(target / fast, (target + math.log(share)) / slow)
    # The log of the survival is convex, so Newton's method climbs from below and cannot overshoot.
    for _ in range(6 + int(math.log(scv))):
        quick = (1 - share) * np.exp((slow - fast) * x)
        x += (target - slow * x + np.log(share + quick)) * (share + quick) / (share * slow + quick * fast)
    return np.maximum(x, target / fast)
