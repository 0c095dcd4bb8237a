"""A penalised cubic spline for the log of the rate: the search for its stiffness.

`spline_basis` has the B-splines, `spline_prior` the penalty, and `spline_fit` the fit at one stiffness.

What a stiffness does: with the window as (0, 1), a wave of w radians in the log rate has bends (w / pieces)**2 times
its own size. For each unit of its mean square, the prior's precision is then stiffness * w**4 / pieces**3, and the
data's is n. So the fit keeps the share 1 / (1 + (w / cutoff)**4) of the wave, where

    cutoff**4 = n * pieces**3 / stiffness.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._util.check import Array
from ...rates import PiecewiseLinear
from .bins import Bins, Candidate
from .newton import safe_exp
from .spline_basis import SplineBasis
from .spline_fit import Spline, likeliest
from .spline_prior import SplinePrior, pull_for_spread

# The search starts at this cutoff**4, chosen to leave a straight line. The gentlest bend of a line with free ends has
# w = 4.73, so w**4 = 500, and 2% of it is kept. On a ring w = 2 pi, and less is kept.
_STRAIGHT_CUTOFF_4 = 10
# It ends at this cutoff**4 times (n + 1)**4. That is pi**4, rounded: half a wave is then one mean gap between arrivals,
# and they cannot show anything finer.
_GAP_CUTOFF_4 = 100
# Rounding in the prior's precision is about 1e-16 of the stiffness. Much beyond this it would swamp a quiet bin's data.
_STIFFEST = 1e10
# Chosen. A bend has the standard deviation 1 / sqrt(0.05) = 4.5, a factor of 90 in the rate, which is loose enough for
# a jump. Any looser, and the log rate would plunge where there are no arrivals.
_LOOSEST = 0.05
# Between the log stiffnesses tried. Chosen: the cutoff grows by exp(1.5 / 4), or 45%, and a parabola fills the gaps.
_LOG_STEP = 1.5

# The rest were chosen for the adaptive spline. More freedom follows a sharper rush, and more of the noise as well.
# The cutoff goes as the fourth root, so these let it be 4.2 times higher or 5.6 times lower than the plain spline's.
_MOST_LOOSENING, _MOST_STIFFENING = 300, 1000
# Each round costs one fit. The number is fixed, with no test of convergence.
_ADAPTING_ROUNDS = 6
# The standard deviation of the weights that say which bends are near, in stretches that hold one degree of freedom.
_NEARBY = 0.5
# Rounding can leave a bend's freedom just below zero, and a straight stretch has no bends to divide by.
_LEAST_FREEDOM, _LEAST_SQUARE = 1e-9, 1e-300


def on_bins(bins: Bins) -> Candidate:
    """The spline with the one stiffness that has the most evidence."""
    return _candidate(bins, _best_stiffness(bins, SplineBasis(bins), pulled=False))


def variants(bins: Bins) -> dict[str, Candidate]:
    """That spline, one whose stiffness varies along the window, and one that is pulled back to its mean."""
    basis = SplineBasis(bins)
    plain = _best_stiffness(bins, basis, pulled=False)
    return {
        "spline": _candidate(bins, plain),
        "adaptive spline": _candidate(bins, _adapted(bins, plain)),
        "level spline": _candidate(bins, _best_stiffness(bins, basis, pulled=True)),
    }


def _candidate(bins: Bins, spline: Spline) -> Candidate:
    log_rates = spline.prior.basis.at(spline.coefficients, bins.scaled(bins.grid))
    return Candidate(PiecewiseLinear.through(bins.grid, safe_exp(log_rates)), spline.evidence)


def stiffness_range(n: float, pieces: int) -> tuple[float, float]:
    """The stiffest and the loosest that are worth trying for n arrivals."""
    straight = n * pieces**3 / _STRAIGHT_CUTOFF_4
    as_fine_as_the_gaps = n * pieces**3 / (_GAP_CUTOFF_4 * (n + 1) ** 4)
    return min(straight, _STIFFEST), max(as_fine_as_the_gaps, _LOOSEST)


def _best_stiffness(bins: Bins, basis: SplineBasis, pulled: bool) -> Spline:
    """Try stiffnesses from stiff to loose, each fit starting from the last, and refine the best."""

    def fitted(log_stiffness: float, start: Array) -> Spline:
        stiffness = math.exp(log_stiffness)
        pull = pull_for_spread(stiffness) if pulled else 0.0
        return likeliest(bins, SplinePrior(basis, bins.n, np.full(basis.bend_count, stiffness), pull), start)

    stiffest, loosest = stiffness_range(bins.n, basis.pieces)
    log_stiffnesses = np.arange(math.log(stiffest), math.log(loosest), -_LOG_STEP)
    tried = []
    start = np.full(basis.size, math.log(bins.n))
    for log_stiffness in log_stiffnesses:
        tried.append(fitted(log_stiffness, start))
        start = tried[-1].coefficients

    evidences = [spline.evidence for spline in tried]
    best = int(np.argmax(evidences))
    if best in (0, len(tried) - 1):
        return tried[best]
    steps_looser = _peak_of_parabola(*evidences[best - 1 : best + 2])
    return fitted(log_stiffnesses[best] - _LOG_STEP * steps_looser, tried[best].coefficients)


def _peak_of_parabola(before: float, middle: float, after: float) -> float:
    """Where the parabola with these heights at -1, 0 and 1 is highest."""
    slope = (after - before) / 2
    curvature = before - 2 * middle + after
    return -slope / curvature


def _adapted(bins: Bins, plain: Spline) -> Spline:
    """Let the stiffness vary along the window, starting from a spline with one stiffness."""
    overall = plain.prior.stiffness[0]
    loosest = max(overall / _MOST_LOOSENING, _LOOSEST)
    stiffest = min(overall * _MOST_STIFFENING, _STIFFEST)
    spline = plain
    for _ in range(_ADAPTING_ROUNDS):
        stiffness = np.clip(_local_stiffness(spline), loosest, stiffest)
        spline = likeliest(bins, SplinePrior(plain.prior.basis, bins.n, stiffness), spline.coefficients)
    return spline


def _local_stiffness(spline: Spline) -> Array:
    """The stiffness that the bends near each one call for.

    A bend's *freedom* is the share of its prior variance, 1 / stiffness, that the data has removed. The derivative of
    the evidence by a common log stiffness is half of sum(freedom) - stiffness * sum(bends**2), so the best stiffness is
    the ratio of those sums (Schall's rule). Here they run over the bends nearby.
    """
    basis = spline.prior.basis
    freedom = np.maximum(1 - spline.prior.stiffness * basis.bend_variances(spline.factor), _LEAST_FREEDOM)
    squares = basis.bends(spline.coefficients) ** 2
    bends_to_a_degree_of_freedom = basis.bend_count / max(freedom.sum(), 1)
    freedom_nearby, squares_nearby = gaussian_filter1d(
        np.array([freedom, squares]), _NEARBY * bends_to_a_degree_of_freedom, mode="wrap" if basis.wraps else "reflect"
    )
    return freedom_nearby / (squares_nearby + _LEAST_SQUARE)
