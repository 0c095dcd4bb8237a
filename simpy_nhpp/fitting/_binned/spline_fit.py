"""The likeliest spline under one prior, and the evidence for that prior."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._util.check import Array
from . import banded
from .bins import Bins
from .newton import log_likelihood, maximise, safe_exp
from .spline_prior import SplinePrior

# This share of the greatest stiffness is added to the diagonal. It is 45 rounding steps, which is enough to keep the
# matrix positive definite where the data says nothing.
_RIDGE = 1e-14


def likeliest(bins: Bins, prior: SplinePrior, start: Array) -> Spline:
    """The spline at the peak of the posterior, found from the coefficients `start`."""
    counts = bins.counts[bins.seen]
    return maximise(lambda coefficients: Spline(bins, counts, prior, coefficients), start)


class Spline:
    """One spline for the log rate, held against the seen bins' counts. `value` is its log-likelihood less its cost."""

    def __init__(self, bins: Bins, counts: Array, prior: SplinePrior, coefficients: Array) -> None:
        self.prior, self.coefficients = prior, coefficients
        self._bins, self._counts, self._basis = bins, counts, prior.basis
        node_share = bins.share[:, None] / bins.nodes.shape[1]
        self._expected_at_nodes = node_share * safe_exp(self._basis.at_nodes(coefficients))
        self._expected = self._expected_at_nodes.sum(axis=1)
        self.value = log_likelihood(counts, self._expected) - prior.cost(coefficients)

    @cached_property
    def _sensitivity(self) -> Array:
        """The derivative of each bin's expected count by each of its coefficients."""
        return self._basis.summed_over_nodes(self._expected_at_nodes)

    @cached_property
    def factor(self) -> Array:
        """The Cholesky factor of the posterior's precision: the counts' Fisher information, plus the prior's."""
        information = self._basis.bin_terms.sum_of_squares(self._sensitivity / np.sqrt(self._expected)[:, None])
        precision = information + self.prior.precision
        precision[0] += _RIDGE * self.prior.stiffness.max()
        return banded.cholesky(precision)

    def direction(self) -> tuple[Array, Array]:
        """The gradient of `value`, and the Newton step."""
        surplus = self._counts / self._expected - 1
        gradient = self._basis.bin_terms.sum(self._sensitivity * surplus[:, None])
        gradient -= self.prior.gradient(self.coefficients)
        return gradient, self._basis.layout.solve(self.factor, gradient)

    @cached_property
    def evidence(self) -> float:
        """The log of how much likelier the prior makes the counts than a constant rate does. It holds at the peak.

        Laplace's approximation integrates the coefficients out: the posterior's height, over the root of the
        determinant of its precision. A constant rate has one coefficient, and its precision is n.
        """
        as_spline = self.value + self.prior.log_normaliser() - banded.half_log_determinant(self.factor)
        as_constant = self._bins.flat_likelihood - math.log(self._bins.n) / 2
        return as_spline - as_constant
