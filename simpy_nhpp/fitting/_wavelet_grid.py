"""The wavelet estimate on an even grid: weigh the data onto it, and smooth each open stretch."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util import intervals
from .._util.check import Array
from ..observations import Realizations, pooled
from ..rates import PiecewiseLinear
from ._binned.bins import Bins
from ._setting import Setting
from ._wavelet_basis import smooth

# A grid point nearer than this share of a step to the end of a stretch is left out, so that there is no sliver.
_TOO_NEAR = 0.25


class WaveletGrid(NamedTuple):
    """The basis has one function for each cell."""

    origin: float
    width: float


class _EvenGrid(NamedTuple):
    first: float
    step: float
    size: int


class _Stretch(NamedTuple):
    """An open stretch. `later` shifts it by the window's length, when it wraps round to follow the last stretch."""

    low: float
    high: float
    later: float = 0.0


# Gives a stretch's weight at each point of a grid.
Weigher = Callable[[_Stretch, _EvenGrid], Array]


def from_bins(bins: Bins) -> Weigher:
    """Spread each bin's count evenly over it. An unobserved bin's rate is interpolated from its neighbours."""
    middles = intervals.middles(bins.edges)
    rates = np.interp(middles, middles[bins.seen], bins.counts[bins.seen] / bins.exposure[bins.seen])
    levels = np.r_[0, np.cumsum(rates * np.diff(bins.edges))]

    def weigh(stretch: _Stretch, grid: _EvenGrid) -> Array:
        halfway = grid.first - stretch.later + grid.step * (np.arange(grid.size + 1) - 0.5)
        return np.diff(np.interp(np.clip(halfway, stretch.low, stretch.high), bins.edges, levels))

    return weigh


def from_times(setting: Setting) -> Weigher:
    """Each arrival is shared between two grid points, which is the same as interpolating the basis between them."""
    assert isinstance(setting.data, Realizations)
    times, regions, stretches = pooled(setting.data), setting.regions, setting.watch.open
    weights = np.repeat(1 / np.maximum(regions.watchers, 1), regions.arrivals)
    # Each arrival belongs to the nearest open stretch, since it may be on the far edge of a break.
    partings = times.searchsorted((stretches[:-1, 1] + stretches[1:, 0]) / 2)
    arrivals_of = dict(zip(stretches[:, 0], map(slice, [0, *partings], [*partings, None])))

    def weigh(stretch: _Stretch, grid: _EvenGrid) -> Array:
        own = arrivals_of[stretch.low]
        since_first = np.clip(times[own], stretch.low, stretch.high) - (grid.first - stretch.later)
        place = np.clip(since_first / grid.step, 0, grid.size - 1)
        before = np.minimum(place.astype(np.intp), grid.size - 2)
        to_the_next = (place - before) * weights[own]
        return np.bincount(before, weights[own] - to_the_next, grid.size) + np.bincount(
            before + 1, to_the_next, grid.size
        )

    return weigh


def estimate(setting: Setting, weigh: Weigher, basis: Array, cells: WaveletGrid, boundary: str) -> PiecewiseLinear:
    """The estimate on each open stretch. What it holds between the stretches has no meaning."""
    runs, mode = _runs(setting, boundary)
    lines = []
    for run in runs:
        times, rates = _smoothed(run, weigh, basis, cells, mode)
        margin = _TOO_NEAR * (times[1] - times[0])
        for low, high, later in run:
            own = times - later
            t = np.r_[low, own[(own > low + margin) & (own < high - margin)], high]
            lines.append(np.array([t, np.interp(t + later, times, rates)]))
    t, rates = np.hstack(sorted(lines, key=lambda line: line[0, 0]))
    return PiecewiseLinear.through(np.r_[setting.start, t, setting.end], np.r_[0, rates, 0])


def _runs(setting: Setting, boundary: str) -> tuple[list[list[_Stretch]], str]:
    """The stretches that are smoothed as one, and what lies beyond the ends of each such run."""
    stretches = [_Stretch(low, high) for low, high in setting.watch.open]
    goes_round = boundary == "periodic" and stretches[0].low == setting.start and stretches[-1].high == setting.end
    if goes_round and len(stretches) > 1:
        first, *between, last = stretches
        across_the_end = [last, first._replace(later=setting.end - setting.start)]
        return [*([one] for one in between), across_the_end], "reflect"
    return [[one] for one in stretches], boundary if goes_round or boundary == "none" else "reflect"


def _smoothed(run: list[_Stretch], weigh: Weigher, basis: Array, cells: WaveletGrid, mode: str) -> tuple[Array, Array]:
    """The times of a grid over the run, and the estimate at each."""
    points = basis.shape[1]
    low, high, step = run[0].low, run[-1].high + run[-1].later, cells.width / points
    if mode == "none":
        number = math.floor((low - cells.origin) / step)
        first = cells.origin + number * step
        grid = _EvenGrid(first, step, max(math.ceil((high - first) / step), 1) + 1)
    else:
        # The grid is stretched by under half a step, so that both ends are on it.
        number, steps = round((low - cells.origin) / step), max(round((high - low) / step), 1)
        grid = _EvenGrid(low, (high - low) / steps, steps + 1)
    weights = np.sum([weigh(stretch, grid) for stretch in run], axis=0)
    rates = smooth(weights, basis, number % points, mode) / grid.step
    if mode != "none" and weights.any():
        area = grid.step * (rates.sum() - (rates[0] + rates[-1]) / 2)
        rates *= weights.sum() / area
    return grid.first + grid.step * np.arange(grid.size), rates
