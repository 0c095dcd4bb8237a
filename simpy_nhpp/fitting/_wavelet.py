"""Kuhl and Bhairgond's (2000) positive wavelet estimate."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._util import check
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ..observations import Counts, Data
from ..rates import Breaks, PiecewiseLinear, WaveletFit
from ._binned.binning import Binning
from ._binned.bins import Bins
from ._binned.folds import Folds
from ._self_check import finished
from ._setting import Setting
from ._wavelet_basis import FINEST, checked_r, positive_basis
from ._wavelet_grid import WaveletGrid, estimate, from_bins, from_times

# More cells than this would make a rate of millions of points.
_MOST_CELLS = 250_000
# Below this, the width of a cell overflows a float.
_LEAST_RESOLUTION = -1000
# Up to this many cells get every point of the basis's table. With more, points are skipped, down to so many a cell.
_CELLS_IN_FULL, _FEWEST_POINTS = 129, 16
# A cell spans two bins at the least, so that rounded times cannot show as spikes.
_BINS_TO_A_CELL = 2
# A wide bin's count is spread evenly over it, so it may have several cells, up to a limit on their total.
_CELLS_TO_A_WIDE_BIN, _MOST_CELLS_FOR_WIDE_BINS = 8, 240
_CELLS_TO_AN_ARRIVAL = 2
# Scores this close to the best count as ties, and the smoothest of the tied fits is chosen.
_A_DRAW = 0.25


def fit_wavelet(
    data: Data,
    *,
    resolution: int | None = None,
    wavelet: str = "db4",
    r: float | None = None,
    boundary: str = "reflect",
    breaks: Breaks = (),
) -> WaveletFit:
    """Estimate a smooth arrival rate with positive wavelets, by the method of Kuhl and Bhairgond (2000).

    The rate is a weighted sum of evenly spaced copies of one basis function. That function is built from a wavelet
    so as never to be negative, and so the rate is never negative either.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. If it has no arrivals, the fitted rate is zero.
    resolution : int, optional
        The level of detail. The basis functions are ``2**-resolution`` time units apart, so a higher value follows
        the data more closely. It depends on the time unit: for data in minutes, -5 puts them 32 minutes apart. By
        default it is chosen by cross-validation.
    wavelet : str, default "db4"
        The name of an orthogonal wavelet in PyWavelets, such as ``"haar"``, ``"db4"`` or ``"sym8"``.
    r : float, optional
        How slowly the tails of the basis function decay. A larger value smooths more, up to a limit of 0.95. Too
        small a value would let the rate go negative, and is refused. The default is just above the smallest allowed
        value, which is about 0.28 for ``"db4"``.
    boundary : {"reflect", "periodic", "none"}, default "reflect"
        How the ends of the window are treated. ``"reflect"`` mirrors the data at each end, and ``"periodic"`` joins
        the end to the start. Both keep the observed total. ``"none"`` is the published form, which underestimates
        the rate near the ends.
    breaks : sequence of (float, float), optional
        The (from, to) intervals in which nobody can arrive, such as a lunch break. The fitted rate is zero in
        them. An arrival inside one raises a `DataError`.

    Returns
    -------
    WaveletFit
        The estimated `Rate`. Its ``resolution``, ``wavelet`` and ``r`` attributes hold the values that were used.

    Warns
    -----
    UserWarning
        If the fit has a spike or a dip that the data does not support, or if part of the window was never
        observed.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> truth = nhpp.LinearRate([0, 4, 8], [10, 30, 10])
    >>> data = nhpp.Realizations(nhpp.sample_paths(truth, 10, rng=1), end=8)
    >>> fitted = nhpp.fit_wavelet(data, resolution=1)
    >>> [round(fitted(t)) for t in (1, 4, 7)]
    [16, 26, 17]
    """
    check.choice("boundary", boundary, ("reflect", "periodic", "none"))
    r = checked_r(wavelet, r)
    basis, setting = positive_basis(wavelet, r), Setting(data, breaks)
    setting.warn_of_unwatched()
    binning = Binning(setting) if resolution is None or isinstance(data, Counts) else None
    if resolution is not None:
        cells = _given_cells(resolution, setting)
    else:
        assert binning is not None
        cells = WaveletGrid(setting.start, _best_width(binning, basis, boundary))
    curve = setting.flat(0)
    if setting.has_arrivals:
        weigh = from_bins(binning.raw) if binning and binning.is_coarse else from_times(setting)
        curve = estimate(setting, weigh, _thinned_out(basis, cells, setting), cells, boundary)
        curve = curve.without(setting.watch.not_open) if boundary == "none" else setting.conform(curve)
    used = -math.log2(cells.width) if resolution is None else resolution
    return finished(WaveletFit(curve, wavelet, used, r), setting)


def _given_cells(resolution: int, setting: Setting) -> WaveletGrid:
    """The paper's cells, which count from time zero."""
    length = setting.end - setting.start
    most = math.floor(math.log2(_MOST_CELLS / length))
    if not _LEAST_RESOLUTION < check.number("resolution", resolution) <= most:
        raise ValueError(
            f"resolution {resolution} means 2**{resolution} cells in each of {length:g} time units, but the limit "
            f"is {_MOST_CELLS:,} cells; use {most} or less, or leave it out to have it chosen"
        )
    return WaveletGrid(0.0, 2.0**-resolution)


def _thinned_out(basis: Array, cells: WaveletGrid, setting: Setting) -> Array:
    """As many of the table's points as keep the whole grid within some tens of thousands."""
    halvings = math.ceil(math.log2((setting.end - setting.start) / cells.width / _CELLS_IN_FULL))
    return basis[:, :: min(2 ** max(halvings, 0), FINEST // _FEWEST_POINTS)]


def _best_width(binning: Binning, basis: Array, boundary: str) -> float:
    """The width of cell that predicts held-out data best, in steps of a factor of root two."""
    setting, bins = binning.setting, len(binning.edges) - 1
    length = setting.end - setting.start
    if not setting.has_arrivals:
        return length
    bins_can_bear = max(bins / _BINS_TO_A_CELL, min(_CELLS_TO_A_WIDE_BIN * bins, _MOST_CELLS_FOR_WIDE_BINS))
    most_cells = max(min(bins_can_bear, _CELLS_TO_AN_ARRIVAL * binning.weighted.n), 1)
    widths = length / 2 ** np.arange(-1, math.log2(most_cells) + NEGLIGIBLE, 0.5)
    rough_basis = basis[:, :: FINEST // _FEWEST_POINTS]

    def on_bins(width: float, train: Bins) -> PiecewiseLinear:
        return estimate(setting, from_bins(train), rough_basis, WaveletGrid(setting.start, width), boundary)

    folds = Folds(binning)
    scores = np.array([folds.score(partial(on_bins, width)) for width in widths])
    return widths[np.argmax(scores > scores.max() - _A_DRAW)]
