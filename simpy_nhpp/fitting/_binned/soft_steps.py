"""The mean of every step rate on the bins, each weighted by how well it explains them.

A jump stays sharp where the data pins it down and is blurred where it does not, which predicts better than any one
set of change points.

Each inner edge is a jump with the same odds, and each step has its own rate. A partition's weight is then a product
over its steps, so one pass along the edges sums over all partitions. Only the seen bins count. In a table of steps,
entry (i, j) is for the step from edge i to edge j.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..._util.check import Array
from ...rates import PiecewiseLinear
from .bins import Bins, Candidate

# A step's rate, as a multiple of the mean rate, has a gamma prior with mean 1 and this shape. Chosen to be vague: it
# weighs as much as half an arrival. A larger shape would make small jumps cheaper, and very quiet steps dearer.
_SHAPE = 0.5
# The weights are raised to this power for the mean, though not for the evidence. Chosen: 1 would give the plain mean,
# which ripples on a flat stretch, and a high power only the likeliest partition, with its doubtful jumps.
_SHARPNESS = 1.4
# The prior first expects this many jumps, and then as many as that found. Both numbers were chosen. The floor keeps
# data that looks flat from ruling jumps out.
_FIRST_GUESS, _FEWEST_JUMPS = 1.0, 0.3


def on_bins(bins: Bins) -> Candidate:
    """The mean step rate, as a multiple of the mean rate, and the evidence for steps."""
    seen = np.flatnonzero(bins.seen)
    log_likelihoods, rates = _tables_of_steps(bins.counts[seen], bins.n * bins.share)

    first_pass = _Partitions.summed(log_likelihoods + math.log(_FIRST_GUESS / len(seen)))
    jumps = min(max(first_pass.mean_jumps(), _FEWEST_JUMPS), len(seen))
    odds = jumps / len(seen)
    log_weights = log_likelihoods + math.log(odds)
    # The number of jumps was tuned on the data. The charge for that is a chosen one: the factor by which it moved.
    evidence = _evidence(log_weights, odds) - abs(math.log(jumps / _FIRST_GUESS))

    means = _Partitions.summed(_SHARPNESS * log_weights).mean_in_each_bin(rates)
    # An unseen bin takes the rate of the seen one before it, or else of the first.
    edges = np.r_[bins.edges[0], bins.edges[seen[1:]], bins.edges[-1]]
    return Candidate(PiecewiseLinear(edges, means, means), evidence)


def _tables_of_steps(counts: Array, flat_counts: Array) -> tuple[Array, Array]:
    """Each step's log marginal likelihood, and its rate. `flat_counts` is what a constant rate expects in each bin."""
    edge_count = len(counts) + 1
    first, last = np.triu_indices(edge_count, 1)
    counts_before, flat_before = np.append(0, np.cumsum(counts)), np.append(0, np.cumsum(flat_counts))
    arrivals = counts_before[last] - counts_before[first]
    flat = flat_before[last] - flat_before[first]

    # The likelihood r**arrivals * exp(-r * flat), integrated over the gamma prior for r.
    log_integral = gammaln(arrivals + _SHAPE) - (arrivals + _SHAPE) * np.log(flat + _SHAPE)
    log_normaliser = _SHAPE * math.log(_SHAPE) - math.lgamma(_SHAPE)
    log_likelihoods = np.full((edge_count, edge_count), -np.inf)
    log_likelihoods[first, last] = log_integral + log_normaliser
    # Not the posterior mean: with arrivals over exposure, every partition keeps the observed total.
    rates = np.zeros((edge_count, edge_count))
    rates[first, last] = arrivals / flat
    return log_likelihoods, rates


def _evidence(log_weights: Array, odds: float) -> float:
    """The log of how much likelier all partitions make the counts than the one with a single step does."""
    # A partition's prior is odds**jumps / (1 + odds)**inner_edges. The weights hold the odds once for each step, which
    # is once too often, but so does the single step's.
    inner_edges = len(log_weights) - 2
    all_partitions = _log_sums_from_start(log_weights)[-1] - inner_edges * math.log1p(odds)
    return float(all_partitions - log_weights[0, -1])


class _Partitions(NamedTuple):
    """A table of the steps' log weights, and for each edge the log of the summed weight of what can lie either side."""

    log_weights: Array
    before: Array
    after: Array

    @classmethod
    def summed(cls, log_weights: Array) -> _Partitions:
        in_reversed_time = log_weights[::-1, ::-1].T
        return cls(log_weights, _log_sums_from_start(log_weights), _log_sums_from_start(in_reversed_time)[::-1])

    @property
    def log_total(self) -> float:
        return float(self.before[-1])

    def mean_jumps(self) -> float:
        chance_at_edge = np.exp(self.before + self.after - self.log_total)
        return float(chance_at_edge[1:-1].sum())

    def mean_in_each_bin(self, rates: Array) -> Array:
        """The mean over the partitions of the rate of the step that holds each bin."""
        chance_of_step = np.exp(self.log_weights + self.before[:, None] + (self.after - self.log_total))
        contributions = rates * chance_of_step
        starting, ending = contributions.sum(axis=1), contributions.sum(axis=0)
        # Rounding in the running sum can leave an empty stretch just below zero.
        return np.maximum(np.cumsum(starting - ending)[:-1], 0)


def _log_sums_from_start(log_weights: Array) -> Array:
    """For each edge, the log of the summed weight of all the ways to reach it in steps."""
    log_sums = np.zeros(len(log_weights))
    for edge in range(1, len(log_weights)):
        by_last_step = log_sums[:edge] + log_weights[:edge, edge]
        # SciPy's logsumexp does this, but its overhead for each call would be most of the time of a fit.
        largest = by_last_step.max()
        log_sums[edge] = largest + math.log(np.exp(by_last_step - largest).sum())
    return log_sums
