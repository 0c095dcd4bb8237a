"""Data as counts in fine bins, so that a fit costs the same for any number of events."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ...observations import Counts, Realizations, heaping
from ...rates import PiecewiseLinear
from .._setting import Setting

_MOST_BINS = 2880
_COARSE_BINS = 32
# This many arrivals are spread evenly over the window, so that no later arrival is impossible.
SPARE_ARRIVALS = 0.25


@dataclass(frozen=True)
class Bins:
    """counts are divided by the dispersion, so that a Poisson likelihood gives them the weight they deserve."""

    edges: Array
    counts: Array
    exposure: Array
    wraps: bool

    @cached_property
    def n(self) -> float:
        return float(self.counts.sum())

    @property
    def log_n(self) -> float:
        """Twice the price of a parameter. The floor keeps a handful of arrivals from buying one."""
        return math.log(max(self.n, 20))

    @property
    def flat_likelihood(self) -> float:
        return self.n * (math.log(self.n) - 1) + float(self.counts[self.seen] @ np.log(self.share))

    @cached_property
    def seen(self) -> Array:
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
        each = min(math.ceil(widths.max() * 200 - 1e-6), 16)
        return lows[:, None] + widths[:, None] * ((np.arange(each) + 0.5) / each)

    @cached_property
    def grid(self) -> Array:
        """Times close enough for straight lines to follow a smooth fit."""
        return np.linspace(self.edges[0], self.edges[-1], max(4 * len(self.counts), 1920) + 1)

    def scaled(self, t: Array) -> Array:
        return (t - self.edges[0]) / (self.edges[-1] - self.edges[0])

    def means(self, kernel: PiecewiseLinear) -> Array:
        return np.diff(kernel.cumulative(self.edges)) / np.diff(self.edges)

    def gain(self, kernel: PiecewiseLinear) -> float:
        """The log-likelihood of this shape, less that of a constant rate."""
        rates = self.means(kernel)[self.seen]
        return float(self.counts[self.seen] @ np.log(rates / (rates @ self.share) + 1e-300))

    def with_data(self, counts: Array, exposure: Array) -> Bins:
        return replace(self, counts=counts, exposure=exposure)


class Candidate(NamedTuple):
    """A fit to bins, and the log of how much likelier its family makes them than a constant rate does."""

    kernel: PiecewiseLinear
    evidence: float


class Binning:
    """Cuts the window into bins that respect breaks and rounding."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.data = setting, setting.data
        self.step: float | None = None
        if isinstance(self.data, Counts):
            edges = self.data.edges
            self.edges = self.cuts = np.r_[edges[: -1 : math.ceil((len(edges) - 1) / _MOST_BINS)], edges[-1]]
        else:
            self.edges, self.cuts = self._edges_for(self.data._pooled)
        # Whether the data itself is no finer than the bins.
        self.coarse = isinstance(self.data, Counts) or (self.step is not None and len(self.edges) < 400)
        self._open = np.clip(1 - intervals.overlap(setting.breaks, self.edges) / np.diff(self.edges), 0, 1)
        self._open[self._open < 1e-9] = 0
        self.raw = Bins(self.edges, *self.tally(), setting.wraps)
        self.dispersion = self._dispersion()
        self.all = self.raw.with_data(self.raw.counts / self.dispersion, self.raw.exposure)

    def _edges_for(self, pooled: Array) -> tuple[Array, Array]:
        """The edges, and the same a little earlier: a rounded time belongs to the bin that it starts."""
        start, end = self.setting.start, self.setting.end
        # These counts make round numbers of minutes in a day or a week.
        sizes = (672, 2016, 2016) if self.data._is_cycle(7) else (480, 1440, _MOST_BINS)
        width = (end - start) / sizes[(len(pooled) > 2000) + (len(pooled) > 20_000)]
        origin, slack = start, 1e-6 * width
        step = heaping(pooled)
        if step and width / 1000 < step < (end - start) / 3:
            self.step, width, slack = step, step * math.ceil(width / step - 1e-3), 0.03 * step
            values, repeats = np.unique(pooled, return_counts=True)
            offset = (values[repeats.argmax()] - start + slack) % step - slack
            origin += offset if offset > slack else 0
        fixed = np.union1d(self.setting.shut, self.setting.days)
        regular = origin + width * np.arange(math.ceil((end - origin) / width))
        # A sliver of a bin beside a break would turn one arrival into a spike.
        crowded = fixed.searchsorted(regular + 0.499 * width) > fixed.searchsorted(regular - 0.499 * width)
        edges = np.union1d(regular[~crowded], fixed)
        return edges, edges - slack * ~np.isin(edges, fixed)

    def tally(self, rows: Iterable[int] | None = None) -> tuple[Array, Array]:
        """Counts and open exposure, over some realizations."""
        counts, exposure = self.data._binned(self.edges, rows, self.cuts)
        exposure = exposure * self._open
        exposure[exposure < 1e-9 * np.diff(self.edges)] = 0
        return self.rehomed(counts, exposure), exposure

    @staticmethod
    def rehomed(counts: Array, exposure: Array) -> Array:
        """An arrival on the edge of a break goes to the open bin beside it."""
        homes = np.flatnonzero(exposure)
        if not len(homes):
            return np.zeros(len(counts))
        nearest = homes[intervals.middles(homes).searchsorted(np.arange(len(counts)))]
        return np.bincount(nearest, counts, len(counts))

    def _dispersion(self) -> float:
        """How many times more the counts vary than Poisson ones would; 1 unless that is beyond doubt."""
        if not self.raw.n:
            return 1.0
        # Wide neighbours differ because the rate does.
        if isinstance(self.data, Counts) or (self.step and len(self.edges) < 200):
            return self._between_rows()
        return max(1.0, self._between_rows(), self._between_neighbours(self.data))

    def _between_neighbours(self, data: Realizations) -> float:
        """Groups that arrive together make neighbouring fine bins differ."""
        counts, exposure = self.raw.counts, self.raw.exposure
        alike = (np.abs(np.diff(exposure)) < 1e-6 * exposure[1:]) & (counts[1:] + counts[:-1] > 0)
        squares, sums = np.diff(counts)[alike] ** 2, (counts[1:] + counts[:-1])[alike]
        if len(sums) < 20:
            # Too few places to compare. Arrivals at one instant count for little, unless rounding tied them.
            groups = np.concatenate([np.unique(times, return_counts=True)[1] for times in data.times])
            return min(float(groups @ groups / groups.sum()), self.raw.n / 10) if self.step is None else 1.0
        # Capped, so that a few true jumps do not pass for noise.
        ratios = np.minimum(squares / sums, 10 * max(np.median(squares / sums), 1))
        return _beyond_doubt(float(ratios.sum()), len(ratios) / 1.5, len(ratios))

    def _between_rows(self) -> float:
        """Days that differ in shape, not just in volume, say less about the mean shape."""
        if len(self.data) < 2:
            return 1.0
        # About equal numbers of arrivals in each coarse bin, and enough of them for each row.
        size = int(np.clip(self.raw.n / len(self.data) / 4, 2, _COARSE_BINS))
        inner = np.cumsum(self.raw.counts).searchsorted(self.raw.n * np.arange(1, size) / size + 1e-6) + 1
        at = np.unique(np.r_[0, inner, len(self.edges) - 1])
        rows = self.order[:: math.ceil(len(self.data) / 400)]
        counts, exposure = np.array([self.data._binned(self.edges[at], [i], self.cuts[at]) for i in rows]).swapaxes(
            0, 1
        )
        expected = exposure * (counts.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-300))
        expected *= (counts.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-300))[:, None]
        used = expected > 0.2
        freedom = used.sum() - used.any(axis=0).sum() - used.any(axis=1).sum() + 1
        if freedom < 2:
            return 1.0
        return _beyond_doubt(float(((counts - expected)[used] ** 2 / expected[used]).sum()), freedom, freedom)

    @cached_property
    def order(self) -> list[int]:
        """The realizations by volume, so that no result depends on the order in which they were given."""
        if isinstance(self.data, Counts):
            keys = [(sum(row), row) for row in self.data.counts.tolist()]
        else:
            keys = [(len(times), times[:50].tolist()) for times in self.data.times]
        return sorted(range(len(keys)), key=keys.__getitem__)


def _beyond_doubt(statistic: float, freedom: float, mean: float) -> float:
    ratio = statistic / mean
    return ratio if ratio > 1 + 3 * math.sqrt(2 / freedom) else 1.0
