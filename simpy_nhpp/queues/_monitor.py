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
from ..experiments import NO_WARMUP, RunFigures, Stretches, Sums, checked_warmup
from ..resources import ScheduledResource, line_and_users, server_time_so_far
from ._ledger import WAIT, Ledger, Requests, Totals
from ._span import span_of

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
_NEVER_RELEASED = (
    "the run ended with a server still held for a customer who had left, so the utilisation and the waits are wrong. "
    "Make each request in a `with` block, or call release() after service and cancel() on giving up; release() alone "
    "leaves a request in line"
)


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
    until : float, optional
        The time at which measuring ends, which is usually when the arrivals stop. Give it for a queue that never
        closes, so that the time in which the queue empties is not averaged in. Those who came before it are still
        followed until they leave. With a period, it is brought back to a whole number of periods after the warm-up.
    unit : {"s", "min", "h", "d"}, optional
        The unit of time, so that tables and plots can show clock times. By default it is hours for a period of 24,
        minutes for a period of 1440, and otherwise the unit of the study's ``data``, if there is any.
    name : str, optional
        A word to put before the name of each metric, as in ``"beds wait"``, for a model with several monitors.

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
        until: float | None = None,
        unit: str | None = None,
        name: str | None = None,
    ) -> None:
        _check_resource(env, resource)
        if isinstance(warmup, str):
            raise TypeError(
                f"warmup must be a number, not {warmup!r}, since a Monitor cannot know the load before the run. A "
                'QueueModel of the same queue with warmup="auto" prints one that is long enough'
            )
        if not isinstance(name, (str, type(None))):
            raise TypeError(f'name must be text, such as "beds", not {name!r}')
        stretches = Stretches.checked(edges, period, unit)
        begins = check.number("warmup", max(checked_warmup(warmup), float(env.now)))
        ends = math.inf if until is None else check.number("until", until, infinite=True)
        if ends <= begins:
            raise ValueError(f"until ({ends:g}) must come after the start of measuring ({begins:g}); it is a time")
        within = check.number("within", within, least=0)
        ledger = Ledger(stretches, within, span_of(stretches, begins, ends))
        self._name, self._recorder = name or "", Recorder(env, resource, ledger)

    def metrics(self) -> dict[str, Any]:
        """Give the figures so far, as a dict that a model can return to `replicate` or `compare`.

        Returns
        -------
        dict
            Each value has this run's ``mean`` and ``by_time``, and the wait also has ``quantile(share)``. You may add
            metrics of your own to the dict. Its keys are these, each after the monitor's ``name`` if it has one:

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
            With a period or a warm-up, also if the emptying has diluted the averages, or if the line grew throughout.
            A study judges that again from all its runs together, and so also notices a warm-up that is too short.

        Notes
        -----
        Each request counts as one customer, in the stretch in which it was made. So a job that is preempted and asks
        again counts twice. Anyone who is still in line counts with their wait so far, and as not in time. Someone who
        is moved in the line, or who changes their request for a more urgent one, is still the same customer.

        The queue length and the utilisation are averaged over a span of time. It starts at the warm-up, or when the
        monitor was made. With edges and no period, idle time before the first edge is left out too. The span ends at
        the monitor's ``until``, or when the run was stopped if that is sooner. With neither, it ends at closing time
        (the last edge) or at the last departure, whichever is later.
        """
        found = self._recorder.metrics(self._name)
        about = found[WAIT].about
        if about.doubt and about.evidence is not None and (doubt := about.doubt(about.evidence)):
            warn(doubt)
        return {f"{self._name} {metric}".lstrip(): RunFigures(sums) for metric, sums in found.items()}

    def __repr__(self) -> str:
        return f"<Monitor of a {type(self._recorder.resource).__name__}>"


