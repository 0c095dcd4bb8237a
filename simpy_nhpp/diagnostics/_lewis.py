"""The Lewis test of arrival times, after Kim and Whitt (2014)."""

from __future__ import annotations

import numpy as np

from .._util import intervals
from .._util.check import Array
from ..fitting import Binning, Setting, change_points
from ..observations import Realizations

_IN_A_PIECE = 20


def durbin(u: Array, sizes: Array) -> Array:
    """Durbin's transform of several samples laid end to end, each sorted and in [0, 1].

    Uniform samples stay uniform. Bunched points give small values, and evenly spread ones large values.
    """
    ends = np.cumsum(sizes)
    spacings = np.insert(u, ends, 1.0) - np.insert(u, ends - sizes, 0.0)
    sample = np.repeat(np.arange(len(sizes)), sizes + 1)
    spacings = spacings[np.lexsort((spacings, sample))]
    firsts = (ends - sizes + np.arange(len(sizes)))[sample]
    larger = sizes[sample] - (np.arange(len(sample)) - firsts)
    # A partial sum of the scaled steps is the spacings so far, plus this one for each that is larger.
    so_far = np.cumsum(spacings)
    return (so_far - (so_far - spacings)[firsts] + larger * spacings)[larger > 0]


def lewis_values(data: Realizations) -> Array:
    """Values that are uniform if the arrivals are Poisson with a rate that is nearly flat in each piece."""
    edges, positions, sizes = _pieces(data), [], []
    for times, watched in zip(data._nudged, data.observed):
        cuts = np.union1d(edges, watched)
        piece = cuts[1:-1].searchsorted(times, "right")
        positions.append((times - cuts[piece]) / np.diff(cuts)[piece])
        sizes.append(np.bincount(piece))
    counts = np.concatenate(sizes)
    # Each piece is transformed before pooling. Pooled first, any bursts would overlay into a Poisson process.
    return durbin(np.concatenate(positions), counts[counts > 0])


def _pieces(data: Realizations) -> Array:
    """Cut where the rate is seen to change, and again until a realization has only a few arrivals in a piece."""
    binning = Binning(Setting(data, there=None))
    edges = np.union1d(binning.edges[change_points(binning.all)], data._closed)
    counts, exposure = data._binned(edges)
    each = counts * np.diff(edges) / np.where(exposure > 0, exposure, np.inf)
    # Many steps stand for a slope, and a step is as wide as the data just fails to see that slope in.
    parts = np.maximum(np.ceil(each / _IN_A_PIECE), 3 if len(each) > 4 else 1).astype(int)
    cuts = [np.linspace(low, high, n + 1) for low, high, n in zip(edges, edges[1:], parts)]
    # The rate may open or close within a bin, which would leave a piece partly empty in every realization.
    pooled, bin_width = data._pooled, np.median(np.diff(binning.edges))
    gaps = np.column_stack([np.r_[data.start, pooled], np.r_[pooled, data.end]])
    before, after = (np.diff(pooled.searchsorted(side[:, None] + [-bin_width, bin_width]))[:, 0] for side in gaps.T)
    silent = np.diff(gaps)[:, 0] / bin_width * (np.maximum(before, after) - 1) > 100
    closed = intervals.clip(gaps[silent & (np.diff(gaps)[:, 0] > bin_width)], data.start, data.end)
    return np.unique(np.concatenate([*cuts, closed[:, 0] + 1e-9 * bin_width, closed[:, 1] - 1e-9 * bin_width]))
