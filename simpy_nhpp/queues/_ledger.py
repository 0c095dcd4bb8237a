"""From the times of a queue's requests to its metrics, for one run or for many at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE, TINY
from ..experiments import About, Sketch, Stretches, Sums
from ._balance import Balance, verdict_on
from ._span import Span, fills_the_period

QUANTILES = (0.5, 0.9, 0.95)
METRICS = WAIT, IN_TIME, GAVE_UP, IN_LINE, UTILISATION = "wait", "in time", "gave up", "in line", "utilisation"
# A few rounding steps of a float, relative to its size.
_ROUNDING_STEPS = 1e-15
# If this many were expected in some time and nobody came, then the arrivals had stopped.
_TOO_MANY_TO_MISS = 10
# A span may end with this many periods in which nobody comes, as over a long weekend.
_QUIET_PERIODS = 3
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
    # For each run: the number who were there as the span began, and as it ended.
    at_first: Array
    at_last: Array
    # For each run: its first request, its last, and the last time that anything happened.
    first: Array
    last_request: Array
    last: Array
    sketch: Sketch | None

    def plus(self, other: Totals) -> Totals:
        """Add the totals of more requests from the same runs."""
        assert self.sketch and other.sketch
        added = Totals._make([*map(np.add, self[:-1], other[:-1]), Sketch.joined([self.sketch, other.sketch]).merged()])
        return added._replace(
            first=np.minimum(self.first, other.first),
            last_request=np.maximum(self.last_request, other.last_request),
            last=np.maximum(self.last, other.last),
        )


class Ledger:
    """Turns a queue's requests into metrics over a span.

    A model that ``knows_the_arrivals`` has ended its span with them. With ``only`` some metrics, the others are
    skipped, and so are the quantiles and the evidence of whether the queue had settled.
    """

    def __init__(
        self,
        stretches: Stretches,
        within: float,
        span: Span,
        knows_the_arrivals: bool = False,
        only: Collection[str] | None = None,
    ) -> None:
        self.stretches, self.within, self.span = stretches, within, span
        self._knows_the_arrivals, self._is_full = knows_the_arrivals, only is None
        self.wanted = METRICS if only is None else only
        self._edges, self._bounds = np.array(stretches.edges), np.array(stretches.bounds)
        # Each place's start and length. The outer two have length 0, but with a period the last runs to its end.
        first, last = (stretches.edges[0], stretches.edges[-1]) if stretches.edges else (0.0, 0.0)
        turns = np.array([first, *stretches.edges, max(first + (stretches.period or 0), last)])
        self._starts, self._lengths = turns[:-1], turns[1:] - turns[:-1]

    def totals(self, requests: Requests, runs: int) -> Totals:
        run, came, stopped_waiting, ended, has_started, has_given_up = requests
        counts = (came >= self.span.begins) & (came < self.span.ends)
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
        at_first, at_last = (self._present(requests, t, runs) for t in self.span)
        first, last_request, last = np.array([[math.inf], [-math.inf], [-math.inf]]).repeat(runs, axis=1)
        starts = np.unique(requests.runs.searchsorted(np.arange(runs)))
        starts = starts[starts < len(ended)]
        if len(starts):
            first[requests.runs[starts]] = np.minimum.reduceat(requests.came, starts)
            last_request[requests.runs[starts]] = np.maximum.reduceat(requests.came, starts)
            last[requests.runs[starts]] = np.maximum.reduceat(ended, starts)
        sketch = Sketch.of(cells, waits) if self._is_full else None
        return Totals(
            count, waited, in_time, gave_up, in_line, busy, at_first, at_last, first, last_request, last, sketch
        )

    def _present(self, requests: Requests, t: float, runs: int) -> Array:
        """How many were in line or in service just before t, in each run."""
        if not self._is_full:
            return np.zeros(runs)
        return np.bincount(requests.runs[(requests.came < t) & (requests.ended >= t)], minlength=runs)

    def metrics(
        self, totals: Totals, server_time: ServerTime, stopped_at: float | None = None, name: str = ""
    ) -> dict[str, Sums]:
        """The wanted metrics, each with a row for each run. ``stopped_at`` is None if the runs ran out of events."""
        begins, ends = self._begins(totals), self._ends(totals, stopped_at)
        ends = np.maximum(ends, begins)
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
        about = self._balance(totals, found[UTILISATION], ends, stopped_at, name) if self._is_full else About()
        return {metric: sums._replace(about=about) for metric, sums in found.items() if metric in self.wanted}

    def _begins(self, totals: Totals) -> Array:
        """Each run's span begins as planned, except that idle time before the only opening is left out."""
        edges, period = self.stretches.edges, self.stretches.period
        opening = edges[0] if edges and not period else -math.inf
        return np.maximum(np.minimum(totals.first, opening), self.span.begins)

    def _ends(self, totals: Totals, stopped_at: float | None) -> Array:
        """When each run's span ends. Unused patience timeouts run the clock on, so the clock cannot say."""
        runs = len(totals.last)
        if stopped_at is not None or self.span.ends < math.inf:
            return np.full(runs, min(self.span.ends, math.inf if stopped_at is None else stopped_at))
        last = np.maximum(totals.last, self.span.begins)
        closing = np.maximum(self._closing(totals), last)
        if not fills_the_period(self.stretches):
            return closing
        # The rest of the last period is idle time if it was empty by chance, and not if the arrivals had stopped.
        return np.where(self._had_stopped(totals, last, closing), last, closing)

    def _had_stopped(self, totals: Totals, since: Array, until: Array) -> Array:
        """Whether too many were due between these times, going by the span so far, for nobody to come by chance."""
        runs = np.arange(len(since))
        so_far = self._time_between(runs, np.full(len(runs), self.span.begins), since, len(runs))
        rates = np.divide(totals.requests, so_far, out=np.zeros(so_far.shape), where=so_far > 0)
        return (rates * self._time_between(runs, since, until, len(runs))).sum(axis=1) > _TOO_MANY_TO_MISS

    def _closing(self, totals: Totals) -> Array:
        return self.span.closing(self.stretches, np.maximum(totals.last_request, self.span.begins))

    def _balance(self, totals: Totals, utilisation: Sums, ends: Array, stopped_at: float | None, name: str) -> About:
        """The evidence from which a study can tell whether the queue had settled."""
        span, period = Span(self.span.begins, float(ends[0])), self.stretches.period
        has_an_end, is_whole = self.span.ends < math.inf, span.holds_whole_periods(self.stretches)
        is_cut, has_warmed_up = has_an_end or stopped_at is not None, totals.first < span.begins
        # A queue may grow only because its span ends at a busier time of day than it began. That is ruled out by whole
        # periods or by many, and with no period, it is unlikely if the user asked for no figures by time.
        if period:
            can_compare = is_cut and (is_whole or span.ends - span.begins > 2 * period)
        else:
            can_compare = is_cut and len(self.stretches.edges) <= 2 and (has_an_end or bool(has_warmed_up.any()))
        last_request = np.maximum(totals.last_request, span.begins)
        if is_cut:
            is_long = ends - last_request > _QUIET_PERIODS * (period or 0)
            emptying = (ends - last_request) * is_long * self._had_stopped(totals, last_request, ends)
        else:
            emptying = np.maximum(ends - np.maximum(self._closing(totals), last_request), 0)
        # For a queue that closes, the emptying is part of the day.
        is_dilution = (has_warmed_up | fills_the_period(self.stretches)) & (not self._knows_the_arrivals)
        balance = Balance(
            came=totals.requests.sum(axis=1),
            at_first=totals.at_first,
            at_last=totals.at_last if can_compare else totals.at_first,
            utilisation=utilisation.values[:, 0] / np.maximum(utilisation.counts[:, 0], NEGLIGIBLE),
            emptying=is_dilution * emptying / np.maximum(ends - span.begins, TINY),
        )
        return About(evidence=np.column_stack(balance), doubt=partial(verdict_on, name, is_whole))

    def _folded(self, t: Array) -> tuple[Array | None, Array]:
        """The cycle that each time is in, if there is a period, and the same time in the first cycle."""
        if not self.stretches.period:
            return None, t
        cycles = np.floor((t - self._edges[0]) / self.stretches.period)
        return cycles, np.maximum(t - cycles * self.stretches.period, self._edges[0])

    def _table(self, cells: Array, weights: Array | None, runs: int) -> Array:
        return np.bincount(cells, weights, runs * self.stretches.places).reshape(runs, -1).astype(float)

    def _time_between(self, run: Array, begins: Array, ends: Array, runs: int) -> Array:
        """How much of these intervals falls within the span and in each place, for each run.

        It is found as the time up to their ends, minus the time up to their starts.
        """
        begins, ends = np.maximum(begins, self.span.begins), np.minimum(ends, self.span.ends)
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
