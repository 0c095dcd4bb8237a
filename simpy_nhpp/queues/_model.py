"""`QueueModel`: the standard queue, as a SimPy model and as quick arithmetic that gives the same numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import ArrayLike

from .._util import check, text
from .._util.check import Array
from .._util.quantiles import as_distribution, quantiles
from .._util.units import Clock
from ..errors import warn
from ..experiments import NO_WARMUP, Result, Sums, checked_runs, checked_warmup, result_from_sums
from ..rates import RandomRate
from ..resources import ScheduledResource, server_time_so_far
from ..sources import TraceSource
from ..streams import Streams, take, unit_gaps
from ._arrivals import Arrivals
from ._ledger import EVERYTHING, Ledger, Requests
from ._monitor import NEVER_SERVED, Monitor
from ._turns import Customers, Shift, turns_of

# Added to each patience, so that someone whose patience ends just as a server comes free is served, whichever way the
# two times were rounded.
_GRACE = 1e-9
# Runs are served together until they hold this many customers, and measured together in smaller groups, which stay in
# the processor's cache.
_SERVED_TOGETHER, _MEASURED_TOGETHER = 9_000_000, 100_000
# The mean of a distribution is taken over this many of its quantiles.
_QUANTILES = 20_000
_RAREST = 1e-9


class QueueModel:
    """A ready-made queue with one line, served first come, first served, by staff whose number changes with time.

    Its ``run`` method makes a whole study, and `plan_staff` finds the staff that it needs. You can also call it, as
    ``queue(streams, staff)``, to make one run in SimPy and get the metrics of a `Monitor`. There ``streams`` is a
    `Streams`, and ``staff`` is one number for each stretch between the edges, or one number for them all.

    Parameters
    ----------
    arrivals : Rate, RandomRate, Realizations or Counts
        The arrival rate, or observed data. The days of observed data are replayed in turn, one in each run.
    service : float, frozen SciPy distribution or sequence of float
        The service times, in the same unit of time as the arrivals. A number is the mean of an exponential
        distribution. From a sequence of observed values, one is drawn for each customer, so ``[3]`` is a constant.
    patience : float, frozen SciPy distribution or sequence of float, optional
        How long a customer will wait before giving up (reneging). Give the mean of an exponential distribution,
        another distribution, or observed values. By default nobody gives up.
    within : float, default 0
        The longest wait that counts as in time, for the service level.
    edges : sequence of float, optional
        The times at which the staff may change, from opening to closing. Each stretch between two edges gets its own
        figures. Anyone who comes before the first edge waits for it, and without a period the last staff stay until
        the line is empty. By default the edges are the hours in which customers come. Hours at either end that expect
        almost nobody (under one arrival in a hundred runs) are then left out, along with their arrivals.
    period : float, optional
        The length of a cycle, such as 24 for a queue that never closes. The staff repeat after this time, and the same
        stretch of every cycle is pooled. If there is a warm-up, arrivals that cover only one cycle are repeated too,
        and each run lasts for seven cycles after the warm-up. If the arrivals have a time unit which shows that the
        cycle is longer than a day, as a week is, one cycle is enough.
    warmup : float, optional
        The time before which nothing is measured. By default everything is measured.

    Examples
    --------
    A lunch wagon has one server, who serves 15 customers an hour. Time is in hours.

    >>> import simpy_nhpp as nhpp
    >>> wagon = nhpp.QueueModel(nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4]), service=1 / 15)
    >>> wait = wagon.run(staff=1, n=2000, seed=1)["wait"]
    >>> print(f"{wait.low:.2f} to {wait.high:.2f} hours")
    0.24 to 0.26 hours
    """

    def __init__(
        self,
        arrivals: Any,
        service: Any,
        *,
        patience: Any = None,
        within: float = 0,
        edges: ArrayLike | None = None,
        period: float | None = None,
        warmup: float = NO_WARMUP,
    ) -> None:
        self._period = None if period is None else check.positive("period", period)
        self._warmup = checked_warmup(warmup)
        self._arrivals = Arrivals(arrivals, check.reusable(edges), self._period, self._warmup)
        self._service = _Durations("service", service)
        self._patience = None if patience is None else _Durations("patience", patience)
        self._within = check.number("within", within, least=0)
        self._start = self._arrivals.start if period else min(self._arrivals.start, self.edges[0])

    @property
    def edges(self) -> tuple[float, ...]:
        """The times that bound the stretches, as a tuple. The staff need one number for each stretch."""
        return self._arrivals.stretches.edges

    def __call__(self, streams: Streams, staff: int | ArrayLike) -> dict[str, Any]:
        """Make one run in SimPy.

        Parameters
        ----------
        streams : Streams
            The run's random numbers. The model draws from ``"arrivals"``, ``"service"`` and ``"patience"``.
        staff : int or sequence of int
            The number on duty in each stretch between the edges, or one number for them all.

        Returns
        -------
        dict
            This run's figures, from `Monitor.metrics`.
        """
        env = simpy.Environment(self._start)
        servers = self._servers(env, staff)
        monitor = Monitor(env, servers, self.edges, within=self._within, period=self._period, warmup=self._warmup)

        def customer(i: int) -> Any:
            # Drawn on arrival, so that each customer has the same service time and patience under any staff.
            service = streams["service"].draw(self._service)
            patience = self._patience and streams["patience"].draw(self._patience) + _GRACE
            with servers.request() as turn:
                yield turn | env.timeout(patience) if patience else turn
                if turn.triggered:
                    yield env.timeout(service)

        TraceSource(env, self._arrivals.times(streams), customer)
        env.run()
        return monitor.metrics()

    def run(self, staff: int | ArrayLike, n: int, *, seed: int) -> Result:
        """Run the queue many times with the given staff, and estimate each metric.

        The numbers are those that `replicate` would give with the same seed. They come many times faster, because
        they are worked out without SimPy.

        Parameters
        ----------
        staff : int or sequence of int
            The number on duty in each stretch between the edges, or one number for them all. When the number falls,
            those who are serving finish their jobs first.
        n : int
            The number of runs (replications), at least 2.
        seed : int
            The seed of the study. The same seed gives the same customers, whatever the staff.

        Returns
        -------
        Result
            An estimate, with a 95% confidence interval, for each of the metrics of a `Monitor`: ``"wait"``,
            ``"in time"``, ``"gave up"``, ``"in line"`` and ``"utilisation"``.
        """
        n, staff = checked_runs(n), self._checked_staff(staff)
        return measured(self, customers_of(self, seed, range(n)), staff, seed)

    def _checked_staff(self, staff: Any) -> list[int]:
        stretches = len(self.edges) - 1
        numbers = list(staff) if np.iterable(staff) else [staff] * stretches
        if len(numbers) != stretches:
            raise ValueError(
                f"staff has {len(numbers)} numbers for the {stretches} stretches from "
                f"{text.spans(np.array([[self.edges[0], self.edges[-1]]]), self._arrivals.clock)}; give one for each "
                "stretch between the model's .edges, or one number for them all"
            )
        return [check.whole("staff", number) for number in numbers]

    def _servers(self, env: simpy.Environment, staff: Any) -> ScheduledResource:
        wraps = self._period is not None
        return ScheduledResource(env, self.edges, self._checked_staff(staff), period=self._period, wrap=wraps)

    def _shifts(self, staff: list[int]) -> Iterator[Shift]:
        """Yield the shifts in order. With a period they never end, unless no stretch has any staff."""
        edges, period = self.edges, self._period
        if period is None:
            yield from map(Shift, edges, [*edges[1:-1], math.inf], staff)
            return
        is_open_throughout = math.isclose(edges[-1] - edges[0], period)
        for cycle in itertools.count(math.floor((self._start - edges[0]) / period)) if any(staff) else ():
            # These round as ScheduledResource's do.
            times = [cycle * period + edge for edge in edges]
            last = (cycle + 1) * period + edges[0] if is_open_throughout else times[-1]
            yield from map(Shift, times, [*times[1:-1], last], staff)

    def __repr__(self) -> str:
        return f"<QueueModel with {len(self.edges) - 1} stretches, from {self.edges[0]:g} to {self.edges[-1]:g}>"


class _Durations:
    """Service times or patience, as a distribution that a stream can draw from."""

    def __init__(self, name: str, given: Any) -> None:
        self._name = name
        self._scale = check.positive(name, given) if isinstance(given, (Real, str)) else None
        self._distribution = None if self._scale else as_distribution(given, name, least=0)
        if self._scale is None and not any(hasattr(self._distribution, method) for method in ("ppf", "icdf")):
            raise TypeError(f"{name} must be a mean, a frozen SciPy distribution or observed values, not {given!r:.60}")
        if type(given).__name__.endswith("_gen"):
            raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2, scale=1.5)")
        self.ppf(np.array([_RAREST]))  # so that a negative time is refused now, and not in some later run
        self.mean = self._scale or float(self.ppf((np.arange(_QUANTILES) + 0.5) / _QUANTILES).mean())

    def ppf(self, u: Array) -> Array:
        if self._scale:
            return self._scale * unit_gaps(u)
        values = quantiles(self._distribution, u)
        if values.min(initial=0) < 0:
            raise ValueError(f"{self._name} can be negative; use a distribution that cannot, such as a gamma")
        return values


def customers_of(model: QueueModel, seed: int, runs: range) -> Iterator[Customers]:
    """The customers of these runs, in groups of runs that fit in memory."""
    times: list[Array] = []
    services: list[Array] = []
    deadlines: list[Array] = []
    firsts = [0]
    for run in runs:
        streams = Streams(seed, replication=run)
        times.append(arrivals := model._arrivals.times(streams))
        services.append(model._service.ppf(take(streams["service"], len(arrivals))))
        if model._patience:
            deadlines.append(arrivals + (model._patience.ppf(take(streams["patience"], len(arrivals))) + _GRACE))
        firsts.append(firsts[-1] + len(arrivals))
        if firsts[-1] >= _SERVED_TOGETHER or run == runs[-1]:
            yield Customers(
                _emptied(times), _emptied(services), _emptied(deadlines) if deadlines else None, np.array(firsts)
            )
            firsts = [0]


def _emptied(parts: list[Array]) -> Array:
    """Concatenate the arrays and clear their list, so that only one list at a time is in memory twice."""
    joined = np.concatenate(parts)
    parts.clear()
    return joined


def measured(
    model: QueueModel, groups: Iterable[Customers], staff: list[int], seed: int, wanted: Collection[str] = EVERYTHING
) -> Result:
    """The wanted metrics, for these customers under this staff."""
    ledger = Ledger(model._arrivals.stretches, model._within, max(model._warmup, model._start), wanted)
    server_time = partial(server_time_so_far, model._servers(simpy.Environment(model._start), staff))
    parts: list[dict[str, Sums]] = []
    are_all_gone = True
    for customers in groups:
        turns = turns_of(customers, model._shifts(staff), max(staff))
        runs = len(customers.firsts) - 1
        together = max(_MEASURED_TOGETHER * runs // max(len(turns), 1), 1)
        for first in range(0, runs, together):
            firsts = customers.firsts[first : first + together + 1]
            requests = _requests(customers, turns, firsts)
            parts.append(ledger.metrics(ledger.totals(requests, len(firsts) - 1), server_time, None))
            are_all_gone &= bool((requests.has_started | requests.has_given_up).all())
    if not are_all_gone:
        warn(NEVER_SERVED)
    return result_from_sums(parts, seed)


def _requests(customers: Customers, turns: Array, firsts: Array) -> Requests:
    """The requests of some consecutive runs. ``firsts`` has the index at which each begins, and the last one's end."""
    some = slice(firsts[0], firsts[-1])
    run = np.arange(len(firsts) - 1).repeat(np.diff(firsts))
    came, turns = customers.arrivals[some], turns[some]
    deadlines = math.inf if customers.deadlines is None else customers.deadlines[some]
    stopped_waiting, has_given_up = np.minimum(turns, deadlines), turns > deadlines
    has_started = (turns < math.inf) & ~has_given_up
    ended = stopped_waiting + customers.services[some] * has_started
    if (is_stranded := ended == math.inf).any():
        # They are still in line when the last thing happens in their run.
        last = np.full(len(firsts) - 1, -math.inf)
        np.maximum.at(last, run, np.where(is_stranded, came, ended))
        stopped_waiting[is_stranded] = ended[is_stranded] = last[run[is_stranded]]
    return Requests(run, came, stopped_waiting, ended, has_started, has_given_up)


class Demand(NamedTuple):
    """What a planner needs to know of a model."""

    # The mean number who come in each stretch, and in a whole run.
    arrivals: Array
    in_a_run: float
    # The share who come outside the edges.
    outside: float
    service: float
    within: float
    has_patience: bool
    repeats: bool
    is_random: bool
    clock: Clock


def demand_of(model: QueueModel) -> Demand:
    arrivals = model._arrivals
    expected, in_a_run = arrivals.expected(np.array(model.edges)), arrivals.in_a_run()
    return Demand(
        arrivals=expected,
        in_a_run=in_a_run,
        outside=0.0 if arrivals.trims or not in_a_run else 1 - expected.sum() * arrivals.periods / in_a_run,
        service=model._service.mean,
        within=model._within,
        has_patience=model._patience is not None,
        repeats=model._period is not None,
        is_random=isinstance(arrivals.given, RandomRate),
        clock=arrivals.clock,
    )
