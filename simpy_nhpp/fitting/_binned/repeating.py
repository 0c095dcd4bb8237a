"""One shape of any kind, repeated: the data is folded at a period, fitted, and laid out again."""

from __future__ import annotations

import math

import numpy as np

from ..._util import intervals
from ...rates import PiecewiseLinear
from . import log_spline, soft_steps
from .bins import Bins, Candidate

_FEWEST_CYCLES, _FEWEST_BINS, _MOST_BINS = 2.5, 12, 480


def on_bins(bins: Bins, cycles: float) -> dict[str, Candidate]:
    """cycles is how many times the shape comes in the window. There is no fit if too few, or too many for the bins."""
    size = min(round(len(bins.counts) / cycles), _MOST_BINS)
    if cycles < _FEWEST_CYCLES or size < _FEWEST_BINS:
        return {}
    place = (bins.scaled(intervals.middles(bins.edges)) * cycles % 1 * size).astype(int)
    counts, exposure = (np.bincount(place, x, size) for x in (bins.counts, bins.exposure))
    folded = Bins(np.linspace(0, 1, size + 1), counts, exposure, wraps=True)
    fits = {"repeating steps": soft_steps.on_bins(folded), "repeating spline": log_spline.on_bins(folded)}
    phases = bins.scaled(bins.grid) * cycles % 1
    # The period was picked from the data, and a sharp shape can tell many periods apart.
    price = bins.log_n / 2 + 2 * math.log1p(cycles)
    return {
        name: Candidate(PiecewiseLinear.through(bins.grid, kernel.value(phases)), evidence - price)
        for name, (kernel, evidence) in fits.items()
    }
