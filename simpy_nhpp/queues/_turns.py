"""When each customer's turn comes in a first come, first served queue, with no event list.

With s on duty, a server is free from the s-th latest of the finishing times so far. So each run keeps its latest
finishing times in order, and the shifts are taken one by one. There are two ways to do that, which give the same
turns. With many runs and few servers, each step serves the next customer of every run together, in NumPy. Otherwise
the runs are served one at a time, from a heap.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from heapq import heapreplace
from itertools import count, pairwise, repeat
from typing import NamedTuple

import numpy as np

from .._util.check import Array

# Customers are taken this many at a time. A block can use only so many servers, however many there are on duty.
_BLOCK = 32
# Measured costs, in microseconds. Runs that are served together pay for each step, for each customer, and for each
# customer and server. A run that is served alone pays for each customer and for each change of shift.
_A_STEP, _A_CUSTOMER_TOGETHER, _A_SERVER = 5.0, 0.07, 0.0013
_A_CUSTOMER_ALONE, _A_CHANGE = 0.24, 4.0


class Customers(NamedTuple):
    """The customers of several runs, one run after another, and each run in order of arrival."""

    arrivals: Array
    services: Array
    # When each would give up, if anyone does.
    deadlines: Array | None
    # Where each run begins among them, and lastly where the last one ends.
    firsts: Array


class Shift(NamedTuple):
    start: float
    end: float
    staff: float


_CLOSED_FOR_EVER = Shift(math.inf, math.inf, 0)


class Shifts:
    """The times in which the number on duty stays the same. Without a period, the last staff stay for ever."""

    def __init__(self, edges: tuple[float, ...], staff: list[float], period: float | None) -> None:
        self.most_staff, self._period, self._opening = max(staff), period, edges[0]
        changes = [i for i in range(len(staff)) if i == 0 or staff[i] != staff[i - 1]]
        # A time is held as (periods, edge), so that it rounds as a ScheduledResource's does.
        times = [(0, edges[i]) for i in changes]
        is_open_throughout = period is not None and math.isclose(edges[-1] - edges[0], period)
        times.append((1, edges[0]) if is_open_throughout else (0, edges[-1] if period else math.inf))
        self._staffed = [(start, end, staff[i]) for (start, end), i in zip(pairwise(times), changes) if staff[i]]
        self._never_change = is_open_throughout and len(changes) == 1
        self._mean_staff = float(np.average(staff, weights=np.diff(edges)))

    def after(self, t: float) -> Shift:
        """The first shift with any staff that ends after t."""
        if not self._staffed:
            return _CLOSED_FOR_EVER
        if self._never_change:
            return Shift(-math.inf, math.inf, self.most_staff)
        period = self._period or 0
        # The division may round up to the next cycle, so the search begins one earlier.
        for cycle in count(math.floor((t - self._opening) / period) - 1) if period else [0]:

            def time(of: tuple[int, float], cycle: int = cycle) -> float:
                return (cycle + of[0]) * period + of[1]

            if t < time(self._staffed[-1][1]):
                start, end, staff = self._staffed[bisect_right(self._staffed, t, key=lambda one: time(one[1]))]
                return Shift(time(start), time(end), staff)
        return _CLOSED_FOR_EVER

    def needed_for(self, length: float, work: float) -> float:
        """About how many shifts it takes to see out arrivals of this length, and to do this much work."""
        if self._never_change or not self._staffed:
            return 1
        cycles = max(length, work / self._mean_staff) / self._period if self._period else 1
        return len(self._staffed) * cycles


def turns_of(customers: Customers, shifts: Shifts) -> Array:
    """When a server was first free for each customer, or inf. One whose deadline came before that had given up."""
    if not len(customers.arrivals):
        return np.empty(0)
    if _is_quicker_together(customers, shifts):
        return _served_together(customers, shifts)
    turns = np.full(len(customers.arrivals), math.inf)
    for first, end in pairwise(customers.firsts.tolist()):
        found = _served_alone(customers, slice(first, end), shifts)
        turns[first : first + len(found)] = found
    return turns


def _is_quicker_together(customers: Customers, shifts: Shifts) -> bool:
    everyone, runs, longest = len(customers.arrivals), len(customers.firsts) - 1, np.diff(customers.firsts).max()
    work = customers.services.sum() / runs if customers.deadlines is None else 0
    changes = shifts.needed_for(np.ptp(customers.arrivals), work)
    # Each shift ends with a block that is partly wasted.
    steps, servers = longest + _BLOCK * changes, min(shifts.most_staff, longest)
    together = steps * (_A_STEP + runs * (_A_CUSTOMER_TOGETHER + servers * _A_SERVER))
    return together < everyone * _A_CUSTOMER_ALONE + runs * min(changes, longest) * _A_CHANGE


def _served_alone(customers: Customers, run: slice, shifts: Shifts) -> list[float]:
    """The turns of one run's customers, as far as the last who can ever be served."""
    arrivals, services = customers.arrivals[run].tolist(), customers.services[run].tolist()
    deadlines = repeat(math.inf) if customers.deadlines is None else customers.deadlines[run].tolist()
    # The latest finishing times. Those of the staff on duty are a heap, and the earlier ones are in order.
    on_duty = [-math.inf] * int(min(shifts.most_staff, len(arrivals)))
    off_duty: list[float] = []
    turns: list[float] = []
    shift_end = -math.inf
    for came, service, deadline in zip(arrivals, services, deadlines) if on_duty else ():
        turn = on_duty[0]
        if turn < came:
            turn = came
        while turn >= shift_end:
            finishes = off_duty + sorted(on_duty)
            start, shift_end, staff = shifts.after(max(shift_end, came, finishes[0]))
            if not staff:
                return turns
            first_on_duty = int(max(len(finishes) - staff, 0))
            off_duty, on_duty = finishes[:first_on_duty], finishes[first_on_duty:]
            free_at_the_start = bisect_left(on_duty, start)
            on_duty[:free_at_the_start] = [start] * free_at_the_start
            turn = max(on_duty[0], came)
        if turn <= deadline:
            heapreplace(on_duty, turn + service)
        turns.append(turn)
    return turns


