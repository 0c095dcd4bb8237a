"""Delays that land a clock on an exact time.

now + (time - now) can miss by one rounding step, and for some pairs no float delay lands at all. That step would split
a tie, or put an arrival inside a break.
"""

from __future__ import annotations

import numpy as np

from .check import Array
from .clock import Time, convert, elapsed, takes_floats

# For fewer times than this, a Python loop is quicker than setting up NumPy's arrays.
_WORTH_ARRAYS = 60
# Nearly every clock is one of these, and two of a kind need no converting.
_BUILT_IN = (float, int)


class _Landing(float):
    """A delay whose sum with the clock is a chosen time."""

    __array_ufunc__ = None  # so that a NumPy clock defers to __radd__ too
    time: Time

    def __radd__(self, now: Time) -> Time:
        return self.time


def _landing(time: Time, length: float) -> float:
    delay = _Landing(length)
    delay.time = time
    return delay


def delay_until(time: Time, now: Time) -> float:
    """The delay that takes any clock exactly to a time, and keeps the clock's type. It is zero if the time is past."""
    if type(time) is type(now) and type(now) in _BUILT_IN:
        return _built_in_delay(time, now) if time > now else 0
    time = convert(time, type(now))
    length = elapsed(now, time)
    return _landing(now, 0.0) if length < 0 else _landing(time, length)


def delays(times: Array | list[float], now: Time) -> list[float]:
    """The delay before each time in turn. A time that rounding has put before the previous one gets a delay of zero.

    Times that are not floats come in an array of objects.
    """
    if not takes_floats(now):
        return _delays_of_any_kind(times, now)
    if isinstance(times, list):
        return _float_delays(times, float(now))
    if times.dtype.hasobject:
        return _delays_of_any_kind(times, now)
    if len(times) > _WORTH_ARRAYS:
        return _many_float_delays(times, float(now))
    return _float_delays(times.tolist(), float(now))


def _built_in_delay(time: float, now: float) -> float:
    delay = time - now
    return delay if now + delay == time else _landing(time, delay)


def _float_delays(times: list[float], now: float) -> list[float]:
    found = []
    for time in times:
        delay = time - now
        if now + delay != time or delay < 0.0:
            time = max(time, now)
            delay = _built_in_delay(time, now)
        found.append(delay)
        now = time
    return found


def _many_float_delays(times: Array, now: float) -> list[float]:
    before = np.empty(len(times))
    before[0], before[1:] = now, times[:-1]
    gaps = times - before
    if gaps[gaps.argmin()] < 0:  # quicker than min
        return _float_delays(times.tolist(), now)
    found = gaps.tolist()
    for i in (before + gaps != times).nonzero()[0].tolist():
        found[i] = _landing(float(times[i]), found[i])
    return found


def _delays_of_any_kind(times: Array | list[float], now: Time) -> list[float]:
    found = []
    for time in times if isinstance(times, list) else times.tolist():
        delay = delay_until(time, now)
        found.append(delay)
        now = now + delay
    return found
