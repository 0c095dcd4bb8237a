"""When each shift starts, and its capacity. A schedule has no state and knows nothing of SimPy."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping, Set
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from .._util.clock import FLOATS, INTEGERS, Exact, Time, convert, exact, plain

_BEFORE_OPENING = -1
# A period worked out in floats can miss the schedule's length by a few rounding steps, each about 1e-16 of it.
_ROUNDING = 1e-12
# A day in hours, minutes and seconds.
_DAYS = (24, 1440, 86_400)


class Schedule:
    """Shifts are numbered from 0, and the numbers run on from cycle to cycle.

    The closed time at the end of a cycle is a shift with no capacity. So is the time before the first edge, unless
    the schedule wraps, when the numbers run back below 0.
    """

    def __init__(self, edges: ArrayLike, capacities: ArrayLike, period: Time | None, wraps: bool) -> None:
        times = check.exact_increasing("edges", edges)
        self._capacities = _checked_capacities(capacities, len(times))
        self._repeats = period is not None
        self._wraps = wraps
        if self._repeats:
            check.positive("period", period)
        elif wraps:
            raise ValueError("wrap=True repeats the schedule backwards, so it needs a period, such as period=24")
        else:
            period = 0
        self._kind = _finest_kind([*times, period])
        if self._repeats and self._closes_between_cycles(times[0], times[-1], period):
            self._capacities.append(0)
        starts = times[: len(self._capacities)]
        self._starts, self._period = [plain(start) for start in starts], plain(period)
        self._exact_starts, self._exact_period = [exact(start) for start in starts], exact(period)
        bounds = pairwise([*self._exact_starts, self._exact_starts[0] + self._exact_period])
        lengths = [end - start for start, end in bounds]
        # Infinities cannot be subtracted, so time with no limit is added up apart from the rest.
        self._limited = _Running([0 if one == math.inf else one for one in self._capacities], lengths)
        self._unlimited = _Running([int(one == math.inf) for one in self._capacities], lengths)

    def capacity(self, shift: int) -> int:
        """How many servers a shift has. It may be inf."""
        return 0 if shift < 0 and not self._wraps else self._capacities[shift % len(self._capacities)]

    def start(self, shift: int, now: Time) -> Time:
        """When a shift starts, or inf if it never does. The time has the type of ``now``, if that type can hold it."""
        cycle, place = divmod(shift, len(self._starts))
        if cycle and not self._repeats:
            return math.inf
        # The usual clock and edges need none of the slow tests of type below.
        if type(now) is float and self._kind in (int, float):
            return float(cycle * self._period + self._starts[place])
        if issubclass(self._kind, FLOATS) and not isinstance(now, (Fraction, Decimal)):
            # This rounds as a model's own `day * period + edge` does, so the two tie.
            time = cycle * self._period + self._starts[place]
        else:
            time = cycle * self._exact_period + self._exact_starts[place]
        if isinstance(now, INTEGERS) and time % 1:
            return convert(time, self._kind)
        return convert(time, type(now))

    def end(self, shift: int, now: Time) -> Time:
        """When a shift ends, as a number that this kind of clock can be compared with."""
        end = self.start(shift + 1, now)
        is_between_ticks = isinstance(now, np.integer) and not isinstance(end, INTEGERS) and end != math.inf
        return convert(math.ceil(end), type(now)) if is_between_ticks else end

    def shift_at(self, now: Time, begun: int | None = None) -> int:
        """The last shift to have begun, searching on from one that is known to have.

        Dividing by the period would be quicker, but could round to the other side of an edge than `start` does.
        """
        if begun is None:
            begun = (self._cycle_at(now) - 1) * len(self._starts) if self._wraps else _BEFORE_OPENING
        stride = 1
        while self._has_begun(begun + stride, now):
            begun += stride
            stride *= 2
        while stride > 1:
            stride //= 2
            if self._has_begun(begun + stride, now):
                begun += stride
        return begun

    def next_with_more(self, shift: int, than: float) -> int | None:
        """The first later shift whose capacity is above ``than``, or None if there is none."""
        count = len(self._capacities)
        last = shift + count if self._repeats else count - 1
        for later in range(shift + 1, last + 1):
            if self._capacities[later % count] > than:
                return later
        return None

    def server_time(self, since: Time, until: Time) -> float:
        """Server time on the schedule between two times, or 0 if they are the wrong way round."""
        first = exact(since) if self._wraps else max(exact(since), self._exact_starts[0])
        return self._server_time_in_every_cycle(first, max(exact(until), first))

    def so_far(self, t: Array) -> Array:
        """For many times at once, in floats: the server time since the first edge, and the time with no limit."""
        starts, period = np.array(self._starts, float), float(self._period)
        since = t - starts[0] if self._wraps else np.maximum(t - starts[0], 0)
        cycles, within = np.divmod(since, period) if self._repeats else (0, since)
        places = (starts - starts[0]).searchsorted(within, "right") - 1
        into_shift = within - (starts[places] - starts[0])
        return np.array([one.up_to_each(cycles, places, into_shift) for one in (self._limited, self._unlimited)])

    def may_split_a_night(self) -> bool:
        """Whether the first and last shifts look like the two halves of one, cut at midnight."""
        capacities, starts = self._capacities, self._exact_starts
        if self._exact_period not in _DAYS or len(starts) < 3 or starts[0] % self._exact_period:
            return False
        first, *others, last = (end - start for start, end in pairwise([*starts, starts[0] + self._exact_period]))
        return capacities[0] == capacities[-1] > 0 and (first != last or first + last <= max(others))

    def lacks_a_night(self, now: Time) -> bool:
        """Whether the cycle before the first would have had staff between now and the first edge.

        A schedule that begins more than a cycle later is taken to do so on purpose.
        """
        if self._wraps or not self._repeats or self._cycle_at(now) != -1:
            return False
        return self._server_time_in_every_cycle(exact(now), self._exact_starts[0]) > _ROUNDING * self._exact_period

    def _server_time_in_every_cycle(self, since: Exact, until: Exact) -> float:
        first, last = self._place(since), self._place(until)
        if self._unlimited.up_to(*last) > self._unlimited.up_to(*first):
            return math.inf
        return float(self._limited.up_to(*last) - self._limited.up_to(*first))

    def _cycle_at(self, time: Time) -> int:
        return (exact(time) - self._exact_starts[0]) // self._exact_period if self._repeats else 0

    def _place(self, time: Exact) -> tuple[int, int, Exact]:
        """A time's cycle, its shift's place in the cycle, and how far into that shift it is."""
        cycle = self._cycle_at(time)
        in_first_cycle = time - cycle * self._exact_period
        place = bisect_right(self._exact_starts, in_first_cycle) - 1
        return cycle, place, in_first_cycle - self._exact_starts[place]

    def _has_begun(self, shift: int, now: Time) -> bool:
        exists = self._repeats or shift < len(self._starts)
        return exists and _reached(self.start(shift, now), now)

    def _closes_between_cycles(self, first: Time, last: Time, period: Time) -> bool:
        """Whether the period is longer than the schedule. It must not be shorter."""
        length = exact(last) - exact(first)
        if issubclass(self._kind, FLOATS) and math.isclose(period, float(last) - float(first), rel_tol=_ROUNDING):
            return False
        if exact(period) < length:
            raise ValueError(f"period ({float(period):g}) is shorter than the schedule ({float(length):g})")
        return exact(period) > length


class _Running:
    """The integral, from the first edge, of a step function that has one height in each shift."""

    def __init__(self, heights: list[int], lengths: list[Exact]) -> None:
        self._heights = heights
        # Up to the start of each shift, and lastly to the next cycle.
        self._before = list(accumulate((height * length for height, length in zip(heights, lengths)), initial=0))

    def up_to(self, cycle: int, place: int, into_shift: Exact) -> Exact:
        return cycle * self._before[-1] + self._before[place] + self._heights[place] * into_shift

    def up_to_each(self, cycles: Array | int, places: Array, into_shift: Array) -> Array:
        before = np.array(self._before, float)
        return cycles * before[-1] + before[places] + np.array(self._heights, float)[places] * into_shift


def _reached(start: Time, now: Time) -> bool:
    """Whether the clock has got to a time that `Schedule.start` gave for it."""
    # A Decimal cannot be compared with a NumPy integer.
    return start <= (int(now) if isinstance(now, np.integer) else now)


def _checked_capacities(capacities: Any, edges: int) -> list[Any]:
    if isinstance(capacities, (str, bytes)) or not np.iterable(capacities):
        raise ValueError(f"capacities must be a flat sequence of plain numbers, not {capacities!r:.60}")
    # A dict would be read by its keys, and a set has no order and drops repeats.
    if isinstance(capacities, (Mapping, Set)):
        raise ValueError(
            f"capacities must be a sequence, such as [2, 3, 2], not a {type(capacities).__name__}: "
            "list the number of servers in each shift, in the order of the edges"
        )
    given = list(capacities)
    is_unlimited = [isinstance(one, (*FLOATS, Decimal)) and one == math.inf for one in given]
    numbers = check.numbers("capacities", [0 if unlimited else one for one, unlimited in zip(given, is_unlimited)])
    found = [
        math.inf if unlimited else check.whole("each of capacities", one)
        for one, unlimited in zip(numbers.tolist(), is_unlimited)
    ]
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
