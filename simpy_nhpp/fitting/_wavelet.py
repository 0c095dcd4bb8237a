"""Kuhl and Bhairgond's (2000) positive wavelet estimate."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._util import check, intervals
from .._util.check import Array
from ..observations import Counts, Data
from ..rates import Breaks, PiecewiseLinear, WaveletFit
from ._binned.bins import Binning, Bins
from ._binned.folds import Folds
from ._setting import Setting
from ._wavelet_basis import FINEST, checked_r, positive_basis, smooth

_MOST_CELLS = 250_000

# Given a stretch (low, high) and an even grid (first point, step, size): the stretch's weight at each grid point.
Weigher = Callable[[float, float, float, float, int], Array]


def fit_wavelet(
    data: Data,
    *,
    resolution: int | None = None,
    wavelet: str = "db4",
    r: float | None = None,
    boundary: str = "reflect",
    breaks: Breaks = (),
) -> WaveletFit:
    """Estimate a smooth rate with positive wavelets.

    Parameters
    ----------
    data : Realizations or Counts
    resolution : int, optional
        There are ``2**resolution`` cells to a time unit, so it is negative for data in minutes. By default the
        scale is chosen by cross-validation.
    wavelet : str
        Any orthogonal PyWavelets wavelet.
    r : float, optional
        The decay of the positive basis. By default just above the least that keeps the rate positive.
    boundary : {"reflect", "periodic", "none"}
        The first two keep the observed total. "none" is the published form, which loses mass at the ends.
    breaks : sequence of (from, to)
        Times at which nobody can arrive.

    Returns
    -------
    Rate
        With the ``resolution``, ``wavelet`` and ``r`` that were used.

    Examples
    --------
    >>> from simpy_nhpp import Realizations
    >>> round(fit_wavelet(Realizations([1, 2, 4], end=8), resolution=-1).total, 9)
    3.0
    """
    check.choice("boundary", boundary, ("reflect", "periodic", "none"))
    r = checked_r(wavelet, r)
    basis, setting = positive_basis(wavelet, r), Setting(data, breaks)
    length = data.end - data.start
    binning = Binning(setting) if resolution is None or isinstance(data, Counts) else None
    if resolution is None:
        origin, cell = data.start, length
        if binning and setting.totals.any():
            cell = _choose_cell(setting, Folds(binning), basis, boundary)
    else:
        most = math.floor(math.log2(_MOST_CELLS / length))
        if not -1000 < check.number("resolution", resolution) <= most:
            raise ValueError(
                f"resolution {resolution} means 2**{resolution} cells in each of {length:g} time units, but the limit "
                f"is {_MOST_CELLS:,} cells; use {most} or less, or leave it out to have it chosen"
            )
        origin, cell = 0.0, 2.0**-resolution
    kernel = setting.zero()
    if setting.totals.any():
        weigh = _from_bins(binning.raw) if binning and binning.coarse else _from_times(setting)
        # As fine a grid as the table allows, within some tens of thousands of points.
        every = 2 ** int(np.clip(math.ceil(math.log2(length / cell / 129)), 0, 4))
        kernel = _estimate(setting, weigh, basis[:, ::every], cell, origin, boundary)
        kernel = kernel.without(setting.shut) if boundary == "none" else setting.finish(kernel)
    return setting.on_clock(WaveletFit(kernel, wavelet, -math.log2(cell) if resolution is None else resolution, r))


def _choose_cell(setting: Setting, folds: Folds, basis: Array, boundary: str) -> float:
    """The cell width that predicts held-out data best."""
    binning, length = folds.binning, setting.end - setting.start
    # Two bins to a cell at the least, so that rounded times cannot show as spikes. Coarse bins are spread out evenly.
    bins = len(binning.edges) - 1
    most = max(min(max(bins / 2, min(8 * bins, 240)), 2 * binning.all.n), 1)
    tried = []
    for cells in 2 ** np.arange(-1, math.log2(most) + 1e-9, 0.5):
        tried.append((folds.score(partial(_on_bins, setting, basis, length / cells, boundary)), length / cells))
    best = max(score for score, _ in tried)
    return next(cell for score, cell in tried if score > best - 0.25)


def _on_bins(setting: Setting, basis: Array, cell: float, boundary: str, bins: Bins) -> PiecewiseLinear:
    return _estimate(setting, _from_bins(bins), basis[:, :: FINEST // 16], cell, setting.start, boundary)


def _from_bins(bins: Bins) -> Weigher:
    middles = intervals.middles(bins.edges)
    rates = np.interp(middles, middles[bins.seen], bins.counts[bins.seen] / bins.exposure[bins.seen])
    levels = np.r_[0, np.cumsum(rates * np.diff(bins.edges))]

    def weigh(low: float, high: float, first: float, step: float, size: int) -> Array:
        return np.diff(np.interp(np.clip(first + step * (np.arange(size + 1) - 0.5), low, high), bins.edges, levels))

    return weigh


def _from_times(setting: Setting) -> Weigher:
    assert not isinstance(setting.data, Counts)
    times, (edges, watchers) = setting.data._pooled, setting.regions
    weights = np.repeat(1 / np.maximum(watchers, 1), setting.data._binned(edges)[0].astype(int))
    # Each arrival belongs to the nearest open stretch, since it may be on the far edge of a break.
    parts = times.searchsorted((setting.open[:-1, 1] + setting.open[1:, 0]) / 2)
    slices = dict(zip(setting.open[:, 0], map(slice, [0, *parts], [*parts, None])))

    def weigh(low: float, high: float, first: float, step: float, size: int) -> Array:
        """Sharing each arrival between two grid points is the same as interpolating P between them."""
        place = np.clip((np.clip(times[slices[low]], low, high) - first) / step, 0, size - 1)
        index = np.minimum(place.astype(np.intp), size - 2)
        later = (place - index) * weights[slices[low]]
        return np.bincount(index, weights[slices[low]] - later, size) + np.bincount(index + 1, later, size)

    return weigh


def _estimate(
    setting: Setting, weigh: Weigher, basis: Array, cell: float, origin: float, boundary: str
) -> PiecewiseLinear:
    """The estimate on each open stretch. What it holds between the stretches has no meaning."""
    points, length = basis.shape[1], setting.end - setting.start
    # Each group is smoothed as one: a stretch, and how far it is moved to line up with the one before.
    groups = [[(low, high, 0.0)] for low, high in setting.open]
    wraps = boundary == "periodic" and setting.open[0, 0] == setting.start and setting.open[-1, 1] == setting.end
    mode = boundary if boundary == "none" or (wraps and len(groups) == 1) else "reflect"
    if wraps and len(groups) > 1:
        groups[-1].append((*groups.pop(0)[0][:2], length))
    lines = []
    for group in groups:
        first, last, step = group[0][0], group[-1][1] + group[-1][2], cell / points
        if mode == "none":
            index = math.floor((first - origin) / step)
            first = origin + index * step
            size = max(math.ceil((last - first) / step), 1) + 1
        else:
            # The grid is stretched by under half a step, so that both ends are on it.
            index, size = round((first - origin) / step), max(round((last - first) / step), 1) + 1
            step = (last - first) / (size - 1)
        weights = np.sum([weigh(low, high, first - moved, step, size) for low, high, moved in group], axis=0)
        grid, rates = first + step * np.arange(size), smooth(weights, basis, index % points, mode) / step
        if mode != "none" and weights.any():
            rates *= weights.sum() / (step * (rates.sum() - (rates[0] + rates[-1]) / 2))
        for low, high, moved in group:
            t = np.r_[low, grid[(grid - moved > low + step / 4) & (grid - moved < high - step / 4)] - moved, high]
            lines.append(np.array([t, np.interp(t + moved, grid, rates)]))
    lines.sort(key=lambda line: line[0, 0])
    t, rates = np.hstack(lines)
    return PiecewiseLinear.through(np.r_[setting.start, t, setting.end], np.r_[0, rates, 0])
