"""Many runs of the standard queue, by arithmetic and without SimPy."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import simpy

from .._util.check import Array
from ..errors import warn
from ..experiments import About, Design, Result, Sums, result_from_sums
from ..resources import server_time_so_far
from ._ledger import Requests
from ._monitor import NEVER_SERVED
from ._queue import Queue
from ._span import Span
from ._turns import Customers, Shifts, turns_of

# Runs are served together until they hold this many customers, and measured together in smaller groups, which stay in
# the processor's cache.
_SERVED_TOGETHER, _MEASURED_TOGETHER = 9_000_000, 100_000


class Batch(NamedTuple):
    """Some runs that fit in memory together, and the weight of each in its study."""

    customers: Customers
    weights: Array


def batches_of(queue: Queue, design: Design, span: Span) -> Iterator[Batch]:
    """The customers of all of a study's runs."""
    times: list[Array] = []
    services: list[Array] = []
    deadlines: list[Array] = []
    firsts, weights = [0], []
    for run in range(design.runs):
        visits = queue.visits(design.streams(run), span)
        times.append(visits.arrivals)
        services.append(visits.services)
        if visits.patience is not None:
            deadlines.append(visits.arrivals + visits.patience)
        firsts.append(firsts[-1] + len(visits.arrivals))
        weights.append(visits.weight)
        if firsts[-1] >= _SERVED_TOGETHER or run == design.runs - 1:
            columns = _emptied(times), _emptied(services), _emptied(deadlines) if deadlines else None
            yield Batch(Customers(*columns, np.array(firsts)), np.array(weights))
            firsts, weights = [0], []


def _emptied(parts: list[Array]) -> Array:
    """Concatenate the arrays and clear their list, so that only one list at a time is in memory twice."""
    joined = np.concatenate(parts)
    parts.clear()
    return joined


def measured(
    queue: Queue,
    batches: Iterable[Batch],
    staff: list[float],
    design: Design,
    span: Span,
    only: Collection[str] | None = None,
) -> Result:
    """The metrics for these customers under this staff. With ``only`` some of them, the queue is not judged."""
    doubt = queue.doubt_about(staff, span) if only is None else None
    if doubt:
        warn(doubt)
    ledger = queue.ledger(span, only)
    shifts = Shifts(queue.edges, staff, queue.period)
    server_time = partial(server_time_so_far, queue.servers(simpy.Environment(queue.start), staff))
    parts: list[dict[str, Sums]] = []
    are_all_gone = True
    for customers, weights in batches:
        turns = turns_of(customers, shifts)
        together = max(_MEASURED_TOGETHER * len(weights) // max(len(turns), 1), 1)
        for first in range(0, len(weights), together):
            firsts = customers.firsts[first : first + together + 1]
            requests = _requests(customers, turns, firsts)
            part = ledger.metrics(ledger.totals(requests, len(firsts) - 1), server_time)
            parts.append(annotated(part, weights[first : first + together], queue.remark_on(span), bool(doubt)))
            are_all_gone &= bool((requests.has_started | requests.has_given_up).all())
    if not are_all_gone:
        warn(NEVER_SERVED)
    return result_from_sums(parts, design)


def annotated(metrics: dict[str, Sums], weights: Array, remark: str, has_warned: bool) -> dict[str, Sums]:
    """The metrics with what the model knows of their runs. One warning that a queue has not settled is enough."""
    about = About() if has_warned else next(iter(metrics.values())).about
    about = about._replace(weights=weights, remark=remark)
    return {name: sums._replace(about=about) for name, sums in metrics.items()}


def _requests(customers: Customers, turns: Array, firsts: Array) -> Requests:
    """The requests of some consecutive runs. ``firsts`` has the index at which each begins, and the last one's end."""
    some = slice(firsts[0], firsts[-1])
    run = np.arange(len(firsts) - 1).repeat(np.diff(firsts))
    came, turns = customers.arrivals[some], turns[some]
    deadlines = math.inf if customers.deadlines is None else customers.deadlines[some]
    stopped_waiting, has_given_up = np.minimum(turns, deadlines), turns > deadlines
    has_started = (turns < math.inf) & ~has_given_up
    ended = stopped_waiting + customers.services[some] * has_started
    if (is_stranded := ended == math.inf).any():
        # They are still in line when the last thing happens in their run.
        last = np.full(len(firsts) - 1, -math.inf)
        np.maximum.at(last, run, np.where(is_stranded, came, ended))
        stopped_waiting[is_stranded] = ended[is_stranded] = last[run[is_stranded]]
    return Requests(run, came, stopped_waiting, ended, has_started, has_given_up)
