"""`Tally`: a value for each customer, summed within one run."""

from __future__ import annotations

import math
from bisect import bisect_right
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from .._util.tolerances import ROUNDING
from .._util.units import SECONDS, day_length

# A period of one day in one of these says what the unit is.
_LIKELY_UNITS = ("h", "min")


class Stretches(NamedTuple):
    """How a tally parts time."""

    edges: tuple[float, ...]
    period: float | None
    unit: str | None


class Sums(NamedTuple):
    """One run's tally. Each array has the overall figure first, and then one for each stretch."""

    values: Array
    counts: Array
    stretches: Stretches


class Tally:
    """A value for each customer, such as a wait. A model returns it as a metric, and the study pools all the runs.

    It keeps only a sum and a count for each stretch of time. Make a new one in each run.

    Parameters
    ----------
    edges : sequence of float, optional
        Also give a mean for each [left, right) stretch between these. Other times count only overall.
    period : float, optional
        Fold time, so that a long run reports by hour of the day.
    warmup : float
        Drop what is added for earlier times.
    unit : {"s", "min", "h", "d"}, optional
        Shows times as clock times. By default it is the unit of the study's data, or that of a period of 24 or 1440.

    Examples
    --------
    >>> waits = Tally([9, 12, 17])
    >>> waits.add(9.5, 2)
    >>> waits.add(13, 7)
    >>> waits.mean
    4.5
    """

    def __init__(
        self, edges: ArrayLike | None = None, *, period: float | None = None, warmup: float = 0, unit: str | None = None
    ) -> None:
        check.choice("unit", unit, (None, *SECONDS))
        self._edges: list[float] = [] if edges is None else check.increasing("edges", edges).tolist()
        self._period = None if period is None else _checked_period(period, self._edges)
        self._warmup = check.number("warmup", warmup, infinite=True)
        self._unit = unit or next((name for name in _LIKELY_UNITS if self._period == day_length(name)), None)
        # Times outside this stretch are folded into it.
        self._origin = self._edges[0] if self._period else -math.inf
        self._folds_from = self._origin + self._period if self._period else math.inf
        # The last edge belongs to the last stretch, since someone may come at the very end of a day.
        self._bounds = [*self._edges[:-1], *(math.nextafter(edge, math.inf) for edge in self._edges[-1:])]
        # A place for the times before the first edge, for each stretch, and for the times after the last.
        self._sums = [0.0] * (len(self._edges) + 1)
        self._counts = [0] * (len(self._edges) + 1)
        # The run that returned it.
        self._run: object = None

    def add(self, time: float, value: float) -> None:
        """Count one customer, who came at this time. True and False count as 1 and 0, which gives a service level."""
        # Checking in full would double the cost, so it is done only to say what is wrong.
        try:
            is_fine = isfinite(time) and isfinite(value)
        except (TypeError, ValueError):
            is_fine = False
        if is_fine:
            time, value = float(time), float(value)
        else:
            time, value = check.number("time", time), check.number("value", value)
        if time < self._warmup:
            return
        if time >= self._folds_from or time < self._origin:
            time = (time - self._origin) % self._period + self._origin  # type: ignore[operator]
        place = bisect_right(self._bounds, time)
        self._sums[place] += value
        self._counts[place] += 1

    @property
    def count(self) -> int:
        """The customers so far."""
        return sum(self._counts)

    @property
    def mean(self) -> float:
        """Their mean value, or NaN. Return the tally itself from a model: a mean of these means is too low."""
        return math.fsum(self._sums) / self.count if self.count else math.nan

    def __repr__(self) -> str:
        return f"<Tally of {self.count:,}: mean {self.mean:.6g}>"


def sums_of(tally: Tally, run: object) -> Sums | None:
    """What a run returned, or None if an earlier run returned this same tally."""
    if tally._run is not None and tally._run is not run:
        return None
    tally._run = run
    values = np.array([math.fsum(tally._sums), *tally._sums[1:-1]])
    counts = np.array([tally.count, *tally._counts[1:-1]])
    return Sums(values, counts, Stretches(tuple(tally._edges), tally._period, tally._unit))


def _checked_period(period: Any, edges: list[float]) -> float:
    period = check.positive("period", period)
    if not edges:
        raise ValueError("period folds time onto edges, so give edges too, such as range(25) for a period of 24")
    if period < (edges[-1] - edges[0]) * (1 - ROUNDING):
        raise ValueError(f"period ({period:g}) is shorter than the edges, which span {edges[-1] - edges[0]:g}")
    return period
