"""When each shift starts, and its capacity. A schedule has no state and knows nothing of SimPy."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.clock import FLOATS, INTEGERS, Exact, Time, convert, exact, plain

BEFORE_OPENING = -1
# A period worked out in floats can miss the schedule's length by a few rounding steps, each about 1e-16 of it.
_ROUNDING = 1e-12


class Schedule:
    """Shifts are numbered from 0, and the numbers run on from cycle to cycle.

    The closed time at the end of a cycle is a shift with no capacity. So is BEFORE_OPENING.
    """

    def __init__(self, edges: ArrayLike, capacities: ArrayLike, period: Time | None) -> None:
        times = check.exact_increasing("edges", edges)
        self._capacities = _checked_capacities(capacities, len(times))
        self._repeats = period is not None
        if self._repeats:
            check.positive("period", period)
        else:
            period = 0
        self._kind = _finest_kind([*times, period])
        if self._repeats and self._closes_between_cycles(times[0], times[-1], period):
            self._capacities.append(0)
        starts = times[: len(self._capacities)]
        self._starts, self._period = [plain(start) for start in starts], plain(period)
        self._exact_starts, self._exact_period = [exact(start) for start in starts], exact(period)
        # Server time from the start of a cycle to the start of each shift, and lastly to the next cycle.
        bounds = pairwise([*self._exact_starts, self._exact_starts[0] + self._exact_period])
        in_each = (capacity * (end - start) for capacity, (start, end) in zip(self._capacities, bounds))
        self._server_time_before = list(accumulate(in_each, initial=0))

    def capacity(self, shift: int) -> int:
        """How many servers a shift has."""
        return 0 if shift == BEFORE_OPENING else self._capacities[shift % len(self._capacities)]

    def start(self, shift: int, now: Time) -> Time:
        """When a shift starts, in the same kind of number as now wherever that can hold it. inf if it never does."""
        cycle, place = divmod(shift, len(self._starts))
        if cycle and not self._repeats:
            return math.inf
        if issubclass(self._kind, FLOATS) and not isinstance(now, (Fraction, Decimal)):
            # This rounds as a model's own `day * period + edge` does, so the two tie.
            time = cycle * self._period + self._starts[place]
        else:
            time = cycle * self._exact_period + self._exact_starts[place]
        if isinstance(now, INTEGERS) and time % 1:
            return convert(time, self._kind)
        return convert(time, type(now))

    def shift_at(self, now: Time, begun: int = BEFORE_OPENING) -> int:
        """The last shift to have begun, searching on from one that is known to have.

        Dividing by the period would be quicker, but could round to the other side of an edge than `start` does.
        """
        stride = 1
        while self._has_begun(begun + stride, now):
            begun += stride
            stride *= 2
        while stride > 1:
            stride //= 2
            if self._has_begun(begun + stride, now):
                begun += stride
        return begun

    def next_with_room(self, shift: int, busy: int) -> int | None:
        """The first shift after this one that has more than `busy` servers, if there is any."""
        count = len(self._capacities)
        last = shift + count if self._repeats else count - 1
        for later in range(shift + 1, last + 1):
            if self._capacities[later % count] > busy:
                return later
        return None

    def server_time(self, now: Time) -> Exact:
        """Server time on the schedule, from its first edge until now."""
        shift = self.shift_at(now)
        if shift == BEFORE_OPENING:
            return 0
        cycle, place = divmod(shift, len(self._starts))
        in_past_shifts = cycle * self._server_time_before[-1] + self._server_time_before[place]
        began = cycle * self._exact_period + self._exact_starts[place]
        return in_past_shifts + self._capacities[place] * max(exact(now) - began, 0)

    def _has_begun(self, shift: int, now: Time) -> bool:
        exists = self._repeats or shift < len(self._starts)
        return exists and reached(self.start(shift, now), now)

    def _closes_between_cycles(self, first: Time, last: Time, period: Time) -> bool:
        """Whether the period is longer than the schedule. It must not be shorter."""
        length = exact(last) - exact(first)
        if issubclass(self._kind, FLOATS) and math.isclose(period, float(last) - float(first), rel_tol=_ROUNDING):
            return False
        if exact(period) < length:
            raise ValueError(f"period ({float(period):g}) is shorter than the schedule ({float(length):g})")
        return exact(period) > length


def reached(start: Time, now: Time) -> bool:
    """Whether the clock has got to a time that `Schedule.start` gave for it."""
    # A Decimal cannot be compared with a NumPy integer.
    return start <= (int(now) if isinstance(now, np.integer) else now)


def _checked_capacities(capacities: ArrayLike, edges: int) -> list[int]:
    found = [check.whole("each of capacities", one) for one in check.numbers("capacities", capacities).tolist()]
    if edges != len(found) + 1:
        raise ValueError(
            f"{len(found)} capacities need {len(found) + 1} edges, not {edges}: "
            "one where each shift starts, and one where the last shift ends"
        )
    return found


def _finest_kind(times: list[Time]) -> type[Any]:
    """The kind of number that an integer clock turns into at an edge that is not whole."""
    values = [plain(time) for time in times]
    for kind in (Fraction, Decimal, np.longdouble, float):
        if any(isinstance(value, kind) for value in values):
            return kind
    return int
