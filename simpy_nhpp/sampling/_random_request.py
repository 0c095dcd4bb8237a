"""Sampling from a RandomRate: checking the arguments, and drawing one path or many."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._util import check
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE, ROUNDING
from ..errors import Undecided
from ..rates import RandomRate
from ..streams import Stream
from ._order_statistics import split
from ._request import BLOCK, METHODS, Request

if TYPE_CHECKING:
    from ._random_days import RandomDays

# Days are drawn one at first, and then this many times more each time, so that a short run draws little.
_GROWTH = 4
# Cells and arrivals handled at once for many paths: many for each call to NumPy, yet little memory.
_AT_ONCE = 8 * BLOCK
# Days in a row with nobody expected, before we give up on an endless mean.
_PATIENCE = 1_000_000


class RandomRequest:
    """Whole days are made, and then cut to the stretch that was asked for."""

    def __init__(
        self, rate: RandomRate, method: str | None, start: float | None, end: float | None, scv: float, n: int | None
    ) -> None:
        _refuse_options(method, scv, n)
        self.rate = rate
        self.mean = Request(rate.mean, "inversion", start, end, 1.0)
        self.first_day = math.floor((self.mean.low - rate.start) / rate.day)
        days_until_the_end = (self.mean.high - rate.start) / rate.day
        self.last_day: float = math.inf
        if self.mean.high < rate.end:
            self.last_day = math.floor(days_until_the_end)
        elif self.mean.high < math.inf:
            # The window's end belongs to the day that it ends, even if rounding puts it just past.
            self.last_day = math.ceil(days_until_the_end * (1 - ROUNDING)) - 1

    def _days(self, stream: Stream) -> RandomDays:
        # Imported here because it loads SciPy, which only a RandomRate needs. This runs before the simulation starts.
        from ._random_days import RandomDays

        return RandomDays(self.rate, stream)

    def blocks(self, stream: Stream) -> Iterator[Array]:
        """One path, some days at a time. It takes its one uniform from the stream now."""
        return self._blocks(self._days(stream))

    def _blocks(self, days: RandomDays) -> Iterator[Array]:
        day, size, silent_days = self.first_day, 1, 0
        while day <= self.last_day:
            numbers = np.arange(day, min(day + size, self.last_day + 1))
            levels = np.sort(days.arrivals(numbers, numbers == self.first_day).levels)
            times = self.mean.drawn.inverse_sorted(levels[self._is_wanted(levels)])
            yield times.clip(self.mean.low, self.mean.high)
            day += size
            silent_days = 0 if len(levels) else silent_days + size
            if silent_days and self._is_spent(day, silent_days):
                return
            # The size depends on the days so far and never on the end, so a longer run extends a shorter one.
            work_in_a_day = len(levels) / size + days.cells_in_a_day
            size = max(min(_GROWTH * size, int(2 * BLOCK / work_in_a_day)), 1)

    def _is_spent(self, day: int, silent_days: int) -> bool:
        """Whether an endless mean rate expects no more arrivals from this day on."""
        now, curve = self.rate.start + day * self.rate.day, self.mean.curve
        if self.last_day < math.inf:
            return False
        if silent_days > _PATIENCE and curve.level(now) - curve.level(now - silent_days * self.rate.day) < NEGLIGIBLE:
            error = Undecided(f"cannot tell whether the mean rate is zero for ever after t = {now:g}; give it an end")
            error.silent_until = now
            raise error
        return curve.level(now) >= curve.total

    def paths(self, stream: Stream, paths: int) -> list[Array]:
        """Draw independent paths. Path i uses the same uniforms for its factors if the rate is scaled."""
        days, result = self._days(stream), []
        numbers = np.arange(self.first_day, max(self.last_day, self.first_day) + 1)
        work_in_a_path = self.mean.expected + len(numbers) * days.cells_in_a_day
        at_once = max(int(_AT_ONCE / work_in_a_path), 1)
        check.fits_in_memory(work_in_a_path, "arrivals and swings in a path", "draw a shorter stretch at a time")
        for done in range(0, paths, at_once):
            some = min(at_once, paths - done)
            tiled = np.tile(numbers, some)
            levels, rows = days.arrivals(tiled, tiled == self.first_day)
            is_wanted = self._is_wanted(levels)
            times = np.clip(self.mean.drawn.inverse(levels[is_wanted]), self.mean.low, self.mean.high)
            result += split(times, np.bincount(rows[is_wanted] // len(numbers), minlength=some))
        for path in result:
            path.sort()
        return result

    def _is_wanted(self, levels: Array) -> Array:
        return (levels > self.mean.first) & (levels <= self.mean.last)


def expected_in_a_path(rate: RandomRate, t: Array, stream: Stream) -> Array:
    """The mean number who come up to each time, given the factors of the path that this stream would give."""
    from ._random_days import RandomDays

    days = RandomDays(rate, stream)
    numbers = np.arange(max(math.ceil((t.max() - rate.start) / rate.day - NEGLIGIBLE), 1))
    levels, factors = days.cells(numbers, numbers == 0)
    so_far = np.r_[0, (np.diff(levels) * factors).cumsum()] / days.parties_per_person
    return np.interp(days.curve.cumulative(t.ravel()), np.r_[levels[0, 0], levels[:, 1:].ravel()], so_far).reshape(
        t.shape
    )


def _refuse_options(method: str | None, scv: float, n: int | None) -> None:
    check.choice("method", method, METHODS)
    if n is not None:
        raise ValueError("n fixes the count, which is what a RandomRate varies; leave n out, or sample its .mean")
    if method not in (None, "inversion"):
        raise ValueError(f"a RandomRate is played by inversion, not by {method}; leave that out, or play its .mean")
    if scv != 1:
        raise ValueError("a RandomRate has its own groups and evenness, so it takes no scv; leave scv out")
