"""Time units and clock labels."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ..errors import warn

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
UNIT_NAMES = {"s": "second", "min": "minute", "h": "hour", "d": "day"}
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MINUTES_IN_A_DAY = 1440


def day_length(unit: str) -> float:
    return SECONDS["d"] / SECONDS[unit]


def likely_hour(length: float) -> float:
    """For times with no unit: the shortest of an hour in hours, minutes or seconds that makes this at most a week."""
    return next((hour for hour in (1, 60, 3600) if length <= hour * 24 * len(WEEKDAYS)), math.inf)


def warn_of_another_unit(period: float, unit: str | None) -> None:
    """Warn if a period is a day or a week in another unit than that of the arrivals."""
    for other in ("h", "min", "s"):
        days = period / day_length(other)
        if unit and unit != other and days in (1, len(WEEKDAYS)):
            warn(
                f"period is {period:g}, which is a {'day' if days == 1 else 'week'} in {UNIT_NAMES[other]}s, but the "
                f"arrivals are in {UNIT_NAMES[unit]}s; give period={days * day_length(unit):g}, and every other time "
                "in that unit too"
            )


class Clock(NamedTuple):
    """How model time reads on a wall clock. With no unit, times are plain numbers."""

    unit: str | None
    cycle: float | None

    @classmethod
    def of(cls, thing: Any) -> Clock:
        """The clock of a rate, or of data."""
        return cls(thing.unit, thing.cycle)

    @property
    def day(self) -> float:
        """The length of a day. Plain numbers have none."""
        assert self.unit is not None
        return day_length(self.unit)

    @property
    def is_daily(self) -> bool:
        return self.unit is not None and self.cycle == self.day

    @property
    def is_weekly(self) -> bool:
        return self.unit is not None and self.cycle == len(WEEKDAYS) * self.day

    @property
    def noun(self) -> str:
        """What one realization is called."""
        return "day" if self.is_daily else "week" if self.is_weekly else "realization"

    def stretch(self, start: float, end: float) -> str:
        """A stretch of time as a person would say it. Midnight is 24:00 at its end, and 00:00 at its start."""
        return f"{self.label(start).replace('24:00', '00:00')} to {self.label(end)}"

    def label(self, t: float) -> str:
        """A model time as a person would say it: 780 minutes is 13:00."""
        if self.unit is None:
            return f"{t:g}"
        day, minute = divmod(round(t * SECONDS[self.unit] / 60), MINUTES_IN_A_DAY)
        if (day, minute) == (1, 0) and self.is_daily:
            return "24:00"
        time_of_day = f"{minute // 60:02d}:{minute % 60:02d}"
        if self.is_weekly:
            return f"{WEEKDAYS[day % 7][:3]} {time_of_day}"
        return time_of_day if self.is_daily else f"day {day + 1} {time_of_day}"
