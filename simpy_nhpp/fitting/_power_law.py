"""Maximum likelihood for a power-law rate."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._util.check import Array
from ..errors import warn
from ..observations import Counts, Data
from ..rates import PiecewiseLinear, PowerLawRate
from ._binned.bins import Binning, Bins, Candidate
from ._setting import Setting

_LEAST, _MOST = 0.05, 50.0


def fit_power_law(data: Data) -> PowerLawRate:
    """Fit a `PowerLawRate` by maximum likelihood, with age measured from the start of the window.

    Parameters
    ----------
    data : Realizations or Counts

    Examples
    --------
    >>> from simpy_nhpp import Realizations
    >>> round(fit_power_law(Realizations([1, 2, 4], end=8)).beta, 4)
    0.7213
    """
    setting = Setting(data, there="there is only the formula carried on")
    length, alpha, beta = data.end - data.start, 0.0, 1.0
    if setting.totals.any():
        edges, watchers = data._watch
        ages = (edges - data.start) / length
        if isinstance(data, Counts):
            n, beta = float(data.counts.sum()), _from_bins(Binning(setting).raw)
        else:
            n, seen = len(data._pooled), (data._pooled - data.start) / length
            # An arrival at age zero would make the likelihood infinite. It was rounded down from somewhere.
            mean_log = np.log(np.where(seen > 0, seen, min(seen[seen > 0].min(initial=1), 1 / n) / 2)).mean()
            beta = _root(lambda beta: 1 / beta + mean_log - _log_slope(ages, watchers, beta))
        if beta in (_LEAST, _MOST):
            warn(f"the arrivals crowd one end of the window, so beta stops at its limit of {beta:g}; try fit(data)")
        alpha = math.exp(math.log(n / (watchers @ np.diff(ages**beta))) / beta) / length
    rate = PowerLawRate(alpha, beta, start=data.start, end=data.end)
    return setting.on_clock(rate.with_breaks(setting.breaks) if len(setting.breaks) else rate)


def on_bins(bins: Bins) -> Candidate:
    kernel = PiecewiseLinear.from_levels(bins.grid, bins.scaled(bins.grid) ** _from_bins(bins))
    return Candidate(kernel, bins.gain(kernel) - bins.log_n / 2)


def _from_bins(bins: Bins) -> float:
    ages, watchers = bins.scaled(bins.edges), bins.exposure / np.diff(bins.edges)

    def score(beta: float) -> float:
        masses, slopes = _masses(ages, beta)
        return float(bins.counts @ (slopes / np.maximum(masses, 1e-300))) / bins.n - _log_slope(ages, watchers, beta)

    return _root(score) if bins.seen.sum() > 1 else 1.0


def _masses(ages: Array, beta: float) -> tuple[Array, Array]:
    """The rise of age**beta across each bin, and its derivative in beta."""
    return np.diff(ages**beta), np.diff(ages**beta * np.log(np.maximum(ages, 1e-300)))


def _log_slope(ages: Array, watchers: Array, beta: float) -> float:
    masses, slopes = _masses(ages, beta)
    return float(watchers @ slopes / max(watchers @ masses, 1e-300))


def _root(score: Callable[[float], float]) -> float:
    if score(_LEAST) <= 0:
        return _LEAST
    return _MOST if score(_MOST) >= 0 else float(brentq(score, _LEAST, _MOST))
