"""Maximum likelihood for a power-law rate. An *age* is the share of the window that has passed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._util.check import Array
from .._util.tolerances import TINY
from ..errors import warn
from ..observations import Counts, Data, pooled
from ..rates import PiecewiseLinear, PowerLawRate
from ._binned.binning import Binning
from ._binned.bins import Bins, Candidate
from ._self_check import finished_formula, formula_setting
from ._setting import Setting

# Beyond these, nearly all of the arrivals are at one end of the window, and the powers overflow.
_LEAST_BETA, _MOST_BETA = 0.05, 50.0


def fit_power_law(data: Data) -> PowerLawRate:
    """Fit a power-law (Weibull) process by maximum likelihood.

    The expected count up to time ``t`` is ``(alpha * (t - start)) ** beta``, where ``start`` is the start of the
    data's window. A ``beta`` above 1 means that the rate is rising, and one below 1 that it is falling.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. If it has no arrivals, the fitted rate is zero.

    Returns
    -------
    PowerLawRate
        The fitted rate, with the attributes ``alpha`` and ``beta``. If parts of a week were left out when the data
        was read, the result is a plain `Rate` that is zero in those parts, and still has both attributes.

    Warns
    -----
    UserWarning
        If the fit has a spike or a dip that the data does not support, or if part of the window was never
        observed. Also if ``beta`` stops at its limit of 0.05 or 50.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> round(nhpp.fit_power_law(nhpp.Realizations([1, 2, 4], end=8)).beta, 4)
    0.7213
    """
    setting = formula_setting(data)
    alpha, beta = 0.0, 1.0
    if setting.has_arrivals:
        ages, watchers = _watched_ages(setting)
        beta = _beta(setting, ages, watchers)
        if beta in (_LEAST_BETA, _MOST_BETA):
            warn(f"the arrivals crowd one end of the window, so beta stops at its limit of {beta:g}; try fit(data)")
        total = setting.regions.arrivals.sum() / (watchers @ np.diff(ages**beta))
        alpha = math.exp(math.log(total) / beta) / (setting.end - setting.start)
    return finished_formula(PowerLawRate(alpha, beta, start=setting.start, end=setting.end), setting)


def on_bins(bins: Bins) -> Candidate:
    """Fit the power law as a candidate for `fit`. Its score has the BIC penalty for one parameter."""
    curve = PiecewiseLinear.from_levels(bins.grid, bins.scaled(bins.grid) ** _beta_of_bins(bins))
    return Candidate(curve, bins.gain(curve) - bins.log_n / 2)


def _watched_ages(setting: Setting) -> tuple[Array, Array]:
    """Edges as ages, and how many realizations could see an arrival between each pair."""
    edges = np.union1d(setting.watch.edges, setting.watch.breaks)
    return (edges - setting.start) / (setting.end - setting.start), setting.watch.exposure(edges) / np.diff(edges)


def _beta(setting: Setting, ages: Array, watchers: Array) -> float:
    """Estimate beta from the exact times, or from bins if the data is counts or is coarsely rounded."""
    data, length = setting.data, setting.end - setting.start
    if isinstance(data, Counts) or len(pooled(data)) * setting.rounding.step > length:
        return _beta_of_bins(Binning(setting).raw)
    seen = (pooled(data) - setting.start) / length
    # An arrival at age zero would make the likelihood infinite. Treat it as rounded down from a small positive age.
    stand_in = min(seen[seen > 0].min(initial=1), 1 / len(seen)) / 2
    mean_log_age = np.log(np.where(seen > 0, seen, stand_in)).mean()
    return _root(lambda beta: 1 / beta + mean_log_age - _slope_of_log_total(ages, watchers, beta))


def _beta_of_bins(bins: Bins) -> float:
    ages, watchers = bins.scaled(bins.edges), bins.exposure / np.diff(bins.edges)

    def score(beta: float) -> float:
        masses, slopes = _masses(ages, beta)
        mean_slope_of_log_mass = float(bins.counts @ (slopes / np.maximum(masses, TINY))) / bins.n
        return mean_slope_of_log_mass - _slope_of_log_total(ages, watchers, beta)

    return _root(score) if bins.seen.sum() > 1 else 1.0


def _masses(ages: Array, beta: float) -> tuple[Array, Array]:
    """The rise of age**beta across each bin, and its derivative in beta."""
    return np.diff(ages**beta), np.diff(ages**beta * np.log(np.maximum(ages, TINY)))


def _slope_of_log_total(ages: Array, watchers: Array, beta: float) -> float:
    """The derivative in beta of the log of the expected count, summed over the observed time of all realizations."""
    masses, slopes = _masses(ages, beta)
    return float(watchers @ slopes / max(watchers @ masses, TINY))


def _root(score: Callable[[float], float]) -> float:
    """Where a falling score crosses zero, or the limit that it stops at."""
    if score(_LEAST_BETA) <= 0:
        return _LEAST_BETA
    return _MOST_BETA if score(_MOST_BETA) >= 0 else float(brentq(score, _LEAST_BETA, _MOST_BETA))
