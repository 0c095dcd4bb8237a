"""The reference queue: many servers, random service times, and customers who give up.

Its clock moves in ticks. In each, every busy server finishes with one chance and everyone in line gives up with
another. The state is then only the number present, so all of the days go through together, at any volume.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE
from ..._util.units import Clock
from ...observations import Data, binned, watch_of
from .replay import PlayedDays

# Patience, in service times. Without it, one overloaded day would decide the mean.
PATIENCE = 4
# Staff are the load plus this many times its root, which keeps waits moderate at any size. A load below 1 gets less,
# or it would get two servers and no queue.
_MARGIN, _LIGHT_MARGIN = 1.0, 0.3
# Staff change on the hour. With no clock, the window stands for a day.
_HOURS = 24
# The load is worked out in this many steps to an hour, and in this many at the most.
_STEPS_IN_AN_HOUR, _MOST_STEPS = 12, 100_000
# A shift covers this many service times, over all the realizations, so that the staffing cannot follow their noise.
_SERVICES_IN_A_SHIFT = 10
# Ticks in a service time, and the fewest in the window.
_TICKS_IN_A_SERVICE, _FEWEST_TICKS = 8, 64
# A long window is played in pieces of this many ticks. Each starts empty, which affects only about its first tenth.
_TICKS_IN_A_PIECE = 512
# The budget of ticks for all the real days, and again for the simulated ones. It takes about a third of a second.
_MOST_TICKS = 4_000_000
# More plays of one day than this add nothing, since the day itself stays the same.
_MOST_PLAYS = 200


class Demand(NamedTuple):
    """The log's mean rate, in even steps over its window."""

    edges: Array
    rates: Array
    hour: float
    realizations: int

    @classmethod
    def of(cls, data: Data) -> Demand:
        length = data.end - data.start
        hour = (Clock.of(data).day if data.unit else length) / _HOURS
        step = max(min(hour, length) / _STEPS_IN_AN_HOUR, length / _MOST_STEPS)
        edges = np.r_[data.start + step * np.arange(math.ceil(length / step - NEGLIGIBLE)), data.end]
        counts, exposure = binned(data, edges)
        open_share = intervals.overlap(watch_of(data).open, edges) / np.diff(edges)
        rates = np.divide(counts, exposure, out=np.zeros(len(counts)), where=exposure > 0) * open_share
        return cls(edges, rates, hour, int(watch_of(data).watchers.max()))

    def by_shift(self, values: Array, shift: float) -> tuple[Array, Array]:
        """The shift that each step is in, and the mean of the values in each shift."""
        numbers = ((intervals.middles(self.edges) - self.edges[0]) // shift).astype(int)
        return numbers, np.bincount(numbers, values) / np.maximum(np.bincount(numbers), 1)

    @property
    def peak(self) -> float:
        """The rate in the busiest hour."""
        return float(self.by_shift(self.rates, self.hour)[1].max())


class Waits(NamedTuple):
    """Total waiting time by (day, hour, play), and arrivals by (day, hour), in the parts of days that were played.

    Waiting counts in the hour in which it was spent, and people in the hour in which they came.
    """

    totals: Array
    people: Array

    def in_hours(self, hours: Array | slice) -> Waits:
        """Some of the hours, taken as one."""
        return Waits(self.totals[:, hours].sum(axis=1), self.people[:, hours].sum(axis=1))


class ReferenceQueue:
    """The reference queue for one service time. ``hours`` are the edges that it reports by.

    Its staffing comes from the real days alone, so it is the same whichever arrival model is checked.
    """

    def __init__(self, demand: Demand, service: float, hours: Array, real: PlayedDays, simulated: PlayedDays) -> None:
        self.service, self.start, self.hours = service, float(demand.edges[0]), hours
        length = demand.edges[-1] - self.start
        self.tick = min(service / _TICKS_IN_A_SERVICE, length / _FEWEST_TICKS)
        self.ticks = math.ceil(length / self.tick - NEGLIGIBLE)
        self.piece = min(self.ticks, _TICKS_IN_A_PIECE)
        self.edges, self.staff = demand.edges, _staff(demand, service)
        # Pieces in which nobody ever comes need not be played.
        self.is_live = np.zeros(math.ceil(self.ticks / self.piece), bool)
        for days in (real, simulated):
            self.is_live[self._ticks_of(days.times) // self.piece] = True
        # If there is too much to play, both sides play the same even spread of their pieces, so that a simulated day
        # varies by chance as much as a real one.
        ticks_in_a_day = np.count_nonzero(self.is_live) * self.piece
        self.stride = math.ceil(len(real.times) * ticks_in_a_day / _MOST_TICKS)
        self.most_plays_of_a_day = _MOST_TICKS * self.stride // ticks_in_a_day

    def _ticks_of(self, days: list[Array]) -> Array:
        """The tick in which each arrival comes, for all the days in one array."""
        ticks = ((np.concatenate(days) - self.start) / self.tick).astype(np.intp)
        return np.clip(ticks, 0, self.ticks - 1, out=ticks)

    def waits(self, side: PlayedDays, generator: np.random.Generator, fewest_plays: int) -> Waits:
        """Play the real or the simulated days through the queue, as many and as often as the budget of ticks allows."""
        days = side.times[: self.most_plays_of_a_day]
        plays = int(np.clip(self.most_plays_of_a_day // len(days), fewest_plays, _MOST_PLAYS))
        live = np.flatnonzero(self.is_live)
        # A *lane* is one piece of one day.
        day, rank = np.nonzero((np.arange(len(days))[:, None] + np.arange(len(live))) % self.stride == 0)
        piece = live[rank]
        arrivals = self._arrivals(self._ticks_of(days), np.array([len(times) for times in days]), day, piece)
        middles = self.start + self.tick * (piece * self.piece + np.arange(self.piece)[:, None] + 0.5)
        staff = self.staff[intervals.bin_of(self.edges, middles)]
        # The hours of all the days are numbered in one row.
        shape = len(days), len(self.hours) - 1
        hour = day * shape[1] + intervals.bin_of(self.hours, middles)
        people = np.bincount(hour.ravel(), arrivals.ravel(), math.prod(shape))
        waited = self._played(arrivals, staff, plays, generator)
        totals = [np.bincount(hour.ravel(), one_play.ravel(), len(people)) for one_play in waited]
        return Waits(np.array(totals).T.reshape(*shape, plays), people.reshape(shape))

    def _arrivals(self, ticks: Array, sizes: Array, day: Array, piece: Array) -> Array:
        """The number of arrivals, with a row for each tick and a column for each lane."""
        lanes = np.full((len(sizes), len(self.is_live)), len(day))
        lanes[day, piece] = np.arange(len(day))
        own_piece, own_tick = np.divmod(ticks, self.piece)
        lane = lanes[np.arange(len(sizes)).repeat(sizes), own_piece]
        # The last column gathers those who are not played.
        counts = np.bincount(own_tick * (len(day) + 1) + lane, minlength=self.piece * (len(day) + 1))
        return counts.reshape(self.piece, -1)[:, :-1]

    def _played(self, arrivals: Array, staff: Array, plays: int, generator: np.random.Generator) -> Array:
        """The time spent in line, by (play, tick, lane). Waiting after the last tick is added to that tick."""
        present = np.zeros((plays, arrivals.shape[1]), np.int64)
        waited = np.zeros((plays, *arrivals.shape))

        def tick(number: int, length: float) -> bool:
            """Advance one tick, and return whether anyone was in line."""
            nonlocal present
            served = np.minimum(present, staff[number])
            in_line = present - served
            waited[:, number] += length * in_line
            finishing = length / self.service
            present -= generator.binomial(served, finishing) + generator.binomial(in_line, finishing / PATIENCE)
            return bool(in_line.any())

        for number, coming in enumerate(arrivals):
            present += coming
            tick(number, self.tick)
        while tick(-1, self.service / _TICKS_IN_A_SERVICE):
            pass
        return waited


def _staff(demand: Demand, service: float) -> Array:
    """The number of servers in each step of the demand, by the square-root staffing rule."""
    # The load is how many would be in service if nobody waited. It lags behind the rate.
    staying = math.exp(-(demand.edges[1] - demand.edges[0]) / service)
    loads, load = [], 0.0
    for rate in demand.rates.tolist():
        load = staying * load + (1 - staying) * service * rate
        loads.append(load)
    hours = math.ceil(_SERVICES_IN_A_SHIFT * service / demand.realizations / demand.hour)
    shift_of_step, mean_loads = demand.by_shift(np.array(loads), hours * demand.hour)
    margin = _MARGIN if service * demand.peak > 1 else _LIGHT_MARGIN
    return np.maximum(np.ceil(mean_loads + margin * np.sqrt(mean_loads)), 1).astype(np.int64)[shift_of_step]
