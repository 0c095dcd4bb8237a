"""The factors by which a random rate's days, and the swings within them, differ from its mean."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from .._util.check import Array, frozen
from .._util.tolerances import TINY
from ..rates import RandomRate
from ..streams import Stream, take

# A factor takes one of this many equally likely values. That loses under 1% of its variance, up to a cv of 4.
_VALUES = 4096
# Below this, a gamma's quantiles cannot be told apart as floats.
_LEAST_CV = 1e-6


@lru_cache(maxsize=64)
def _gamma_table(cv: float) -> Array:
    """The mean of a gamma factor in each of its equally likely slices. The table's own mean is then exactly 1."""
    if cv < _LEAST_CV:
        return frozen(np.ones(_VALUES))
    shape = cv**-2
    cuts = gammaincinv(shape, np.arange(_VALUES + 1) / _VALUES)
    share_of_the_mean_below = gammainc(shape + 1, cuts)
    return frozen(_VALUES * np.maximum(np.diff(share_of_the_mean_below), 0))


def _gamma_factors(u: Array, cv: float) -> Array:
    """Each rises with its uniform, so an antithetic twin is quiet where the other is busy."""
    return _gamma_table(cv).take((u * _VALUES).astype(np.intp), mode="clip")


def same_for_twins(u: Array) -> Array:
    """Uniforms that u and 1 - u agree on, for where things are rather than how large."""
    return np.abs(2 * u - 1)


class DayFactors:
    """One factor for each day in turn.

    Each comes from a normal variable with two parts: a *spell*, which fades from day to day, and the day's own.
    """

    def __init__(self, rate: RandomRate, stream: Stream) -> None:
        self.rate, self.stream = rate, stream
        self.spell = 0.0

    def next(self, is_first: Array) -> Array:
        """is_first marks the days that begin a path."""
        rate = self.rate
        own, news = take(self.stream, 2 * len(is_first)).reshape(-1, 2).T
        if not rate.correlation:
            return self._factors(own)
        # Each day is what the spell so far predicts, plus a surprise from its own uniform. So the same days are busy
        # whatever the correlation, and a path's first day is just what it would be with none.
        kept = np.where(is_first, 0.0, rate.persistence)
        spell_share = rate.correlation / rate.persistence
        by_the_spell = spell_share * (1 - kept**2)
        variance = np.maximum(by_the_spell + 1 - spell_share, TINY)
        surprise = np.sqrt(variance) * ndtri(own)
        # The spell takes its share of the surprise, give or take what that leaves unknown.
        unknown = np.sqrt(by_the_spell * (1 - spell_share) / variance)
        changes = by_the_spell / variance * surprise + unknown * ndtri(news)
        predicted = []
        for share, change in zip(kept.tolist(), changes.tolist()):
            predicted.append(share * self.spell)
            self.spell = predicted[-1] + change
        return self._factors(ndtr(np.array(predicted) + surprise))

    def _factors(self, u: Array) -> Array:
        varying = 1 - self.rate.floor
        return self.rate.floor + varying * _gamma_factors(u, self.rate.cv / varying)


class Cells(NamedTuple):
    """A row for each day: times since its start, and the swings' factor between each pair."""

    edges: Array
    factors: Array


def cells_in_a_day(rate: RandomRate) -> list[int]:
    """For each swing, how many of its factors a day can meet."""
    return [math.ceil(rate.day / swing.length) + 1 for swing in rate.swings]


def swing_cells(rate: RandomRate, stream: Stream, days: int) -> Cells:
    """Each swing changes its factor at even steps, from a random moment in each day."""
    sizes = cells_in_a_day(rate)
    # A day's uniforms are in a row, so they do not depend on how many days are drawn together.
    u = take(stream, days * (sum(sizes) + len(sizes))).reshape(days, -1)
    layers, column = [], 0
    for (length, cv), size in zip(rate.swings, sizes):
        # The first factor began this long before the day did.
        lead = length * same_for_twins(u[:, column : column + 1])
        layers.append((length, lead, _gamma_factors(u[:, column + 1 : column + 1 + size], cv)))
        column += size + 1
    changes = [length * np.arange(1, factors.shape[1]) - lead for length, lead, factors in layers]
    edges = np.hstack([np.zeros((days, 1)), *changes, np.full((days, 1), rate.day)])
    np.minimum(edges, rate.day, out=edges)
    if len(layers) == 1:
        return Cells(edges, layers[0][2])
    edges.sort()
    middles = (edges[:, :-1] + edges[:, 1:]) / 2
    product = np.ones(middles.shape)
    for length, lead, factors in layers:
        size = factors.shape[1]
        place = np.minimum(((middles + lead) / length).astype(np.intp), size - 1)
        product *= factors.take(place + size * np.arange(days)[:, None])
    return Cells(edges, product)
