"""`Monitor`: the waits, the line and the servers of any SimPy resource."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike

from .._util import check
from ..errors import warn
from ..experiments import NO_WARMUP, RunFigures, Stretches, checked_warmup
from ..resources import ScheduledResource, line_and_users, server_time_so_far
from ._ledger import Ledger, Requests, Totals

# What became of a request.
_STARTED, _GAVE_UP, _STILL_IN_LINE = 0.0, 1.0, 2.0
# A request is noted as this many numbers: when it came, stopped waiting and ended, and what became of it.
_NOTED = 4
# The notes are added to the totals when there are this many numbers, so memory does not grow with the run.
_MOST_NOTES = 4096 * _NOTED
# There is a warning if more than this share of all the requests are still in line.
_MANY = 0.01
_STILL_THERE = (
    "customers were still in line when the metrics were read. They count as not in time, but only with their wait so "
    "far, which makes the waits too short."
)
_CUT_SHORT = f"{_STILL_THERE} Stop the arrivals with until=, and let the run go on until the line is empty"
NEVER_SERVED = f"{_STILL_THERE} They could never be served, so keep staff on after closing, or let customers give up"


class Monitor:
    """Measures the queue at a SimPy resource: waits, service level, reneging, queue length and utilisation.

    Make one for each resource at the start of a run, and return its ``metrics()`` from the model. The rest of the
    model does not change. A monitor adds no events, so it neither reorders a run nor keeps it going.

    Parameters
    ----------
    env : simpy.Environment
        The simulation that the resource belongs to.
    resource : simpy.Resource
        The resource to measure. It may be SimPy's ``Resource``, ``PriorityResource`` or ``PreemptiveResource``, or a
        `ScheduledResource` of any kind.
    edges : sequence of float, optional
        Increasing times, such as ``range(9, 18)``. Each metric is then also reported for each stretch between two
        edges. A stretch includes its start, and the last one includes its end too.
    within : float, default 0
        The longest wait that counts as in time, for the service level. By default only those who do not wait at all
        are in time.
    period : float, optional
        The length of a cycle, such as 24 for a day in hours. The same stretch of every cycle is pooled, so that a run
        of many days reports by hour of the day. This needs ``edges``.
    warmup : float, optional
        The time at which measuring starts. Earlier requests are left out of the waits and the shares, and earlier time
        is left out of the queue length and the utilisation. By default measuring starts when the monitor is made.

    See Also
    --------
    Tally : Collect any other value for each customer.

    Examples
    --------
    Two customers come together to one desk, so the second waits for 3.

    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> desk = simpy.Resource(env)
    >>> monitor = nhpp.Monitor(env, desk, within=1)
    >>> def customer():
    ...     with desk.request() as turn:
    ...         yield turn
    ...         yield env.timeout(3)
    >>> customers = [env.process(customer()) for _ in range(2)]
    >>> env.run()
    >>> {name: metric.mean for name, metric in monitor.metrics().items()}
    {'wait': 1.5, 'in time': 0.5, 'gave up': 0.0, 'in line': 0.5, 'utilisation': 1.0}
    """

    def __init__(
        self,
        env: simpy.Environment,
        resource: simpy.Resource,
        edges: ArrayLike | None = None,
        *,
        within: float = 0,
        period: float | None = None,
        warmup: float = NO_WARMUP,
    ) -> None:
        _check_resource(env, resource)
        self._environment, self._resource = env, resource
        since = max(checked_warmup(warmup), float(env.now))
        check.number("warmup", since)
        self._ledger = Ledger(Stretches.checked(edges, period), check.number("within", within, least=0), since)
        self._capacity = None if isinstance(resource, ScheduledResource) else resource.capacity
        self._notes: list[Any] = []
        self._totals: Totals | None = None
        # Earlier requests take up the line and the servers, but their waits are unknown.
        self._came: dict[Any, Any] = dict.fromkeys([*resource.put_queue, *resource.users], -math.inf)
        self._watch()

    def _watch(self) -> None:
        """Hook into the resource's lists. The hooks run for every customer, so they are closures, which are quicker."""
        env, came, notes = self._environment, self._came, self._notes
        line, users = line_and_users(self._resource)
        join, give_up, end = line.append, line.remove, users.remove

        def on_joining(request: Any) -> None:
            join(request)
            came[request] = env.now
            if len(notes) > _MOST_NOTES:
                self._totals = self._totals_with([])
                notes.clear()

        def on_giving_up(request: Any) -> None:
            give_up(request)
            notes.extend((came.pop(request), env.now, env.now, _GAVE_UP))

        def on_ending(request: Any) -> None:
            end(request)
            # A customer who tests `request in (yield request | timeout)` can leave just as they are given a server,
            # before they have been told of it.
            fate = _STARTED if request.callbacks is None else _GAVE_UP
            notes.extend((came.pop(request), request.usage_since, env.now, fate))

        line.append, line.remove, users.remove = on_joining, on_giving_up, on_ending

    def _totals_with(self, more: list[Any]) -> Totals:
        came, stopped_waiting, ended, fate = np.fromiter(self._notes + more, float).reshape(-1, _NOTED).T
        requests = Requests(np.zeros(len(came), int), came, stopped_waiting, ended, fate == _STARTED, fate == _GAVE_UP)
        totals = self._ledger.totals(requests, runs=1)
        return self._totals.plus(totals) if self._totals else totals

    def metrics(self) -> dict[str, Any]:
        """Give the figures so far, as a dict that a model can return to `replicate` or `compare`.

        Returns
        -------
        dict
            Each value has this run's ``mean`` and ``by_time``, and the wait also has ``quantile(share)``. You may add
            metrics of your own to the dict. Its keys are:

            ``"wait"``
                The time from a request until service started or the customer gave up. A study also prints its
                median and its 90th and 95th percentiles.
            ``"in time"``
                The service level: the share who started service after a wait of at most ``within``. A customer who
                gives up is not in time.
            ``"gave up"``
                The share who left the line unserved, which is called reneging or abandonment.
            ``"in line"``
                The queue length, averaged over time.
            ``"utilisation"``
                Busy time divided by scheduled time, also called occupancy. It can pass 1, because jobs are finished
                after a shift ends.

        Warns
        -----
        UserWarning
            If customers are still in line who can never be served, or if those still in line are over 1% of all.

        Notes
        -----
        Each request counts as one customer, in the stretch in which it was made. So a job that is preempted and asks
        again counts twice. Anyone who is still in line counts with their wait so far, and as not in time.

        The queue length and the utilisation are averaged over a span of time. It starts at the warm-up, or when the
        monitor was made. With edges and no period, idle time before the first edge is left out too. The span ends at
        the ``until`` that stopped the run. If the run went on until no events were left, it ends at closing time (the
        last edge) or at the last departure, whichever is later.
        """
        now, in_line = self._environment.now, 0
        unfinished: list[Any] = []
        for request, came in self._came.items():
            if request.triggered:
                unfinished += came, request.usage_since, now, _STARTED
            else:
                unfinished += came, now, now, _STILL_IN_LINE
                in_line += 1
        totals = self._totals_with(unfinished)
        # Since SimPy 4.1.2, run(until=) leaves its own event in the list, so an empty list means that the run ran out.
        stopped_at = None if self._environment.peek() == math.inf else float(now)
        if in_line and stopped_at is None:
            warn(NEVER_SERVED)
        elif in_line > _MANY * totals.requests.sum():
            warn(_CUT_SHORT)
        if self._capacity is not None and self._resource.capacity != self._capacity:
            warn("the resource's capacity was changed by hand, so its utilisation is wrong; use a ScheduledResource")
        found = self._ledger.metrics(totals, partial(server_time_so_far, self._resource), stopped_at)
        return {
            name: RunFigures(sums._replace(values=sums.values[0], counts=sums.counts[0]))
            for name, sums in found.items()
        }

    def __repr__(self) -> str:
        return f"<Monitor of a {type(self._resource).__name__}>"


def _check_resource(env: Any, resource: Any) -> None:
    if not isinstance(env, simpy.Environment):
        raise TypeError(f"the first argument must be a simpy.Environment, not {type(env).__name__}")
    if not isinstance(resource, simpy.Resource):
        raise TypeError(
            f"resource must be a simpy.Resource or a ScheduledResource, not {type(resource).__name__}; for anything "
            "else, add each wait to a Tally"
        )
    if vars(resource).get("_env", env) is not env:
        raise ValueError("resource belongs to another environment; make both inside the model, anew for each run")
