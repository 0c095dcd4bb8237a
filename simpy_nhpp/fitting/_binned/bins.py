"""Data as counts in fine bins, so that a fit costs the same for any number of events."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import TINY
from ...rates import PiecewiseLinear

# This many arrivals are spread evenly over the window, so that no later arrival is impossible.
SPARE_ARRIVALS = 0.25
# The BIC penalty assumes at least this many arrivals, so that a tiny sample does not get extra parameters cheaply.
_LEAST_PRICED = 20
# A smooth fit is taken to be straight over this share of the window. A wider bin gets several nodes, up to a limit.
_NODE_SPACING, _MOST_NODES = 1 / 200, 16
# So that a bin of exactly one spacing gets one node, whichever way its width was rounded.
_NODE_SLACK = 1e-6
# A smooth fit is stored as straight segments: this many for each bin, and at least this many in all.
_LINES_TO_A_BIN, _FEWEST_LINES = 4, 1920


@dataclass(frozen=True)
class Bins:
    """Arrivals, and the open time that was watched, between edges. If it wraps, the last bin is next to the first."""

    edges: Array
    counts: Array
    exposure: Array
    wraps: bool

    @cached_property
    def n(self) -> float:
        """All of the arrivals."""
        return float(self.counts.sum())

    @property
    def log_n(self) -> float:
        """Twice the price of a parameter, under the Bayesian information criterion."""
        return math.log(max(self.n, _LEAST_PRICED))

    @property
    def flat_likelihood(self) -> float:
        """The Poisson log-likelihood of the best constant rate."""
        return self.n * (math.log(self.n) - 1) + float(self.counts[self.seen] @ np.log(self.share))

    @cached_property
    def seen(self) -> Array:
        """Which bins have any exposure."""
        return self.exposure > 0

    @cached_property
    def share(self) -> Array:
        """Each seen bin's share of the exposure. Fits on this scale do not depend on the time unit."""
        return self.exposure[self.seen] / self.exposure.sum()

    @cached_property
    def nodes(self) -> Array:
        """Points across each seen bin, with the window as (0, 1). A wide bin needs several to give its mean rate."""
        edges = self.scaled(self.edges)
        lows, widths = edges[:-1][self.seen], np.diff(edges)[self.seen]
        each = min(math.ceil(widths.max() / _NODE_SPACING - _NODE_SLACK), _MOST_NODES)
        places = (np.arange(each) + 0.5) / each
        return lows[:, None] + widths[:, None] * places

    @cached_property
    def grid(self) -> Array:
        """Times close enough for straight lines to follow a smooth fit."""
        lines = max(_LINES_TO_A_BIN * len(self.counts), _FEWEST_LINES)
        return np.linspace(self.edges[0], self.edges[-1], lines + 1)

    def scaled(self, t: Array) -> Array:
        """Times, with the window as (0, 1)."""
        return (t - self.edges[0]) / (self.edges[-1] - self.edges[0])

    def means(self, curve: PiecewiseLinear) -> Array:
        """The curve's mean rate in each bin."""
        return np.diff(curve.cumulative(self.edges)) / np.diff(self.edges)

    def gain(self, curve: PiecewiseLinear) -> float:
        """The log-likelihood of this shape, less that of a constant rate."""
        rates = self.means(curve)[self.seen]
        relative_rates = rates / (rates @ self.share)
        return float(self.counts[self.seen] @ np.log(relative_rates + TINY))

    def with_data(self, counts: Array, exposure: Array) -> Bins:
        """The same edges, with other contents."""
        return replace(self, counts=counts, exposure=exposure)


class Candidate(NamedTuple):
    """A fit to bins, and the log of how much likelier its family makes them than a constant rate does."""

    curve: PiecewiseLinear
    evidence: float
