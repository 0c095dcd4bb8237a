"""`QueueModel`: the standard queue, as a SimPy model and as quick arithmetic that gives the same numbers."""

from __future__ import annotations

from itertools import repeat
from typing import Any, Literal

import numpy as np
import simpy
from numpy.typing import ArrayLike

from ..errors import warn
from ..experiments import NO_WARMUP, Result, RunFigures, design_of
from ..sources import TraceSource
from ..streams import Streams
from ._durations import Durations
from ._monitor import Recorder
from ._queue import Queue
from ._runs import annotated, batches_of, measured
from ._span import Span

# A run in SimPy takes about as long as this many without it.
_SLOWER_IN_SIMPY = 40
# The name by which an old pickle finds it.
_Durations = Durations


class QueueModel:
    """A ready-made queue with one line, served first come, first served, by staff whose number changes with time.

    Its ``run`` method makes a whole study, and `plan_staff` finds the staff that it needs. You can also call it, as
    ``queue(streams, staff)``, to make one run in SimPy and get the metrics of a `Monitor`. There ``streams`` is a
    `Streams`, and ``staff`` is one number for each stretch between the edges, or one number for them all.

    Parameters
    ----------
    arrivals : Rate, RandomRate, Realizations or Counts
        The arrival rate, or observed data. The days of observed data are replayed in turn, and a study weighs them all
        alike. If it has fewer runs than days, it picks days evenly from the quietest to the busiest.
    service : float, frozen SciPy distribution, sequence of float or Attributes
        The service times, in the same unit of time as the arrivals. A number is the mean of an exponential
        distribution. From a sequence of observed values, one is drawn for each customer, so ``[3]`` is a constant.
        With `Attributes`, they depend on the hour and on how busy the day is. If the queue replays the very log that
        those came from, each customer keeps their own.
    patience : float, frozen SciPy distribution, sequence of float or Attributes, optional
        How long a customer will wait before giving up (reneging). Give the mean of an exponential distribution,
        another distribution, observed values or `Attributes`. By default nobody gives up. With 0, anyone who finds no
        free server leaves at once, which makes a loss system.
    within : float, default 0
        The longest wait that counts as in time, for the service level.
    edges : sequence of float, or float, optional
        The times at which the staff may change, from opening to closing; or the length of each stretch, such as 30 for
        half hours in minutes. Each stretch between two edges gets its own
        figures. Anyone who comes before the first edge waits for it, and without a period the last staff stay until
        the line is empty. By default the edges are the hours in which customers come. Hours at either end that expect
        almost nobody (under one arrival in a hundred runs) are then left out, along with their arrivals. With
        ``warmup="auto"``, jobs that last for over half of the night make the default one stretch for the whole period.
    period : float, optional
        The length of a cycle, such as 24 for a queue that never closes. The staff repeat after this time, and the same
        stretch of every cycle is pooled. Arrivals that cover only one cycle are repeated too, and so is a day or a week
        of clock times.
    warmup : float or "auto", optional
        The time before which nothing is measured. By default everything is measured, from an empty start. ``"auto"``
        is long enough for the service times and for how busy the staff are, and the result prints what it came to. It
        needs a ``period``, and by default takes the ``cycle`` of the arrivals.

    Notes
    -----
    With a period, each run measures a whole number of periods. After a warm-up that is given as a number, that is
    seven, or one if the time unit shows that the period is longer than a day. After ``"auto"``, it is about four
    times the warm-up. Arrivals that last for many periods are not repeated, and are measured for as long as they last.

    A queue with a period gives a warning if its warm-up is too short, or if the staff cannot keep up with the work.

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
        warmup: float | Literal["auto"] = NO_WARMUP,
    ) -> None:
        self._core = Queue(arrivals, service, patience, within, edges, period, warmup)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also load an old pickle, by making the model again from the arguments that it holds."""
        if "_core" not in state:
            arrivals = state["_arrivals"]
            service, patience = (
                one and (one._scale or one._distribution) for one in (state["_service"], state["_patience"])
            )
            edges = None if arrivals.trims else arrivals.stretches.edges
            given = arrivals.given, service, patience, state["_within"], edges, state["_period"], state["_warmup"]
            state = {"_core": Queue(*given)}
        vars(self).update(state)

    @property
    def edges(self) -> tuple[float, ...]:
        """The times that bound the stretches, as a tuple. The staff need one number for each stretch."""
        return self._core.edges

    def __call__(self, streams: Streams, staff: float | ArrayLike) -> dict[str, Any]:
        """Make one run in SimPy.

        Parameters
        ----------
        streams : Streams
            The run's random numbers. The model draws from ``"arrivals"``, ``"service"`` and ``"patience"``.
        staff : int or sequence of int
            The number on duty in each stretch between the edges, or one number for them all. ``math.inf`` is no limit.

        Returns
        -------
        dict
            This run's figures, from `Monitor.metrics`.
        """
        queue = self._core
        on_duty, span = self._checked(staff, _SLOWER_IN_SIMPY)
        if doubt := queue.doubt_about(on_duty, span):
            warn(doubt)
        env = simpy.Environment(queue.start)
        servers = queue.servers(env, on_duty)
        recorder = Recorder(env, servers, queue.ledger(span))
        visits = queue.visits(streams, span)

        def customer(visit: tuple[float, float | None]) -> Any:
            service, patience = visit
            with servers.request() as turn:
                yield turn if patience is None else turn | env.timeout(patience)
                if turn.triggered:
                    yield env.timeout(service)

        patience = repeat(None) if visits.patience is None else visits.patience.tolist()
        TraceSource(env, visits.arrivals, customer, items=zip(visits.services.tolist(), patience))
        env.run()
        metrics = annotated(recorder.metrics(), np.array([visits.weight]), queue.remark_on(span), bool(doubt))
        return {name: RunFigures(sums) for name, sums in metrics.items()}

    def run(self, staff: float | ArrayLike, n: int, *, seed: int) -> Result:
        """Run the queue many times with the given staff, and estimate each metric.

        The numbers are those that `replicate` would give with the same seed. They come many times faster, because
        they are worked out without SimPy.

        Parameters
        ----------
        staff : int or sequence of int
            The number on duty in each stretch between the edges, or one number for them all. When the number falls,
            those who are serving finish their jobs first. ``math.inf`` makes an infinite-server queue.
        n : int
            The number of runs (replications), at least 2.
        seed : int
            The seed of the study. The same seed gives the same customers, whatever the staff. With ``warmup="auto"``,
            busier staff get a longer run of them.

        Returns
        -------
        Result
            An estimate, with a 95% confidence interval, for each of the metrics of a `Monitor`: ``"wait"``,
            ``"in time"``, ``"gave up"``, ``"in line"`` and ``"utilisation"``.
        """
        design = design_of(n, seed)
        on_duty, span = self._checked(staff, design.runs)
        return measured(self._core, batches_of(self._core, design, span), on_duty, design, span)

    def _checked(self, staff: Any, runs: int) -> tuple[list[float], Span]:
        """The staff in each stretch, and the span that is measured with them."""
        on_duty = self._core.checked_staff(staff)
        span = self._core.span_for(on_duty)
        self._core.refuse_a_needless_warmup(on_duty, span, runs)
        if doubt := self._core.doubt_about_the_edges():
            warn(doubt)
        return on_duty, span

    def __repr__(self) -> str:
        return f"<QueueModel with {len(self.edges) - 1} stretches, from {self.edges[0]:g} to {self.edges[-1]:g}>"


def queue_of(model: QueueModel) -> Queue:
    """What a planner needs to know of a model."""
    return model._core
