"""What one run measured: a `Tally` of a value for each customer, or a monitor's `RunFigures`."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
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

# If the period is one day in one of these units (24 or 1440), that unit is assumed.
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
    """How a metric divides time into stretches, and what it reports for each.

    Each time falls in a numbered *place*. Place 0 is before the first edge, the stretches come next, and the last
    place is after the last edge.
    """

    edges: tuple[float, ...]
    period: float | None
    unit: str | None
    quantiles: tuple[float, ...] = ()
    # Whether it is a mean over time, and not over customers.
    is_over_time: bool = False

    @classmethod
    def checked(cls, edges: ArrayLike | None, period: float | None, unit: str | None = None) -> Stretches:
        """Check a user's arguments, and build the stretches from them."""
        check.choice("unit", unit, (None, *SECONDS))
        times = [] if edges is None else check.increasing("edges", edges).tolist()
        period = None if period is None else _checked_period(period, times)
        return cls(tuple(times), period, unit or next((u for u in _LIKELY_UNITS if period == day_length(u)), None))

    @property
    def places(self) -> int:
        return len(self.edges) + 1

    @property
    def bounds(self) -> list[float]:
        """The boundaries between places. The last stretch includes its end, since someone may come just then."""
        return [*self.edges[:-1], *(math.nextafter(edge, math.inf) for edge in self.edges[-1:])]


class About(NamedTuple):
    """What a model tells a study about the runs behind a metric. The arrays have a row for each run."""

    # Their mean over the study is 1. Without them, all runs weigh the same.
    weights: Array | None = None
    # Something to print under the result.
    remark: str = ""
    # Given the evidence of all the runs, ``doubt`` gives a warning about them, or None.
    evidence: Array | None = None
    doubt: Callable[[Array], str | None] | None = None


class Sums(NamedTuple):
    """One run's totals for a metric. ``values`` and ``counts`` have the overall total, and then one for each stretch.

    To hold several runs, those two arrays have a row for each run. The sketch's cells are then numbered by run, and
    within a run by place.
    """

    values: Array
    counts: Array
    stretches: Stretches
    sketch: Sketch | None = None
    about: About = About()

    @classmethod
    def by_place(cls, values: Array, counts: Array, stretches: Stretches, sketch: Sketch | None = None) -> Sums:
        """From tables that have a column for each place."""
        columns = (np.concatenate([one.sum(axis=-1, keepdims=True), one[..., 1:-1]], -1) for one in (values, counts))
        return cls(next(columns), next(columns), stretches, sketch)


