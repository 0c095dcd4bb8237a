"""The best partition of bins into steps."""

from __future__ import annotations

import math

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import TINY
from .bins import Bins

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
