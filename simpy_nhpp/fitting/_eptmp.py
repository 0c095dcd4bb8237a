"""`fit_eptmp`: the exponential of a polynomial trend plus waves, in the user's own time."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from .._util.check import Array
from ..observations import Data
from ..rates import EPTMPRate
from ._binned.binning import Binning
from ._binned.waves import best_model
from ._formula import finished_formula, formula_setting
from ._setting import Setting

# The exponential of this is exactly zero.
_LOG_OF_ZERO = -1000.0
# Powers of times that start more than this many windows from zero would cancel, so they count from the start.
_FAR_FROM_ZERO = 2


def fit_eptmp(data: Data) -> EPTMPRate:
    """Fit an `EPTMPRate` by maximum likelihood, finding the degree and the frequencies from the data.

    Parameters
    ----------
    data : Realizations or Counts

    Examples
    --------
    >>> from simpy_nhpp import sample, Realizations
    >>> truth = EPTMPRate([4], [1], [6.28], [0], end=7)
    >>> fit_eptmp(Realizations(sample(truth, rng=1), end=7)).omega.round(1).tolist()
    [6.3]
    """
    setting = formula_setting(data)
    start, end = setting.start, setting.end
    if not setting.has_arrivals:
        return finished_formula(EPTMPRate([_LOG_OF_ZERO], start=start, end=end), setting)
    binning = Binning(setting)
    model = best_model(binning.weighted)
    origin = start if abs(start) > _FAR_FROM_ZERO * (end - start) else 0.0
    waves = _in_model_time(model.waves, setting, origin)
    alpha = Legendre(model.trend, domain=[start - origin, end - origin]).convert(kind=Polynomial).coef
    # The model's rate is in weighted arrivals for the whole exposure.
    alpha[0] += math.log(binning.dispersion / binning.raw.exposure.sum())
    # The likelihood's maximum expects exactly the arrivals seen. The bins only came close to that.
    close = EPTMPRate(alpha, *waves, start=start, end=end, origin=origin)
    alpha[0] += math.log(binning.raw.n / setting.watch.expected(close.cumulative, np.array([start, end]))[0])
    return finished_formula(EPTMPRate(alpha, *waves, start=start, end=end, origin=origin), setting)


def _in_model_time(waves: Array, setting: Setting, origin: float) -> tuple[Array, Array, Array]:
    """Amplitudes, frequencies and phases, from rows of (sine, cosine, frequency) on a window from -1 to 1."""
    half = (setting.end - setting.start) / 2
    sines, cosines, frequencies = waves.T
    phases = np.arctan2(cosines, sines) - frequencies * (setting.start + half - origin) / half
    return np.hypot(sines, cosines), frequencies / half, (phases + np.pi) % (2 * np.pi) - np.pi
