"""Time units, clock labels, and delays that land on an exact time."""

from __future__ import annotations

import numpy as np

from ._checks import Array

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
UNIT_NAMES = {"s": "second", "min": "minute", "h": "hour", "d": "day"}
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def day_length(unit: str) -> float:
    return SECONDS["d"] / SECONDS[unit]


def is_cycle(days: int, unit: str | None, cycle: float | None) -> bool:
    return unit is not None and cycle == days * day_length(unit)


def label(t: float, unit: str | None, cycle: float | None) -> str:
    """A model time as a person would say it: 780 minutes is 13:00."""
    if unit is None:
        return f"{t:g}"
    day, minute = divmod(round(t * SECONDS[unit] / 60), 1440)
    if (day, minute) == (1, 0) and is_cycle(1, unit, cycle):
        return "24:00"
    clock = f"{minute // 60:02d}:{minute % 60:02d}"
    if is_cycle(7, unit, cycle):
        return f"{WEEKDAYS[day % 7][:3]} {clock}"
    return clock if is_cycle(1, unit, cycle) else f"day {day + 1} {clock}"


class _Landing(float):
    """A delay whose sum with the clock is a chosen time."""

    __array_ufunc__ = None  # so that a NumPy clock defers to __radd__ too
    time: float

    def __radd__(self, now: float) -> float:
        return self.time


def delay_until(time: float, now: float) -> float:
    """The delay from now to time.

    now + (time - now) can miss by one rounding step, and for some pairs no float delay lands at all. That step
    would split a tie, or put an arrival inside a break.
    """
    delay = time - now
    if now + delay != time:
        delay = _Landing(delay)
        delay.time = time
    return delay


def delays(times: Array | list[float], now: float) -> list[float]:
    """The delay before each time in turn. A time that rounding has put before the last one comes with it."""
    if not isinstance(times, list):
        if len(times) > 100 and (gaps := times - (before := np.r_[now, times[:-1]])).min() >= 0:
            found = gaps.tolist()
            for i in np.flatnonzero(before + gaps != times).tolist():
                found[i] = delay_until(float(times[i]), float(before[i]))
            return found
        times = times.tolist()
    found = []
    for time in times:
        delay = time - now
        if now + delay != time or delay < 0.0:
            time = max(time, now)
            delay = delay_until(time, now)
        found.append(delay)
        now = time
    return found
