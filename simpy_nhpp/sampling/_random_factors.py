"""The factors by which a random rate's days, and the hours and swings within them, differ from its mean."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._util.check import Array
from .._util.tolerances import TINY
from ..rates import DayKinds, RandomRate, gamma_table
from ..streams import Stream, take


def picked(table: Array, u: Array) -> Array:
    """Factors from a table. Each rises with its uniform, so an antithetic twin is quiet where the other is busy."""
    return table.take((u * len(table)).astype(np.intp), mode="clip")


def same_for_twins(u: Array) -> Array:
    """Return uniforms that are the same for u and 1 - u, so that antithetic runs agree on timings."""
    return np.abs(2 * u - 1)


class DayRanks:
    """For each day in turn, how busy it is among all days, from 0 to 1.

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
            return own
        # Each day's variable is its prediction from earlier days, plus an innovation from its own uniform. So the same
        # days tend to be busy whatever the correlation, and a path's first day does not depend on the correlation.
        kept = np.where(is_first, 0.0, rate.persistence)
        spell_share = rate.correlation / rate.persistence
        by_the_spell = spell_share * (1 - kept**2)
        variance = np.maximum(by_the_spell + 1 - spell_share, TINY)
        surprise = np.sqrt(variance) * ndtri(own)
        # Draw the change in the spell from its conditional distribution, given the innovation.
        unknown = np.sqrt(by_the_spell * (1 - spell_share) / variance)
        changes = by_the_spell / variance * surprise + unknown * ndtri(news)
        predicted = []
        for share, change in zip(kept.tolist(), changes.tolist()):
            predicted.append(share * self.spell)
            self.spell = predicted[-1] + change
        return ndtr(np.array(predicted) + surprise)


class FactorSteps(NamedTuple):
    """A row for each day: times since its start, and the factor between each pair."""

    edges: Array
    factors: Array


def cells_in_a_day(rate: RandomRate) -> list[int]:
    """For each swing, how many of its factors a day can meet."""
    return [math.ceil(rate.day / swing.length) + 1 for swing in rate.swings]


def swing_cells(rate: RandomRate, stream: Stream, days: int) -> FactorSteps:
    """Each swing changes its factor at even steps, from a random moment in each day."""
    sizes = cells_in_a_day(rate)
    # A day's uniforms are in a row, so they do not depend on how many days are drawn together.
    u = take(stream, days * (sum(sizes) + len(sizes))).reshape(days, -1)
    layers, column = [], 0
    for (length, cv), size in zip(rate.swings, sizes):
        # The first factor began this long before the day did.
        lead = length * same_for_twins(u[:, column : column + 1])
        layers.append((length, lead, picked(gamma_table(cv), u[:, column + 1 : column + 1 + size])))
        column += size + 1
    changes = [length * np.arange(1, factors.shape[1]) - lead for length, lead, factors in layers]
    edges = np.hstack([np.zeros((days, 1)), *changes, np.full((days, 1), rate.day)])
    np.minimum(edges, rate.day, out=edges)
    if len(layers) == 1:
        return FactorSteps(edges, layers[0][2])
    edges.sort()
    middles = (edges[:, :-1] + edges[:, 1:]) / 2
    product = np.ones(middles.shape)
    for length, lead, factors in layers:
        size = factors.shape[1]
        place = np.minimum(((middles + lead) / length).astype(np.intp), size - 1)
        product *= factors.take(place + size * np.arange(days)[:, None])
    return FactorSteps(edges, product)


def with_hours(swings: FactorSteps, kinds: DayKinds, numbers: Array, ranks: Array, stream: Stream) -> FactorSteps:
    """The swings' cells on the days with these numbers and ranks, cut at each hour and multiplied by its factor."""
    days, hours = len(numbers), len(kinds.starts)
    kind, rank_in_the_kind = kinds.kinds_at(ranks, numbers)
    independent = ndtri(np.column_stack([rank_in_the_kind, take(stream, days * hours).reshape(days, hours)]))
    normals = np.empty((days, hours))
    for one, loadings in enumerate(kinds.loadings):
        normals[kind == one] = independent[kind == one] @ loadings.T
    factors = kinds.values_at(kind[:, None], np.arange(hours), ndtr(normals))
    factors /= kinds.means[numbers % len(kinds.means)]
    day = swings.edges[0, -1]
    starts = np.minimum(kinds.starts, day)
    if swings.factors.shape[1] == 1:
        return FactorSteps(np.append(starts, day)[None], factors)
    edges = np.hstack([np.broadcast_to(starts, (days, hours)), swings.edges[:, 1:]])
    order = edges.argsort(kind="stable")
    # Each new cell is in the last hour, and the last of the swings' cells, that began at or before its own start.
    hour = (order[:, :-1] < hours).cumsum(axis=1) - 1
    swing = np.arange(hour.shape[1]) - hour
    rows = np.arange(days)[:, None]
    felt = 1 + kinds.rushes[kind[:, None], hour] * (swings.factors[rows, swing] - 1)
    return FactorSteps(edges[rows, order], factors[rows, hour] * felt)
