"""The mean of every step rate on the bins, each weighted by how well it explains them.

A jump stays sharp where the data pins it down and is blurred where it does not, which predicts better than any one
set of change points.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaln

from ..._util.check import Array
from ...rates import PiecewiseLinear
from .bins import Bins, Candidate

# Each step's rate has a gamma prior of this shape, with the mean rate as its mean.
_SHAPE = 0.5
# Above 1, the mean leans towards the likeliest steps, so that a flat stretch comes out flat.
_SHARPNESS = 1.4


def on_bins(bins: Bins) -> Candidate:
    seen, size = np.flatnonzero(bins.seen), int(bins.seen.sum())
    counts, expected = (np.r_[0, np.cumsum(x)] for x in (bins.counts[seen], bins.n * bins.share))
    # Entry (i, j) is for one step from edge i to edge j.
    first, last = np.triu_indices(size + 1, 1)
    arrivals, usual = counts[last] - counts[first], expected[last] - expected[first]
    scores, rates = np.full((size + 1, size + 1), -np.inf), np.zeros((size + 1, size + 1))
    scores[first, last] = gammaln(arrivals + _SHAPE) - (arrivals + _SHAPE) * np.log(usual + _SHAPE)
    scores += _SHAPE * math.log(_SHAPE) - math.lgamma(_SHAPE)
    rates[first, last] = arrivals / usual

    # The first pass expects one jump. The second expects as many as the first found.
    jumps = 1.0
    for _ in range(2):
        odds = math.log(jumps / size)
        before, after = _both_ways(scores + odds)
        evidence = before[-1] - odds - (size - 1) * math.log1p(jumps / size) - scores[0, -1] - abs(math.log(jumps))
        jumps = min(max(float(np.exp(before + after - before[-1])[1:-1].sum()), 0.3), size)
    scores = _SHARPNESS * (scores + odds)
    before, after = _both_ways(scores)
    parts = rates * np.exp(scores + before[:, None] + (after - before[-1]))
    means = np.maximum(np.cumsum(parts.sum(axis=1) - parts.sum(axis=0))[:-1], 0)
    return Candidate(
        PiecewiseLinear(np.r_[bins.edges[0], bins.edges[seen[1:]], bins.edges[-1]], means, means), float(evidence)
    )


def _both_ways(scores: Array) -> tuple[Array, Array]:
    return _sums(scores.T), _sums(scores[::-1, ::-1])[::-1]


def _sums(scores: Array) -> Array:
    """For each edge, the log of the sum over all the ways to reach it in steps. Row j holds the steps that end at j."""
    sums = np.zeros(len(scores))
    for j in range(1, len(scores)):
        terms = sums[:j] + scores[j, :j]
        top = terms.max()
        sums[j] = top + math.log(np.exp(terms - top).sum())
    return sums
