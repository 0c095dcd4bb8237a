"""How busy an arrival's day is, in a log or under a random rate.

Its *rank* is the share of all arrivals who come on quieter days. So ranks are even from 0 to 1 among the arrivals of
any log and of any rate, at any scale, and matching them keeps the log's means.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from .._util.check import Array
from .._util.tolerances import TINY
from ..rates import DayKinds, RandomRate, curve_of, day_table, kinds_of

# The day's factor is summarised by this many equally likely slices.
_SLICES = 64
# If this many more were due on a run's first or last day, and nobody came, then the run holds only part of that day.
_TOO_MANY_TO_MISS = 10
# In standard deviations: so far out that nothing lies beyond.
_FAR = 30


def simulated_ranks(times: Array, rate: RandomRate) -> Array:
    """The rank of each of a run's times, from the distribution of the rate's own daily count."""
    day = ((times - rate.start) / rate.day).astype(np.intp)
    first = day.min()
    day -= first
    counts = np.bincount(day)
    turns = rate.start + rate.day * np.arange(first, first + len(counts) + 1)
    levels = curve_of(rate.mean).cumulative(np.concatenate([turns, [times.min(), times.max()]]))
    levels, (of_the_first, of_the_last) = levels[:-2], levels[-2:]
    if counts[0] * (of_the_first - levels[0]) > _TOO_MANY_TO_MISS * (levels[1] - of_the_first):
        levels[0] = of_the_first
    if counts[-1] * (levels[-1] - of_the_last) > _TOO_MANY_TO_MISS * (of_the_last - levels[-2]):
        levels[-1] = of_the_last
    # Given the day's factor, its count is about normal. The axes are (day, slice).
    factors, within_the_slice = _slices(rate.cv, rate.floor, kinds_of(rate))
    expected = (levels[1:] - levels[:-1])[:, None]
    by_chance = 1 - rate.evenness + rate.group_share * (rate.group_size - 1)
    by_swings = sum(cv**2 * min(length / rate.day, 1) for length, cv in rate.swings)
    variances = expected * (by_chance * factors + expected * (by_swings * factors**2 + within_the_slice))
    means, sds = expected * factors + TINY, np.sqrt(variances + TINY)
    # The partial mean of a normal variable, E(N; N < count).
    z = ((counts[:, None] - means) / sds).clip(-_FAR, _FAR)
    on_quieter_days = means * ndtr(z) - sds * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return (on_quieter_days.sum(axis=1) / means.sum(axis=1)).clip(0, 1).take(day)


@lru_cache(maxsize=16)
def _slices(cv: float, floor: float, kinds: DayKinds | None) -> tuple[Array, Array]:
    """The mean and the variance of a day's factor in each slice."""
    table = np.sort(kinds.volumes if kinds else day_table(cv, floor)).reshape(_SLICES, -1)
    return table.mean(axis=1), table.var(axis=1)


def logged_ranks(counts: Array, exposure: Array, weekday_of_hour: Array) -> tuple[Array, Array]:
    """The lowest rank in each of a log's days, and the share of the arrivals that it has.

    The arguments' tables have a row for each realization and a column for each hour. The results have a column for each
    day of the cycle instead. A day is compared with the same day of the other cycles, by its count over the usual one.
    """
    usual = exposure * counts.sum(axis=0) / (exposure.sum(axis=0) + TINY)
    is_on = weekday_of_hour[:, None] == np.arange(weekday_of_hour.max() + 1)
    totals = counts @ is_on
    order = (totals / (usual @ is_on + TINY)).argsort(axis=0, kind="stable")
    shares = totals / (totals.sum(axis=0) + TINY)
    so_far = np.take_along_axis(shares, order, axis=0).cumsum(axis=0)
    return np.take_along_axis(so_far, order.argsort(axis=0), axis=0) - shares, shares
