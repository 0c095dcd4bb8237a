"""A polynomial trend plus waves for the log of the rate: the fit of one given set of terms.

Here x runs from -1 to 1 across the window, and a frequency is in radians for each unit of x.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..._util.check import Array
from .bins import Bins
from .newton import log_likelihood, maximise, safe_exp

# The frequency that makes one cycle in the window.
ONE_CYCLE = np.pi
# A wave is a row of three: the amplitude of its sine, that of its cosine, and its frequency.
PER_WAVE = 3
# Chosen. A higher degree swings at the ends of the window, and a wave or a spline does its work better.
MOST_DEGREE = 6

# The prior standard deviation of each amplitude, and of each term of the trend but the intercept. Chosen to keep a fit
# to a few arrivals finite, and otherwise not to matter: it is a factor of 150 in the rate.
_TERM_DEVIATION = 5.0
# Added to the information's diagonal, since the data says nothing of the frequency of a wave with no amplitude.
_RIDGE = 1e-6


@dataclass(frozen=True)
class WaveModel:
    """Legendre coefficients for the trend, and a row (sine, cosine, frequency) for each wave."""

    trend: Array
    waves: Array
    # The log-likelihood, less the prior's cost.
    likelihood: float
    # What the terms beyond a constant cost.
    price: float

    @property
    def score(self) -> float:
        return self.likelihood - self.price

    @property
    def frequencies(self) -> Array:
        return self.waves[:, 2]

    def rates(self, x: Array) -> Array:
        sine_amplitudes, cosine_amplitudes, frequencies = self.waves.T
        angles = x[:, None] * frequencies
        swing = np.sin(angles) @ sine_amplitudes + np.cos(angles) @ cosine_amplitudes
        return safe_exp(legendre.legval(x, self.trend) + swing)


def frequency_price(cycles: Array | float) -> Array:
    """What it costs to pick from the data a frequency that makes this many cycles in the window.

    Frequencies about a cycle apart can be told apart, so a faster one was picked from more candidates. This is minus
    the log of the prior density 1 / (1 + cycles)**2, which was chosen because it integrates to 1 with no upper limit.
    """
    return 2 * np.log1p(cycles)


class WaveFitter:
    """Fits trends and waves to one set of bins."""

    def __init__(self, bins: Bins) -> None:
        self.counts = bins.counts[bins.seen]
        # Every seen bin's nodes in turn, and the Legendre polynomials there.
        self.x = 2 * bins.nodes.ravel() - 1
        self.polynomials = legendre.legvander(self.x, MOST_DEGREE)
        self._node_share = bins.share[:, None] / bins.nodes.shape[1]
        # The Bayesian information criterion's price for one parameter.
        self._parameter_price = bins.log_n / 2

    def expected_at_nodes(self, rates: Array) -> Array:
        """The arrivals that these rates at `x` expect, with a row for each seen bin."""
        return self._node_share * rates.reshape(len(self.counts), -1)

    def fitted(self, trend: Array, waves: Array, tolerance: float, steps: int) -> WaveModel:
        """The likeliest model with as many terms as these, found by starting from them."""
        # The intercept and the frequencies are free.
        has_prior = np.concatenate([[0], np.ones(len(trend) - 1), np.tile([1, 1, 0], len(waves))])
        precision = has_prior / _TERM_DEVIATION**2
        start = np.concatenate([trend, waves.ravel()])
        best = maximise(
            lambda coefficients: _WaveIterate(self, len(trend), precision, coefficients), start, tolerance, steps
        )
        return WaveModel(best.trend, best.waves, best.value, self._price(best.trend, best.waves))

    def _price(self, trend: Array, waves: Array) -> float:
        amplitudes = 2 * len(waves)
        degree = len(trend) - 1
        cycles = np.abs(waves[:, 2]) / ONE_CYCLE
        # A frequency never costs less than any other parameter.
        for_frequencies = np.maximum(frequency_price(cycles), self._parameter_price).sum()
        return float((degree + amplitudes) * self._parameter_price + for_frequencies)


class _WaveIterate:
    """The penalised log-likelihood at one set of coefficients: the trend's, and then each wave's row."""

    def __init__(self, fitter: WaveFitter, trend_terms: int, prior_precision: Array, coefficients: Array) -> None:
        self._fitter, self._prior_precision, self.coefficients = fitter, prior_precision, coefficients
        self.trend = coefficients[:trend_terms]
        self.waves = coefficients[trend_terms:].reshape(-1, PER_WAVE)
        sine_amplitudes, cosine_amplitudes, frequencies = self.waves.T
        angles = fitter.x[:, None] * frequencies
        self._sines, self._cosines = np.sin(angles), np.cos(angles)
        self._polynomials = fitter.polynomials[:, :trend_terms]
        log_rates = self._polynomials @ self.trend + self._sines @ sine_amplitudes + self._cosines @ cosine_amplitudes
        self._expected_at_nodes = fitter.expected_at_nodes(safe_exp(log_rates))
        self._expected = self._expected_at_nodes.sum(axis=1)
        self.value = log_likelihood(fitter.counts, self._expected) - float(prior_precision @ coefficients**2) / 2

    def direction(self) -> tuple[Array, Array]:
        """The gradient, and the Newton step by the Fisher information."""
        sensitivity = self._sensitivity()
        surplus = self._fitter.counts / self._expected - 1
        gradient = surplus @ sensitivity - self._prior_precision * self.coefficients
        information = sensitivity.T @ (sensitivity / self._expected[:, None])
        return gradient, np.linalg.solve(information + np.diag(self._prior_precision + _RIDGE), gradient)

    def _sensitivity(self) -> Array:
        """The derivative of each bin's expected count by each coefficient."""
        x = self._fitter.x[:, None]
        sine_amplitudes, cosine_amplitudes, _ = self.waves.T
        # First those of the log rate at each node.
        by_frequency = x * (sine_amplitudes * self._cosines - cosine_amplitudes * self._sines)
        by_wave = np.stack([self._sines, self._cosines, by_frequency], axis=2).reshape(len(x), -1)
        by_coefficient = np.hstack([self._polynomials, by_wave]).reshape(*self._expected_at_nodes.shape, -1)
        return np.einsum("bn,bnc->bc", self._expected_at_nodes, by_coefficient)
