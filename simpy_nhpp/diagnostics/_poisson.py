"""`check_poisson`: the two ways in which real arrivals are usually not Poisson, in plain words."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from .._util import check, text
from .._util.advice import FIT_RANDOM
from .._util.notebook import show_summary
from .._util.units import Clock
from ..observations import Data, Realizations, checked
from ..streams import Rng
from ._timing import TIMING_SIGNIFICANCE, Timing, timing_of
from ._totals import TOTALS_SIGNIFICANCE, totals_of

_REMEDY = "measures this and plays it, so that a queue waits as it does on the real days."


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

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        return text.wrapped(self._paragraphs)


def check_poisson(data: Data, *, rng: Rng = None, resolution: float | None = None) -> PoissonCheck:
    """Test whether arrivals are those of a Poisson process with a time-varying rate.

    Parameters
    ----------
    data : Realizations or Counts
        Counts have no times to test, so only their totals are checked.
    rng : None, int, SeedSequence, Generator or Stream
        For unrounding. Give one to get the same p-value each time.
    resolution : float, optional
        The step that times were rounded to; 0 for none. By default it is found from the data, with any heaps.

    Examples
    --------
    >>> check_poisson(Realizations([[1, 2, 3], [1.5], [0.5, 1, 2, 2.5, 3]], end=4)).dispersion
    1.3333333333333333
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
    remedy = [f"Remedy: {FIT_RANDOM} {_REMEDY}"] if faults else []
    paragraphs = (verdict, timing.paragraph, *totals.paragraphs, *remedy)
    return PoissonCheck(timing.pvalue, totals.dispersion, totals.pvalue, totals.volume_cv, paragraphs)
