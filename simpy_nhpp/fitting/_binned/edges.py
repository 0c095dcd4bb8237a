"""Where to cut the window into bins."""

from __future__ import annotations

import math

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import TINY
from ..._util.units import Clock
from ...observations import ROUNDING_SLACK, Counts, Data, Realizations, pooled, rounding_of
from .bins import Bins

# The cost of soft steps grows as the square of the number of bins. This many take about a second.
_MOST_BINS = 2880
# The numbers of arrivals above which finer bins are used.
_SIZES_OF_LOG = (2000, 20_000)
# These make bins of 3, 1 and 1/2 minutes in a day, and of 15 and 5 minutes in a week.
_BINS_IN_A_WINDOW = (480, 1440, _MOST_BINS)
_BINS_IN_A_WEEK = (672, 2016, 2016)
# Rounding finer than this share of a bin makes no difference to it.
_FINEST_STEP = 1e-3
# With fewer steps than this in the window, the times show too little of a lattice to build on.
_FEWEST_STEPS = 3
# A regular edge nearer than this share of a bin to a fixed one is dropped. Just under half, so that no tie is close.
_TOO_NEAR = 0.499


def usual_size(data: Data) -> int:
    """The number of bins to use, before any allowance for rounding. For counts, it is the maximum allowed."""
    if isinstance(data, Counts):
        return _MOST_BINS
    sizes = _BINS_IN_A_WEEK if Clock.of(data).is_weekly else _BINS_IN_A_WINDOW
    return sizes[np.searchsorted(_SIZES_OF_LOG, len(pooled(data)))]


def _usual_width(data: Realizations) -> float:
    return (data.end - data.start) / usual_size(data)


def step_of(data: Data) -> float:
    """The step that times were rounded to, if bins should be whole numbers of it; or else 0."""
    if isinstance(data, Counts):
        return 0.0
    step = rounding_of(data).step
    return step if _FINEST_STEP * _usual_width(data) < step < (data.end - data.start) / _FEWEST_STEPS else 0.0


def edges_for(data: Data, fixed: Array) -> Array:
    """Edges that keep to the data's own bins or rounding, and to the fixed times: breaks, midnights and the ends."""
    if isinstance(data, Counts):
        return _joined(data.edges, fixed)
    width, first = _usual_width(data), data.start
    if step := step_of(data):
        width = step * math.ceil(width / step - _FINEST_STEP)
        first = _first_point(data, step)
    regular = first + width * np.arange(math.ceil((data.end - first) / width))
    return _together(regular, fixed, width)


def _first_point(data: Realizations, step: float) -> float:
    """The first point of the rounding's lattice that is in the window, or all but on its start."""
    steps_to_start = (data.start - rounding_of(data).origin) / step
    if math.isclose(steps_to_start, round(steps_to_start), abs_tol=ROUNDING_SLACK):
        return data.start
    return data.start + step * (math.ceil(steps_to_start) - steps_to_start)


def _joined(edges: Array, fixed: Array) -> Array:
    """The edges of counts, with neighbouring bins joined if there are too many. None is joined across a break."""
    stride = math.ceil((len(edges) - 1) / _MOST_BINS)
    numbers = np.arange(len(edges))
    nearest_to_fixed = np.unique(np.round(np.interp(fixed, edges, numbers)).astype(int))
    return edges[_together(numbers[::stride], nearest_to_fixed, stride)]


def _together(regular: Array, fixed: Array, width: float) -> Array:
    """Both sets of edges. A sliver of a bin beside a fixed edge would turn one arrival into a spike."""
    is_crowded = fixed.searchsorted(regular + _TOO_NEAR * width) > fixed.searchsorted(regular - _TOO_NEAR * width)
    return np.union1d(regular[~is_crowded], fixed)


# The best partition of bins into steps.

# A step costs a fixed part, half the log of the number of places where it could begin, and a part for tiny samples.
# The two constants were set by simulation, so that a constant rate is split in about one data set in fifty.
_FIXED_PRICE, _SMALL_SAMPLE_PRICE = 3.5, 3.0


def price_of_a_step(bins: Bins) -> float:
    """The log-likelihood that a step must add."""
    places = min(bins.n, bins.seen.sum()) + 1
    return _FIXED_PRICE + math.log(places) / 2 + _SMALL_SAMPLE_PRICE / bins.n


def change_points(bins: Bins) -> Array:
    """The numbers of the edges of the best partition, both ends included, by dynamic programming."""
    if not bins.n:
        return np.array([0, len(bins.counts)])
    seen = np.flatnonzero(bins.seen)
    counts_so_far = np.r_[0, np.cumsum(bins.counts[seen])]
    exposure_so_far = np.r_[0, np.cumsum(bins.share)]
    price = price_of_a_step(bins)
    # For the first j seen bins: the best score, and where its last step begins.
    best, last_begins = np.zeros(len(seen) + 1), np.zeros(len(seen) + 1, int)
    for j in range(1, len(seen) + 1):
        counts = counts_so_far[j] - counts_so_far[:j]
        exposure = exposure_so_far[j] - exposure_so_far[:j]
        scores = best[:j] + counts * np.log((counts + TINY) / exposure)
        last_begins[j] = scores.argmax()
        best[j] = scores[last_begins[j]] - price
    found, j = [], last_begins[-1]
    while j:
        found.append(seen[j])
        j = last_begins[j]
    return np.array([0, *reversed(found), len(bins.counts)])
