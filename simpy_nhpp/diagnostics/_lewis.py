"""The Lewis test of arrival times, after Kim and Whitt (2014).

The window is cut into *pieces* in which the rate is nearly flat. One realization's arrivals in one piece are a
*sample*, which is uniform on the piece if the arrivals are Poisson.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ..fitting import Setting, steady_stretches
from ..observations import Realizations, binned, pooled, watch_of

# About this many arrivals in a sample: enough for their spacings to show bursts, and too few to show a slope.
_IN_A_SAMPLE = 20
# More steady stretches than _STAIRCASE suggest a sloping rate. Each then still hides some slope, which the test could
# mistake for bursts, so it is cut into at least _PIECES_IN_A_STAIR pieces.
_STAIRCASE, _PIECES_IN_A_STAIR = 4, 3
# A gap in the pooled times is a closure if, at the pace of its busier end, it would have held this many arrivals.
_MISSED_IN_A_CLOSURE = 100


def lewis_values(data: Realizations) -> Array:
    """Values that are uniform on (0, 1) if these exact times are Poisson."""
    edges = _pieces(data)
    positions, sizes = [], []
    for times, watched in zip(data.times, data.observed):
        own_edges = np.union1d(edges, watched)
        # An arrival at the very end of a watch is in the piece before.
        piece = intervals.bin_of(
            own_edges, np.where(np.isin(times, watched[:, 1]), np.nextafter(times, -np.inf), times)
        )
        positions.append((times - own_edges[piece]) / np.diff(own_edges)[piece])
        sizes.append(np.bincount(piece))
    all_sizes = np.concatenate(sizes)
    # Each sample is transformed before pooling. Pooled first, any bursts would overlay into a Poisson process.
    return durbin(np.concatenate(positions), all_sizes[all_sizes > 0])


def durbin(positions: Array, sizes: Array) -> Array:
    """Durbin's transform of several samples laid end to end, each sorted and in [0, 1].

    Uniform samples stay uniform. Bunched points give small values, and evenly spread ones large values.
    """
    ends = np.cumsum(sizes)
    # A sample of m points has m + 1 spacings, counting those to 0 and to 1.
    spacings = np.insert(positions, ends, 1.0) - np.insert(positions, ends - sizes, 0.0)
    sample = np.repeat(np.arange(len(sizes)), sizes + 1)
    spacings = spacings[np.lexsort((spacings, sample))]
    first_of_sample = (np.cumsum(sizes + 1) - (sizes + 1))[sample]
    rank = np.arange(len(sample)) - first_of_sample
    larger_ones = sizes[sample] - rank
    running_sum = np.cumsum(spacings)
    sum_in_sample = running_sum - (running_sum - spacings)[first_of_sample]
    # The partial sum in docs/methods.md telescopes to this. Each sample's last is always 1, and is left out.
    values = sum_in_sample + larger_ones * spacings
    return values[larger_ones > 0]


def _pieces(data: Realizations) -> Array:
    """The edges of the pieces: cut where the rate changes, and again until a sample has about 20 arrivals or fewer."""
    steady, bin_width = steady_stretches(Setting(data))
    edges = np.union1d(steady, watch_of(data).breaks)
    counts, exposure = binned(data, edges)
    in_one_realization = counts * np.diff(edges) / np.where(exposure > 0, exposure, np.inf)
    fewest = _PIECES_IN_A_STAIR if len(counts) > _STAIRCASE else 1
    pieces = np.maximum(np.ceil(in_one_realization / _IN_A_SAMPLE), fewest).astype(int)
    cuts = [np.linspace(low, high, n + 1) for (low, high), n in zip(pairwise(edges), pieces)]
    return np.unique(np.concatenate([*cuts, _closures(data, bin_width).ravel()]))


def _closures(data: Realizations, bin_width: float) -> Array:
    """Stretches in which nobody ever came, to the exact time.

    Steady stretches end on the edges of bins. Doors that open within a bin would leave a piece partly empty in
    every realization, which looks like a burst.
    """
    times = pooled(data)
    begins, ends = np.r_[data.start, times], np.r_[times, data.end]

    def others_near(t: Array) -> Array:
        return times.searchsorted(t + bin_width) - times.searchsorted(t - bin_width) - 1

    in_a_bin = np.maximum(others_near(begins), others_near(ends))
    bins_long = (ends - begins) / bin_width
    is_closure = (bins_long > 1) & (bins_long * in_a_bin > _MISSED_IN_A_CLOSURE)
    # The arrivals at both ends stay outside.
    hair = NEGLIGIBLE * bin_width
    return np.column_stack([begins + hair, ends - hair])[is_closure]
