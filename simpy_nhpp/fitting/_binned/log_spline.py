"""A penalised cubic spline for the log of the rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d

from ..._util.check import Array
from ...rates import PiecewiseLinear
from .bins import Bins, Candidate
from .newton import log_likelihood, maximise, safe_exp

# A weak belief that the log rate moves by no more than about this over the window. It keeps tiny samples finite.
_RANGE = 30.0
# Beyond this, rounding in the penalty would swamp the data.
_STIFFEST = 1e10
# The level spline's log rate keeps returning to its mean, with about this standard deviation.
_SPREAD = 0.7
_FIRST, _SECOND = np.array([1.0, -1.0]), np.array([1.0, -2.0, 1.0])


def on_bins(bins: Bins) -> Candidate:
    spline = _Spline(bins)
    return spline.candidate(spline.smoothest())


def variants(bins: Bins) -> dict[str, Candidate]:
    spline = _Spline(bins)
    plain = spline.smoothest()
    fits = {"spline": plain, "adaptive spline": spline.adapted(plain), "level spline": spline.smoothest(_SPREAD)}
    return {name: spline.candidate(fit) for name, fit in fits.items()}


class _Fit(NamedTuple):
    theta: Array
    stiffness: Array
    # The Cholesky factor of the information at theta.
    factor: Array
    evidence: float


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
        self._firmness = self.pieces / min(_RANGE, 1 + bins.n) ** 2
        self._slope_band = self._adder(self.slopes)(np.tile(_FIRST, (len(self.slopes), 1))) * self._firmness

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

    def fit(self, theta: Array, stiffness: Array, pull: float = 0.0) -> _Fit:
        """The best coefficients when each bend costs its stiffness, and each is pulled towards the mean rate."""
        prior = self._add_bends(np.sqrt(stiffness)[:, None] * _SECOND) + self._slope_band
        prior[0] += pull
        weights, centre = self.bins.share[:, None] / self.basis.shape[1], math.log(self.bins.n) - _SPREAD**2 / 4
        factor = prior

        def objective(theta: Array) -> tuple[float, Callable[[], tuple[Array, Array]]]:
            parts = weights * safe_exp(np.einsum("bqk,bk->bq", self.basis, theta[self.touched]))
            expected, bends, slopes = parts.sum(axis=1), theta[self.bends] @ _SECOND, theta[self.slopes] @ _FIRST

            def direction() -> tuple[Array, Array]:
                nonlocal factor
                rows = np.einsum("bq,bqk->bk", parts, self.basis)
                gradient = self._gather(self.touched, rows * (self.counts / expected - 1)[:, None])
                gradient -= self._gather(self.bends, (stiffness * bends)[:, None] * _SECOND)
                gradient -= self._gather(self.slopes, (self._firmness * slopes)[:, None] * _FIRST)
                gradient -= pull * (theta - centre)
                band = self._add_data(rows / np.sqrt(expected)[:, None]) + prior
                band[0] += 1e-14 * stiffness.max()
                factor = cholesky_banded(band, lower=True, check_finite=False)
                return gradient, self._solve(factor, gradient)

            cost = stiffness @ bends**2 + self._firmness * slopes @ slopes + pull * ((theta - centre) ** 2).sum()
            return log_likelihood(self.counts, expected) - cost / 2, direction

        theta, value = maximise(objective, theta, 1e-2)
        # Laplace's approximation to the likelihood with the coefficients integrated out.
        volume = self._prior_volume(prior, stiffness, pull) - np.log(factor[0]).sum() + math.log(self.bins.n) / 2
        return _Fit(theta, stiffness, factor, value + float(volume) - self.bins.flat_likelihood)

    def _prior_volume(self, band: Array, stiffness: Array, pull: float) -> float:
        """Half the log determinant of the prior's precision, leaving out the level, which is free."""
        if pull:
            level = 1 / (1 / self.bins.n + 1 / (pull * self.size))
        elif self.bins.wraps:
            level = float(stiffness.max())
            band[0, 0] += level
        else:
            # In terms of the slopes, where rounding cannot swamp the weak belief about a straight line.
            diagonal = np.r_[stiffness, 0] + np.r_[0, stiffness] + self._firmness
            level, band = 1.0, np.array([diagonal, np.r_[-stiffness, 0]])
        return float(np.log(cholesky_banded(band, lower=True)[0]).sum()) - math.log(level) / 2

    def _gather(self, index: Array, terms: Array) -> Array:
        return np.bincount(index.ravel(), terms.ravel(), self.size)

    def _solve(self, factor: Array, right: Array) -> Array:
        ordered = np.empty_like(right)
        ordered[self.place] = right
        return cho_solve_banded((factor, True), ordered, check_finite=False)[self.place]

    def smoothest(self, spread: float = math.inf) -> _Fit:
        """The fit at the one stiffness with the highest evidence."""

        def at(theta: Array, power: float) -> _Fit:
            pull = (8**0.5 * math.exp(power / 4) * spread**2) ** (-4 / 3)
            return self.fit(theta, np.full(len(self.bends), math.exp(power)), pull)

        straight = self.bins.n * self.pieces**3 / 10
        # A few arrivals cannot show detail much finer than the gaps between them.
        loosest = max(straight / (1 + self.bins.n) ** 4 / 10, 0.05)
        powers = np.arange(math.log(min(straight, _STIFFEST)), math.log(loosest), -1.5)
        tried = [at(np.full(self.size, math.log(self.bins.n)), powers[0])]
        for power in powers[1:]:
            tried.append(at(tried[-1].theta, power))
        i = int(np.argmax([fit.evidence for fit in tried]))
        if not 0 < i < len(tried) - 1:
            return tried[i]
        stiffer, best, looser = (fit.evidence for fit in tried[i - 1 : i + 2])
        return at(tried[i].theta, powers[i] + 0.75 * (stiffer - looser) / (2 * best - stiffer - looser))

    def adapted(self, fit: _Fit) -> _Fit:
        """Re-estimate the stiffness along the window from the bends nearby (Schall's rule, made local)."""
        least, most = max(fit.stiffness[0] / 300, 0.05), min(1000 * fit.stiffness[0], _STIFFEST)
        bend, mode = np.arange(len(self.bends))[:, None], "wrap" if self.bins.wraps else "reflect"
        differences = np.zeros((self.size, len(bend)))
        np.add.at(differences, (self.bends, bend), _SECOND)
        for _ in range(6):
            variance = self._solve(fit.factor, differences)[self.bends, bend] @ _SECOND
            freedom = np.maximum(1 - fit.stiffness * variance, 1e-9)
            reach = 0.5 * len(bend) / max(freedom.sum(), 1)
            near = gaussian_filter1d(np.array([freedom, (fit.theta @ differences) ** 2]), reach, mode=mode)
            fit = self.fit(fit.theta, np.clip(near[0] / (near[1] + 1e-300), least, most))
        return fit

    def candidate(self, fit: _Fit) -> Candidate:
        piece, values = self._basis(self.bins.scaled(self.bins.grid))
        exponent = (values * fit.theta[self._wrapped(piece[:, None] + np.arange(4))]).sum(axis=1)
        return Candidate(PiecewiseLinear.through(self.bins.grid, safe_exp(exponent)), fit.evidence)
