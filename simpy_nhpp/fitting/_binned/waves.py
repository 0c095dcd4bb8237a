"""A polynomial trend plus waves for the log of the rate, with the terms found from the data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..._util.check import Array
from ...rates import PiecewiseLinear
from .bins import Bins, Candidate
from .newton import log_likelihood, maximise, safe_exp

_MOST_DEGREE = 6
_MOST_WAVES = 10
# A weak belief that no term moves the log rate by much more than this. It keeps tiny samples finite.
_RANGE = 5.0


def best_model(bins: Bins) -> _Model:
    return _Search(bins).run()


def on_bins(bins: Bins) -> tuple[Candidate, Array]:
    """The fit, and how many cycles each of its waves makes in the window."""
    model = best_model(bins)
    kernel = PiecewiseLinear.through(bins.grid, model.rates(2 * bins.scaled(bins.grid) - 1))
    # Judged on the whole curve: a steep one can do anything between the points that the search looked at.
    return Candidate(kernel, bins.gain(kernel) - model.price), model.waves[:, 2] / np.pi


@dataclass(frozen=True)
class _Model:
    """On x from -1 to 1: Legendre coefficients, and a row (sine, cosine, frequency) for each wave."""

    trend: Array
    waves: Array
    likelihood: float
    # What the terms beyond a constant cost.
    price: float

    @property
    def score(self) -> float:
        return self.likelihood - self.price

    def rates(self, x: Array) -> Array:
        angles = x[:, None] * self.waves[:, 2]
        waves = np.sin(angles) @ self.waves[:, 0] + np.cos(angles) @ self.waves[:, 1]
        return safe_exp(legendre.legval(x, self.trend) + waves)


class _Search:
    """Adds or drops one term at a time, for as long as the Bayesian information criterion improves."""

    def __init__(self, bins: Bins) -> None:
        self.bins, self.counts = bins, bins.counts[bins.seen]
        self.x = 2 * bins.nodes.ravel() - 1
        self.powers = legendre.legvander(self.x, _MOST_DEGREE)
        self.weights = bins.share[:, None] / bins.nodes.shape[1]
        self.cells = min(round(1 / np.median(np.diff(bins.scaled(bins.edges)))), 4096)
        self.most_terms = min(len(self.counts), bins.n / 3)
        # Frequencies are in radians per half window, so pi is one cycle in the window.
        self.lowest, self.highest = 0.5 * np.pi, 0.45 * self.cells * np.pi

    def run(self) -> _Model:
        best = self._fitted(np.array([math.log(self.bins.n)]), np.empty((0, 3)))
        for _ in range(2 * _MOST_WAVES):
            better = max(self._neighbours(best), key=lambda model: model.score, default=best)
            if better.score <= best.score + 1e-3:
                break
            best = better
        return max(self._fitted(best.trend, best.waves, 1e-10, 40), best, key=lambda model: model.score)

    def _neighbours(self, model: _Model) -> Iterator[_Model]:
        trend, waves = model.trend, model.waves
        room = self.most_terms - len(trend) - waves.size
        # Up to three degrees at once: a symmetric hump gains nothing from a linear term alone.
        for more in range(1, int(min(3, room, _MOST_DEGREE + 1 - len(trend))) + 1):
            yield self._fitted(np.r_[trend, np.zeros(more)], waves)
        if len(trend) > 1:
            yield self._fitted(trend[:-1], waves)
        if room >= 3 and len(waves) < _MOST_WAVES and self.highest > 2 * self.lowest:
            yield self._fitted(trend, np.vstack([waves, self._strongest_wave(model)]))
        # A slow wave may have stood in for the trend, or the trend for it.
        if len(waves) and waves[:, 2].min() < 2 * np.pi and len(trend) < _MOST_DEGREE:
            yield self._fitted(np.r_[trend, 0, 0], np.delete(waves, waves[:, 2].argmin(), axis=0))

    def _strongest_wave(self, model: _Model) -> Array:
        """The peak of the residuals' periodogram, as a small wave to start from."""
        residuals = self.counts - (self.weights * model.rates(self.x).reshape(len(self.counts), -1)).sum(axis=1)
        middles = self.bins.nodes.mean(axis=1)
        even = np.bincount((middles * 4 * self.cells + 1e-6).astype(int), residuals)
        power = np.abs(np.fft.rfft(even, 32 * self.cells))
        frequencies = np.arange(len(power)) * np.pi / 8
        frequency = frequencies[np.argmax(power * ((frequencies > 1.4 * self.lowest) & (frequencies < self.highest)))]
        angles = frequency * (2 * middles - 1)
        return np.r_[2 * np.array([np.sin(angles), np.cos(angles)]) @ residuals / self.bins.n, frequency]

    def _fitted(self, trend: Array, waves: Array, tolerance: float = 1e-2, steps: int = 10) -> _Model:
        terms, x = len(trend), self.x[:, None]
        powers, shape = self.powers[:, :terms], (*self.bins.nodes.shape, -1)
        belief = np.r_[0, np.ones(terms - 1), np.tile([1, 1, 0], len(waves))] / _RANGE**2

        def objective(theta: Array) -> tuple[float, Callable[[], tuple[Array, Array]]]:
            a, b, frequencies = theta[terms:].reshape(-1, 3).T
            sines, cosines = np.sin(x * frequencies), np.cos(x * frequencies)
            parts = self.weights * safe_exp(powers @ theta[:terms] + sines @ a + cosines @ b).reshape(shape[:2])
            expected = parts.sum(axis=1)

            def direction() -> tuple[Array, Array]:
                slopes = np.stack([sines, cosines, x * (a * cosines - b * sines)], axis=2).reshape(len(x), -1)
                rows = np.einsum("bq,bqk->bk", parts, np.hstack([powers, slopes]).reshape(shape))
                gradient = (self.counts / expected - 1) @ rows - belief * theta
                information = rows.T @ (rows / expected[:, None]) + np.diag(belief + 1e-6)
                return gradient, np.linalg.solve(information, gradient)

            return log_likelihood(self.counts, expected) - belief @ theta**2 / 2, direction

        theta, value = maximise(objective, np.r_[trend, waves.ravel()], tolerance, steps)
        trend, waves = theta[:terms], theta[terms:].reshape(-1, 3)
        # A faster wave was picked from more candidates, so it pays more than its three parameters' worth.
        half = self.bins.log_n / 2
        price = (terms - 1) * half + (2 * half + np.maximum(half, 2 * np.log1p(np.abs(waves[:, 2]) / np.pi))).sum()
        model = _Model(trend, waves, value, price)
        return model if self._sensible(model) else _Model(trend, waves, -math.inf, price)

    def _sensible(self, model: _Model) -> bool:
        if ((model.waves[:, 2] < self.lowest) | (model.waves[:, 2] > self.highest)).any():
            return False
        if self.bins.seen.all():
            return True
        # Nothing holds the formula down where nobody watched.
        return bool(model.rates(np.linspace(-1, 1, 2 * self.cells)).max() < 3 * model.rates(self.x).max())
