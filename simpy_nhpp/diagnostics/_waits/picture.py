"""How the real days spread round their mean, beside how the simulated ones do."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..._util import drawing, intervals
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE
from ..._util.units import UNIT_NAMES, Clock
from ...errors import require
from .replay import Days

# Enough days to draw a spread.
_MOST_DAYS = 2000
# The narrowest window is the whole one halved this many times.
_HALVINGS = 9
# Leaves room for the legend.
_HEADROOM = 1.35


class Spread(NamedTuple):
    """One side's summary. It holds none of the days."""

    # Rows for the low end of the range of days, the mean and the high end, as rates in each bar.
    rates: Array
    # Variance over mean, for each width of window.
    dispersions: Array


class Spreads(NamedTuple):
    bars: Array
    widths: Array
    real: Spread
    simulated: Spread
    clock: Clock


def spreads_of(real: Days, simulated: Days, start: float, end: float, clock: Clock, resolution: float) -> Spreads:
    bars = drawing.bars_for_days(start, end, clock, resolution)
    widths = (end - start) / 2.0 ** np.arange(_HALVINGS, -1, -1)
    widths = widths[widths >= min(resolution, widths[-1])]
    windows = [np.linspace(start, end, round((end - start) / width) + 1) for width in widths]
    sides = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a bar that nobody watched is NaN, and is not drawn
        for days in (real, simulated):
            rates = _counts(days, bars) / np.diff(bars)
            low, high = np.nanquantile(rates, drawing.RANGE_OF_DAYS, axis=0)
            finest = _counts(days, windows[0])
            dispersions = [
                _dispersion(finest.reshape(len(finest), len(edges) - 1, -1).sum(axis=2)) for edges in windows
            ]
            sides.append(Spread(np.array([low, np.nanmean(rates, axis=0), high]), np.array(dispersions)))
    return Spreads(bars, widths, sides[0], sides[1], clock)


def _counts(days: Days, edges: Array) -> Array:
    """A row for each of an even spread of the days. NaN where a day did not watch all of what any of them did."""
    some = slice(None, None, math.ceil(len(days.times) / _MOST_DAYS))
    counts = np.array([np.diff(times.searchsorted(edges)) for times in days.times[some]], float)
    patterns = {watched.tobytes(): watched for watched in days.watched[some]}
    lengths = {key: intervals.overlap(watched, edges) for key, watched in patterns.items()}
    seen = np.array([lengths[watched.tobytes()] for watched in days.watched[some]])
    counts[seen < seen.max(axis=0) * (1 - NEGLIGIBLE)] = np.nan
    return counts


def _dispersion(counts: Array) -> float:
    """Between days, summed over the windows that two or more of them watched."""
    counts = counts[:, np.isfinite(counts).sum(axis=0) > 1]
    return float(np.nanvar(counts, axis=0, ddof=1).sum() / np.nanmean(counts, axis=0).sum())


def draw(spreads: Spreads, axes: Any) -> Any:
    """On two axes, or on new ones."""
    if axes is None:
        axes = require("matplotlib.pyplot", "plot").subplots(1, 2, figsize=(11, 4), layout="constrained")[1]
    left, right = axes
    bars, clock = spreads.bars, spreads.clock
    (real_low, real_mean, real_high), (low, mean, high) = spreads.real.rates, spreads.simulated.rates
    days = drawing.RANGE_OF_DAYS_IN_WORDS
    left.stairs(real_high, bars, baseline=real_low, fill=True, color="0.85", label=f"real: {days}")
    left.stairs(real_mean, bars, baseline=None, color="0.35", linewidth=1.6, label="real: the mean")
    left.stairs(high, bars, baseline=None, color="C0", linestyle="--", label=f"simulated: {days}")
    left.stairs(low, bars, baseline=None, color="C0", linestyle="--")
    left.stairs(mean, bars, baseline=None, color="C0", linewidth=1.6, label="simulated: the mean")
    for name, side, colour in (("real", spreads.real, "0.35"), ("simulated", spreads.simulated, "C0")):
        right.loglog(spreads.widths, side.dispersions, "o-", color=colour, markersize=4, label=name)
    unit = UNIT_NAMES.get(clock.unit or "", "time unit")
    drawing.time_axis(left, bars[0], bars[-1], clock)
    left.set(
        ylabel=f"arrivals per {unit}",
        ylim=(0, _HEADROOM * np.nanmax([high, real_high, mean, real_mean])),
        title="How far days stray",
    )
    right.axhline(1, color="0.6", linestyle=":", label="Poisson")
    right.set(xlabel=f"width of window, in {unit}s", ylabel="variance over mean", title="How much counts vary")
    ticker = require("matplotlib.ticker", "plot")
    for axis in (right.xaxis, right.yaxis):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
    for ax in axes:
        drawing.tidy(ax)
    return axes
