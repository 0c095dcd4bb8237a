"""A polynomial trend plus waves for the log of the rate: the search for its terms.

`wave_fit` fits and prices one set of terms, and sets the scale of x and of the frequencies. The limits here were
chosen, unless a reason is given. Wider ones cost time, and give noise more chances to pass for a term.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..._util.check import Array
from ...rates import PiecewiseLinear
from .bins import Bins, Candidate
from .newton import MOST_STEPS, ROUGH_TOLERANCE
from .wave_fit import MOST_DEGREE, ONE_CYCLE, PER_WAVE, WaveFitter, WaveModel

_MOST_WAVES = 10
# Enough to add every wave, and to change the trend as often.
_MOST_MOVES = 2 * _MOST_WAVES
# A symmetric hump gains nothing from a linear term alone, so one move may add several degrees.
_MOST_NEW_DEGREES = 3
_ARRIVALS_TO_A_PARAMETER = 3
# A move that gains less has only polished the same fit.
_LEAST_GAIN = 1e-3
# Models are compared after a few Newton steps. Only the winner is taken all the way to its maximum.
_STEPS_TO_COMPARE = 10
_FINAL_TOLERANCE = 1e-10

# Under half a cycle, a wave cannot be told from a trend.
_SLOWEST = 0.5 * ONE_CYCLE
# A new wave starts above that, to leave Newton's method some room.
_SLOWEST_START = 1.4 * _SLOWEST
# Under two cycles, a wave and a trend can still stand in for each other.
_TREND_LIKE = 2 * ONE_CYCLE
# Just short of half a cycle to a bin (the Nyquist limit), past which a wave looks like a slower one.
_MOST_CYCLES_TO_A_BIN = 0.45
# This limits the periodogram's size when most bins are very narrow.
_FINEST_RESOLUTION = 4096

# The periodogram needs an even grid, and bins may be uneven. Each is moved by under a quarter of the usual width.
_SLOTS_TO_A_BIN = 4
# Padding to this many windows puts its frequencies an eighth of a cycle apart, well within the width of a peak.
_PADDING = 8
# An even bin's middle is on the edge of a slot, and rounding must not decide which side.
_NUDGE = 1e-6

# Nothing holds the formula down where there are no seen bins. It may reach this many times its peak in them.
_MOST_UNSEEN_RISE = 3

_score = attrgetter("score")


def best_model(bins: Bins) -> WaveModel:
    """The trend and the waves that score best."""
    return _WaveSearch(bins).run()


def on_bins(bins: Bins) -> tuple[Candidate, Array]:
    """The fit, and how many cycles each of its waves makes in the window."""
    model = best_model(bins)
    curve = PiecewiseLinear.through(bins.grid, model.rates(2 * bins.scaled(bins.grid) - 1))
    # Judged on the whole curve: a steep one can do anything between the points that the search looked at.
    return Candidate(curve, bins.gain(curve) - model.price), model.frequencies / ONE_CYCLE


class _WaveSearch:
    """From a constant rate, makes the best small change of terms for as long as the score improves."""

    def __init__(self, bins: Bins) -> None:
        self.bins, self.fitter = bins, WaveFitter(bins)
        usual_width = np.median(np.diff(bins.scaled(bins.edges)))
        # How many bins of the usual width would fill the window.
        self.resolution = min(round(1 / usual_width), _FINEST_RESOLUTION)
        self.fastest = _MOST_CYCLES_TO_A_BIN * self.resolution * ONE_CYCLE
        self.most_parameters = min(len(self.fitter.counts), bins.n / _ARRIVALS_TO_A_PARAMETER)

    def run(self) -> WaveModel:
        best = self._fitted(np.array([math.log(self.bins.n)]), np.empty((0, PER_WAVE)))
        for _ in range(_MOST_MOVES):
            rival = max((self._fitted(*terms) for terms in self._moves(best)), key=_score, default=best)
            if rival.score <= best.score + _LEAST_GAIN:
                break
            best = rival
        polished = self._fitted(best.trend, best.waves, _FINAL_TOLERANCE, MOST_STEPS)
        # Polishing can carry a model out of bounds.
        return max(polished, best, key=_score)

    def _moves(self, model: WaveModel) -> Iterator[tuple[Array, Array]]:
        """The trend and the waves to start from, for each model that is one move away."""
        trend, waves = model.trend, model.waves
        spare_parameters = self.most_parameters - len(trend) - waves.size
        degree = len(trend) - 1
        spare_degrees = MOST_DEGREE - degree

        for added in range(1, int(min(_MOST_NEW_DEGREES, spare_parameters, spare_degrees)) + 1):
            yield np.append(trend, np.zeros(added)), waves
        if degree:
            yield trend[:-1], waves
        if spare_parameters >= PER_WAVE and len(waves) < _MOST_WAVES and self.fastest > ONE_CYCLE:
            yield trend, np.vstack([waves, self._strongest_wave(model)])
        # Trade the slowest wave for two degrees, which make one hump.
        if spare_degrees >= 2 and (model.frequencies < _TREND_LIKE).any():
            yield np.append(trend, np.zeros(2)), np.delete(waves, model.frequencies.argmin(), axis=0)

    def _strongest_wave(self, model: WaveModel) -> Array:
        """The wave that the model most lacks, as a row to start from."""
        expected = self.fitter.expected_at_nodes(model.rates(self.fitter.x)).sum(axis=1)
        residuals = self.fitter.counts - expected
        middles = self.bins.nodes.mean(axis=1)
        frequency = self._periodogram_peak(middles, residuals)
        angles = frequency * (2 * middles - 1)
        # One Newton step from no amplitude. A squared sine has the mean 1/2, so the information is about n / 2.
        gradient = np.array([np.sin(angles), np.cos(angles)]) @ residuals
        return np.append(gradient / (self.bins.n / 2), frequency)

    def _periodogram_peak(self, middles: Array, residuals: Array) -> float:
        """The allowed frequency at which the residuals swing most. The bins' middles lie in (0, 1)."""
        slots = _SLOTS_TO_A_BIN * self.resolution
        on_even_grid = np.bincount((middles * slots + _NUDGE).astype(int), residuals)
        strength = np.abs(np.fft.rfft(on_even_grid, _PADDING * slots))
        frequencies = np.arange(len(strength)) * ONE_CYCLE / _PADDING
        allowed = (frequencies > _SLOWEST_START) & (frequencies < self.fastest)
        return float(frequencies[np.argmax(strength * allowed)])

    def _fitted(
        self, trend: Array, waves: Array, tolerance: float = ROUGH_TOLERANCE, steps: int = _STEPS_TO_COMPARE
    ) -> WaveModel:
        """The fit from this start. One that ends out of bounds gets a score that cannot win."""
        model = self.fitter.fitted(trend, waves, tolerance, steps)
        return model if self._within_bounds(model) else replace(model, likelihood=-math.inf)

    def _within_bounds(self, model: WaveModel) -> bool:
        if ((model.frequencies < _SLOWEST) | (model.frequencies > self.fastest)).any():
            return False
        if self.bins.seen.all():
            return True
        # Two points to a bin are over four to a cycle of the fastest wave.
        peak_anywhere = model.rates(np.linspace(-1, 1, 2 * self.resolution)).max()
        peak_seen = model.rates(self.fitter.x).max()
        return bool(peak_anywhere < _MOST_UNSEEN_RISE * peak_seen)
