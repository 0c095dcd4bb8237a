"""Adding runs until the intervals are narrow enough."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._util import check
from .._util.tolerances import ROUNDING
from ._estimates import Estimate

# Fewer observations than this give too rough a variance to stop on.
LEAST_BEFORE_STOPPING = 30
# Each stage multiplies the runs by a factor in this range. Less is not worth another check, and more would trust an
# early estimate of the variance too far.
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4
# If the fit's uncertainty alone is too large for the precision, more runs cannot meet it. They stop once that
# uncertainty makes up this share of the variance.
_ALL_BUT_THE_LOG = 0.9

# One share of the mean for every metric, or one for each of some.
Precision = float | Mapping[Any, float]


class Shortfall(NamedTuple):
    """A metric that misses its precision."""

    words: str
    # The factor by which to multiply the runs. It is 1 if more runs would not help.
    growth: float


def checked_precision(precision: Precision | None) -> Precision | None:
    if not isinstance(precision, Mapping):
        return None if precision is None else check.fraction("precision", precision)
    if not precision:
        raise ValueError('precision is empty; name a metric, as in {"wait": 0.05}, or leave it out')
    return {name: check.fraction(f"precision[{name!r}]", share) for name, share in precision.items()}


def shortfalls(estimates: Mapping[Any, Estimate], precision: Precision) -> list[Shortfall]:
    if not estimates:
        return [Shortfall("nothing has been measured", _MOST_GROWTH)]
    wanted = precision if isinstance(precision, Mapping) else dict.fromkeys(estimates, precision)
    found = (_shortfall(name, estimates[name], share) for name, share in wanted.items() if name in estimates)
    return [shortfall for shortfall in found if shortfall]


def _shortfall(name: Any, estimate: Estimate, share: float) -> Shortfall | None:
    # Runs that are all alike may be hiding a rare event that has not come yet.
    if not estimate.half_width > ROUNDING * abs(estimate.mean):
        return Shortfall(f"{name} has not varied", math.inf)
    if not estimate.mean:
        return Shortfall(f"{name} has a mean of zero", math.inf)
    width = estimate.half_width / abs(estimate.mean)
    if width <= share:
        return None
    # The runs' variance, and how much of it the target allows, as shares of the current total. It falls as 1 / runs.
    by_the_runs, room = 1 - estimate.log_share, (share / width) ** 2 - estimate.log_share
    if room > 0:
        return Shortfall(f"{name} is at {width:.2%}", max(by_the_runs / room, _LEAST_GROWTH))
    growth = 1.0 if estimate.log_share >= _ALL_BUT_THE_LOG else _MOST_GROWTH / 2
    return Shortfall(f"{name} is at {width:.2%}, and the uncertainty of the fit alone is over the target", growth)


def growth_for(found: list[Shortfall]) -> float:
    """What to multiply the runs by in the next stage; 1 to stop."""
    return min(max((shortfall.growth for shortfall in found), default=1.0), _MOST_GROWTH)


def verdict(found: list[Shortfall], precision: Precision, runs: int) -> str:
    target = "The precision was" if isinstance(precision, Mapping) else f"The precision of {100 * precision:g}% was"
    if not found:
        return f"{target} met."
    advice = "Raise n." if growth_for(found) > 1 else "That takes a longer log, not more runs."
    if any(shortfall.growth == math.inf for shortfall in found):
        advice = "Raise n, or give precision as a dict of only the metrics that need it."
    return f"{target} not met in {runs:,} runs: {', '.join(shortfall.words for shortfall in found)}. {advice}"
