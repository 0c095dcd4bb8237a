"""Undoing heaping: each rounded time is replaced by a random time that would have been rounded to it.

Nobody knows which step each person used, so that is drawn too. Both draws lean on a pilot estimate of the rate, so
that nobody is moved to before the doors opened and a real rush stays where it was. The pilot and the steps' shares
are found together, by the EM algorithm.
"""

from __future__ import annotations

from itertools import pairwise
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
    without_rushes,
    wraps,
)
from ..streams import Stream
from ._binned import log_spline
from ._binned.bins import SPARE_ARRIVALS, Bins
from ._binned.edges import change_points, edges_for, price_of_a_step

# Rounds of EM. Each about halves the arrivals put on the wrong side of a jump, and costs a change-point search.
_ROUNDS = 8
# The pilot weighs a log as if it had at most this many arrivals. With more, it would follow the pattern that the
# first round's rough shares leave, and later rounds would take that for the rate.
_MOST_FOR_PILOT = 20_000
# Steps that differ by more than this factor are a true jump. On a slope, neighbouring steps seldom do.
_A_JUMP = 4.0
# A written time is a real rush if it has this many times the arrivals that rounding explains, and this many
# standard errors more. The excess stays where it is.
_RUSH, _RUSH_ERRORS = 2.0, 4.0
# The share of a step by which a true time may come before the written one.
_NEAREST, _DOWN = 0.5, 0.0
# People mostly round to the nearest mark. Rounding down must explain the log better by this much log-likelihood.
_DOWN_MUST_GAIN = 5.0
# Rounding down never gives closing time, so this many arrivals written there rule it out. Fewer may be latecomers.
_PILE_AT_CLOSING = 3


def without_heaps(data: Realizations, watch: Watch, stream: Stream) -> Realizations:
    """A copy of heaped data, with exact times and no heaps."""
    log = _Log(data, watch)
    best = _explained(log, _NEAREST)
    if log.written_at_closing() < _PILE_AT_CLOSING:
        down = _explained(log, _DOWN)
        if down.score > best.score + _DOWN_MUST_GAIN:
            best = down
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
        # 23:58 may be written as 00:00, so if the whole cycle is open, a time may move across either end.
        goes_round = wraps(data) & (self.earliest == data.start) & (self.latest == data.end)
        self.earliest = self.earliest - goes_round * self.length
        self.latest = self.latest + goes_round * self.length
        self.edges = edges_for(data, np.union1d(watch.not_open, [data.start, data.end]))
        self.exposure = watch.exposure(self.edges)
        # Just before a time counts too, for those on the end of a watch.
        self.watchers = np.maximum(*(watch.watchers_at(t) for t in (self.written, np.nextafter(self.written, -np.inf))))
        self.three_laps = np.r_[self.edges[:-1] - self.length, self.edges[:-1], self.edges + self.length]

    def written_at_closing(self) -> int:
        """How many arrivals are on a mark at the very end of their open stretch."""
        since = self.written[:, None] - self.rounding.origin
        steps = np.array(self.rounding.heaps)
        is_on_a_mark = (np.abs(since - steps * np.round(since / steps)) < self.rounding.reach).any(axis=1)
        is_at_the_end = self.latest - self.written <= noise_of(self.edges)
        return int(self.sizes[is_on_a_mark & is_at_the_end].sum())

    def choices(self, looks_back: float) -> _Choices:
        """Each step that could have given each kind's written time."""
        # An exact time is one that was rounded to a step too small to see.
        grain = self.rounding.step or NEGLIGIBLE * self.length + noise_of(self.edges)
        found = []
        heaps = [(step, 0.0) for step in (grain, *self.rounding.heaps)]
        for number, (step, slip) in enumerate([*heaps, *self.rounding.slipped]):
            marks = self.rounding.origin + step * np.round((self.written - self.rounding.origin) / step)
            centres = marks if number else self.written
            kinds = np.flatnonzero(np.abs(self.written - slip - centres) < self.rounding.reach)
            back = step * (_DOWN if is_clock_step(step, self.data.unit) else looks_back)
            # A time recorded at the edge of an open stretch keeps an interval at least one grain wide inside it.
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
    steps = 1 + len(log.rounding.heaps) + len(log.rounding.slipped)
    weighed = _weighed(log, choices, np.ones(len(log.exposure)), np.ones(steps))
    # The arrivals that rounding is to explain. A rush is kept out of the pilot, which would smear it.
    ordinary = without_rushes(log.sizes)
    for _ in range(_ROUNDS):
        people = ordinary[choices.kind] * weighed.chances
        shares = np.bincount(choices.step, people, steps) / people.sum()
        rates, price = _pilot(log, weighed.rates * _time_covered(choices, people / weighed.masses, log.three_laps))
        weighed = _weighed(log, choices, rates, shares)
        is_rush = log.sizes > _RUSH * weighed.expected + _RUSH_ERRORS * (np.sqrt(weighed.expected) + 1)
        ordinary = np.where(is_rush, weighed.expected, log.sizes)
    in_a_rush = (1 - ordinary / log.sizes)[choices.kind]
    chances = (1 - in_a_rush) * weighed.chances + in_a_rush * (choices.step == 0)
    means = weighed.expected + (log.sizes - ordinary)
    log_likelihood = log.sizes @ np.log(means) - rates @ log.exposure - (log.sizes - ordinary).sum()
    return _Explanation(choices, chances, log.three_laps, weighed.levels, float(log_likelihood) - price)


class _Weighed(NamedTuple):
    # The pilot in each bin, and its cumulative over three laps.
    rates: Array
    levels: Array
    # For each choice: the pilot's integral over its stretch, and its chance given its kind.
    masses: Array
    chances: Array
    # The arrivals of each kind that the pilot and the shares expect.
    expected: Array


def _weighed(log: _Log, choices: _Choices, rates: Array, shares: Array) -> _Weighed:
    """The E step."""
    levels = np.r_[0, np.cumsum(np.tile(rates * np.diff(log.edges), 3))]
    below, above = (np.interp(t, log.three_laps, levels) for t in (choices.low, choices.high))
    masses = above - below + TINY
    odds = shares[choices.step] * masses + TINY
    for_one_watcher = np.bincount(choices.kind, odds)
    return _Weighed(rates, levels, masses, odds / for_one_watcher[choices.kind], for_one_watcher * log.watchers)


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
    """The rate in each bin, and the price of its detail.

    It has a jump wherever the best step fit has a large one, and is a spline in between. Using the steps themselves
    would leave false steps in the redrawn times.
    """
    weight = min(_MOST_FOR_PILOT / counts.sum(), 1.0)
    counts, exposure = weight * counts, weight * log.exposure
    bins = Bins(log.edges, counts, exposure, wraps=False)
    cuts = change_points(bins)
    spare = SPARE_ARRIVALS / log.exposure.sum()
    steps = np.add.reduceat(counts, cuts[:-1]) / np.add.reduceat(exposure, cuts[:-1]) + spare
    rates = np.repeat(steps, np.diff(cuts))
    is_jump = np.abs(np.diff(np.log(steps))) > np.log(_A_JUMP)
    for first, last in pairwise(np.flatnonzero(np.r_[True, is_jump, True])):
        if last > first + 1:
            low, high = cuts[first], cuts[last]
            part = Bins(log.edges[low : high + 1], counts[low:high], exposure[low:high], wraps=False)
            shape = part.means(log_spline.on_bins(part).curve)
            rates[low:high] = shape * part.n / (shape @ part.exposure) + spare
    return rates, len(cuts) * price_of_a_step(bins)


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
