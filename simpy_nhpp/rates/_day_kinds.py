"""What `fit_random_rate` keeps of days that vary differently in each hour: the kinds of day, and each kind's hours.

A day is of one kind. Each of its hours gets a factor from that kind's own distribution for the hour, and the hours
are tied together by correlated normal variables (a normal copula).
"""

from __future__ import annotations

import math
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._util import check
from .._util.check import Array
from .._util.intervals import middles
from .._util.tolerances import NEGLIGIBLE
from ._factors import normal_scores

# The normal scores at which an hour's quantiles are kept. Saved files depend on them, and on the number below.
SCORES = np.linspace(-3.5, 3.5, 29)
# An hour's factor takes one of this many equally likely values.
_VALUES = 1024
# The numbers of points in the two integrals of `volumes`. The first resolves a kind that occurs once a year.
_RANKS, _RESTS = 512, 8
_ARGUMENTS = ("starts", "shares", "chances", "quantiles", "loadings", "rushes")


def table_of(quantiles: Array) -> Array:
    """The equally likely values of factors whose quantiles at SCORES are along the last axis."""
    return quantiles @ _interpolation()


@cache
def _interpolation() -> Array:
    scores = normal_scores(_VALUES)
    return np.array([np.interp(scores, SCORES, one_knot) for one_knot in np.eye(len(SCORES))])


