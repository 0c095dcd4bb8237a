"""`check_poisson`: the two ways in which real arrivals are usually not Poisson, in plain words."""

from __future__ import annotations

import datetime as dt
import math
import textwrap
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from .._util import check, units
from .._util.check import Array
from .._util.text import duration
from ..observations import Data, Realizations, checked
from ..observations import resolution as found_resolution
from ..streams import Rng
from ._lewis import lewis_values

_FEWEST_ARRIVALS = 10


@dataclass(frozen=True)
class PoissonCheck:
    """What `check_poisson` found. Print it. A figure that the data cannot give is NaN.

    Attributes
    ----------
    pvalue : float
        The Lewis test of the times within a realization.
    dispersion : float
        Variance over mean of the realizations' totals, which is 1 for Poisson arrivals.
    dispersion_pvalue : float
        The chance of a dispersion so far from 1.
    volume_cv : float
        The coefficient of variation of a day factor that would explain the excess.
    """

    pvalue: float
    dispersion: float
    dispersion_pvalue: float
    volume_cv: float
    _paragraphs: tuple[str, ...] = field(repr=False, default=())

    def __str__(self) -> str:
        return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in self._paragraphs)


def check_poisson(data: Data, *, rng: Rng = None, resolution: float | None = None) -> PoissonCheck:
    """Test whether arrivals are those of a Poisson process with a time-varying rate.

    Parameters
    ----------
    data : Realizations or Counts
        Counts have no times to test, so only their totals are checked.
    rng : None, int, SeedSequence, Generator or Stream
        For unrounding. Give one to get the same p-value each time.
    resolution : float, optional
        The step that times were rounded to; 0 for none. By default it is found from the data.

    Examples
    --------
    >>> check_poisson(Realizations([[1, 2, 3], [1.5], [0.5, 1, 2, 2.5, 3]], end=4)).dispersion
    1.3333333333333333
    """
    noun = checked(data)._noun
    step = None if resolution is None else check.number("resolution", resolution, least=0)
    pvalue, timing = math.nan, ["Timing: not tested, because counts do not show when each arrival came."]
    if isinstance(data, Realizations):
        pvalue, timing = _timing(data, step, rng)
    dispersion, dispersion_pvalue, volume_cv, volume = _volume(data)
    faults = [f"within a {noun}"] * (pvalue < 0.05) + [f"from {noun} to {noun}"] * (dispersion_pvalue < 0.01)
    verdict = f"Not Poisson {' or '.join(faults)}." if faults else "Consistent with Poisson arrivals, as far as tested."
    if math.isnan(pvalue) and math.isnan(dispersion):
        verdict = "Too little data to say whether arrivals are Poisson."
    return PoissonCheck(pvalue, dispersion, dispersion_pvalue, volume_cv, (verdict, *timing, *volume))


def _p(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.2g}"


def _timing(data: Realizations, step: float | None, rng: Rng) -> tuple[float, list[str]]:
    n = len(data._pooled)
    if n < _FEWEST_ARRIVALS:
        return math.nan, [f"Timing: not tested, because that needs at least {_FEWEST_ARRIVALS} arrivals."]
    step = found_resolution(data._pooled) if step is None else step
    tied = sum(int((np.diff(times) == 0).sum()) for times in data.times)
    exact = data.unround(step, rng=rng) if step else data
    values = lewis_values(exact)
    pvalue = float(stats.kstest(values, "uniform").pvalue)
    how = f"Lewis test, {_p(pvalue)}" + (f", after unrounding from {duration(step, data.unit)}" if step else "")
    if pvalue >= 0.05:
        return pvalue, [f"Timing: no sign that arrivals bunch or keep apart ({how})."]
    # Neighbouring gaps share a rate, so their contrast gives the scv whatever the profile. It is exact for gamma gaps.
    gaps = [np.diff(times) for times in exact.times]
    first, second = (np.concatenate([g[part] for g in gaps]) for part in (slice(None, -1), slice(1, None)))
    both = first + second
    spread = float(np.mean(((first - second)[both > 0] / both[both > 0]) ** 2)) if (both > 0).any() else 1 / 3
    scv = 2 * spread / max(1 - spread, 1e-3)
    if values.mean() > 0.5:
        return pvalue, [
            f"Timing: arrivals are more evenly spaced than Poisson ones ({how}), as with appointments or a log of "
            f"service times. A Poisson model will overstate waiting. Try scv={min(scv, 0.95):.2g} in the source."
        ]
    text = f"Timing: arrivals come in bursts ({how}). A Poisson model will understate waiting. "
    if tied > 0.05 * n and (values < 0.01).mean() > 0.03:
        text += (
            f"{tied / n:.0%} share a time with another: if rows are items, read with unique=; if people come in "
            "groups, fit the groups and give the source batch=. Otherwise try scv above 1."
        )
    elif scv > 1.1:
        text += f"Try scv={scv:.1f} or more in the source, or batch= if people come in groups."
    else:
        text += (
            "Gaps between neighbours look normal, so the bursts are long ones, as when opening hours or rushes differ "
            "from one realization to the next. Try separate weekdays (days=), a tighter window=, or scv above 1."
        )
    return pvalue, [text]


