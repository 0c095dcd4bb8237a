"""From the times of a queue's requests to its metrics, for one run or for many at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import ROUNDING
from ..experiments import Sketch, Stretches, Sums

QUANTILES = (0.5, 0.9, 0.95)
METRICS = WAIT, IN_TIME, GAVE_UP, IN_LINE, UTILISATION = "wait", "in time", "gave up", "in line", "utilisation"
_SKETCH = "the wait's quantiles"
EVERYTHING = (*METRICS, _SKETCH)
# A few rounding steps of a float, relative to its size.
_ROUNDING_STEPS = 1e-15
# Two rows for some times: the scheduled server time up to each, and the time with no limit on servers.
ServerTime = Callable[[Array], Array]


class Requests(NamedTuple):
    """Arrays with an entry for each request, run by run. One that neither started nor gave up is still in line."""

    runs: Array
    came: Array
    # When it left the line, and when it left altogether. For one that is still there, that is the present.
    stopped_waiting: Array
    ended: Array
    has_started: Array
    has_given_up: Array


class Totals(NamedTuple):
    """The tables have a row for each run and a column for each place."""

    requests: Array
    waited: Array
    in_time: Array
    gave_up: Array
    in_line: Array
    busy: Array
    # For each run: its first request, and the last time that anything happened.
    first: Array
    last: Array
    sketch: Sketch | None

    def plus(self, other: Totals) -> Totals:
        """Add the totals of more requests from the same runs."""
        assert self.sketch and other.sketch
        requests, waited, in_time, gave_up, in_line, busy = np.add(self[:6], other[:6])
        first, last = np.minimum(self.first, other.first), np.maximum(self.last, other.last)
        sketch = Sketch.joined([self.sketch, other.sketch]).merged()
        return Totals(requests, waited, in_time, gave_up, in_line, busy, first, last, sketch)


class Ledger:
    """Turns a queue's requests into metrics. It ignores time before ``since``, and skips metrics not in ``wanted``."""

    def __init__(self, stretches: Stretches, within: float, since: float, wanted: Collection[str] = EVERYTHING) -> None:
        self.stretches, self.within, self.since, self.wanted = stretches, within, since, wanted
        self._edges, self._bounds = np.array(stretches.edges), np.array(stretches.bounds)
        # Each place's start and length. The outer two have length 0, but with a period the last runs to its end.
        first, last = (stretches.edges[0], stretches.edges[-1]) if stretches.edges else (0.0, 0.0)
        turns = np.array([first, *stretches.edges, max(first + (stretches.period or 0), last)])
        self._starts, self._lengths = turns[:-1], turns[1:] - turns[:-1]

    def totals(self, requests: Requests, runs: int) -> Totals:
        run, came, stopped_waiting, ended, has_started, has_given_up = requests
        counts = came >= self.since
        if not counts.all():
            run, came, stopped_waiting, has_started, has_given_up = (
                column[counts] for column in (run, came, stopped_waiting, has_started, has_given_up)
            )
        cells = run * self.stretches.places + self._bounds.searchsorted(self._folded(came)[1], "right")
        waits = stopped_waiting - came
        # A wait is a difference of two times, so one of exactly `within` can come out a rounding step longer.
        is_in_time = has_started & (waits <= self.within + _ROUNDING_STEPS * np.abs(came))
        count, waited, in_time, gave_up = (
            self._table(cells, one, runs) for one in (None, waits, is_in_time, has_given_up)
        )
        in_line = busy = np.zeros(count.shape)
        if IN_LINE in self.wanted:
            in_line = self._time_between(requests.runs, requests.came, requests.stopped_waiting, runs)
        if UTILISATION in self.wanted:
            busy = self._time_between(requests.runs, requests.stopped_waiting, ended, runs)
        first, last = np.full(runs, math.inf), np.full(runs, -math.inf)
        starts = np.unique(requests.runs.searchsorted(np.arange(runs)))
        starts = starts[starts < len(ended)]
        if len(starts):
            first[requests.runs[starts]] = np.minimum.reduceat(requests.came, starts)
            last[requests.runs[starts]] = np.maximum.reduceat(ended, starts)
        sketch = Sketch.of(cells, waits) if _SKETCH in self.wanted else None
        return Totals(count, waited, in_time, gave_up, in_line, busy, first, last, sketch)

    def metrics(self, totals: Totals, server_time: ServerTime, stopped_at: float | None) -> dict[str, Sums]:
        """The wanted metrics, each with a row for each run. ``stopped_at`` is None if the runs ran out of events."""
        begins, ends = self._windows(totals, stopped_at)
        watched = self._time_between(np.arange(len(ends)), begins, ends, len(ends))
        scheduled, unlimited = self._server_time(server_time, begins, ends)
        # With no limit on the servers, the utilisation is 0.
        busy, scheduled = totals.busy * (unlimited <= 0), scheduled + unlimited
        by_customer, over_time = self.stretches, self.stretches._replace(is_over_time=True)
        with_quantiles = by_customer._replace(quantiles=QUANTILES if totals.sketch else ())
        found = {
            WAIT: Sums.by_place(totals.waited, totals.requests, with_quantiles, totals.sketch),
            IN_TIME: Sums.by_place(totals.in_time, totals.requests, by_customer),
            GAVE_UP: Sums.by_place(totals.gave_up, totals.requests, by_customer),
            IN_LINE: Sums.by_place(totals.in_line, watched, over_time),
            UTILISATION: Sums.by_place(busy, scheduled, over_time),
        }
        return {name: sums for name, sums in found.items() if name in self.wanted}

    def _windows(self, totals: Totals, stopped_at: float | None) -> tuple[Array, Array]:
        """For each run, the time over which its line and its servers are averaged."""
        edges, period = self.stretches.edges, self.stretches.period
        closing: float | Array
        opening, closing = (edges[0], edges[-1]) if edges and not period else (-math.inf, -math.inf)
        if period and edges[-1] - edges[0] < period * (1 - ROUNDING):
            closing = edges[-1] + period * np.floor((totals.last - edges[0]) / period)
        begins = np.maximum(np.minimum(totals.first, opening), self.since)
        # After the last customer has gone, unused patience timeouts run the clock on. That time is no part of the day.
        ends = np.maximum(totals.last, closing)
        return begins, np.maximum(ends if stopped_at is None else stopped_at, begins)

    def _folded(self, t: Array) -> tuple[Array | None, Array]:
        """The cycle that each time is in, if there is a period, and the same time in the first cycle."""
        if not self.stretches.period:
            return None, t
        cycles = np.floor((t - self._edges[0]) / self.stretches.period)
        return cycles, np.maximum(t - cycles * self.stretches.period, self._edges[0])

    def _table(self, cells: Array, weights: Array | None, runs: int) -> Array:
        return np.bincount(cells, weights, runs * self.stretches.places).reshape(runs, -1).astype(float)

    def _time_between(self, run: Array, begins: Array, ends: Array, runs: int) -> Array:
        """How much of these intervals falls in each place, for each run.

        It is found as the time up to their ends, minus the time up to their starts.
        """
        begins = np.maximum(begins, self.since)
        is_long = ends > begins
        run = run[is_long]
        signs = np.array([-1.0, 1.0]).repeat(len(run))
        run, (cycles, t) = np.concatenate([run, run]), self._folded(np.concatenate([begins[is_long], ends[is_long]]))
        places = self._bounds.searchsorted(t, "right")
        cells = run * self.stretches.places + places
        # The time up to t covers part of t's own place, and the whole of each earlier place and cycle.
        in_part = self._table(cells, signs * (t - self._starts[places]), runs)
        in_full = -self._table(cells, signs, runs).cumsum(axis=1)
        if cycles is not None:
            in_full += np.bincount(run, signs * cycles, runs)[:, None]
        return in_part + in_full * self._lengths

    def _server_time(self, server_time: ServerTime, begins: Array, ends: Array) -> Array:
        """Two tables, by run and place: the scheduled server time, and the time with unlimited capacity."""
        period, turns = self.stretches.period, np.array([[-math.inf, *self.stretches.edges, math.inf]])
        if period:
            cycles = np.arange((begins.min() - self._edges[0]) // period, (ends.max() - self._edges[0]) // period + 1)
            turns = turns.clip(self._edges[0], self._edges[0] + period) + period * cycles[:, None]
        # The axes are (run, cycle, turn).
        t = turns.clip(begins[:, None, None], ends[:, None, None])
        return np.diff(server_time(t.ravel()).reshape(2, *t.shape)).sum(axis=2)
