"""What arrival times and counts share: a window, a clock and labels."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._util import check, intervals, text, units


class Observations:
    start: float
    end: float

    def __init__(self, count: int, unit: str | None, cycle: float | None, labels: Iterable[Any] | None) -> None:
        check.choice("unit", unit, (None, *units.SECONDS))
        self.unit = unit
        self.cycle = None if cycle is None else check.positive("cycle", cycle)
        if self.cycle is not None and self.cycle < (self.end - self.start) * (1 - 1e-12):
            raise ValueError(f"cycle ({self.cycle:g}) is shorter than the window from {self.start:g} to {self.end:g}")
        self.labels = tuple(range(count) if labels is None else labels)
        if len(self.labels) != count:
            raise ValueError(f"labels has {len(self.labels)} entries for {count} realizations; give one for each")
        # A reader fills these: what it dropped or assumed, and the parts of a week that the user left out.
        self._notes: tuple[str, ...] = ()
        self._closed = intervals.NONE

    def __len__(self) -> int:
        return len(self.labels)

    def _at(self, t: float) -> str:
        return units.label(t, self.unit, self.cycle)

    @property
    def _noun(self) -> str:
        return next((name for days, name in ((1, "day"), (7, "week")) if self._is_cycle(days)), "realization")

    def _headline(self, arrivals: int, mean: float) -> str:
        noun = self._noun
        window = f"{self._at(self.start)} to {self._at(self.end)}"
        if self.unit:
            window += f" ({self.start:g} to {self.end:g} {self.unit})"
        return (
            f"{text.count(arrivals, 'arrival')} in {text.count(len(self), noun)}, {window}: "
            f"{mean:,.{2 if mean >= 1 else 4}f} in a mean {noun}."
        )

    def _is_cycle(self, days: int) -> bool:
        return units.is_cycle(days, self.unit, self.cycle)
