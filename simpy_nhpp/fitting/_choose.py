"""`fit`: try several families of rates, and blend them by how well each predicts the data."""

from __future__ import annotations

from functools import reduce

import numpy as np

from ..observations import Data
from ..rates import Breaks, ChosenFit, PiecewiseLinear, Selection
from . import _power_law
from ._binned import log_spline, repeating, soft_steps, waves
from ._binned.bins import SPARE_ARRIVALS, Binning, Bins, Candidate
from ._setting import Setting

_LEAST_SHARE = 0.02
# Log prior odds. The variants of the spline tune more of themselves on the data than their evidence pays for.
_HEAD_START = {"steps": 1.0, "adaptive spline": -1.0, "level spline": -2.0}


def fit(data: Data, *, breaks: Breaks = ()) -> ChosenFit:
    """Estimate the rate, with nothing to tune.

    Splines, steps, a trend with waves and a power law are fitted, and blended by their predictive (marginal)
    likelihood. The fit is deterministic, the same in any time unit, and keeps the observed total.

    Parameters
    ----------
    data : Realizations or Counts
    breaks : sequence of (from, to)
        Times at which nobody can arrive.

    Returns
    -------
    Rate
        Print its ``selection`` to see what was tried, and why this won.

    Examples
    --------
    >>> from simpy_nhpp import Realizations, StepRate, sample
    >>> data = Realizations(sample(StepRate([0, 3, 7], [20, 200]), rng=1), end=7)
    >>> next(iter(fit(data).selection.weights))
    'steps'
    """
    setting = Setting(data, breaks)
    if not setting.totals.any():
        return setting.on_clock(ChosenFit(setting.zero(), Selection({}, {}, "No arrivals, so the rate is zero.")))
    binning = Binning(setting)
    candidates = _candidates(binning.all)
    scores = {name: float(one.evidence) + _HEAD_START.get(name, 0) for name, one in candidates.items()}
    scores = {name: scores[name] - max(scores.values()) for name in sorted(scores, key=lambda name: -scores[name])}
    odds = {name: float(np.exp(score)) for name, score in scores.items() if np.exp(score) > _LEAST_SHARE}
    weights = {name: value / sum(odds.values()) for name, value in odds.items()}
    parts = [setting.finish(candidates[name].kernel).moved(0.0, weight) for name, weight in weights.items()]
    # A stretch with no arrivals in the data is quiet, but nothing shows it to be impossible.
    flat = setting.finish(PiecewiseLinear.through(np.array([data.start, data.end]), np.ones(2)))
    parts.append(flat.moved(0.0, SPARE_ARRIVALS / binning.raw.n))
    selection = Selection(scores, weights, _reason(scores, weights, binning.dispersion))
    return setting.on_clock(ChosenFit(setting.finish(reduce(PiecewiseLinear.plus, parts)), selection))


def _candidates(bins: Bins) -> dict[str, Candidate]:
    eptmp, cycles = waves.on_bins(bins)
    found = {"eptmp": eptmp, "steps": soft_steps.on_bins(bins), **log_spline.variants(bins)}
    # A power law can be infinite at the start, which one early arrival should not bring about.
    if bins.n >= 20 and not bins.wraps:
        found["power law"] = _power_law.on_bins(bins)
    if len(cycles):
        found |= repeating.on_bins(bins, float(cycles.min()))
    if bins.nodes.shape[1] == 1:
        return found
    # A wide bin says nothing of its inside, so a peak far above every bin's mean is invented.
    inside = np.interp(bins.nodes.ravel(), [0, 1], bins.edges[[0, -1]])
    return {
        name: one
        for name, one in found.items()
        if one.kernel.value(inside).max() < 1.3 * bins.means(one.kernel)[bins.seen].max()
    }


def _reason(scores: dict[str, float], weights: dict[str, float], dispersion: float) -> str:
    first, second = [*scores, ""][:2]
    if not second:
        text = f"Chose {first}: every smooth fit would put a peak inside a bin, where the data cannot show one."
    elif len(weights) == 1:
        text = (
            f"Chose {first}: it predicts the data best, {-scores[second]:.1f} log-likelihood units ahead of {second}."
        )
    else:
        text = f"Blended {len(weights)} fits that predict the data about equally well, led by {first}."
    if dispersion > 1:
        text += f" Counts vary {dispersion:.1f} times as much as Poisson ones, so the fit is smoother to match."
    return text
