"""Delays that land a clock on an exact time."""

from __future__ import annotations

import numpy as np

from .check import Array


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