class DayKinds:
    """The kinds of day, and each kind's hourly factors. The arguments may come from a file, so each is checked.

    Parameters
    ----------
    starts : array (hour)
        When each hour begins, from the start of the day. The first is 0, and the last hour lasts to the day's end.
    shares : array (hour)
        Each hour's share of the mean day's arrivals.
    chances : array (day of the cycle, kind)
        How often each kind comes, quietest kind first.
    quantiles : array (kind, hour, score)
        Of the hours' factors, at SCORES. Only their proportions within an hour count.
    loadings : array (kind, hour, 1 + hour)
        An hour's normal variable is its row times independent ones. The first of those is the day's volume.
    rushes : array (kind, hour)
        How much of the rate's swings each hour feels, from 0 to 1.
    """

    def __init__(self, starts: Any, shares: Any, chances: Any, quantiles: Any, loadings: Any, rushes: Any) -> None:
        hours, days, kinds = len(starts), len(chances), len(quantiles)
        self.starts = _checked("starts", starts, (hours,))
        self.shares = _checked("shares", shares, (hours,))
        self.chances = _checked("chances", chances, (days, kinds))
        self.quantiles = _checked("quantiles", quantiles, (kinds, hours, len(SCORES)))
        self.loadings = _checked("loadings", loadings, (kinds, hours, 1 + hours), least=-np.inf)
        self.rushes = _checked("rushes", rushes, (kinds, hours))
        if self.starts[0] or (np.diff(self.starts) <= 0).any():
            raise ValueError("the hours' starts must rise from 0")
        if self.rushes.max() > 1:
            raise ValueError("rushes must be from 0 to 1")
        # Anything else would change the mean.
        _must_be_one("each day's chances", self.chances.sum(axis=1))
        _must_be_one("the squares of each hour's loadings", (self.loadings**2).sum(axis=2))

    def arguments(self) -> dict[str, Any]:
        """As plain lists, for a file or a pickle."""
        return {name: getattr(self, name).tolist() for name in _ARGUMENTS}

    def for_days_from(self, delay: float, day: float) -> DayKinds:
        """The same clock hours, for a mean whose days begin this much later than the log's."""
        starts = np.union1d([0], (self.starts - delay) % day)
        # The hour that the new days begin in is split in two, and both parts keep its one normal variable.
        hours = self.starts.searchsorted((middles(np.r_[starts, day]) + delay) % day, "right") - 1
        loadings = np.pad(self.loadings[:, hours], [(0, 0), (0, 0), (0, len(starts) - len(self.starts))])
        shares = (self.shares / np.maximum(np.bincount(hours, minlength=len(self.starts)), 1))[hours]
        # A new day spans two of the log's. It takes the chances of the one from which it has more arrivals.
        has_mostly_gone = shares[starts < (-delay % day or day)].sum() < shares.sum() / 2
        chances = np.roll(self.chances, -(math.floor(delay / day) + int(has_mostly_gone)), axis=0)
        return DayKinds(starts, shares, chances, self.quantiles[:, hours], loadings, self.rushes[:, hours])

    def repeated_every(self, days: int) -> DayKinds:
        """For a mean that starts again after so many days, so that each weekday keeps its own chances."""
        if not days % len(self.chances):
            return self
        chances = np.resize(self.chances, (days, len(self.quantiles)))
        return DayKinds(self.starts, self.shares, chances, self.quantiles, self.loadings, self.rushes)

    @cached_property
    def tables(self) -> Array:
        """The axes are (kind, hour, value)."""
        # The tiny addition keeps an hour's mean above zero, even if some weekday never had an arrival in that hour.
        return check.frozen(table_of(self.quantiles) + NEGLIGIBLE**2)

    @cached_property
    def means(self) -> Array:
        """The axes are (day of the cycle, hour). A value from the tables, over this, has a mean of exactly 1."""
        return self.chances @ self.tables.mean(axis=2)

    @cached_property
    def hourly_cvs(self) -> Array:
        """The coefficient of variation of each hour's factor, over all the kinds of day."""
        squares = self.chances @ (self.tables**2).mean(axis=2) / self.means**2
        return np.sqrt(np.maximum(squares.mean(axis=0) - 1, 0))

    @cached_property
    def kind_volumes(self) -> Array:
        """The axes are (day of the cycle, kind): the kind's expected total over the mean's."""
        return self.tables.mean(axis=2) / self.means[:, None] @ self.shares

    def kinds_at(self, ranks: Array, days: Array) -> tuple[Array, Array]:
        """For days with these numbers and these ranks from 0 to 1: the kind of each, and its rank within that kind."""
        chances = self.chances[days % len(self.chances)]
        ends = chances.cumsum(axis=1)
        ranks = ranks * ends[:, -1]
        kinds = (ranks[:, None] > ends).sum(axis=1)
        chosen = np.arange(len(ranks)), kinds
        within = 1 - (ends[chosen] - ranks) / np.maximum(chances[chosen], NEGLIGIBLE)
        return kinds, np.clip(within, NEGLIGIBLE, 1 - NEGLIGIBLE)

    @cached_property
    def volumes(self) -> Array:
        """A day's expected total over the mean's, at each of some equally likely ranks, averaged over the cycle."""
        from scipy.special import ndtr, ndtri

        # Given the volume's normal variable, the rest of each hour's is averaged over a few equally likely values.
        rests = normal_scores(_RESTS) / normal_scores(_RESTS).std()
        ranks, hours = (np.arange(_RANKS) + 0.5) / _RANKS, np.arange(len(self.starts))
        volumes = []
        for day, means in enumerate(self.means):
            kinds, within = self.kinds_at(ranks, np.full(_RANKS, day))
            on_volume = self.loadings[kinds, :, :1]
            normals = on_volume * ndtri(within)[:, None, None] + np.sqrt(np.maximum(1 - on_volume**2, 0)) * rests
            values = self.values_at(kinds[:, None, None], hours[:, None], ndtr(normals))
            volumes.append(values.mean(axis=2) / means @ self.shares)
        return np.mean(volumes, axis=0)

    def values_at(self, kinds: Array, hours: Array, ranks: Array) -> Array:
        """From the tables, at ranks from 0 to 1."""
        places = np.minimum((ranks * _VALUES).astype(np.intp), _VALUES - 1)
        return self.tables.take((kinds * len(self.starts) + hours) * _VALUES + places)


def _checked(name: str, values: Any, shape: tuple[int, ...], least: float = 0) -> Array:
    if np.shape(values) != shape or not all(shape):
        raise ValueError(f"{name} has the shape {np.shape(values)}, which does not fit the other tables")
    return check.numbers(name, np.ravel(values), least=least).reshape(shape)


def _must_be_one(name: str, sums: Array) -> None:
    if np.abs(sums - 1).max() > NEGLIGIBLE:
        raise ValueError(f"{name} must add up to 1")
