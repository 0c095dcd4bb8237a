"""`plan_staff`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from ..errors import warn
from ..experiments import checked_workers, clock_of, progress_bar
from ..queues import QueueModel
from ._plan import Erlang, Plan
from ._search import search
from ._targets import targets_of
from ._trials import QueueTrials, SimPyTrials, Trials

# Arrivals outside the edges are remarked on if they are more than this share.
_MANY = 0.01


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

    It chooses its own number of runs, gives every trial the same customers, and confirms the plan on fresh runs. Where
    the runs cannot tell whether one fewer would do, it takes the safer number and says so.

    Staff who are serving when their shift ends finish the job. A plan does not live on that: the work that goes on in
    a stretch may be at most 5% more than its own staff could do.

    Parameters
    ----------
    model : QueueModel or callable
        Your own model is called as ``model(streams, staff)``, with a list of one number for each stretch. It returns
        a `Monitor`'s metrics, or tallies, on the plan's edges. More staff must bring each one towards its target.
    at_least : dict, optional
        The lowest value allowed for each of some metrics, such as ``{"in time": 0.8}`` for a service level of 80%.
    at_most : dict, optional
        The highest value allowed for each of some metrics, such as ``{"wait": 2, "gave up": 0.05}``.
    edges : sequence of float, optional
        The times at which the staff may change. Your own model needs them; a `QueueModel` has its own.
    seed : int
        The same seed gives the same plan.
    n_jobs : int
        Workers for your own model, or -1 for all the cores. The plan does not depend on it. A `QueueModel` needs none.
    progress : bool, optional
        By default a bar shows after two seconds, on a terminal or in a notebook.

    Returns
    -------
    Plan
        Print it, plot it, or cover it with whole shifts.

    Examples
    --------
    >>> from simpy_nhpp import QueueModel, StepRate
    >>> queue = QueueModel(StepRate([9, 10, 11], [20, 55]), service=0.1, within=0.05)
    >>> plan_staff(queue, at_least={"in time": 0.8}, seed=1).staff
    (3, 7)
    """
    check.function("model", model, "a QueueModel")
    targets, seed, n_jobs = targets_of(at_least, at_most), check.whole("seed", seed), checked_workers(n_jobs)
    edges = _checked_edges(edges, model)
    with progress_bar(None, progress) as bar:
        trials: Trials
        if isinstance(model, QueueModel):
            trials = QueueTrials(model, targets, bar)
            if trials.demand.outside > _MANY:
                warn(f"{trials.demand.outside:.0%} of the customers come outside the edges, where no target holds")
        else:
            trials = SimPyTrials(model, edges, targets, bar, n_jobs, seed)
        found = search(trials, seed)
        if not isinstance(trials, QueueTrials):
            return Plan(edges, targets, found, trials.has_customers, clock_of(found.result[targets[0].metric]), None)
        by_erlang = np.maximum(trials.guess, trials.fewest)
        erlang = Erlang(trials.loads, by_erlang, trials.result(by_erlang, trials.most_runs, found.seed))
    return Plan(edges, targets, found, trials.has_customers, trials.demand.clock, erlang)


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
