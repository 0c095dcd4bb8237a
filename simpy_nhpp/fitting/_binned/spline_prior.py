"""What is believed of a spline's coefficients before the data is seen.

The prior is normal. Its *cost*, which is minus its log density but for a constant, is half of

    sum(stiffness * bends**2) + slope_weight * sum(slopes**2) + pull * sum((coefficients - centre)**2).

The window is (0, 1), so a constant rate that expects the n arrivals has every coefficient at log(n).
"""

from __future__ import annotations

import math

import numpy as np

from ..._util.check import Array
from . import banded
from .spline_basis import BEND, SLOPE, SplineBasis

# The standard deviation of the log rate's change from one end of the window to the other. Bends alone leave a straight
# line free, and then one arrival at an end would tilt it without limit. Chosen to be too weak to matter otherwise.
_WIDEST_DRIFT = 30.0

# With a pull, the standard deviation of the log rate about its centre. Chosen: the rate is then within a factor of
# exp(0.7) = 2 of its usual value two thirds of the time. Less would flatten real peaks, and more would hardly pull.
SPREAD = 0.7
# The mean rate should be n. A flat log rate then lies at log(n), and one that shows its whole spread centres on
# log(n) - SPREAD**2 / 2, because of the mean of a lognormal. A fit lies between the two, and half way was chosen.
_CENTRE_BELOW_FLAT = SPREAD**2 / 4


def pull_for_spread(stiffness: float) -> float:
    """The pull that, with this stiffness, gives each coefficient the standard deviation SPREAD.

    A slow wave of w radians a piece has the precision stiffness * w**4 + pull. A coefficient's variance is the integral
    of 1 / precision over all w, divided by 2 pi, which is 1 / (sqrt(8) * stiffness**(1/4) * pull**(3/4)). This solves
    that for the pull. It leaves out the slopes' small weight, and holds away from the ends of a long window. A loose
    spline's waves are not slow, and its spread comes out up to 5% wider.
    """
    return (math.sqrt(8) * stiffness ** (1 / 4) * SPREAD**2) ** (-4 / 3)


class SplinePrior:
    """The prior for a fit to n arrivals, with a stiffness for each bend."""

    def __init__(self, basis: SplineBasis, n: float, stiffness: Array, pull: float = 0.0) -> None:
        self.basis, self.n, self.stiffness, self.pull = basis, n, stiffness, pull
        self.centre = math.log(n) - _CENTRE_BELOW_FLAT
        # Chosen so that a handful of arrivals is allowed less drift, and gives a nearly flat rate.
        drift = min(_WIDEST_DRIFT, 1 + n)
        # The drift is the sum of one slope a piece, so each slope gets the variance drift**2 / pieces.
        self.slope_weight = basis.pieces / drift**2
        # The cost's matrix of second derivatives, as a band.
        self.precision = basis.bend_terms.sum_of_squares(np.sqrt(stiffness)[:, None] * BEND)
        self.precision += self.slope_weight * basis.slope_band
        self.precision[0] += pull

    def cost(self, coefficients: Array) -> float:
        bends, slopes = self.basis.bends(coefficients), self.basis.slopes(coefficients)
        offsets = coefficients - self.centre
        return (
            float(self.stiffness @ bends**2 + self.slope_weight * slopes @ slopes + self.pull * offsets @ offsets) / 2
        )

    def gradient(self, coefficients: Array) -> Array:
        """The gradient of the cost."""
        basis = self.basis
        from_bends = basis.bend_terms.sum((self.stiffness * basis.bends(coefficients))[:, None] * BEND)
        from_slopes = basis.slope_terms.sum((self.slope_weight * basis.slopes(coefficients))[:, None] * SLOPE)
        return from_bends + from_slopes + self.pull * (coefficients - self.centre)

    def log_normaliser(self) -> float:
        """What the prior's normalising constant adds to the evidence: half the log determinant of its precision.

        Without a pull, adding one number to every coefficient costs nothing. That number, the intercept, has a flat
        prior here and in the constant rate that the evidence is measured against, so it cancels and is left out. The
        factors of 2 pi cancel against those of Laplace's approximation.
        """
        if self.pull:
            return self._normaliser_with_pull()
        return self._normaliser_on_ring() if self.basis.wraps else self._normaliser_on_line()

    def _normaliser_with_pull(self) -> float:
        # The pull gives the intercept a prior, so the constant rate gets one as wide. Integrating that rate out then
        # leaves 1 / sqrt(1 + n / precision), where the flat prior that the evidence assumes leaves 1 / sqrt(n).
        intercept_precision = self.pull * self.basis.size
        return _half_log_determinant(self.precision) + math.log(1 / self.n + 1 / intercept_precision) / 2

    def _normaliser_on_ring(self) -> float:
        # Pinning one coefficient fixes the intercept, and multiplies the determinant of the rest by the pin's weight.
        # Any weight would do. One as large as the other entries is not lost in rounding.
        pin = float(self.stiffness.max())
        pinned = self.precision.copy()
        pinned[0, 0] += pin
        return _half_log_determinant(pinned) - math.log(pin) / 2

    def _normaliser_on_line(self) -> float:
        # The slopes are the coefficients without the intercept, and each bend joins two of them. In their terms,
        # rounding in a great stiffness cannot swamp the weak belief about a straight line.
        bend_after, bend_before = np.append(self.stiffness, 0), np.append(0, self.stiffness)
        diagonal = bend_after + bend_before + self.slope_weight
        return _half_log_determinant(np.array([diagonal, -bend_after]))


def _half_log_determinant(band: Array) -> float:
    return banded.half_log_determinant(banded.cholesky(band))
