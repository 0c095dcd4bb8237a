"""Step rates: arrivals over time watched, between given edges or edges found from the data."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, intervals
from .._util.check import Array
from ..errors import DataError
from ..observations import Counts, Data
from ..rates import Breaks, StepFit
from ._binned.bins import Binning, Bins
from ._setting import Setting


def fit_steps(data: Data, edges: ArrayLike | None = None, *, breaks: Breaks = ()) -> StepFit:
    """Estimate a rate that is constant between edges.

    Parameters
    ----------
    data : Realizations or Counts
    edges : sequence of float, optional
        By default Counts keep their own edges, and for Realizations the change points are found from the data.
    breaks : sequence of (from, to)
        Times at which nobody can arrive.

    Returns
    -------
    StepRate
        With ``confidence_band(t, level=0.95)``.

    Examples
    --------
    >>> fit_steps(Counts([9, 10, 12], [[4, 11], [6, 9]])).rates.tolist()
    [5.0, 5.0]
    """
    setting = Setting(data, breaks)
    if edges is not None:
        steps = cuts = _checked(data, edges)
    elif isinstance(data, Counts):
        steps = cuts = data.edges
    else:
        binning = Binning(setting)
        at = np.union1d(change_points(binning.all), binning.edges.searchsorted(setting.days))
        steps, cuts = binning.edges[at], binning.cuts[at]
    # The parts of a step on either side of a break share its rate.
    fine = np.union1d(steps, np.clip(setting.shut, steps[0], steps[-1]))
    step = steps[1:-1].searchsorted(fine[:-1], "right")
    is_open = ~intervals.covers(setting.shut, intervals.middles(fine))
    exposure = np.bincount(step, data._binned(fine)[1] * is_open)
    counts = Binning.rehomed(data._binned(steps, None, cuts)[0], exposure)
    exposure[exposure == 0] = np.inf
    rates = (counts / exposure)[step] * is_open
    masses, widths = rates * np.diff(fine), np.bincount(step, np.diff(fine) * is_open)
    band = np.array([np.r_[0, np.cumsum(x)] for x in (masses, masses * (widths / exposure)[step])])
    return setting.on_clock(StepFit(fine, rates, band))


def _checked(data: Data, given: ArrayLike) -> Array:
    edges = check.increasing("edges", given)
    known = data.edges if isinstance(data, Counts) else np.array([data.start, data.end])
    nearest = known[intervals.middles(known).searchsorted(edges)]
    edges = np.where(np.abs(edges - nearest) < 1e-9 * (data.end - data.start), nearest, edges)
    if edges[0] < data.start or edges[-1] > data.end:
        raise ValueError(f"edges must stay within the data's window, {data.start:g} to {data.end:g}")
    for edge in edges[edges != nearest][:1] if isinstance(data, Counts) else ():
        raise ValueError(f"edges can only join the bins of Counts, but {edge:g} would split one; use its own edges")
    left_out = data._binned(np.array([data.start, data.end]))[0][0] - data._binned(edges)[0].sum()
    if left_out > 0.5:
        raise DataError(f"edges leave out {left_out:,.0f} arrivals; run them from {data.start:g} to {data.end:g}")
    return edges


def change_points(bins: Bins) -> Array:
    """Indices of the edges of the best partition, by dynamic programming, at a price for each step."""
    seen = np.flatnonzero(bins.seen)
    if not bins.n:
        return np.array([0, len(bins.counts)])
    counts, exposure = np.r_[0, np.cumsum(bins.counts[seen])], np.r_[0, np.cumsum(bins.share)]
    # A constant rate is then split in about one data set in fifty.
    price = 3.5 + 0.5 * math.log(min(bins.n, len(seen)) + 1) + 3 / bins.n
    best, previous = np.zeros(len(seen) + 1), np.zeros(len(seen) + 1, int)
    for j in range(1, len(seen) + 1):
        n = counts[j] - counts[:j]
        scores = best[:j] + n * np.log((n + 1e-300) / (exposure[j] - exposure[:j]))
        previous[j] = scores.argmax()
        best[j] = scores[previous[j]] - price
    found, j = [], previous[-1]
    while j:
        found.append(seen[j])
        j = previous[j]
    return np.array([0, *reversed(found), len(bins.counts)])
