"""A SimPy resource with shifts. This is the only module that uses SimPy's protected methods."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike

from .._util import check
from .._util.landing import delay_until


class ScheduledResource(simpy.Resource):
    """A `simpy.Resource` whose capacity follows a schedule.

    A rise starts every waiting job that it can. On a fall, jobs in service finish, and no new one starts until
    there is room. A shift change comes before anything else at the same instant.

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
        self, env: simpy.Environment, edges: ArrayLike, capacities: ArrayLike, *, period: float | None = None
    ) -> None:
        times = check.increasing("edges", edges).tolist()
        levels = [check.whole("each of capacities", one) for one in check.numbers("capacities", capacities).tolist()]
        if len(times) != len(levels) + 1:
            raise ValueError(
                f"{len(levels)} capacities need {len(levels) + 1} edges, not {len(times)}: "
                "one where each shift starts, and one where the last shift ends"
            )
        self._period = None if period is None else check.positive("period", period)
        length = times[-1] - times[0]
        if self._period is not None and self._period < length * (1 - 1e-12):
            raise ValueError(f"period ({self._period:g}) is shorter than the schedule ({length:g})")
        closes = self._period is not None and self._period > length * (1 + 1e-12)
        self._starts, self._levels = (times, [*levels, 0]) if closes else (times[:-1], levels)
        self._offered = np.r_[0, np.cumsum(np.diff(self._starts) * self._levels[:-1])].tolist()
        # No process runs the schedule, so an idle resource leaves nothing in the event queue.
        self._shift, self._shift_ends, self._alarm = 0, -math.inf, math.inf
        self._born = self._last_change = env.now
        self._busy = 0.0
        super().__init__(env, 1)

    @property
    def capacity(self) -> int:
        """The capacity now."""
        if self._env.now >= self._shift_ends:
            changes = self._changes(self._env.now)
            self._shift, self._shift_ends = next(changes)[1], next(changes, (math.inf, 0))[0]
        return self._shift

    @property
    def busy_time(self) -> float:
        """Server time spent on jobs so far."""
        return self._busy + len(self.users) * (self._env.now - self._last_change)

    @property
    def scheduled_time(self) -> float:
        """Server time on the schedule so far."""
        return self._offered_by(self._env.now) - self._offered_by(self._born)

    @property
    def utilisation(self) -> float:
        """Busy time over scheduled time, or 0 before there is any. Finishing jobs after a fall can take it above 1."""
        scheduled = self.scheduled_time
        return self.busy_time / scheduled if scheduled else 0.0

    def _locate(self, t: float) -> tuple[int, int]:
        """The cycle and the shift that hold t. The shift is -1 before the first edge."""
        if self._period is None or t < self._starts[0]:
            return 0, bisect_right(self._starts, t) - 1
        period, first = self._period, self._starts[0]
        cycle = math.floor((t - first) / period)
        # Compared as the alarms compute them, so that rounding cannot wake us just before a change.
        cycle += (t >= (cycle + 1) * period + first) - (t < cycle * period + first)
        return cycle, bisect_right(self._starts, t, key=lambda start: cycle * period + start) - 1

    def _changes(self, t: float) -> Iterator[tuple[float, int]]:
        """The start and the capacity of the shift that holds t, and of one whole round of shifts after it."""
        cycle, shift = self._locate(t)
        count = len(self._starts)
        if shift < 0:
            yield -math.inf, 0
        for i in range(max(shift, 0), count if self._period is None else shift + count + 1):
            yield (cycle + i // count) * (self._period or 0) + self._starts[i % count], self._levels[i % count]

    def _offered_by(self, t: float) -> float:
        cycle, shift = self._locate(t)
        if shift < 0:
            return 0.0
        period = self._period or 0
        whole = self._offered[-1] + self._levels[-1] * (self._starts[0] + period - self._starts[-1])
        return cycle * whole + self._offered[shift] + self._levels[shift] * (t - cycle * period - self._starts[shift])

    def _account(self) -> None:
        self._busy, self._last_change = self.busy_time, self._env.now

    def _do_get(self, event: Any) -> None:
        self._account()
        super()._do_get(event)

    def _trigger_put(self, get_event: Any) -> None:
        # SimPy starts one job for each release. A rise can make room for many.
        while self.put_queue and len(self.users) < self.capacity:
            self._account()
            super()._trigger_put(get_event)
        if self.put_queue:
            now = self._env.now
            rise = next((t for t, level in self._changes(now) if t > now and level > len(self.users)), math.inf)
            if rise < self._alarm:
                self._alarm = rise
                self._env.timeout(delay_until(rise, now)).callbacks.append(self._wake)

    def _wake(self, _: simpy.Event) -> None:
        if self._alarm <= self._env.now:
            self._alarm = math.inf
        self._trigger_put(None)
