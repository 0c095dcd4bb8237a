"""Whether arrivals bunch, or keep apart, within a realization."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._util import text
from .._util.check import Array
from ..fitting import Setting
from ..observations import Realizations, heap_steps, pooled, rounding_of
from ..streams import Rng
from ._lewis import lewis_values

TIMING_SIGNIFICANCE = 0.05
_FEWEST_ARRIVALS = 10
# Groups are named as the cause if over 5% of arrivals are tied, and over 3% of the test's values are below 0.01. The
# values come from unrounded times, so ties that are only due to rounding do not meet the second condition.
_MANY_TIED, _LOWEST, _MANY_LOWEST = 0.05, 0.01, 0.03
# An scv is advised only outside this range, within which it would change little.
_EVEN_SCV, _BURSTY_SCV = 0.95, 1.1
# Keeps the estimate finite when nearly every other gap is zero.
_MOST_CONTRAST = 0.999


class Timing(NamedTuple):
    pvalue: float
    paragraph: str


def timing_of(data: Realizations, step: float | None, rng: Rng) -> Timing:
    """Run the Lewis test, and word its finding. ``step`` is what the times were rounded to, if the user said."""
    if len(pooled(data)) < _FEWEST_ARRIVALS:
        return Timing(math.nan, f"Timing: not tested, because that needs at least {_FEWEST_ARRIVALS} arrivals.")
    exact, undone = _unrounded(data, step, rng)
    values = lewis_values(exact)
    pvalue = float(stats.kstest(values, "uniform").pvalue)
    how = f"Lewis test, {text.pvalue(pvalue)}{undone}"
    if pvalue >= TIMING_SIGNIFICANCE:
        return Timing(pvalue, f"Timing: no sign that arrivals bunch or keep apart ({how}).")
    scv = _local_scv(exact)
    if values.mean() > 0.5:
        return Timing(
            pvalue,
            f"Timing: arrivals are more evenly spaced than Poisson ones ({how}), as with appointments or a log of "
            f"service times. A Poisson model will overstate waiting. "
            f"By hand, try scv={min(scv, _EVEN_SCV):.2g} in the source.",
        )
    finding = f"Timing: arrivals come in bursts ({how}). A Poisson model will understate waiting."
    return Timing(pvalue, f"{finding} {_remedy_for_bursts(data, values, scv)}")


def _unrounded(data: Realizations, step: float | None, rng: Rng) -> tuple[Realizations, str]:
    """Exact times, and a few words on how they were got."""
    rounding = rounding_of(data)
    if step is None and rounding.heaps:
        spread = Setting(data, rng=rng).exact_times()
        return spread, f", after spreading the heaps on multiples of {heap_steps(rounding, data.unit)}"
    step = rounding.step if step is None else step
    if not step:
        return data, ""
    return data.unround(step, rng=rng), f", after unrounding from {text.duration(step, data.unit)}"


def _local_scv(data: Realizations) -> float:
    """Estimate the scv from pairs of consecutive gaps, a and b. They have nearly the same rate, so the rate cancels.

    For gamma gaps, the mean square of (a - b) / (a + b) is scv / (2 + scv).
    """
    gaps = [np.diff(times) for times in data.times]
    first = np.concatenate([own[:-1] for own in gaps])
    second = np.concatenate([own[1:] for own in gaps])
    both = first + second
    if not (both > 0).any():
        return 1.0
    contrast = float(np.mean(((first - second)[both > 0] / both[both > 0]) ** 2))
    return 2 * contrast / (1 - min(contrast, _MOST_CONTRAST))


def _remedy_for_bursts(data: Realizations, values: Array, scv: float) -> str:
    tied = sum(int((np.diff(times) == 0).sum()) for times in data.times) / len(pooled(data))
    if tied > _MANY_TIED and (values < _LOWEST).mean() > _MANY_LOWEST:
        return (
            f"{tied:.0%} share a time with another: if rows are items, read with unique=; if people come in "
            f"groups, fit the groups and give the source batch=. Otherwise try scv above 1."
        )
    if scv > _BURSTY_SCV:
        return f"By hand, try scv={scv:.1f} or more in the source, or batch= if people come in groups."
    return (
        "Gaps between neighbours look normal, so the bursts are long ones, as when opening hours or rushes differ "
        "from one realization to the next. Try separate weekdays (days=), a tighter window=, or scv above 1."
    )
