"""Gaps of a renewal process with mean 1 and a chosen squared coefficient of variation (scv).

Above 1 they are hyperexponential with balanced means, and below 1 gamma. Each gap rises with its one uniform, so
common and antithetic numbers keep working.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ..streams import unit_gaps

# The two phases have balanced means, so an arbitrary moment is as likely to fall in either.
_SLOW_SHARE_OF_TIME = 0.5
# Newton's method takes this many steps, and log(scv) more as the phases draw apart. The number is fixed so that a gap
# does not depend on the others in its block.
_NEWTON_STEPS = 6


class Gaps(NamedTuple):
    """Two functions from uniforms to gaps."""

    # The wait from an arbitrary moment. An ordinary first gap would bias the mean count.
    first: Callable[[Array], Array]
    # From one arrival to the next.
    later: Callable[[Array], Array]


_POISSON = Gaps(unit_gaps, unit_gaps)


def gaps_with(scv: float) -> Gaps:
    """Any import or table is dealt with now, and not in the middle of a run."""
    if scv == 1:
        return _POISSON
    if scv > 1:
        first, later = (partial(_two_phases, scv=scv, share=share) for share in (_SLOW_SHARE_OF_TIME, _slow_share(scv)))
        return Gaps(first, later)
    if scv == 0:
        return Gaps(np.copy, np.ones_like)
    from . import _gamma

    return Gaps(partial(_gamma.first_gaps, scv=scv), _gamma.quantile(scv))


def _slow_share(scv: float) -> float:
    """The share of gaps in the slow phase: (1 - root) / 2, rearranged so that nothing cancels at a large scv."""
    root = math.sqrt((scv - 1) / (scv + 1))
    return 1 / ((scv + 1) * (1 + root))


def _two_phases(u: Array, scv: float, share: float) -> Array:
    """Quantiles of a mix of two exponentials, with this share of the slow one."""
    slow_rate = 2 * _slow_share(scv)
    fast_rate = 2 - slow_rate
    target = unit_gaps(u)  # minus the log of the survival at the gap that we want
    if_all_fast = target / fast_rate
    if_only_slow = (target + math.log(share)) / slow_rate
    gap = np.maximum(if_all_fast, if_only_slow)
    # The log of the survival is convex, so Newton's method climbs from below and cannot overshoot.
    for _ in range(_NEWTON_STEPS + int(math.log(scv))):
        # These three are in units of exp(-slow_rate * gap), which could underflow.
        fast_survival = (1 - share) * np.exp((slow_rate - fast_rate) * gap)
        survival = share + fast_survival
        density = share * slow_rate + fast_survival * fast_rate
        shortfall = target - slow_rate * gap + np.log(survival)
        gap += shortfall * survival / density
    return np.maximum(gap, if_all_fast)
