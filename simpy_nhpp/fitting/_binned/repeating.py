"""One shape of any kind, repeated: the data is folded at a period, fitted, and laid out again."""

from __future__ import annotations

import numpy as np

from ..._util import intervals
from ...rates import PiecewiseLinear
from . import log_spline, soft_steps
from .bins import Bins, Candidate
from .wave_fit import frequency_price

# These limits were chosen. Two humps may be alike by chance, so the shape must repeat at least this many times.
_FEWEST_CYCLES = 2.5
# With fewer bins to a cycle, a shape has little detail that a wave or two would miss.
_FEWEST_BINS = 12
# As many as a small sample gets. The steps take time as the square of this.
_MOST_BINS = 480


def on_bins(bins: Bins, cycles: float) -> dict[str, Candidate]:
    """cycles is how many times the shape comes in the window. There is no fit if too few, or too many for the bins."""
    bins_to_a_cycle = min(round(len(bins.counts) / cycles), _MOST_BINS)
    if cycles < _FEWEST_CYCLES or bins_to_a_cycle < _FEWEST_BINS:
        return {}
    one_cycle = _folded(bins, cycles, bins_to_a_cycle)
    fits = {"repeating steps": soft_steps.on_bins(one_cycle), "repeating spline": log_spline.on_bins(one_cycle)}
    # The period was chosen from the data, so it has both the penalty for a parameter and that for a frequency. A wave
    # has only the larger of them, but a sharp shape can distinguish more periods.
    price = bins.log_n / 2 + float(frequency_price(cycles))
    phases = bins.scaled(bins.grid) * cycles % 1
    return {
        name: Candidate(PiecewiseLinear.through(bins.grid, shape.value(phases)), evidence - price)
        for name, (shape, evidence) in fits.items()
    }


def _folded(bins: Bins, cycles: float, size: int) -> Bins:
    """One cycle as `size` bins on (0, 1). Each of the window's bins goes whole to where its middle falls."""
    phases = bins.scaled(intervals.middles(bins.edges)) * cycles % 1
    folded_bin = (phases * size).astype(int)
    counts = np.bincount(folded_bin, bins.counts, size)
    exposure = np.bincount(folded_bin, bins.exposure, size)
    return Bins(np.linspace(0, 1, size + 1), counts, exposure, wraps=True)
