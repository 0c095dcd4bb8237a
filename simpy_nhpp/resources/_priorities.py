"""Resources with shifts, whose jobs have priorities."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import simpy
from simpy.resources.resource import Preempted

from .._util.borrowing import with_arguments_of
from ._resource import ScheduledResource

# SimPy's order of requests: by priority, then by time, then those that may preempt. The least key goes first.
_KEY = attrgetter("key")
# Of two jobs of equal rank, SimPy 4.1.1 displaces the one that started later, and newer versions the earlier one.
_DISPLACES_THE_LATEST = simpy.__version__ == "4.1.1"


@with_arguments_of(ScheduledResource)
class ScheduledPriorityResource(ScheduledResource, simpy.PriorityResource):
    """A SimPy priority resource whose number of servers follows a schedule of shifts.

    As with ``simpy.PriorityResource``, ask for a server with ``request(priority=0)``, and the lowest number is served
    first. Shifts change as they do in a `ScheduledResource`: a rise in capacity starts waiting jobs, and a fall lets
    the jobs in service finish.

    Parameters
    ----------
    env : simpy.Environment
        The simulation that the resource belongs to.

    Examples
    --------
    Two requests wait for the one nurse, who starts at 9 and takes the urgent one.

    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> nurse = nhpp.ScheduledPriorityResource(env, [9, 17], [1])
    >>> routine, urgent = nurse.request(priority=2), nurse.request(priority=1)
    >>> env.run()
    >>> routine.triggered, urgent.triggered
    (False, True)
    """


@with_arguments_of(ScheduledResource)
class ScheduledPreemptiveResource(ScheduledPriorityResource, simpy.PreemptiveResource):
    """A SimPy preemptive resource whose number of servers follows a schedule of shifts.

    As with ``simpy.PreemptiveResource``, ask for a server with ``request(priority=0, preempt=True)``. The lowest
    number is the most important. A request may take the server of a less important job, whose process then gets a
    ``simpy.Interrupt``. Shifts change as they do in a `ScheduledResource`.

    Parameters
    ----------
    env : simpy.Environment
        The simulation that the resource belongs to.

    Notes
    -----
    A fall in capacity interrupts nobody, so there may be more jobs in service than the capacity. A request then
    preempts only if the jobs that rank at least as high as it does are fewer than the capacity. It displaces one job,
    the least important. So no job starts while the capacity is zero. With ``handover``, a job that the old staff are
    finishing is neither counted nor displaced.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> doctor = nhpp.ScheduledPreemptiveResource(env, [9, 17], [1])
    >>> def patient(name, arrival, priority):
    ...     yield env.timeout(arrival)
    ...     with doctor.request(priority=priority) as turn:
    ...         yield turn
    ...         try:
    ...             yield env.timeout(2)
    ...             print(name, "is done at", env.now)
    ...         except simpy.Interrupt:
    ...             print(name, "is preempted at", env.now)
    >>> routine = env.process(patient("routine", arrival=8, priority=2))
    >>> urgent = env.process(patient("urgent", arrival=10, priority=1))
    >>> env.run()
    routine is preempted at 10
    urgent is done at 12
    """

    _preempts = True

    def _do_put(self, event: Any) -> None:
        """Grant a request, by preempting another job if there is no room."""
        if event.preempt and len(self.users) >= self._room:
            self._preempt(event)
        else:
            super()._do_put(event)

    def _preempt(self, request: Any) -> None:
        jobs = [job for job in self.users if job not in self._with_old_staff] if self._with_old_staff else self.users
        ahead = [job for job in jobs if job.key <= request.key]
        if len(ahead) >= self._staff:
            return
        displaced: Any = max(reversed(jobs) if _DISPLACES_THE_LATEST else jobs, key=_KEY)
        self._end(displaced)
        displaced.proc.interrupt(Preempted(by=request.proc, usage_since=displaced.usage_since, resource=self))
        # The displaced job's server is taken over, even if it is one too many for this shift.
        room, self._room = self._room, len(self.users) + 1
        super()._do_put(request)
        self._room = room

    def _most_staff_of_no_use(self) -> float:
        """Any rise in capacity may let a request preempt, even if the jobs in service still exceed the new capacity."""
        return 0 if self._handover else self._staff
