"""The spline's banded arithmetic and its derived constants, against dense linear algebra and SciPy's B-splines."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import minimize

from simpy_nhpp.fitting._binned import log_spline
from simpy_nhpp.fitting._binned.bins import Bins
from simpy_nhpp.fitting._binned.spline_basis import SplineBasis
from simpy_nhpp.fitting._binned.spline_fit import likeliest
from simpy_nhpp.fitting._binned.spline_prior import SPREAD, SplinePrior, pull_for_spread


def even_bins(counts, wraps):
    return Bins(np.linspace(0, 1, len(counts) + 1), np.asarray(counts, float), np.ones(len(counts)), wraps)


def differences(size, order, wraps):
    identity = np.eye(size)
    return np.diff(np.vstack([identity, identity[:order]]) if wraps else identity, order, axis=0)


def design(positions, pieces, wraps):
    matrix = BSpline.design_matrix(positions, np.arange(-3, pieces + 4) / pieces, 3).toarray()
    if not wraps:
        return matrix
    matrix[:, :3] += matrix[:, pieces:]
    return matrix[:, :pieces]


def fitted(bins, stiffness, pull=0.0):
    basis = SplineBasis(bins)
    prior = SplinePrior(basis, bins.n, stiffness * np.ones(basis.bend_count), pull)
    return likeliest(bins, prior, np.full(basis.size, np.log(bins.n)))


@pytest.mark.parametrize("wraps", [False, True])
@pytest.mark.parametrize("pull", [0.0, 0.4])
def test_the_banded_fit_and_its_evidence_match_dense_algebra(wraps, pull):
    # Uneven bins, one of them unseen, and a different stiffness at each bend.
    counts, exposure = np.array([9.0, 30, 0, 41, 12, 5, 20]), np.array([1.0, 2, 0, 1, 3, 1, 2])
    bins = Bins(np.array([0.0, 1, 3, 4, 5, 8, 9, 10]), counts, exposure, wraps)
    basis, n, seen = SplineBasis(bins), counts.sum(), counts[exposure > 0]
    stiffness = np.geomspace(1, 40, basis.bend_count)
    spline = fitted(bins, stiffness, pull)

    bends, slopes = differences(basis.size, 2, wraps), differences(basis.size, 1, wraps)
    precision = bends.T * stiffness @ bends + basis.pieces / 30**2 * slopes.T @ slopes + pull * np.eye(basis.size)
    heights = design(bins.nodes.ravel(), basis.pieces, wraps).reshape(*bins.nodes.shape, -1)

    def expected(coefficients):
        return bins.share * np.exp(heights @ coefficients).mean(axis=1)

    def loss(coefficients):
        means, offsets = expected(coefficients), coefficients - (np.log(n) - SPREAD**2 / 4)
        return means.sum() - seen @ np.log(means) + offsets @ precision @ offsets / 2

    peak = spline.coefficients
    assert loss(peak) == pytest.approx(minimize(loss, np.full(basis.size, np.log(n))).fun, abs=0.01)

    jacobian = np.array([expected(peak + step) - expected(peak - step) for step in 1e-5 * np.eye(basis.size)]) / 2e-5
    posterior = jacobian / expected(peak) @ jacobian.T + precision
    # A flat prior on the intercept is a flat prior on any one coefficient, with the rest measured from it.
    proper_part = precision if pull else precision[1:, 1:]
    as_spline = -loss(peak) + (np.linalg.slogdet(proper_part)[1] - np.linalg.slogdet(posterior)[1]) / 2
    narrowing = 1 + n / (pull * basis.size) if pull else n
    as_constant = seen @ np.log(n * bins.share) - n - np.log(narrowing) / 2
    assert spline.evidence == pytest.approx(as_spline - as_constant, abs=1e-6)
    assert basis.bend_variances(spline.factor) == pytest.approx(np.diag(bends @ np.linalg.solve(posterior, bends.T)))


@pytest.mark.parametrize(("stiffness", "error"), [(0.05, 0.05), (1, 0.05), (1e3, 0.001), (1e5, 0.001)])
def test_the_pull_gives_the_prior_its_spread(stiffness, error):
    # The formula is for slow waves, so it is closest for a stiff spline.
    bends = differences(400, 2, wraps=True)
    covariance = np.linalg.inv(stiffness * bends.T @ bends + pull_for_spread(stiffness) * np.eye(400))
    assert covariance[0, 0] ** 0.5 == pytest.approx(SPREAD, rel=error)


@pytest.mark.parametrize(("cutoff_in_waves", "kept"), [(1, 1 / 2), (2, 16 / 17), (0.5, 1 / 17)])
def test_a_wave_is_kept_as_the_cutoff_says(cutoff_in_waves, kept):
    x, w = (np.arange(480) + 0.5) / 480, 8 * np.pi
    bins = even_bins(1000 * np.exp(0.05 * np.sin(w * x)), wraps=True)
    pieces = SplineBasis(bins).pieces
    spline = fitted(bins, bins.n * pieces**3 / (cutoff_in_waves * w) ** 4)
    amplitude = 2 * np.mean(spline.prior.basis.at(spline.coefficients, x) * np.sin(w * x))
    assert amplitude / 0.05 == pytest.approx(kept, rel=0.01)


def test_the_search_runs_from_a_straight_line_to_the_gaps_between_arrivals():
    n, pieces = 9, 160
    heights, bends = design((np.arange(960) + 0.5) / 960, pieces, False), differences(pieces + 3, 2, False)
    information = n * heights.T @ heights / 960

    def degrees_of_freedom(stiffness):
        return np.trace(np.linalg.solve(information + stiffness * bends.T @ bends, information))

    stiffest, loosest = log_spline.stiffness_range(n, pieces)
    # A line has two, and 2% of the gentlest bend is kept.
    assert degrees_of_freedom(stiffest) == pytest.approx(2.02, abs=0.005)
    # One for each half wave up to the cutoff, times the integral of 1 / (1 + u**4), and one for the free ends.
    assert degrees_of_freedom(loosest) == pytest.approx((n + 1) * np.pi / 8**0.5 + 1, rel=0.02)


def test_the_parabola_moves_the_search_towards_the_peak_of_the_evidence():
    x = (np.arange(60) + 0.5) / 60
    bins = even_bins(np.random.default_rng(1).poisson(30 * np.exp(np.sin(9 * x))), wraps=False)
    best = max(fitted(bins, stiffness).evidence for stiffness in np.geomspace(10, 1e5, 80))
    stiffest, loosest = np.log(log_spline.stiffness_range(bins.n, SplineBasis(bins).pieces))
    on_the_ladder = max(fitted(bins, np.exp(rung)).evidence for rung in np.arange(stiffest, loosest, -1.5))
    assert on_the_ladder + 0.01 < log_spline.on_bins(bins).evidence < best + 0.01
