"""Undoing heaps: each time is put back, at random, where the person who rounded it may have seen it.

Nobody knows which step each person used, so that is drawn too. Both draws lean on a pilot estimate of the rate, a
step function, so that nobody is moved to before the doors opened and a real rush stays where it was. The pilot and
the steps' shares are found together, by the EM algorithm.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE, TINY
from ..observations import (
    Realizations,
    Watch,
    by_volume,
    is_clock_step,
    noise_of,
    rooms_of,
    rounding_of,
    with_times,
    wraps,
)
from ..streams import Stream
from ._binned.bins import SPARE_ARRIVALS, Bins
from ._binned.change_points import change_points, price_of_a_step
from ._binned.edges import edges_for

# Each round takes back about half of what is left of a leak across a jump, and costs one search for change points.
_ROUNDS = 8
# The share of a step by which a true time may come before the written one.
_NEAREST, _DOWN = 0.5, 0.0
# People mostly round to the nearest mark. Rounding down must explain the log better by this much log-likelihood.
_DOWN_MUST_GAIN = 5.0


def without_heaps(data: Realizations, watch: Watch, stream: Stream) -> Realizations:
    """A copy of heaped data, with exact times and no heaps."""
    log = _Log(data, watch)
    nearest, down = (_explained(log, looks_back) for looks_back in (_NEAREST, _DOWN))
    best = down if down.score > nearest.score + _DOWN_MUST_GAIN else nearest
    times = log.folded(_drawn(best, log.kind, stream))
    return with_times(data, log.by_realization(times))


class _Log:
    """The arrivals, sorted into kinds: those of one kind have the same written time, in the same open stretch."""

    def __init__(self, data: Realizations, watch: Watch) -> None:
        self.data, self.rounding = data, rounding_of(data)
        self.length = data.end - data.start
        self.order = by_volume(data)
        rooms = rooms_of(data, watch.breaks)
        rows = np.vstack([np.column_stack([data.times[i], rooms[i]]) for i in self.order])
        kinds, kind, self.sizes = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
        self.kind = kind.ravel()
        self.written, self.earliest, self.latest = kinds.T
        # 23:58 is written as 00:00, so a day that is open throughout has no walls.
        goes_round = wraps(data) & (self.earliest == data.start) & (self.latest == data.end)
        self.earliest = self.earliest - goes_round * self.length
        self.latest = self.latest + goes_round * self.length
        self.edges = edges_for(data, np.union1d(watch.not_open, [data.start, data.end]))
        self.exposure = watch.exposure(self.edges)
        self.three_laps = np.r_[self.edges[:-1] - self.length, self.edges[:-1], self.edges + self.length]

    def choices(self, looks_back: float) -> _Choices:
        """Each step that could have given each kind's written time."""
        # An exact time is one that was rounded to a step too small to see.
        grain = self.rounding.step or NEGLIGIBLE * self.length + noise_of(self.edges)
        found = []
        for number, step in enumerate([grain, *self.rounding.heaps]):
            marks = self.rounding.origin + step * np.round((self.written - self.rounding.origin) / step)
            centres = marks if number else self.written
            kinds = np.flatnonzero(np.abs(self.written - centres) < self.rounding.reach)
            back = step * (_DOWN if is_clock_step(step, self.data.unit) else looks_back)
            # Whoever is written down at a wall may have come just on its open side.
            low = np.clip(centres[kinds] - back, self.earliest[kinds], None)
            low = np.maximum(np.minimum(low, self.latest[kinds] - grain), self.earliest[kinds])
            high = np.minimum(np.maximum(centres[kinds] - back + step, low + grain), self.latest[kinds])
            found.append((kinds, np.full(len(kinds), number), low, high))
        columns = [np.concatenate(column) for column in zip(*found)]
        by_kind = np.argsort(columns[0], kind="stable")
        return _Choices(*(column[by_kind] for column in columns))

    def folded(self, times: Array) -> Array:
        """Times that went round either end, brought back into the window."""
        laps = (times > self.data.end).astype(int) - (times < self.data.start)
        return np.clip(times - laps * self.length, self.data.start, self.data.end)

    def by_realization(self, times: Array) -> list[Array]:
        """One time for each arrival, as a row for each realization in the data's own order."""
        rows = np.split(times, np.cumsum([len(self.data.times[i]) for i in self.order])[:-1])
        return [rows[place] for place in np.argsort(self.order)]


