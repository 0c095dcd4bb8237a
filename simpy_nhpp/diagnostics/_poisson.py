"""`check_poisson`: the two ways in which real arrivals are usually not Poisson, in plain words."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .._util import check, text
from .._util.text import show_summary
from .._util.units import Clock
from ..observations import Data, Realizations, checked
from ..streams import Rng
from ._timing import TIMING_SIGNIFICANCE, Timing, timing_of
from ._totals import TOTALS_SIGNIFICANCE, totals_of

_REMEDY = "measures this and plays it, so that a queue waits as it does on the real days."


@dataclass(frozen=True)
class PoissonCheck:
    """The result of testing whether arrivals are Poisson.

    `check_poisson` returns one. Print it to read what the figures mean, and what to do about them. A figure that the
    data cannot give is NaN.

    Attributes
    ----------
    pvalue : float
        The p-value of the Lewis test of the arrival times within each day. Below 0.05, the report says that arrivals
        are burstier or more regular than Poisson ones. It is NaN for counts, or for fewer than 10 arrivals.
    dispersion : float
        The index of dispersion of the daily totals: their variance divided by their mean. It is about 1 for Poisson
        arrivals, and more than that is overdispersion. It needs at least two days.
    dispersion_pvalue : float
        The two-sided p-value for a dispersion of 1. Below 0.01, the report says that the totals are not Poisson.
    volume_cv : float
        How much the volume varies from day to day, beyond Poisson chance, as a coefficient of variation. At 0.2, a
        day's expected total has a standard deviation of 20% of the mean. It is 0 if the dispersion is at most 1.

    Examples
    --------
    Daily totals that vary this much are overdispersed. Counts have no arrival times to test.

    >>> import simpy_nhpp as nhpp
    >>> check = nhpp.check_poisson(nhpp.Counts([0, 8], [[70], [100], [130], [80], [120]]))
    >>> round(check.dispersion, 1), check.dispersion_pvalue < 0.01, round(check.volume_cv, 2)
    (6.5, True, 0.23)
    >>> check.pvalue
    nan
    """

    pvalue: float
    dispersion: float
    dispersion_pvalue: float
    volume_cv: float
    _paragraphs: tuple[str, ...] = field(repr=False, default=())

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        return text.wrapped(self._paragraphs)


def check_poisson(data: Data, *, rng: Rng = None, resolution: float | None = None) -> PoissonCheck:
    """Test whether observed arrivals could come from a Poisson process with a time-varying rate.

    There are two tests. The Lewis test asks whether arrivals within a day are burstier or more regular than Poisson
    ones. The dispersion test asks whether the daily totals vary more (overdispersion) or less than Poisson ones. A
    day here means one realization of the data.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrivals. Counts have no arrival times, so only their totals are tested.
    rng : None, int, SeedSequence, Generator or Stream, optional
        The random numbers that spread rounded times over their rounding interval before the test; see `Streams`. Give
        a seed to get the same p-value each time.
    resolution : float, optional
        The step that the times were rounded to, or 0 if they are exact. By default it is found from the data, and any
        excess of arrivals on round times, such as every fifth minute, is spread out too.

    Returns
    -------
    PoissonCheck
        It has ``pvalue``, ``dispersion``, ``dispersion_pvalue`` and ``volume_cv``. Print it for an explanation.

    See Also
    --------
    check_fit : Check whether a fitted model gives the right waits.
    fit_random_rate : Fit arrivals that are not Poisson.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> days = nhpp.sample_paths(nhpp.StepRate([0, 4, 8], [5, 15]), 20, rng=1)
    >>> check = nhpp.check_poisson(nhpp.Realizations(days, end=8), rng=1)
    >>> print(str(check).splitlines()[0])
    Consistent with Poisson arrivals, as far as tested.
    >>> round(check.dispersion, 2)
    0.9
    """
    noun = Clock.of(checked(data)).noun
    step = None if resolution is None else check.number("resolution", resolution, least=0)
    timing = Timing(math.nan, "Timing: not tested, because counts do not show when each arrival came.")
    if isinstance(data, Realizations):
        timing = timing_of(data, step, rng)
    totals = totals_of(data)
    faults = []
    if timing.pvalue < TIMING_SIGNIFICANCE:
        faults.append(f"within a {noun}")
    if totals.pvalue < TOTALS_SIGNIFICANCE:
        faults.append(f"from {noun} to {noun}")
    verdict = f"Not Poisson {' or '.join(faults)}." if faults else "Consistent with Poisson arrivals, as far as tested."
    if math.isnan(timing.pvalue) and math.isnan(totals.dispersion):
        verdict = "Too little data to say whether arrivals are Poisson."
    remedy = [f"Remedy: fit_random_rate(data) {_REMEDY}"] if faults else []
    paragraphs = (verdict, timing.paragraph, *totals.paragraphs, *remedy)
    return PoissonCheck(timing.pvalue, totals.dispersion, totals.pvalue, totals.volume_cv, paragraphs)
