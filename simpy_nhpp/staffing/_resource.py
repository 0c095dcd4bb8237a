"""A SimPy resource with shifts. This is the only module that uses SimPy's protected methods."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import simpy
from numpy.typing import ArrayLike
from simpy.events import NORMAL, EventPriority

from .._util.clock import Time, elapsed
from .._util.landing import delay_until
from ._schedule import BEFORE_OPENING, Schedule, reached

# At one instant, the lowest priority goes first. SimPy's own are -1 (resuming a run), 0 (process starts, interrupts
# and `until`) and 1 (the rest). Every resource changes shift before any job that a change has started goes on.
_SHIFT_CHANGE = EventPriority(-3)
_STARTED_BY_A_CHANGE = EventPriority(-2)


class ScheduledResource(simpy.Resource):
    """A `simpy.Resource` whose capacity follows a schedule.

    A rise starts every waiting job that it can. On a fall, jobs in service finish, and no new one starts until
    there is room. A shift change comes before anything else at the same instant, and the jobs that it starts come
    next, so someone whose patience ends just then is served.

    The clock, the edges and the period may be ints, floats, NumPy scalars, Fractions or Decimals. The clock keeps its
    kind of number, unless it is an integer and an edge is not.

    Parameters
    ----------
    env : simpy.Environment
    edges : sequence of float
        n + 1 increasing times. The capacity is zero before the first.
    capacities : sequence of int
        n capacities, zero included, each for [left, right).
    period : float, optional
        Repeat the schedule, with zero capacity from the last edge until the next cycle. Without a period, the
        last capacity holds for ever after the last edge; end with a 0 to close.

    Examples
    --------
    >>> import simpy
    >>> env = simpy.Environment(initial_time=12)
    >>> ScheduledResource(env, [9, 11, 14, 17], [1, 3, 1], period=24).capacity
    3
    """

    def __init__(
        self, env: simpy.Environment, edges: ArrayLike, capacities: ArrayLike, *, period: Time | None = None
    ) -> None:
        self._schedule = Schedule(edges, capacities, period)
        # The shift at the last look, and its end in the kind of number that the clock held then.
        self._shift = BEFORE_OPENING
        self._shift_ends: Time = -math.inf
        self._clock_kind: type[Any] | None = None
        # The shifts that will wake us. Only a queue sets an alarm, so an idle resource lets a run end.
        self._alarms: set[int] = set()
        self._grant_priority = NORMAL
        self._created = self._counted_until = env.now
        self._busy_time = 0.0
        super().__init__(env, capacity=1)  # SimPy refuses 0, and our property hides this value

    @property
    def capacity(self) -> int:
        """The capacity now."""
        return self._schedule.capacity(self._current_shift())

    @property
    def busy_time(self) -> float:
        """Server time spent on jobs so far."""
        return self._busy_time + len(self.users) * elapsed(self._counted_until, self._env.now)

    @property
    def scheduled_time(self) -> float:
        """Server time on the schedule so far."""
        return float(self._schedule.server_time(self._env.now) - self._schedule.server_time(self._created))

    @property
    def utilisation(self) -> float:
        """Busy time over scheduled time, or 0 before there is any. Finishing jobs after a fall can take it above 1."""
        scheduled = self.scheduled_time
        return self.busy_time / scheduled if scheduled else 0.0

    def _current_shift(self) -> int:
        now = self._env.now
        if type(now) is not self._clock_kind or reached(self._shift_ends, now):
            self._shift = self._schedule.shift_at(now, begun=self._shift)
            self._shift_ends = self._schedule.start(self._shift + 1, now)
            self._clock_kind = type(now)
        return self._shift

    def _count_busy_time(self) -> None:
        """Call this before the number of users changes."""
        self._busy_time = self.busy_time
        self._counted_until = self._env.now

    def _trigger_put(self, get_event: Any) -> None:
        """SimPy calls this after each request and release. It starts one job, but a rise can make room for many."""
        while self.put_queue and len(self.users) < self.capacity:
            super()._trigger_put(get_event)
        if self.put_queue:
            self._set_alarm()

    def _do_put(self, event: Any) -> None:
        """Grant a request, as SimPy does but at our own priority."""
        if len(self.users) < self.capacity:
            self._count_busy_time()
            self.users.append(event)
            event.usage_since = self._env.now
            _succeed(event, self._grant_priority)

    def _do_get(self, event: Any) -> None:
        """Release a server."""
        self._count_busy_time()
        super()._do_get(event)

    def _set_alarm(self) -> None:
        """Wake at the next shift that has room for someone in the queue."""
        shift = self._schedule.next_with_room(self._current_shift(), busy=len(self.users))
        if shift is None or shift in self._alarms:
            return
        self._alarms.add(shift)
        now = self._env.now
        alarm = self._env.event()
        alarm.callbacks.append(partial(self._change_shift, shift))
        _succeed(alarm, _SHIFT_CHANGE, delay_until(self._schedule.start(shift, now), now))

    def _change_shift(self, shift: int, _: simpy.Event) -> None:
        self._alarms.remove(shift)
        self._grant_priority = _STARTED_BY_A_CHANGE
        self._trigger_put(None)
        self._grant_priority = NORMAL


def _succeed(event: simpy.Event, priority: EventPriority, delay: float = 0) -> None:
    """`Event.succeed`, which itself takes no priority and no delay."""
    event._ok = True
    event._value = None
    event.env.schedule(event, priority, delay)