class Tally:
    """Collects one value for each customer in a run, such as a wait or a time in the system.

    Make a new tally inside the model, add to it, and return it as a metric. `replicate` and `compare` then pool the
    customers of all the runs. A tally keeps only a summary, so its memory does not grow with the number of customers.

    Parameters
    ----------
    edges : sequence of float, optional
        Increasing times, such as ``range(9, 18)``. The study then also reports on each stretch between two edges. A
        stretch includes its start, and the last one includes its end too. Times outside the edges count only overall.
    period : float, optional
        The length of a cycle, such as 24 for a day in hours. The same stretch of every cycle is pooled, so that a run
        of many days reports by hour of the day. This needs ``edges``.
    warmup : float, optional
        Ignore values that are added for times before this. By default nothing is ignored, not even negative times.
    unit : {"s", "min", "h", "d"}, optional
        The unit of time, so that tables and plots can show clock times. By default it is hours for a period of 24,
        minutes for a period of 1440, and otherwise the unit of the study's ``data``, if there is any.
    quantiles : sequence of float, optional
        The percentiles to report, as shares: ``[0.9]`` asks for the 90th. If you give any, the study's estimate can
        give any other through its ``quantile`` method.

    See Also
    --------
    Monitor : Measure a resource's queue, including the customers who are never served.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> waits = nhpp.Tally(edges=[9, 12, 17])
    >>> waits.add(time=9.5, value=2)
    >>> waits.add(time=13, value=7)
    >>> waits.count, waits.mean
    (2, 4.5)

    In a study, return the tally itself.

    >>> def day(streams):
    ...     spent = nhpp.Tally(edges=[9, 12, 17])
    ...     for time in nhpp.sample(nhpp.StepRate([9, 17], [5]), rng=streams["arrivals"]):
    ...         spent.add(time, streams["spent"].exponential(10 if time < 12 else 20))
    ...     return {"spent": spent}
    >>> [round(part.mean, 1) for part in nhpp.replicate(day, 100, seed=1)["spent"].by_time]
    [9.9, 20.1]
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
        # The run that returned this tally, so that its reuse in another run can be refused.
        self._run: object = None
        # The values not yet in the sketch, as a flat list: place, value, place, value, ...
        self._pending = None
        if shares := tuple(check.fraction("each of quantiles", share) for share in np.ravel(quantiles).tolist()):
            self._quantiles, self._pending, self._sketch = shares, [], Sketch.of(np.empty(0, int), np.empty(0))

    def add(self, time: float, value: float) -> None:
        """Record one customer's value.

        Parameters
        ----------
        time : float
            The time that the value belongs to, usually when the customer arrived. It decides the stretch.
        value : float or bool
            What was measured. ``True`` and ``False`` count as 1 and 0, so adding ``wait <= limit`` gives a service
            level.
        """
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
        """The number of values recorded in this run so far, leaving out the warm-up."""
        return sum(self._counts)

    @property
    def mean(self) -> float:
        """The mean of this run's values so far, or NaN if there are none.

        Return the tally itself from a model, and not this number. An average of the runs' means gives a quiet day as
        much weight as a busy one, which usually understates the wait.
        """
        return math.fsum(self._sums) / self.count if self.count else math.nan

    def __repr__(self) -> str:
        return f"<Tally of {self.count:,}: mean {self.mean:.6g}>"


def sums_of(tally: Tally, run: object) -> Sums | None:
    """The totals of the tally that a run returned, or None if an earlier run returned this same tally."""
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
    """One run's figures for one of a `Monitor`'s metrics.

    Each value in the dict from `Monitor.metrics` is one of these. A model returns it as it would a `Tally`, and the
    study pools the runs. In a format such as ``f"{figures:.2f}"`` it stands for its mean.

    Attributes
    ----------
    mean : float
        The mean over this run, or NaN if there is nothing to average.
    by_time : tuple of float
        The mean in each stretch between the monitor's edges, or NaN where there is nothing to average.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> queue = nhpp.QueueModel(nhpp.StepRate([0, 60, 120], [0.2, 0.4]), service=2, edges=[0, 60, 120])
    >>> wait = queue(nhpp.Streams(seed=1), staff=1)["wait"]
    >>> round(wait.mean, 1), [round(mean, 1) for mean in wait.by_time]
    (1.4, [0.4, 1.8])
    >>> round(wait.quantile(0.9), 1)
    3.8
    """

    def __init__(self, sums: Sums) -> None:
        self._sums = sums

    @cached_property
    def _means(self) -> list[float]:
        return (self._sums.values / np.where(self._sums.counts > 0, self._sums.counts, np.nan)).tolist()

    @property
    def mean(self) -> float:
        """The mean over this run, or NaN if there is nothing to average."""
        return self._means[0]

    @property
    def by_time(self) -> tuple[float, ...]:
        """The mean in each stretch between the monitor's edges, or NaN where there is nothing to average."""
        return tuple(self._means[1:])

    def quantile(self, share: float) -> float:
        """Give a percentile of this run's waits. Only the metric ``"wait"`` has percentiles.

        Parameters
        ----------
        share : float
            A number between 0 and 1, such as 0.9 for the 90th percentile.

        Returns
        -------
        float
            The wait that this share of the run's customers did not exceed, to within 1%. It is NaN if nobody came.
        """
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
