"""Remarks on a plan that misses a target, or that meets them all but perhaps not in the way that the user meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._util import intervals, text
from .._util.check import Array
from ..experiments import figures_of
from ..queues import GAVE_UP, UTILISATION, WAIT
from ._rota import Rota
from ._search import Found
from ._targets import kind_of
from ._trials import QueueTrials, Trials

# A plan gets a remark if over this share of the customers give up, or of the work is done after closing.
_MUCH = 0.2
# A stretch leaves a line if its staff are at least this busy, and its customers wait for this share of its length.
_FLAT_OUT, _LONG_WAIT = 0.85, 0.15


def misses_of(found: Found, trials: Trials) -> list[str]:
    misses = [f"The plan still misses {target}, so add staff." for target in found.missed]
    if found.is_missed.any():
        misses.append(f"The plan still misses a target at {_when(found.is_missed, trials)}, so add staff there.")
    return misses


def caveats_of(found: Found, trials: Trials, rota: Rota) -> Iterator[str]:
    if rota.splits_a_stretch:
        yield (
            "Some shifts begin, end or break between two edges, and count only in the stretches that they fill. Finer "
            "stretches, as with edges=30, may give a cheaper plan."
        )
    for metric in [metric for metric in found.result if kind_of(metric) == WAIT]:
        if (leaves_a_line := _leaves_a_line(found, trials, metric)).any():
            yield (
                f"The line at {_when(leaves_a_line, trials)} carries over to the next stretch, whose staff clear the "
                f"backlog. To prevent that, add a target for {metric!r}."
            )
    if isinstance(trials, QueueTrials):
        yield from _of_a_queue(found, trials)


def _leaves_a_line(found: Found, trials: Trials, wait: str) -> Array:
    utilisation, lengths = wait.removesuffix(WAIT) + UTILISATION, np.diff(trials.edges)
    figures = [figures_of(found.result, metric).means[1:] for metric in (wait, utilisation) if metric in found.result]
    if [len(one) for one in figures] != [len(lengths)] * 2 or len(lengths) == 1:
        return np.zeros(len(lengths), bool)
    has_a_next = np.r_[np.ones(len(lengths) - 1, bool), trials.repeats]
    return has_a_next & (figures[0] > _LONG_WAIT * lengths) & (figures[1] > _FLAT_OUT)


def _of_a_queue(found: Found, trials: QueueTrials) -> Iterator[str]:
    queue, [staff], lengths = trials.queue, found.staffing.staff, np.diff(trials.edges)
    if remark := queue.remark_on(queue.span_for(staff)):
        yield remark
    gave_up = found.result[GAVE_UP].mean
    if gave_up > _MUCH:
        yield f"With this staff, {gave_up:.0%} give up. To limit that, add a target for {GAVE_UP!r}."
    work = trials.loads[0] @ lengths * (1 - gave_up)
    done_in_time = np.nan_to_num(figures_of(found.result, UTILISATION).means[1:]) * staff @ lengths
    if not queue.period and done_in_time < (1 - _MUCH) * work:
        yield f"About {1 - done_in_time / work:.0%} of the work is done after closing, in time that is not counted."
    reopens = (np.diff(np.sign(staff)) > 0).any() or (queue.period and lengths.sum() < queue.period)
    if reopens and not queue.patience:
        yield "Anyone who is in line at closing waits until staff return. If they would leave, give them patience=."
    if trials.is_nearly_empty.any():
        has_nobody = ", and nobody is on duty" * (not staff[trials.is_nearly_empty].any())
        yield (
            f"Hardly anyone comes at {_when(trials.is_nearly_empty, trials)}, so those stretches have no target of "
            f"their own{has_nobody}. If you are closed then, read the log with window=."
        )
        if trials.is_nearly_empty[-1] and staff[-1] == trials.fewest[-1] == 1:
            yield "One person is on duty at the end, to serve whoever is left."


def _when(stretches: Array, trials: Trials) -> str:
    return text.spans(intervals.where(np.array(trials.edges), stretches), trials.clock)