class _Choices(NamedTuple):
    """For each pair of a kind and a step, by number, the stretch in which the true time then lay. Sorted by kind."""

    kind: Array
    step: Array
    low: Array
    high: Array


class _Explanation(NamedTuple):
    choices: _Choices
    # The chance of each choice, given its kind.
    chances: Array
    # The pilot's cumulative, over three laps of the window.
    times: Array
    levels: Array
    # The log-likelihood, less the price of the pilot's steps.
    score: float


def _explained(log: _Log, looks_back: float) -> _Explanation:
    """The pilot and the shares that best explain the log, if people round this way."""
    choices = log.choices(looks_back)
    arrivals = log.sizes.sum()
    shares = np.ones(len(log.rounding.heaps) + 1)
    rates, price = np.full(len(log.exposure), arrivals / log.exposure.sum()), 0.0
    for rounds_left in reversed(range(_ROUNDS + 1)):
        levels = np.r_[0, np.cumsum(np.tile(rates * np.diff(log.edges), 3))]
        below, above = (np.interp(t, log.three_laps, levels) for t in (choices.low, choices.high))
        masses = above - below
        odds = shares[choices.step] * masses + TINY
        likelihoods = np.bincount(choices.kind, odds)
        chances = odds / likelihoods[choices.kind]
        if rounds_left:
            people = log.sizes[choices.kind] * chances
            shares = np.bincount(choices.step, people, len(shares)) / arrivals
            rates, price = _pilot(log, rates * _time_covered(choices, people / (masses + TINY), log.three_laps))
    return _Explanation(choices, chances, log.three_laps, levels, float(log.sizes @ np.log(likelihoods)) - price)


def _time_covered(choices: _Choices, weights: Array, three_laps: Array) -> Array:
    """For each bin of the window, the length of the choices' stretches in it, each multiplied by its weight."""
    first, last = intervals.bin_of(three_laps, choices.low), intervals.bin_of(three_laps, choices.high)
    size = len(three_laps) - 1
    covered = np.bincount(first, weights * (np.minimum(choices.high, three_laps[first + 1]) - choices.low), size)
    is_long = last > first
    first, last, weights = first[is_long], last[is_long], weights[is_long]
    covered += np.bincount(last, weights * (choices.high[is_long] - three_laps[last]), size)
    over_whole_bins = np.cumsum(np.bincount(first + 1, weights, size) - np.bincount(last, weights, size))
    covered += np.maximum(over_whole_bins, 0) * np.diff(three_laps)
    return covered.reshape(3, -1).sum(axis=0)


def _pilot(log: _Log, counts: Array) -> tuple[Array, float]:
    """The rate in each bin from the best steps through these counts, and what those steps cost."""
    bins = Bins(log.edges, counts, log.exposure, wraps=False)
    cuts = change_points(bins)
    rates = np.add.reduceat(counts, cuts[:-1]) / np.add.reduceat(log.exposure, cuts[:-1])
    spare = SPARE_ARRIVALS / log.exposure.sum()
    return np.repeat(rates, np.diff(cuts)) + spare, len(cuts) * price_of_a_step(bins)


def _drawn(found: _Explanation, kind: Array, stream: Stream) -> Array:
    """A true time for each arrival: first a step, and then a place in its stretch."""
    choices = found.choices
    # Each kind's chances add up to 1, so those of kind k run from k to k + 1.
    picked = np.cumsum(found.chances).searchsorted(kind + stream.random(len(kind)))
    picked = np.clip(picked, choices.kind.searchsorted(kind), choices.kind.searchsorted(kind, "right") - 1)
    low, high = choices.low[picked], choices.high[picked]
    below, above = (np.interp(t, found.times, found.levels) for t in (low, high))
    levels = below + (above - below) * stream.random(len(kind))
    return np.clip(np.interp(levels, found.levels, found.times), low, high)