def _served_together(customers: Customers, shifts: Shifts) -> Array:
    arrivals, firsts = customers.arrivals, customers.firsts
    turns = np.full(len(arrivals), math.inf)
    next_in_line, ends = firsts[:-1].copy(), firsts[1:]
    # More servers than customers would never be used.
    finishes = np.full((len(ends), int(min(shifts.most_staff, (ends - next_in_line).max()))), -math.inf)
    shift_end = -math.inf
    while len(runs := np.flatnonzero(next_in_line < ends)):
        earliest = arrivals[next_in_line[runs]]
        shift = shifts.after(max(shift_end, earliest.min()))
        if not shift.staff:
            break
        shift_end = shift.end
        runs = runs[earliest < shift_end]
        while len(runs):
            # A short block is padded with copies of the run's last customer, whose results are discarded.
            wanted = next_in_line[runs, None] + np.arange(_BLOCK)
            block = np.minimum(wanted, ends[runs, None] - 1)
            block_turns, new_finishes = _serve(customers, block, finishes[runs], shift)
            is_settled = (block_turns < shift_end) & (wanted == block)
            turns[block[is_settled]] = block_turns[is_settled]
            every_finish = np.concatenate([finishes[runs], np.where(is_settled, new_finishes, -math.inf)], axis=1)
            every_finish.sort()
            finishes[runs] = every_finish[:, _BLOCK:]
            next_in_line[runs] += is_settled.sum(axis=1)
            runs = runs[is_settled[:, -1] & (next_in_line[runs] < ends[runs])]
    return turns


def _serve(customers: Customers, block: Array, finishes: Array, shift: Shift) -> tuple[Array, Array]:
    """The turns of a block of customers in each run, if this shift went on for ever; and when they would finish.

    One who gives up has a finish of -inf. The arguments and the results have a row for each run.
    """
    block = block.T
    turns, new_finishes = np.maximum(customers.arrivals.take(block), shift.start), customers.services.take(block)
    deadlines = None if customers.deadlines is None else customers.deadlines.take(block)
    # The times at which the next servers come free, earliest first, and then a row of inf as a sentinel.
    soonest = finishes[:, -int(min(shift.staff, finishes.shape[1])) :][:, :_BLOCK].T
    free = np.concatenate([soonest, np.full((1, len(finishes)), math.inf)])
    later = np.empty(soonest.shape)
    for step, (turn, finish) in enumerate(zip(turns, new_finishes)):
        np.maximum(turn, free[0], out=turn)
        finish += turn
        if deadlines is not None:
            np.putmask(finish, turn > deadlines[step], -math.inf)
        # Drop the earliest free time, and insert the new finish in sorted order. A finish of -inf changes nothing.
        # Only as many rows matter as there are customers to come.
        rows = min(len(soonest), _BLOCK - 1 - step)
        np.maximum(free[:rows], finish, out=later[:rows])
        np.minimum(later[:rows], free[1 : rows + 1], out=later[:rows])
        free[:rows] = later[:rows]
    return turns.T, new_finishes.T
