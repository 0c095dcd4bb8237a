"""Detecting heaping: an excess of times on *marks*, which are the multiples of a round step such as five minutes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ._lattice import ALLOWANCE

# Standard errors by which marks must beat their neighbours. Chance then makes heaps in under one log in a thousand.
_ERRORS_FOR_A_HEAP = 4.0
# The most that one mark can add, in standard errors. A rush at one or two places can then never pass for heaps.
_MOST_FROM_ONE_MARK = 3.0
# Marks must hold this many times as many arrivals as the times beside them. A real hourly rush is too broad to pass.
_LEAST_EXCESS = 1.5
# The counts of this many of the commonest times are capped, as they may be real rushes, such as at opening time.
_RUSHES = 2
# A step is in use if it adds this much to the log-likelihood, which chance gives about once in a hundred.
_LEAST_GAIN = 3.0
# Heaps that hold a smaller share of the times than this move no fit.
_LEAST_SHARE = 0.03
# A time may be stored one tick of the clock from the mark that it was rounded to. That is looked for on steps of at
# least so many ticks, and must gain this much, since each step can slip either way.
_TICKS_FOR_A_SLIP, _LEAST_GAIN_OF_A_SLIP = 5, 10.0
_EM_ROUNDS = 60


class Heap(NamedTuple):
    """Times that were rounded to a multiple of `step`, and written this much later."""

    step: float
    slip: float = 0.0


class RoundTimes(NamedTuple):
    """Round times, counted from origin, in a log whose own times are `grain` apart."""

    origin: float
    grain: float

    @property
    def reach(self) -> float:
        """How far a recorded time may be from a mark and still be on it. For example, 09:05 may be 9.08 hours."""
        return self.grain * (0.5 - ALLOWANCE)

    def coarser(self, steps: Array) -> Array:
        """The steps that leave some of the log's times between their marks."""
        return steps[steps > 2 * self.grain * (1 - ALLOWANCE)]

    def holds(self, times: Array, step: Array | float) -> Array:
        """Whether each time is on a mark of this step."""
        since = times - self.origin
        return np.abs(since - step * np.round(since / step)) < self.reach


def heaps_in(times: Array, marks: RoundTimes, candidates: Array) -> list[Heap]:
    """Which of the candidate steps these sorted times heap on, finest first."""
    sides = (-1, 0, 1)
    shares = np.array([marks.holds(times[:, None] - side * marks.grain, candidates).mean(axis=0) for side in sides])
    is_wide = candidates > _TICKS_FOR_A_SLIP * marks.grain * (1 - ALLOWANCE)
    may_slip = candidates[is_wide & (shares.max(axis=0) >= _LEAST_SHARE)].tolist()
    # A heap's step, and its first and last tick, counted from the mark.
    shapes = [(step, 0, 0) for step in candidates[shares[sides.index(0)] >= _LEAST_SHARE]]
    shapes += [(step, first, first + 1) for step in may_slip for first in (-1, 0)]
    if not any(_beats_neighbours(times, marks, *shape) for shape in shapes):
        return []
    heaps = [Heap(step) for step in candidates.tolist()]
    heaps += [Heap(step, side * marks.grain) for step in may_slip for side in (-1, 1)]
    prices = [_LEAST_GAIN_OF_A_SLIP if heap.slip else _LEAST_GAIN for heap in heaps]
    mixture = _Mixture(times, marks, heaps)
    chosen: list[int] = []
    best = mixture.fit(chosen)
    while others := [j for j in range(len(heaps)) if j not in chosen]:
        trials = {j: mixture.fit([*chosen, j]) for j in others}
        winner = max(trials, key=lambda j: trials[j].log_likelihood - prices[j])
        if trials[winner].log_likelihood < best.log_likelihood + prices[winner]:
            break
        chosen.append(winner)
        best = trials[winner]
    return sorted(heaps[j] for j in chosen) if best.heaped_share >= _LEAST_SHARE else []


def _beats_neighbours(times: Array, marks: RoundTimes, step: float, first: int, last: int) -> bool:
    """Test whether the ticks from `first` to `last` at each mark hold more arrivals than the ticks on both sides."""
    position, ticks = (times - marks.origin) / step, last + 1 - first
    places = marks.origin + step * np.union1d(np.floor(position), np.ceil(position))
    bounds = places + marks.grain * np.array([[first - 1.5], [first - 0.5], [last + 0.5], [last + 1.5]])
    before, on, after = np.diff(times.searchsorted(bounds), axis=0)
    nearby = before + on + after
    before, on, after, nearby = (counts[nearby > 0] for counts in (before, on, after, nearby))
    if (on / nearby).sum() / ticks <= _LEAST_EXCESS * max((before / nearby).sum(), (after / nearby).sum()):
        return False
    # With no heaps, each nearby time is as likely to be on any of the ticks.
    chance = ticks / (ticks + 2)
    excess = (on - nearby * chance) / np.sqrt(nearby * chance * (1 - chance))
    excess = np.clip(excess, -_MOST_FROM_ONE_MARK, _MOST_FROM_ONE_MARK)
    # Groups that arrive together widen the spread.
    standard_error = max(excess.std(), 1) / np.sqrt(len(excess))
    return bool(excess.mean() > _ERRORS_FOR_A_HEAP * standard_error)


def without_rushes(repeats: Array) -> Array:
    """How often each time was written, with the few commonest cut down to the next."""
    return np.minimum(repeats, np.sort(repeats)[-min(len(repeats), _RUSHES + 1)])


class _Fit(NamedTuple):
    log_likelihood: float
    heaped_share: float


class _Mixture:
    """A mixture model of rounding to a random step. A mark collects times in proportion to its step's width."""

    def __init__(self, times: Array, marks: RoundTimes, heaps: list[Heap]) -> None:
        steps, slips = np.array(heaps).T
        values, repeats = np.unique(times, return_counts=True)
        votes = without_rushes(repeats)
        # Times that are on the same steps are alike, and there are only a few such kinds.
        kinds, kind = np.unique(marks.holds(values[:, None] - slips, steps), axis=0, return_inverse=True)
        self.votes = np.bincount(kind.ravel(), votes)
        self.draws = kinds * steps / marks.grain

    def fit(self, chosen: list[int]) -> _Fit:
        """The likeliest shares of these steps, by the EM algorithm. The first column is for no further rounding."""
        draws = np.column_stack([np.ones(len(self.votes)), self.draws[:, chosen]])
        shares = np.full(draws.shape[1], 1 / draws.shape[1])
        for _ in range(_EM_ROUNDS):
            shares *= (self.votes / (draws @ shares)) @ draws / self.votes.sum()
        return _Fit(float(self.votes @ np.log(draws @ shares)), float(1 - shares[0]))