class Recorder:
    """Notes the times of each request at a resource, and hands them to a ledger in batches."""

    def __init__(self, env: simpy.Environment, resource: simpy.Resource, ledger: Ledger) -> None:
        self.env, self.resource, self.ledger = env, resource, ledger
        self._capacity = None if isinstance(resource, ScheduledResource) else resource.capacity
        self._notes: list[Any] = []
        self._totals: Totals | None = None
        # Earlier requests take up the line and the servers, but their waits are unknown.
        self._came: dict[Any, Any] = dict.fromkeys([*resource.put_queue, *resource.users], -math.inf)
        # The requests that were taken out of the line at the latest such instant. Some may yet be put back.
        self._taken_out: dict[Any, None] = {}
        self._taken_out_at: Any = None
        self._watch()

    def _watch(self) -> None:
        """Hook into the resource's lists. The hooks run for every customer, so they are closures, which are quicker."""
        env, came, notes, taken_out = self.env, self._came, self._notes, self._taken_out
        line, users = line_and_users(self.resource)
        join, put_in, leave, end = line.append, line.insert, line.remove, users.remove

        def on_joining(request: Any) -> None:
            join(request)
            if taken_out or request in came:
                self._note_a_move(request)
            else:
                came[request] = env.now
            if len(notes) > _MOST_NOTES:
                self._totals = self._totals_with([])
                notes.clear()

        def on_putting_in(place: int, request: Any) -> None:
            put_in(place, request)
            self._note_a_move(request)

        def on_leaving(request: Any) -> None:
            leave(request)
            # The more urgent request may have been made before this one was withdrawn.
            latest = next(reversed(came))
            if came[latest] == env.now and _moves_up(request, latest):
                came[latest] = came.pop(request)
                return
            if env.now != self._taken_out_at:
                self._note_who_gave_up()
            taken_out[request], self._taken_out_at = None, env.now

        def on_ending(request: Any) -> None:
            end(request)
            # A customer who tests `request in (yield request | timeout)` can leave just as they are given a server,
            # before they have been told of it. One who is preempted then has not left by choice.
            has_left = request.callbacks is not None and env.active_process is request.proc
            notes.extend((came.pop(request), request.usage_since, env.now, _GAVE_UP if has_left else _STARTED))

        line.append, line.insert, line.remove, users.remove = on_joining, on_putting_in, on_leaving, on_ending

    def _note_a_move(self, request: Any) -> None:
        """A request joins the line. If its customer left the line at this same instant, they have only moved in it."""
        if self.env.now != self._taken_out_at:
            self._note_who_gave_up()
        earlier = next((one for one in self._taken_out if one is request or _moves_up(one, request)), request)
        self._taken_out.pop(earlier, None)
        self._came[request] = self._came.pop(earlier, self.env.now)

    def _note_who_gave_up(self) -> None:
        for request in self._taken_out:
            self._notes.extend((self._came.pop(request), self._taken_out_at, self._taken_out_at, _GAVE_UP))
        self._taken_out.clear()

    def metrics(self, name: str = "") -> dict[str, Sums]:
        """The one run's metrics so far, with a warning of anything that makes them wrong."""
        self._note_who_gave_up()
        now, span, in_line = self.env.now, self.ledger.span, 0
        unfinished: list[Any] = []
        for request, came in self._came.items():
            if request.triggered:
                unfinished += came, request.usage_since, now, _STARTED
            else:
                unfinished += came, now, now, _STILL_IN_LINE
                in_line += came < span.ends
        totals = self._totals_with(unfinished)
        # Since SimPy 4.1.2, run(until=) leaves its own event in the list, so an empty list means that the run ran out.
        stopped_at = None if self.env.peek() == math.inf else float(now)
        if stopped_at is None and any(job.proc and not job.proc.is_alive for job in self.resource.users):
            warn(_NEVER_RELEASED)
        elif stopped_at is None and in_line:
            warn(NEVER_SERVED)
        elif in_line > _MANY * totals.requests.sum():
            warn(_CUT_SHORT)
        if self._capacity is not None and self.resource.capacity != self._capacity:
            warn("the resource's capacity was changed by hand, so its utilisation is wrong; use a ScheduledResource")
        if stopped_at is not None and stopped_at < span.ends:
            totals = totals._replace(at_last=np.array([len(self._came)]))
        found = self.ledger.metrics(totals, partial(server_time_so_far, self.resource), stopped_at, name)
        return {metric: sums._replace(values=sums.values[0], counts=sums.counts[0]) for metric, sums in found.items()}

    def _totals_with(self, more: list[Any]) -> Totals:
        came, stopped_waiting, ended, fate = np.fromiter(self._notes + more, float).reshape(-1, _NOTED).T
        requests = Requests(np.zeros(len(came), int), came, stopped_waiting, ended, fate == _STARTED, fate == _GAVE_UP)
        totals = self.ledger.totals(requests, runs=1)
        return self._totals.plus(totals) if self._totals else totals


def _moves_up(old: Any, new: Any) -> bool:
    """Whether a new request is from the same customer as an old one, and is more urgent."""
    return new.proc is old.proc and old.proc is not None and getattr(new, "priority", 0) < getattr(old, "priority", 0)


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
