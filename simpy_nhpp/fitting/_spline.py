"""A penalised cubic spline for the log of the rate."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from .._checks import Array
from ..observations import Data
from ..rates._fitted import SplineFit
from ..rates._kernel import Kernel
from ..rates._rate import Breaks
from ._bins import Binning, Bins
from ._newton import log_likelihood, maximise, safe_exp
from ._setting import Setting

# A weak belief that the log rate moves by no more than about this over the window. It keeps tiny samples finite.
_RANGE = 30.0
# Beyond this, rounding in the penalty would swamp the data.
_STIFFEST = 1e10


def fit_spline(data: Data, *, breaks: Breaks = ()) -> SplineFit:
    """Estimate a smooth, positive rate. The data sets the smoothness.

    The spline is cyclic when the window is a whole day or week.

    Parameters
    ----------
    data : Realizations or Counts
    breaks : sequence of (from, to)
        Times at which nobody can arrive.

    Examples
    --------
    >>> from simpy_nhpp import Realizations
    >>> round(fit_spline(Realizations([1, 2, 4], end=8)).total, 9)
    3.0
    """
    setting = Setting(data, breaks)
    kernel = setting.finish(on_bins(Binning(setting).all)) if setting.totals.any() else setting.zero()
    return setting.on_clock(SplineFit(kernel))


def on_bins(bins: Bins) -> Kernel:
    spline = _Spline(bins)
    return spline.curve(spline.smoothest()[0])


def adaptive_on_bins(bins: Bins) -> Kernel:
    """The same spline, free to bend sharply in a few places and stiffer elsewhere."""
    spline = _Spline(bins)
    return spline.curve(spline.adapted(*spline.smoothest()))


class _Spline:
    """Every term joins a few neighbouring coefficients, so the Newton system is a narrow band."""

    def __init__(self, bins: Bins) -> None:
        self.bins, self.counts = bins, bins.counts[bins.seen]
        self.pieces = int(np.clip(2 * len(bins.counts), 12, max(160, len(bins.counts) // 3)))
        self.size = self.pieces if bins.wraps else self.pieces + 3
        piece, values = self._basis(bins.nodes)
        # One row for each bin: the coefficients that it touches, and their basis functions at its nodes.
        offset = piece - piece[:, :1]
        self.basis = np.zeros((*piece.shape, offset.max() + 4))
        np.put_along_axis(self.basis, offset[..., None] + np.arange(4), values, axis=2)
        self.touched = self._wrapped(piece[:, :1] + np.arange(offset.max() + 4))
        self.bends = self._wrapped(np.arange(self.size if bins.wraps else self.size - 2)[:, None] + np.arange(3))
        self.slopes = self._wrapped(np.arange(self.size if bins.wraps else self.size - 1)[:, None] + np.arange(2))
        # Numbering a ring 0, last, 1, last but one, ... keeps its neighbours close, and so keeps the band.
        i = np.arange(self.size)
        self.place = np.minimum(2 * i, 2 * (self.size - i) - 1) if bins.wraps else i
        self.width = int(np.ptp(self.place[np.vstack([self.touched[:, :3], self.bends])], axis=1).max())
        self.width = max(self.width, int(np.ptp(self.place[self.touched], axis=1).max()))
        self._add_data, self._add_bends = self._adder(self.touched), self._adder(self.bends)
        self._firmness = self.pieces / _RANGE**2
        self._slope_band = self._adder(self.slopes)(np.tile([1.0, -1.0], (len(self.slopes), 1))) * self._firmness

    def _wrapped(self, index: Array) -> Array:
        return index % self.size if self.bins.wraps else np.minimum(index, self.size - 1)

    def _basis(self, u: Array) -> tuple[Array, Array]:
        piece = np.minimum((u * self.pieces).astype(int), self.pieces - 1)
        s = u * self.pieces - piece
        cubics = [(1 - s) ** 3, 3 * s**3 - 6 * s**2 + 4, -3 * s**3 + 3 * s**2 + 3 * s + 1, s**3]
        return piece, np.stack(cubics, axis=-1) / 6

    def _adder(self, index: Array) -> Callable[[Array], Array]:
        """A function that sums the outer products of rows placed at these coefficients, in lower band form."""
        rows, columns = self.place[index][:, :, None], self.place[index][:, None, :]
        cells = (self.width + 1) * self.size
        target = np.where(rows >= columns, (rows - columns) * self.size + columns, cells).ravel()

        def add(terms: Array) -> Array:
            products = (terms[:, :, None] * terms[:, None, :]).ravel()
            return np.bincount(target, products, cells + 1)[:-1].reshape(-1, self.size)

        return add

    def fit(self, theta: Array, stiffness: Array) -> tuple[Array, float]:
        """The best coefficients when each bend costs its stiffness, and the penalised log-likelihood there."""
        second, first = np.array([1.0, -2.0, 1.0]), np.array([1.0, -1.0])
        prior = self._add_bends(np.sqrt(stiffness)[:, None] * second) + self._slope_band
        weights = self.bins.share[:, None] / self.basis.shape[1]

        def objective(theta: Array) -> tuple[float, Callable[[], tuple[Array, Array]]]:
            parts = weights * safe_exp(np.einsum("bqk,bk->bq", self.basis, theta[self.touched]))
            expected, bends, slopes = parts.sum(axis=1), theta[self.bends] @ second, theta[self.slopes] @ first

            def direction() -> tuple[Array, Array]:
                rows = np.einsum("bq,bqk->bk", parts, self.basis)
                gradient = self._gather(self.touched, rows * (self.counts / expected - 1)[:, None])
                gradient -= self._gather(self.bends, (stiffness * bends)[:, None] * second)
                gradient -= self._gather(self.slopes, (self._firmness * slopes)[:, None] * first)
                band = self._add_data(rows / np.sqrt(expected)[:, None]) + prior
                band[0] += 1e-14 * stiffness.max()
                self.factor = cholesky_banded(band, lower=True, check_finite=False)
                return gradient, self._solve(gradient)

            cost = (stiffness @ bends**2 + self._firmness * slopes @ slopes) / 2
            return log_likelihood(self.counts, expected) - cost, direction

        return maximise(objective, theta, 1e-2)

    def _evidence(self, value: float, stiffness: float) -> float:
        """Laplace's approximation to the likelihood with the coefficients integrated out, after a fit."""
        slopes = len(self.slopes)
        angles = np.pi * np.arange(1, slopes) / (slopes if self.bins.wraps else 2 * slopes)
        prior = np.log(4 * stiffness * np.sin(angles) ** 2 + self._firmness).sum() / 2
        return value + float(prior - np.log(self.factor[0]).sum())

    def _gather(self, index: Array, terms: Array) -> Array:
        return np.bincount(index.ravel(), terms.ravel(), self.size)

    def _solve(self, right: Array) -> Array:
        ordered = np.empty_like(right)
        ordered[self.place] = right
        return cho_solve_banded((self.factor, True), ordered, check_finite=False)[self.place]

    def smoothest(self) -> tuple[Array, float]:
        """The coefficients at the one stiffness with the highest marginal likelihood, and that stiffness."""
        theta, ones = np.full(self.size, math.log(self.bins.n)), np.ones(len(self.bends))
        tried = []
        for power in np.arange(math.log(min(self.bins.n * self.pieces**3 / 10, _STIFFEST)), -3, -1.5):
            theta, value = self.fit(theta, math.exp(power) * ones)
            tried.append((self._evidence(value, math.exp(power)), power, theta))
        i = int(np.argmax([score for score, _, _ in tried]))
        _, power, theta = tried[i]
        if 0 < i < len(tried) - 1:
            stiffer, best, looser = (score for score, _, _ in tried[i - 1 : i + 2])
            power += 0.75 * (stiffer - looser) / (2 * best - stiffer - looser)
        return self.fit(theta, math.exp(power) * ones)[0], math.exp(power)

    def adapted(self, theta: Array, stiffness: float) -> Array:
        """Re-estimate the stiffness along the window from the bends nearby (Schall's rule, made local)."""
        from scipy.ndimage import gaussian_filter1d

        local = np.full(len(self.bends), stiffness)
        differences = np.zeros((self.size, len(local)))
        np.add.at(differences, (self.bends, np.arange(len(local))[:, None]), [1.0, -2.0, 1.0])
        import os

        for _ in range(int(os.environ.get("IT", 6))):
            variance = self._solve(differences)[self.bends, np.arange(len(local))[:, None]] @ [1.0, -2.0, 1.0]
            freedom = np.maximum(1 - local * variance, 1e-9)
            reach = float(os.environ.get("RE", 0.5)) * len(local) / max(freedom.sum(), 1)
            mode = "wrap" if self.bins.wraps else "reflect"
            near = gaussian_filter1d(np.array([freedom, (theta @ differences) ** 2]), reach, mode=mode)
            local = np.clip(
                near[0] / (near[1] + 1e-300),
                max(stiffness / 300, 0.05),
                min(stiffness * float(os.environ.get("UP", 1e3)), _STIFFEST),
            )
            theta, _ = self.fit(theta, local)
        return theta

    def curve(self, theta: Array) -> Kernel:
        piece, values = self._basis(self.bins.scaled(self.bins.grid))
        exponent = (values * theta[self._wrapped(piece[:, None] + np.arange(4))]).sum(axis=1)
        return Kernel.through(self.bins.grid, safe_exp(exponent))
