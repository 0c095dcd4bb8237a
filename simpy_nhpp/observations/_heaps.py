"""Finding heaps: the excess of times on round marks that comes of people rounding, each in their own way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ._lattice import ALLOWANCE

# Standard errors by which marks must beat their neighbours. Chance then makes heaps in under one log in a thousand.
_BEYOND_DOUBT = 4.0
# The most that one mark can add, in standard errors. A rush at one or two places can then never pass for heaps.
_MOST_FROM_ONE_MARK = 3.0
# Marks must hold this many times the neighbour on each side. A real rush every hour is broader, so it falls short.
_LEAST_EXCESS = 1.5
# This many marks may be real rushes, such as opening time and the end of lunch. They count as the next largest.
_RUSHES = 2
# A step is in use if it adds this much to the log-likelihood, which chance gives about once in a hundred.
_LEAST_GAIN = 3.0
# Heaps that hold a smaller share of the times than this move no fit.
_LEAST_SHARE = 0.03
_EM_ROUNDS = 60


class Marks(NamedTuple):
    """Round times, counted from origin, in a log whose own times are `grain` apart."""

    origin: float
    grain: float

    @property
    def reach(self) -> float:
        """Each mark is written as the nearest time that the log can hold: 09:05 is 9.08 hours."""
        return self.grain * (0.5 - ALLOWANCE)

    def coarser(self, steps: Array) -> Array:
        """The steps that leave some of the log's times between their marks."""
        return steps[steps > 2 * self.grain * (1 - ALLOWANCE)]

    def holds(self, times: Array, step: Array | float) -> Array:
        """Whether each time is on a mark of this step."""
        since = times - self.origin
        return np.abs(since - step * np.round(since / step)) < self.reach


def heaped_steps(times: Array, marks: Marks, candidates: Array) -> tuple[float, ...]:
    """Which of the candidate steps these sorted times heap on, finest first."""
    well_used = candidates[marks.holds(times[:, None], candidates).mean(axis=0) >= _LEAST_SHARE]
    if not any(_beats_neighbours(times, marks, step) for step in well_used):
        return ()
    mixture = _Mixture(times, marks, candidates)
    chosen: list[int] = []
    best = mixture.fit(chosen)
    while others := [j for j in range(len(candidates)) if j not in chosen]:
        trials = {j: mixture.fit([*chosen, j]) for j in others}
        winner = max(trials, key=lambda j: trials[j].log_likelihood)
        if trials[winner].log_likelihood < best.log_likelihood + _LEAST_GAIN:
            break
        chosen.append(winner)
        best = trials[winner]
    return tuple(sorted(candidates[chosen].tolist())) if best.heaped_share >= _LEAST_SHARE else ()


def _beats_neighbours(times: Array, marks: Marks, step: float) -> bool:
    """Whether this step's marks hold more than the times just before and after them, at many places."""
    position = (times - marks.origin) / step
    places = marks.origin + step * np.union1d(np.floor(position), np.ceil(position))
    bounds = places + marks.grain * np.array([[-1.5], [-0.5], [0.5], [1.5]])
    before, on, after = np.diff(times.searchsorted(bounds), axis=0)
    nearby = before + on + after
    before, on, after, nearby = (counts[nearby > 0] for counts in (before, on, after, nearby))
    if (on / nearby).sum() <= _LEAST_EXCESS * max((before / nearby).sum(), (after / nearby).sum()):
        return False
    # With no heaps, each nearby time is on the mark with a chance of a third.
    excess = (on - nearby / 3) / np.sqrt(nearby * 2 / 9)
    excess = np.clip(excess, -_MOST_FROM_ONE_MARK, _MOST_FROM_ONE_MARK)
    # Groups that arrive together widen the spread.
    standard_error = max(excess.std(), 1) / np.sqrt(len(excess))
    return bool(excess.mean() > _BEYOND_DOUBT * standard_error)


def without_rushes(repeats: Array) -> Array:
    """How often each time was written, with the few commonest cut down to the next."""
    return np.minimum(repeats, np.sort(repeats)[-min(len(repeats), _RUSHES + 1)])


class _Fit(NamedTuple):
    log_likelihood: float
    heaped_share: float


class _Mixture:
    """Each person picks a step at random. A mark then draws times in proportion to its step's width."""

    def __init__(self, times: Array, marks: Marks, candidates: Array) -> None:
        values, repeats = np.unique(times, return_counts=True)
        votes = without_rushes(repeats)
        # Times that are on the same steps are alike, and there are only a few such kinds.
        kinds, kind = np.unique(marks.holds(values[:, None], candidates), axis=0, return_inverse=True)
        self.votes = np.bincount(kind.ravel(), votes)
        self.draws = kinds * candidates / marks.grain

    def fit(self, chosen: list[int]) -> _Fit:
        """The likeliest shares of these steps, by the EM algorithm. The first column is for no further rounding."""
        draws = np.column_stack([np.ones(len(self.votes)), self.draws[:, chosen]])
        shares = np.full(draws.shape[1], 1 / draws.shape[1])
        for _ in range(_EM_ROUNDS):
            shares *= (self.votes / (draws @ shares)) @ draws / self.votes.sum()
        return _Fit(float(self.votes @ np.log(draws @ shares)), float(1 - shares[0]))
