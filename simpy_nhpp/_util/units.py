"""Time units and clock labels."""

from __future__ import annotations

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
