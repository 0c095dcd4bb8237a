"""Maximum likelihood for the exponential of a polynomial trend plus waves, with the terms found from the data."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from ..observations import Data
from ..rates import EPTMPRate, Rate
from ._binned.bins import Binning
from ._binned.waves import best_model
from ._setting import Setting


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
    setting = Setting(data, there="there is only the formula carried on")
    start, end, half = data.start, data.end, (data.end - data.start) / 2
    if not setting.totals.any():
        # The exponential of this is exactly zero.
        return setting.on_clock(EPTMPRate([-1000.0], start=start, end=end))
    binning = Binning(setting)
    model = best_model(binning.all)
    origin = start if abs(start) > 4 * half else 0.0
    alpha = Legendre(model.trend, domain=[start - origin, end - origin]).convert(kind=Polynomial).coef
    alpha[0] += math.log(binning.dispersion / binning.all.exposure.sum())
    sines, cosines, frequencies = model.waves.T
    phases = np.arctan2(cosines, sines) - frequencies * (start + half - origin) / half
    phases = (phases + np.pi) % (2 * np.pi) - np.pi

    def built() -> Rate:
        waves = np.hypot(sines, cosines), frequencies / half, phases
        rate = EPTMPRate(alpha, *waves, start=start, end=end, origin=origin)
        return rate.with_breaks(setting.breaks) if len(setting.breaks) else rate

    # The likelihood's maximum expects exactly the arrivals seen. The bins only came close to that.
    edges, watchers = data._watch
    alpha[0] += math.log(binning.raw.n / (watchers @ np.diff(built().cumulative(edges))))
    return setting.on_clock(built())
