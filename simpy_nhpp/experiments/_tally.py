"""What one run measured: a `Tally` of a value for each customer, or a monitor's `RunFigures`."""

from __future__ import annotations

import math
from bisect import bisect_right
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from .._util.tolerances import ROUNDING
from .._util.units import SECONDS, day_length
from ._sketch import Sketch

# A period of one day in one of these says what the unit is.
_LIKELY_UNITS = ("h", "min")


# A tally with quantiles holds this many values at most before it sketches them.
_MOST_PENDING = 4096


class _NoWarmup(int):
    """The default warm-up. It reads as 0, but unlike a 0 that was asked for, it keeps negative times."""


NO_WARMUP = _NoWarmup(0)


def checked_warmup(warmup: float) -> float:
    """The time from which things count."""
    return -math.inf if isinstance(warmup, _NoWarmup) else check.number("warmup", warmup, infinite=True)


class Stretches(NamedTuple):
    """How a metric parts time, and what it reports in each part.

    Times go in numbered *places*: 0 is before the first edge, then come the stretches, and last is all that follows.
    """

    edges: tuple[float, ...]
    period: float | None
    unit: str | None
    quantiles: tuple[float, ...] = ()
    # Whether it is a mean over time, and not over customers.
    is_over_time: bool = False

    @classmethod
    def checked(cls, edges: ArrayLike | None, period: float | None, unit: str | None = None) -> Stretches:
        """From a user's arguments."""
        check.choice("unit", unit, (None, *SECONDS))
        times = [] if edges is None else check.increasing("edges", edges).tolist()
        period = None if period is None else _checked_period(period, times)
        return cls(tuple(times), period, unit or next((u for u in _LIKELY_UNITS if period == day_length(u)), None))

    @property
    def places(self) -> int:
        return len(self.edges) + 1

    @property
    def bounds(self) -> list[float]:
        """Between the places. The last edge belongs to the last stretch, since someone may come at the very end."""
        return [*self.edges[:-1], *(math.nextafter(edge, math.inf) for edge in self.edges[-1:])]


class Sums(NamedTuple):
    """One run's metric. values and counts have the overall figure first, and then one for each stretch.

    Several runs are held as one by giving those two a row for each. The sketch's cells are then numbered by run, and
    within a run by place.
    """

    values: Array
    counts: Array
    stretches: Stretches
    sketch: Sketch | None = None

    @classmethod
    def by_place(cls, values: Array, counts: Array, stretches: Stretches, sketch: Sketch | None = None) -> Sums:
        """From tables that have a column for each place."""
        columns = (np.concatenate([one.sum(axis=-1, keepdims=True), one[..., 1:-1]], -1) for one in (values, counts))
        return cls(next(columns), next(columns), stretches, sketch)


class Tally:
    """A value for each customer, such as a wait. A model returns it as a metric, and the study pools all the runs.

    It keeps only a summary for each stretch of time, so its memory does not grow with the customers. Make a new one in
    each run. A tally sees only those whom the model adds to it; a `Monitor` also counts those who are never served.

    Parameters
    ----------
    edges : sequence of float, optional
        Also give a mean for each [left, right) stretch between these. Other times count only overall.
    period : float, optional
        Fold time, so that a long run reports by hour of the day.
    warmup : float
        Drop what is added for earlier times. By default nothing is dropped.
    unit : {"s", "min", "h", "d"}, optional
        Shows times as clock times. By default it is the unit of the study's data, or that of a period of 24 or 1440.
    quantiles : sequence of float
        Shares such as 0.9, for the 90th percentile. The study's estimate then has ``.quantile(0.9)``.

    Examples
    --------
    >>> waits = Tally([9, 12, 17])
    >>> waits.add(9.5, 2)
    >>> waits.add(13, 7)
    >>> waits.mean
    4.5
    """

    # For a tally that was pickled before there were quantiles.
    _pending: list[float] | None = None

    def __init__(
        self,
        edges: ArrayLike | None = None,
        *,
        period: float | None = None,
        warmup: float = NO_WARMUP,
        unit: str | None = None,
        quantiles: ArrayLike = (),
    ) -> None:
        stretches = Stretches.checked(edges, period, unit)
        self._edges, self._period, self._unit = stretches[:3]
        self._warmup = checked_warmup(warmup)
        # Times outside this stretch are folded into it.
        self._origin = self._edges[0] if self._period else -math.inf
        self._folds_from = self._origin + self._period if self._period else math.inf
        self._bounds = stretches.bounds
        self._sums = [0.0] * stretches.places
        self._counts = [0] * stretches.places
        # The run that returned it.
        self._run: object = None
        # A place and a value in turn, for each customer who is not yet in the sketch.
        self._pending = None
        if shares := tuple(check.fraction("each of quantiles", share) for share in np.ravel(quantiles).tolist()):
            self._quantiles, self._pending, self._sketch = shares, [], Sketch.of(np.empty(0, int), np.empty(0))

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
        if self._pending is not None:
            self._pending += place, value
            if len(self._pending) > 2 * _MOST_PENDING:
                self._sketched()

    def _sketched(self) -> Sketch:
        assert self._pending is not None
        places, values = np.reshape(np.array(self._pending, float), (-1, 2)).T
        self._sketch = Sketch.joined([self._sketch, Sketch.of(places.astype(int), values)]).merged()
        self._pending.clear()
        return self._sketch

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
    stretches = Stretches(tuple(tally._edges), tally._period, tally._unit)
    if tally._pending is None:
        return Sums(values, counts, stretches)
    return Sums(values, counts, stretches._replace(quantiles=tally._quantiles), tally._sketched())


class RunFigures:
    """One run's figures for one of a `Monitor`'s metrics. A model returns it as it would a `Tally`.

    Attributes
    ----------
    mean : float
        NaN if there is nothing to average.
    by_time : tuple of float
        The mean in each stretch between the edges.
    """

    def __init__(self, sums: Sums) -> None:
        self._sums = sums

    @cached_property
    def _means(self) -> list[float]:
        return (self._sums.values / np.where(self._sums.counts > 0, self._sums.counts, np.nan)).tolist()

    @property
    def mean(self) -> float:
        return self._means[0]

    @property
    def by_time(self) -> tuple[float, ...]:
        return tuple(self._means[1:])

    def quantile(self, share: float) -> float:
        """The wait that this share of the run's customers did not exceed."""
        if (sketch := self._sums.sketch) is None:
            raise ValueError('only "wait" has quantiles')
        everyone = sketch.moved(np.zeros_like(sketch.cells)).merged()
        return float(everyone.quantiles(np.array([check.fraction("share", share)]))[0])

    def __format__(self, style: str) -> str:
        return format(self.mean, style) if style else str(self)

    def __repr__(self) -> str:
        return f"<mean {self.mean:.6g}>"


def _checked_period(period: Any, edges: list[float]) -> float:
    period = check.positive("period", period)
    if not edges:
        raise ValueError("period folds time onto edges, so give edges too, such as range(25) for a period of 24")
    if period < (edges[-1] - edges[0]) * (1 - ROUNDING):
        raise ValueError(f"period ({period:g}) is shorter than the edges, which span {edges[-1] - edges[0]:g}")
    return period
