"""`fit`: try several families of rates, and blend them by how well each predicts the data."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._util.check import Array
from ..observations import Data, heap_steps
from ..rates import Breaks, ChosenFit, PiecewiseLinear, Selection
from . import _power_law
from ._binned import log_spline, repeating, soft_steps, waves
from ._binned.binning import Binning
from ._binned.bins import SPARE_ARRIVALS, Bins, Candidate
from ._self_check import finished
from ._setting import Setting

# A family that is this much less likely than the best would hardly move the blend.
_LEAST_ODDS = 0.02
# Log prior odds. The spline's variants are penalised, as they tune more on the data than their evidence allows for.
_HEAD_START = {"steps": 1.0, "adaptive spline": -1.0, "level spline": -2.0}
# A power law can be infinite at the start, which one early arrival in a small log should not bring about.
_FEWEST_FOR_A_POWER_LAW = 20
# Counts cannot show a peak within a bin, so a candidate is dropped if it peaks at _INVENTED_PEAK times its mean in that
# bin and in both neighbours. Means under _QUIET times the highest are first raised to that, to ignore small peaks.
_INVENTED_PEAK, _QUIET = 1.3, 0.25


def fit(data: Data, *, breaks: Breaks = ()) -> ChosenFit:
    """Estimate the arrival rate from data, choosing the model automatically.

    Start with this function, which has nothing to tune. It fits splines, steps, a trend with waves and a power law,
    and averages them, with more weight on those that predict the data better (by marginal likelihood). The result
    is the same on every call and in any time unit, and its total matches the observed mean total.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. If it has no arrivals, the fitted rate is zero.
    breaks : sequence of (float, float), optional
        The (from, to) intervals in which nobody can arrive, such as a lunch break. The fitted rate is zero in
        them. An arrival inside one raises a `DataError`.

    Returns
    -------
    ChosenFit
        The estimated `Rate`. Print its ``selection`` attribute to see which models were tried and chosen.

    Warns
    -----
    UserWarning
        If the fit has a spike or a dip that the data does not support, or if part of the window was never
        observed.

    See Also
    --------
    fit_random_rate : Also estimate how much days differ from this mean rate.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> truth = nhpp.StepRate([0, 3, 7], [20, 50])
    >>> data = nhpp.Realizations(nhpp.sample_paths(truth, 10, rng=1), end=7)
    >>> fitted = nhpp.fit(data)
    >>> round(fitted(1)), round(fitted(5))
    (20, 50)
    """
    setting = Setting(data, breaks)
    setting.warn_of_unwatched()
    return fit_to(setting)


def fit_to(setting: Setting, level_between: Array | None = None) -> ChosenFit:
    """`fit`, for a caller that has the setting already. Between any edges given, the rate is made level."""
    if not setting.has_arrivals:
        return finished(ChosenFit(setting.flat(0), Selection({}, {}, "No arrivals, so the rate is zero.")), setting)
    binning = Binning(setting)
    candidates = _candidates(binning.weighted)
    scores = _scores(candidates)
    odds = {name: math.exp(score) for name, score in scores.items() if math.exp(score) > _LEAST_ODDS}
    weights = {name: value / sum(odds.values()) for name, value in odds.items()}
    parts = [setting.conform(candidates[name].curve).moved(0.0, weight) for name, weight in weights.items()]
    # A stretch with no arrivals in the data is quiet, but nothing shows it to be impossible.
    parts.append(setting.conform(setting.flat(1)).moved(0.0, SPARE_ARRIVALS / binning.raw.n))
    blend = setting.conform(reduce(PiecewiseLinear.plus, parts))
    if level_between is not None:
        totals = np.diff(blend.cumulative(level_between))
        blend = setting.flat(1).without(setting.watch.not_open).with_totals(level_between, totals)
    reason = " ".join([_choice(scores, weights), *_allowances(binning)])
    return finished(ChosenFit(blend, Selection(scores, weights, reason)), setting)


def _candidates(bins: Bins) -> dict[str, Candidate]:
    """Fit each family of rates, and return the fits under the names that users see."""
    eptmp, cycles = waves.on_bins(bins)
    found = {"eptmp": eptmp, "steps": soft_steps.on_bins(bins), **log_spline.variants(bins)}
    if bins.n >= _FEWEST_FOR_A_POWER_LAW and not bins.wraps:
        found["power law"] = _power_law.on_bins(bins)
    if len(cycles):
        found |= repeating.on_bins(bins, float(cycles.min()))
    return {name: candidate for name, candidate in found.items() if not _invents_a_peak(candidate.curve, bins)}


def _invents_a_peak(curve: PiecewiseLinear, bins: Bins) -> bool:
    if bins.nodes.shape[1] == 1:
        return False
    inside = np.interp(bins.nodes.ravel(), [0, 1], bins.edges[[0, -1]])
    peaks, means = curve.value(inside).reshape(bins.nodes.shape).max(axis=1), bins.means(curve)[bins.seen]
    nearby = np.maximum(maximum_filter1d(means, 3, mode="wrap" if bins.wraps else "nearest"), _QUIET * means.max())
    return bool((peaks >= _INVENTED_PEAK * nearby).any())


def _scores(candidates: dict[str, Candidate]) -> dict[str, float]:
    """The log of each family's posterior odds against the best, best first."""
    scores = {name: float(one.evidence) + _HEAD_START.get(name, 0) for name, one in candidates.items()}
    best = max(scores.values())
    return {name: scores[name] - best for name in sorted(scores, key=lambda name: -scores[name])}


def _choice(scores: dict[str, float], weights: dict[str, float]) -> str:
    first, *others = scores
    if not others:
        return f"Chose {first}: every smooth fit would put a peak inside a bin, where the data cannot show one."
    if len(weights) > 1:
        return f"Blended {len(weights)} fits that predict the data about equally well, led by {first}."
    lead = -scores[others[0]]
    return f"Chose {first}: it predicts the data best, {lead:.1f} log-likelihood units ahead of {others[0]}."


def _allowances(binning: Binning) -> list[str]:
    """Return a sentence for each adjustment that the fit made, for heaped times or for overdispersion."""
    sentences, setting = [], binning.setting
    if setting.rounding.heaps:
        sentences.append(f"Heaps on multiples of {heap_steps(setting.rounding, setting.clock.unit)} were spread out.")
    if binning.dispersion > 1:
        sentences.append(
            f"Counts vary {binning.dispersion:.1f} times as much as Poisson ones, so the fit is smoother to match."
        )
    return sentences
