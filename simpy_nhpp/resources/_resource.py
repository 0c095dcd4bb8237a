"""A SimPy resource with shifts."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike
from simpy.events import NORMAL, PENDING, EventPriority

from .._util import check, stranding
from .._util.check import Array
from .._util.clock import Time, elapsed, exact
from .._util.landing import delay_until
from ..errors import warn
from ._schedule import Schedule

# At one instant, the lowest priority goes first. SimPy's own are -1 (resuming a run), 0 (process starts, interrupts
# and `until`) and 1 (the rest). Every resource changes shift before any job that a change has started goes on.
_SHIFT_CHANGE = EventPriority(-3)
_STARTED_BY_A_CHANGE = EventPriority(-2)
# The usual kinds of clock, which can be subtracted from each other as they are.
_USUAL_CLOCKS = frozenset({float, int, np.float64})


class ScheduledResource(simpy.Resource):
    """A SimPy resource whose number of servers follows a schedule of shifts.

    Request and release it as you would a ``simpy.Resource``. When the capacity rises, as many waiting jobs start as
    there is room for. When it falls, nobody is interrupted: jobs in service finish, and no new one starts until
    there is room.

    Parameters
    ----------
    env : simpy.Environment
        The simulation that the resource belongs to.
    edges : sequence of float
        The time at which each shift starts, and then the time at which the last one ends, in increasing order. The
        capacity is zero before the first edge, unless ``wrap`` is set.
    capacities : sequence of int
        The number of servers in each shift, so one fewer than there are edges. A shift includes its start and
        excludes its end. Use 0 for a break, or ``math.inf`` for no limit.
    period : float, optional
        Repeat the schedule after this time, such as 24 for a day in hours. The capacity is zero from the last edge
        until the next cycle. Without a period, the last capacity holds for ever, so end with a 0 to close.
    handover : bool, default False
        If true, each shift has new staff, who are all free at its start, while the old staff finish their jobs and
        leave. By default the same staff stay on, and only their number changes.
    wrap : bool, default False
        If true, the schedule also repeats before its first edge, so that a night shift covers the first morning. This
        needs a ``period``.
    warmup : float, optional
        The time from which ``busy_time``, ``scheduled_time`` and ``utilisation`` are measured. By default they are
        measured from when the resource is created.

    See Also
    --------
    ScheduledPriorityResource : The same, with priorities.
    ScheduledPreemptiveResource : The same, with priorities and preemption.
    Monitor : Measure the waits, the service level and the queue length.

    Notes
    -----
    A shift change happens before anything else at the same instant: timeouts, releases, requests, process starts and
    the end of ``env.run(until=...)``. The jobs that it starts come next. So a customer whose patience ends just as
    a server comes on duty is served. After ``yield turn | env.timeout(patience)``, test ``turn.triggered``, because
    the timeout may have fired too. While the capacity is constant, events happen just as with ``simpy.Resource``.

    The clock, the edges and the period may be ints, floats, NumPy scalars, Fractions or Decimals. The clock keeps its
    type, unless it is an integer and an edge is not.

    Examples
    --------
    A customer who comes at time 0 waits until the desk opens at 9.

    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> desk = nhpp.ScheduledResource(env, [9, 11, 14, 17], [1, 3, 1], period=24)
    >>> def customer():
    ...     with desk.request() as turn:
    ...         yield turn
    ...         print("served at", env.now)
    ...         yield env.timeout(2)
    >>> process = env.process(customer())
    >>> env.run(until=12)
    served at 9
    >>> desk.capacity, desk.busy_time, desk.scheduled_time, desk.utilisation
    (3, 2.0, 5.0, 0.4)
    """

    _preempts = False

    def __init__(
        self,
        env: simpy.Environment,
        edges: ArrayLike,
        capacities: ArrayLike,
        *,
        period: Time | None = None,
        handover: bool = False,
        wrap: bool = False,
        warmup: Time | None = None,
    ) -> None:
        self._handover = _switch("handover", handover)
        self._schedule = Schedule(edges, capacities, period, _switch("wrap", wrap))
        if warmup is not None:
            check.number("warmup", warmup)
        self._counted_from = env.now if warmup is None else max(env.now, warmup, key=exact)
        # A float just past the warm-up, for a quick test. float(warmup) itself may have been rounded down.
        self._surely_warm = -math.inf if warmup is None else math.nextafter(float(warmup), math.inf)
        self._time_on_ended_jobs = 0.0
        self._may_lack_a_night = self._schedule.lacks_a_night(env.now)
        # The shifts that will wake us. Only a queue sets an alarm, so an idle resource lets a run end.
        self._alarms: dict[int, simpy.Event] = {}
        self._will_look_again = False
        self._grant_priority = NORMAL
        super().__init__(env, capacity=1)  # SimPy refuses 0, and our property hides this value
        self._begin_shift(self._schedule.shift_at(env.now))
        line = line_of(self)
        line.remove = partial(self._give_up, line.remove)
        # A Monitor, which wraps `append`, counts such customers and gives its own warning.
        stranding.watch(lambda: bool(line) and env.peek() == math.inf and "append" not in vars(line))
        if self._handover and self._schedule.may_split_a_night():
            warn(
                "with handover=True, new staff take over where the last shift meets the first, at the turn of the "
                "period. If those two are one night shift, write it as one, as in edges [7, 19, 31] with wrap=True"
            )
        # SimPy binds these once for its own classes, but on every call for a subclass.
        for name in ("request", "release"):
            setattr(self, name, getattr(self, name))
        if isinstance(self, simpy.PreemptiveResource) and not self._preempts:
            warn(f"{type(self).__name__} will never preempt; derive it from ScheduledPreemptiveResource instead")

    @property
    def capacity(self) -> int:
        """The number of servers on duty now."""
        self._catch_up()
        return self._staff

    @property
    def busy_time(self) -> float:
        """The time that servers have spent on jobs, added up over the servers.

        It runs from ``warmup``, or from when the resource was created, up to ``env.now``.
        """
        return float(self._time_on_ended_jobs + sum(map(self._time_on, self.users)))

    @property
    def scheduled_time(self) -> float:
        """The time that servers have been on duty, added up over the servers.

        It runs from ``warmup``, or from when the resource was created, up to ``env.now``. It is infinite if that
        includes a shift with a capacity of ``math.inf``.
        """
        return self._schedule.server_time(self._counted_from, self._env.now)

    @property
    def utilisation(self) -> float:
        """Busy time divided by scheduled time, also called occupancy.

        It can pass 1, because jobs are finished after the capacity falls. It is 0 if the scheduled time is zero or
        infinite.
        """
        scheduled = self.scheduled_time
        return self.busy_time / scheduled if scheduled else 0.0

    def _catch_up(self) -> None:
        """Move to the shift that the clock is in. An idle resource has no events, so call this before any decision."""
        now = self._env._now
        ends = self._shift_ends.get(type(now))
        if ends is not None and now < ends:
            return
        # Usually just one shift has ended, and trying the next is much quicker than a search.
        shift = self._shift if ends is None else self._shift + 1
        ends = self._schedule.end(shift, now)
        if now >= ends:
            shift = self._schedule.shift_at(now, begun=self._shift)
            ends = self._schedule.end(shift, now)
        if shift != self._shift:
            self._begin_shift(shift)
        self._shift_ends[type(now)] = ends

    def _begin_shift(self, shift: int) -> None:
        self._shift = shift
        # When this shift ends, in each numeric type that the clock has had during it.
        self._shift_ends: dict[type[Any], Time] = {}
        self._staff = self._schedule.capacity(shift)
        self._with_old_staff = set(self.users) if self._handover else set()
        # A job can start while there are fewer users than this.
        self._room = self._staff + len(self._with_old_staff)
        # The number of users for which this shift's alarm was last worked out.
        self._alarm_is_for: int | None = None

    def _trigger_put(self, get_event: Any) -> None:
        """SimPy calls this after each request and release. As its own does, this tries only the first in line."""
        queue = self.put_queue
        if not queue:
            if self._alarms and not self._will_look_again:
                self._drop_needless_alarms()
            return
        # `now` and `triggered` are properties, so what runs for every job reads the fields behind them.
        now = self._env._now
        ends = self._shift_ends.get(type(now))
        # `_catch_up` begins with this test too, but calling it for every job would be measurably slower.
        if ends is None or now >= ends:
            self._catch_up()
        first = queue[0]
        self._do_put(first)
        if first._value is not PENDING:
            queue.pop(0)
        if queue and len(self.users) != self._alarm_is_for:
            self._set_alarm()

    def _do_put(self, event: Any) -> None:
        """Grant a request if there is room, as SimPy does but at our own priority."""
        if len(self.users) < self._room:
            self.users.append(event)
            event.usage_since = self._env._now
            event._ok, event._value = True, None  # as `succeed` does, which takes no priority
            self._env.schedule(event, self._grant_priority)

    def _trigger_get(self, put_event: Any) -> None:
        """A release never has to wait, so this can be quicker than SimPy's search of the queue."""
        while self.get_queue:
            self._do_get(self.get_queue.pop(0))

    def _do_get(self, event: Any) -> None:
        """Release a server. A request that gave up or was displaced holds none."""
        if event.request in self.users:
            self._end(event.request)
        event.succeed()

    def _end(self, request: Any) -> None:
        self.users.remove(request)
        began, now = request.usage_since, self._env._now
        # Nearly every job is on a usual clock and after the warm-up, and needs only a subtraction.
        if type(began) in _USUAL_CLOCKS and type(now) in _USUAL_CLOCKS and began >= self._surely_warm:
            self._time_on_ended_jobs += now - began
        else:
            self._time_on_ended_jobs += self._time_on(request)
        if request in self._with_old_staff:
            self._with_old_staff.remove(request)
            self._room -= 1

    def _time_on(self, request: Any) -> float:
        """How long a job has been in service since the warm-up."""
        now = self._env.now
        return max(min(elapsed(request.usage_since, now), elapsed(self._counted_from, now)), 0.0)

    def _most_staff_of_no_use(self) -> float:
        """The capacity that a later shift must exceed before it could start a waiting job."""
        return 0 if self._handover else max(len(self.users), self._staff)

    def _set_alarm(self) -> None:
        """Wake at the next shift that has room for someone in the queue."""
        if self._may_lack_a_night:
            self._warn_of_the_night()
        self._alarm_is_for = len(self.users)
        shift = self._schedule.next_with_more(self._shift, than=self._most_staff_of_no_use())
        if shift is None or shift in self._alarms:
            return
        now = self._env.now
        alarm = self._alarms[shift] = self._env.event()
        alarm.callbacks.append(partial(self._change_shift, shift))
        alarm._ok, alarm._value = True, None
        self._env.schedule(alarm, _SHIFT_CHANGE, delay_until(self._schedule.start(shift, now), now))

    def _give_up(self, leave_the_line: Callable[[Any], None], request: Any) -> None:
        leave_the_line(request)
        self._drop_needless_alarms()

    def _drop_needless_alarms(self) -> None:
        """With nobody in line, an alarm would only run the clock on past the last real event."""
        if not self._alarms or self.put_queue or self._will_look_again:
            return
        # SimPy has no public way to see or cancel its events. Each entry is (time, priority, number, event).
        events = self._env._queue
        if real := [entry for entry in events if entry[1] != _SHIFT_CHANGE]:
            # Look again after the last real event. That saves searching the events each time the line empties.
            self._will_look_again = True
            max(real)[-1].callbacks.append(self._look_again)
            return
        events[:] = sorted(entry for entry in events if entry[-1] not in self._alarms.values())
        self._alarms.clear()
        self._alarm_is_for = None

    def _look_again(self, _: simpy.Event) -> None:
        self._will_look_again = False
        self._drop_needless_alarms()

    def _change_shift(self, shift: int, _: simpy.Event) -> None:
        """Start everyone that the new shift has room for."""
        del self._alarms[shift]
        self._catch_up()
        self._grant_priority = _STARTED_BY_A_CHANGE
        while self.put_queue:
            self._do_put(self.put_queue[0])
            if not self.put_queue[0].triggered:
                self._set_alarm()
                break
            self.put_queue.pop(0)
        self._grant_priority = NORMAL

    def _warn_of_the_night(self) -> None:
        """Warn if a job waits before the first edge, when wrap=True would have put staff on duty.

        Only the first job that waits is checked, since later ones cannot have missed more of that shift.
        """
        self._may_lack_a_night = False
        now = self._env.now
        if self._schedule.lacks_a_night(now):
            warn(
                f"a job waits at {float(now):g} because nobody works before the first edge, "
                f"{float(self._schedule.start(0, now)):g}, though in later cycles the last shifts cover that time; "
                "pass wrap=True to staff the first morning too"
            )


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def server_time_so_far(resource: simpy.Resource, t: Array) -> Array:
    """Two running totals at the times t: scheduled server time, and time with unlimited capacity.

    Their origin is arbitrary, so only differences mean anything.
    """
    if isinstance(resource, ScheduledResource):
        return resource._schedule.so_far(t)
    return np.outer([0, 1] if resource.capacity == math.inf else [resource.capacity, 0], t)


# Hooks that report what happens at any SimPy resource, without adding events. Whatever starts or ends a job, SimPy
# keeps the line in `put_queue` and the jobs in `users`. A request joins the line by ``put_queue.append``, gives up by
# ``put_queue.remove``, and is released or preempted by ``users.remove``. One that starts is popped from the line. So a
# watcher wraps those methods.


def line_of(resource: simpy.Resource) -> Any:
    """The resource's queue, as a list whose methods can be replaced. Such a list is slower than a built-in one."""
    resource.queue = resource.put_queue = _open_to_hooks(resource.put_queue)
    return resource.put_queue


def line_and_users(resource: simpy.Resource) -> tuple[Any, Any]:
    """The resource's queue and its users, as lists whose methods can be replaced."""
    resource.users = _open_to_hooks(resource.users)
    return line_of(resource), resource.users


def _open_to_hooks(requests: Any) -> Any:
    return requests if hasattr(requests, "__dict__") else _subclass_of(requests.__class__)(requests)


@cache
def _subclass_of(kind: type) -> type:
    """A built-in list takes no attributes, but a subclass of it does."""
    return type(kind.__name__, (kind,), {})
