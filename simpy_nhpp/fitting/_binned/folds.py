"""Cross-validation: fit on part of the data, and score the shape on the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..._util.check import Array
from ...observations import Counts
from ...rates import PiecewiseLinear
from .bins import SPARE_ARRIVALS, Binning, Bins

_FOLDS = 5


class Folds:
    def __init__(self, binning: Binning) -> None:
        self.binning = binning
        splits = list(self._by_realization()) if len(binning.data) > 1 else []
        # Sessions at different times of day cannot stand in for each other.
        covered = sum(counts[train.seen].sum() for train, counts, _ in splits if train.n)
        whole = covered > 0.8 * binning.all.n
        if not whole:
            splits = list(self._by_arrival())
        self.splits = [(train, counts * train.seen, exposure * train.seen) for train, counts, exposure in splits]
        self.splits = [split for split in self.splits if split[0].n > 1e-9 and split[1].any()]

    def _split(self, counts: Array, exposure: Array) -> tuple[Bins, Array, Array]:
        raw, scale = self.binning.raw, self.binning.dispersion
        rest = np.where(raw.exposure - exposure > 1e-9 * raw.exposure, raw.exposure - exposure, 0)
        return raw.with_data(np.maximum(raw.counts - counts, 0) * (rest > 0) / scale, rest), counts / scale, exposure

    def _by_realization(self) -> Iterator[tuple[Bins, Array, Array]]:
        order = self.binning.order
        for i in range(min(_FOLDS, len(order))):
            yield self._split(*self.binning.tally(order[i::_FOLDS]))

    def _by_arrival(self) -> Iterator[tuple[Bins, Array, Array]]:
        """Dealt at random, which leaves independent Poisson processes. Dealing in turn would make them too alike."""
        binning, data = self.binning, self.binning.data
        generator = np.random.default_rng(0)
        length = data.end - data.start
        if isinstance(data, Counts) or (binning.step and binning.raw.n > 0.2 * length / binning.step):
            held = generator.multinomial(np.round(binning.raw.counts).astype(int), [1 / _FOLDS] * _FOLDS).T
        else:
            # Ties that rounding does not explain stay together, or each would predict its twin with a spike.
            group = np.r_[0, np.cumsum(np.diff(data._pooled) > 1e-11 * length)]
            fold = generator.integers(_FOLDS, size=group[-1] + 1)[group]
            place = binning.cuts[1:-1].searchsorted(data._pooled, "right")
            size = len(binning.edges) - 1
            held = np.bincount(fold * size + place, minlength=_FOLDS * size).reshape(_FOLDS, size)
        for counts in held:
            yield self._split(binning.rehomed(counts, binning.raw.exposure), binning.raw.exposure / _FOLDS)

    def score(self, method: Callable[[Bins], PiecewiseLinear]) -> float:
        """The log of the chance that each held-out arrival falls in the bin that it did."""
        total = 0.0
        for train, counts, exposure in self.splits:
            rates = train.means(method(train))
            mean = (rates * train.exposure).sum() / train.exposure.sum()
            expected = exposure * (train.n * rates / (mean or 1) + SPARE_ARRIVALS)
            total += float(counts[counts > 0] @ np.log(expected[counts > 0] / expected.sum()))
        return total
