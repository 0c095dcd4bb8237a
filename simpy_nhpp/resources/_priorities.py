"""Resources with shifts, whose jobs have priorities."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import simpy
from simpy.resources.resource import Preempted

from ._resource import ScheduledResource

# SimPy's order of requests: by priority, then by time, then those that may preempt. The least key goes first.
_KEY = attrgetter("key")
# Of two jobs that rank alike, this SimPy displaces the later to start, and newer ones the earlier.
_DISPLACES_THE_LATEST = simpy.__version__ == "4.1.1"


class ScheduledPriorityResource(ScheduledResource, simpy.PriorityResource):
    """A `simpy.PriorityResource` with the shifts and the arguments of `ScheduledResource`.

    ``request(priority=0)`` is SimPy's: the lowest number is served first.

    Examples
    --------
    >>> import simpy
    >>> env = simpy.Environment()
    >>> staff = ScheduledPriorityResource(env, [9, 17], [1])
    >>> routine, urgent = staff.request(priority=2), staff.request(priority=1)
    >>> env.run()
    >>> routine.triggered, urgent.triggered
    (False, True)
    """


class ScheduledPreemptiveResource(ScheduledPriorityResource, simpy.PreemptiveResource):
    """A `simpy.PreemptiveResource` with the shifts and the arguments of `ScheduledResource`.

    ``request(priority=0, preempt=True)`` is SimPy's, and so is the interrupt that a displaced job gets.

    A fall in capacity interrupts nobody, so more jobs may be in service than the capacity. A request then preempts
    if the jobs that rank with it or above it number fewer than the capacity. It takes the place of the least
    important job, one for one. So nobody starts at a capacity of zero. With ``handover``, a job that the old staff
    are finishing is neither counted nor displaced.
    """

    _preempts = True

    def _do_put(self, event: Any) -> None:
        """Grant a request, in another's place if need be."""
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
        """Any rise may let a request preempt, however many jobs are running over."""
        return 0 if self._handover else self._staff
