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
from ._self_check import finished_formula, formula_setting
from ._setting import Setting

# The exponential of this is exactly zero.
_LOG_OF_ZERO = -1000.0
# Powers of times that start more than this many windows from zero would cancel, so they count from the start.
_FAR_FROM_ZERO = 2


def fit_eptmp(data: Data) -> EPTMPRate:
    """Fit an exponential rate with a polynomial trend and sine waves, by maximum likelihood.

    The degree of the polynomial (up to 6), the number of waves (up to 10) and their frequencies are chosen from the
    data, by the Bayesian information criterion.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. If it has no arrivals, the fitted rate is zero.

    Returns
    -------
    EPTMPRate
        The fitted rate, with its parameters as attributes. If parts of a week were left out when the data was read,
        the result is a plain `Rate` that is zero in those parts. It still has ``alpha``, ``gamma``, ``omega``,
        ``phi`` and ``origin``.

    Warns
    -----
    UserWarning
        If the fit has a spike or a dip that the data does not support, or if part of the window was never
        observed.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> truth = nhpp.EPTMPRate([4], gamma=[1], omega=[6.28], phi=[0], end=7)
    >>> data = nhpp.Realizations(nhpp.sample(truth, rng=1), end=7)
    >>> nhpp.fit_eptmp(data).omega.round(1).tolist()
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
    # The model was fitted to counts divided by the dispersion, with a total exposure of 1. Convert it to a real rate.
    alpha[0] += math.log(binning.dispersion / binning.raw.exposure.sum())
    # At the maximum likelihood, the expected count equals the observed one. Binning leaves a small error: remove it.
    close = EPTMPRate(alpha, *waves, start=start, end=end, origin=origin)
    alpha[0] += math.log(binning.raw.n / setting.watch.expected(close.cumulative, np.array([start, end]))[0])
    return finished_formula(EPTMPRate(alpha, *waves, start=start, end=end, origin=origin), setting)


def _in_model_time(waves: Array, setting: Setting, origin: float) -> tuple[Array, Array, Array]:
    """Amplitudes, frequencies and phases, from rows of (sine, cosine, frequency) on a window from -1 to 1."""
    half = (setting.end - setting.start) / 2
    sines, cosines, frequencies = waves.T
    phases = np.arctan2(cosines, sines) - frequencies * (setting.start + half - origin) / half
    return np.hypot(sines, cosines), frequencies / half, (phases + np.pi) % (2 * np.pi) - np.pi
