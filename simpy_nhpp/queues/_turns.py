"""When each customer's turn comes in a first come, first served queue, for many runs at once and with no event list.

With s on duty, a server is free from the s-th latest of the finishing times so far. So each run keeps its latest
finishing times in order. The shifts are taken one by one, and within a shift each step serves the next customer of
every run together.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._util.check import Array

# Customers are taken this many at a time. A block can use only so many servers, however many there are on duty.
_BLOCK = 32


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
    staff: int


def turns_of(customers: Customers, shifts: Iterable[Shift], most_staff: int) -> Array:
    """When a server was first free for each customer, or inf. One whose deadline came before that had given up."""
    arrivals, firsts = customers.arrivals, customers.firsts
    turns = np.full(len(arrivals), math.inf)
    next_in_line, ends = firsts[:-1].copy(), firsts[1:]
    # More servers than customers would never be used.
    finishes = np.full((len(ends), min(most_staff, int((ends - next_in_line).max()))), -math.inf)
    for shift in shifts:
        runs = np.flatnonzero(next_in_line < ends)
        if not len(runs):
            break
        runs = runs[arrivals[next_in_line[runs]] < shift.end] if shift.staff else runs[:0]
        while len(runs):
            # A short block is padded with copies of the run's last customer, whose results are discarded.
            wanted = next_in_line[runs, None] + np.arange(_BLOCK)
            block = np.minimum(wanted, ends[runs, None] - 1)
            block_turns, new_finishes = _serve(customers, block, finishes[runs], shift)
            is_settled = (block_turns < shift.end) & (wanted == block)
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
    soonest = finishes[:, -shift.staff :][:, :_BLOCK].T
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
