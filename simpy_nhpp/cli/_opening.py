"""When the staff command takes a queue to be open, and so which edges, period and warm-up it gives the model."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..observations import Data, binned
from ..queues import has_customers, lasts_overnight
from ..rates import Playable, mean_of

_HOURS = 24
# A queue closes if nobody comes for this many hours of each day, and in a log, if arrivals that were spread evenly
# over the day would leave such a gap with a chance of under e to the minus this. A merely quiet night does not.
_SHORTEST_NIGHT, _BEYOND_CHANCE = 3, 20


class Opening(NamedTuple):
    """The hours of each day in which people come. They may run past midnight, as from 22 to 26."""

    opens: int = 0
    closes: int = _HOURS

    @property
    def night(self) -> int:
        return _HOURS - (self.closes - self.opens)

    def times(self, clock: Clock) -> Array:
        """A (from, to) row for each day of the cycle, in model time."""
        assert clock.cycle
        days = np.arange(math.ceil(clock.cycle / clock.day))
        return clock.day * (days[:, None] + np.array(self) / _HOURS)


class QueueOptions(NamedTuple):
    """Arguments for the `QueueModel`, and the reasons for them in words."""

    options: dict[str, Any]
    remarks: list[str]


def opening_of(given: Data | Playable) -> Opening | None:
    """The day without its longest gap between arrivals, or None if the times are not those of a day or a week."""
    clock = Clock.of(given)
    if not (clock.is_daily or clock.is_weekly):
        return None
    hours, edges = _hours_of(given)
    if isinstance(given, Data):
        counts, cycles = binned(given, edges)[0], len(given)
    else:
        counts, cycles = np.diff(mean_of(given).cumulative(edges)), 1
    busy = np.flatnonzero(has_customers(np.bincount(hours % _HOURS, counts, _HOURS) / cycles))
    if not len(busy):
        return None
    gaps = np.diff(busy, prepend=busy[-1] - _HOURS) - 1
    opens, night = int(busy[gaps.argmax()]), int(gaps.max())
    saw_the_night = isinstance(given, Data) and given.end - given.start > clock.day * (1 - NEGLIGIBLE)
    may_be_chance = saw_the_night and -counts.sum() * math.log(1 - night / _HOURS) < _BEYOND_CHANCE
    return Opening() if night < _SHORTEST_NIGHT or may_be_chance else Opening(opens, opens + _HOURS - night)


def _hours_of(given: Data | Playable) -> tuple[Array, Array]:
    """The number of each clock hour in the window, and their edges."""
    hour = Clock.of(given).day / _HOURS
    edges = intervals.on_the_hour(given.start, given.end, hour)
    return (intervals.middles(edges) // hour).astype(int), edges


def closed_hours(data: Data, opening: Opening | None) -> Array:
    """The hours of the night in which a log has nobody. As breaks, they keep a fit from spilling into them."""
    if opening is None:
        return intervals.NONE
    hours, edges = _hours_of(data)
    is_at_night = (hours - opening.opens) % _HOURS >= opening.closes - opening.opens
    counts, exposure = binned(data, edges)
    return intervals.where(edges, is_at_night & (counts == 0) & (exposure > 0))


def options_for(
    arrivals: Playable,
    opening: Opening | None,
    hourly: tuple[float, ...],
    service: float,
    within: float,
    is_fixed: bool,
) -> QueueOptions:
    """How to model a queue with this opening, mean service time and allowed wait.

    ``hourly`` has its default edges. They are kept if the user has fixed when the staff may change.
    """
    clock, remarks = Clock.of(arrivals), []
    options: dict[str, Any] = {}
    night = opening.night / _HOURS * clock.day if opening else 0
    stays_overnight, waits_overnight = lasts_overnight(service, night), lasts_overnight(within, night)
    if opening and (not opening.night or stays_overnight or waits_overnight or opening.closes > _HOURS):
        options = {"period": clock.cycle, "warmup": "auto"}
        if not opening.night:
            remarks.append("People come round the clock, so the line carries over to the next day.")
        elif stays_overnight:
            remarks.append("Jobs last into the next day, so the servers are needed round the clock.")
        elif waits_overnight:
            remarks.append("People may wait until the next day, so the line carries over to it.")
        else:
            remarks.append("People come on both sides of midnight, so the line carries over it.")
    if is_fixed and stays_overnight:
        options["edges"] = intervals.on_the_hour(
            arrivals.start, arrivals.start + options["period"], np.diff(hourly).max()
        )
    if is_fixed or service <= np.diff(hourly).max():
        return QueueOptions(options, remarks)
    if opening is None:
        edges = np.array([hourly[0], hourly[-1]])
    elif not opening.night or stays_overnight:
        edges = arrivals.start + np.array([0, clock.cycle])
    else:
        edges = opening.times(clock).ravel()
        edges = edges if options else np.unique(edges.clip(hourly[0], hourly[-1]))
    remarks.append("Jobs last longer than an hour, so one level is planned, as for beds, and not one for each hour.")
    return QueueOptions(options | {"edges": edges}, remarks)