def _volume(data: Data) -> tuple[float, float, float, list[str]]:
    noun, (edges, watchers) = data._noun, data._watch
    counts, exposure = np.array([data._binned(edges, [i]) for i in range(len(data))]).swapaxes(0, 1)
    # Only time that two realizations share can show how they differ.
    watched = (exposure > 0) & (watchers > 1)
    means = counts.sum(axis=0) / np.maximum(watchers, 1)
    expected, chance = watched @ means, watched @ (means * (1 - 1 / np.maximum(watchers, 1)))
    used = expected > 0
    if used.sum() < 2:
        return math.nan, math.nan, math.nan, [f"Totals: not tested, because that needs two {noun}s with arrivals."]
    totals, expected = (counts * watched).sum(axis=1)[used], expected[used]
    shares = chance[used] / expected
    statistic, freedom = float(((totals - expected) ** 2 / expected).sum()), float(shares.sum())
    dispersion = statistic / freedom
    pvalue = float(2 * min(stats.chi2.sf(statistic, freedom), stats.chi2.cdf(statistic, freedom)))
    cv = math.sqrt(max(statistic - freedom, 0) / (shares @ expected))
    found = (
        f"variance/mean {dispersion:.{1 if dispersion > 2 else 2}f} over {used.sum():,} {noun}s, where Poisson gives 1"
    )
    if pvalue >= 0.01:
        text = [f"Totals: they vary about as much as chance allows ({found}; {_p(pvalue)})."]
    elif dispersion < 1:
        text = [
            f"Totals: they vary less than chance would make them ({found}). Fix the count with n=, or try scv below 1."
        ]
    else:
        text = [
            f"Totals: overdispersed ({found}). Volume varies by about {cv:.0%} from {noun} to {noun}, so one fixed "
            f"rate will understate the busy {noun}s and their waits. Draw a {noun} factor with mean 1, such as "
            f"scipy.stats.gamma({1 / cv**2:.3g}, scale={cv**2:.3g}), and pass the draws to rate.repeat(factors=...).",
            *_weekdays([label for label, use in zip(data.labels, used) if use], totals / expected),
        ]
    return dispersion, pvalue, cv, text


def _weekdays(labels: list[object], volumes: Array) -> list[str]:
    days = np.array([label.weekday() if isinstance(label, dt.date) else -1 for label in labels])
    groups = {day: volumes[days == day] for day in np.unique(days)}
    if not 1 < len(groups) < len(volumes) - 2 or -1 in groups:
        return []
    between = sum(len(group) * (group.mean() - volumes.mean()) ** 2 for group in groups.values())
    share, free = between / (len(volumes) * volumes.var()), (len(groups) - 1, len(volumes) - len(groups))
    if stats.beta.sf(share, free[0] / 2, free[1] / 2) >= 0.01:
        return []
    low, high = (pick(groups, key=lambda day: groups[day].mean()) for pick in (min, max))
    return [
        f"Weekdays explain {share:.0%} of that variance: {units.WEEKDAYS[high]}s run at {groups[high].mean():.0%} of "
        f"the mean and {units.WEEKDAYS[low]}s at {groups[low].mean():.0%}. Fit separate weekdays first, with "
        'days=[...] or cycle="week", and check again.'
    ]
