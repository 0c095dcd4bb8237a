"""Numbers, lists and stretches of time, in words."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from . import units
from .check import Array

Label = Callable[[float], str]


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def some(items: Sequence[str], most: int = 4) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def spans(rows: Array, at: Label) -> str:
    return some([f"{at(low)} to {at(high)}" for low, high in rows])


def duration(step: float, unit: str | None) -> str:
    if unit is None:
        return f"{step:.4g}"
    seconds = float(f"{step * units.SECONDS[unit]:.4g}")
    size, name = next((pair for pair in ((3600, "h"), (60, "min")) if seconds % pair[0] == 0), (1, "s"))
    return f"{seconds / size:g} {name}"
