"""`plan_staff`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, intervals, text
from .._util.check import Array
from .._util.units import Clock
from ..errors import warn
from ..experiments import checked_workers, clock_of, progress_bar
from ..queues import GAVE_UP, UTILISATION, QueueModel, queue_of
from ._plan import Erlang, Plan
from ._search import Found, search
from ._targets import targets_of
from ._trials import QueueTrials, SimPyTrials, Trials

# Arrivals outside the edges are remarked on if they are more than this share.
_MANY = 0.01
# A plan gets a remark if over _MUCH of the customers give up, or of the work is done after closing. So does a staffed
# stretch that expects under _HARDLY_ANY arrivals, and under _SLIVER of the busiest stretch's.
_MUCH, _HARDLY_ANY, _SLIVER = 0.2, 0.5, 0.05


def plan_staff(
    model: QueueModel | Callable[..., Any],
    *,
    at_least: Mapping[Any, float] | None = None,
    at_most: Mapping[Any, float] | None = None,
    edges: ArrayLike | None = None,
    seed: int,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Plan:
    """Find the fewest staff who meet every target in every stretch of time, by simulation.

    The search chooses its own number of runs, tries each staffing level on the same customers, and confirms the plan
    on fresh runs. Where the runs cannot tell whether one person fewer would do, it takes the higher number and marks
    that stretch.

    Parameters
    ----------
    model : QueueModel or callable
        The queue to staff. A model of your own is called as ``model(streams, staff)``, with a `Streams` and a list of
        one number for each stretch. It returns a dict of a `Monitor`'s metrics, or of tallies, that have the same
        edges as the plan. More staff must move each targeted metric towards its target.
    at_least : dict, optional
        The lowest value allowed for each metric named, such as ``{"in time": 0.8}`` for a service level of 80%.
    at_most : dict, optional
        The highest value allowed for each metric named, such as ``{"wait": 2, "gave up": 0.05}``. There must be at
        least one target, here or in ``at_least``.
    edges : sequence of float, optional
        The times at which the staff may change, from opening to closing. A model of your own needs them. A
        `QueueModel` already has its own.
    seed : int
        The seed of the search. The same seed gives the same plan.
    n_jobs : int, default 1
        The number of parallel workers for a model of your own, or -1 for one on each core. The plan does not depend on
        it, and a `QueueModel` does not use it.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    Plan
        The ``staff`` for each stretch, and what they achieve. Print it, plot it, or cover it with whole shifts.

    Notes
    -----
    Staff who are serving when their shift ends finish the job, in time that the plan does not count. So that a plan
    does not rely on such overtime, the utilisation in each stretch may be at most 105%. This rule applies when the
    mean service time is over a tenth of the shortest stretch, and the model reports a `Monitor`'s ``"utilisation"``.

    Examples
    --------
    Time is in hours. A call takes 6 minutes on average, and 80% must be answered within 3.

    >>> import simpy_nhpp as nhpp
    >>> queue = nhpp.QueueModel(nhpp.StepRate([9, 10, 11], [20, 55]), service=0.1, within=0.05)
    >>> nhpp.plan_staff(queue, at_least={"in time": 0.8}, seed=1).staff
    (3, 7)
    """
    check.function("model", model, "a QueueModel")
    targets, seed, n_jobs = targets_of(at_least, at_most), check.whole("seed", seed), checked_workers(n_jobs)
    edges = _checked_edges(edges, model)
    with progress_bar(None, progress) as bar:
        trials: Trials
        if isinstance(model, QueueModel):
            trials = QueueTrials(queue_of(model), targets, bar)
            if trials.queue.outside > _MANY:
                warn(f"{trials.queue.outside:.0%} of the customers come outside the edges, where no target holds")
        else:
            trials = SimPyTrials(model, edges, targets, bar, n_jobs, seed)
        found = search(trials, seed)
        clock = clock_of(found.result[targets[0].metric])
        if not isinstance(trials, QueueTrials):
            return Plan(edges, targets, found, trials.has_customers, clock)
        by_erlang = np.maximum(trials.guess, trials.fewest)
        erlang = Erlang(trials.loads, by_erlang, trials.result(by_erlang, trials.most_runs, found.seed))
    clock = trials.queue.arrivals.clock if trials.queue.arrivals.clock.unit else clock
    caveats = _caveats(trials, found, np.array(edges), clock)
    return Plan(edges, targets, found, trials.has_customers, clock, erlang, caveats)


def _caveats(trials: QueueTrials, found: Found, edges: Array, clock: Clock) -> Iterator[str]:
    """Remarks on a plan that meets its targets, but perhaps not in the way that the user meant."""
    staff, result, lengths = found.staff, found.result, np.diff(edges)
    queue, arrivals = trials.queue, trials.arrivals
    if remark := queue.remark_on(queue.span_for(staff)):
        yield remark
    gave_up = result[GAVE_UP].mean
    if gave_up > _MUCH:
        yield f"With this staff, {gave_up:.0%} give up. To limit that, add a target for {GAVE_UP!r}."
    work = arrivals.sum() * queue.service.mean * (1 - gave_up)
    done_in_time = np.nan_to_num([one.mean for one in result[UTILISATION].by_time]) * staff @ lengths
    if not queue.period and done_in_time < (1 - _MUCH) * work:
        yield f"About {1 - done_in_time / work:.0%} of the work is done after closing, in time that is not counted."
    reopens = (np.diff(np.sign(staff)) > 0).any() or (queue.period and lengths.sum() < (clock.cycle or 0))
    if reopens and not queue.patience:
        yield "Anyone who is in line at closing waits until staff return. If they would leave, give them patience=."
    if (is_nearly_empty := (staff > 0) & (arrivals < min(_HARDLY_ANY, _SLIVER * arrivals.max()))).any():
        when = text.spans(intervals.where(edges, is_nearly_empty), clock)
        yield f"Hardly anyone comes at {when}. If you are closed then, read the log with window=."


def _checked_edges(edges: ArrayLike | None, model: Any) -> tuple[float, ...]:
    given = None if edges is None else tuple(check.increasing("edges", edges).tolist())
    if not isinstance(model, QueueModel):
        if given is None:
            raise ValueError("a model of your own needs edges=, the times at which its staff may change")
        return given
    if given is not None and (len(given) != len(model.edges) or not np.allclose(given, model.edges)):
        raise ValueError(
            f"edges are {list(given)!r:.60}, but the QueueModel has {list(model.edges)!r:.60}; give them to the "
            "QueueModel, and leave them out here"
        )
    return model.edges
