"""Cross-validation: fit on part of the data, and score the shape on the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE
from ...observations import ROUNDING_SLACK, Counts, Realizations, binned, by_volume, noise_of, pooled, rehomed
from ...rates import PiecewiseLinear
from .binning import Binning
from .bins import SPARE_ARRIVALS, Bins

_FOLDS = 5
# Whole realizations are held out only if the others watched the times of this share of their arrivals.
_LEAST_COVERED = 0.8
# With more arrivals than this to a step of the rounding, most ties are the rounding's doing.
_TIED_BY_ROUNDING = 0.2
# Arrivals are dealt with the same random numbers every time, so that a fit is a function of its data.
_SEED = 0


class _Fold(NamedTuple):
    train: Bins
    # Held out, in the bins that the training part saw.
    counts: Array
    exposure: Array


class Folds:
    """Five ways to split the data into a part to fit and a part to predict."""

    def __init__(self, binning: Binning) -> None:
        self.binning = binning
        splits = list(self._by_realization()) if len(binning.data) > 1 else []
        # If realizations cover different times of day, they cannot predict each other, so split by arrival instead.
        covered = sum(split.counts.sum() for split in splits if split.train.n)
        if covered <= _LEAST_COVERED * binning.weighted.n:
            splits = list(self._by_arrival())
        self.splits = [split for split in splits if split.train.n > NEGLIGIBLE and split.counts.any()]

    def _split(self, counts: Array, exposure: Array) -> _Fold:
        """Make a split that holds out these counts and this exposure, and trains on the rest."""
        raw, dispersion = self.binning.raw, self.binning.dispersion
        is_left = raw.exposure - exposure > NEGLIGIBLE * raw.exposure
        other_counts = np.maximum(raw.counts - counts, 0) * is_left
        train = raw.with_data(other_counts / dispersion, (raw.exposure - exposure) * is_left)
        return _Fold(train, counts / dispersion * is_left, exposure * is_left)

    def _by_realization(self) -> Iterator[_Fold]:
        data, breaks = self.binning.data, self.binning.setting.watch.breaks
        order = by_volume(data)
        for fold in range(min(_FOLDS, len(order))):
            yield self._split(*binned(data, self.binning.edges, order[fold::_FOLDS], breaks))

    def _by_arrival(self) -> Iterator[_Fold]:
        """Assign arrivals to folds at random, which makes the folds independent Poisson processes."""
        data, raw = self.binning.data, self.binning.raw
        generator = np.random.default_rng(_SEED)
        arrivals_to_a_step = raw.n * self.binning.step / (data.end - data.start)
        if isinstance(data, Counts) or arrivals_to_a_step > _TIED_BY_ROUNDING:
            held = generator.multinomial(np.round(raw.counts).astype(int), [1 / _FOLDS] * _FOLDS).T
        else:
            held = self._dealt_in_groups(data, generator)
        for counts in held:
            yield self._split(rehomed(counts, raw.exposure), raw.exposure / _FOLDS)

    def _dealt_in_groups(self, data: Realizations, generator: np.random.Generator) -> Array:
        """Return each fold's counts. Tied times share a fold, or cross-validation would reward a spike at each tie."""
        times, edges = pooled(data), self.binning.edges
        noise = noise_of(edges)
        group = np.r_[0, np.cumsum(np.diff(times) > noise)]
        fold = generator.integers(_FOLDS, size=group[-1] + 1)[group]
        # A rounded time belongs to the bin that it starts, even if it was written a little short of it.
        place = intervals.bin_of(edges, times + max(noise, ROUNDING_SLACK * self.binning.step))
        size = len(edges) - 1
        return np.bincount(fold * size + place, minlength=_FOLDS * size).reshape(_FOLDS, size)

    def score(self, method: Callable[[Bins], PiecewiseLinear]) -> float:
        """The log of the chance that each held-out arrival falls in the bin that it did."""
        total = 0.0
        for train, counts, exposure in self.splits:
            rates = train.means(method(train))
            mean_rate = (rates * train.exposure).sum() / train.exposure.sum()
            expected = exposure * (train.n * rates / (mean_rate or 1) + SPARE_ARRIVALS)
            is_hit = counts > 0
            total += float(counts[is_hit] @ np.log(expected[is_hit] / expected.sum()))
        return total
