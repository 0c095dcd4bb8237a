"""`plan_staff`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, text
from .._util.check import Array
from ..errors import warn
from ..experiments import checked_workers, progress_bar
from ..queues import QueueModel, queue_of
from ._caveats import caveats_of, misses_of
from ._own_model import SimPyTrials
from ._plan import Erlang, Plan
from ._rota import Rota
from ._search import Found, Search
from ._targets import targets_of
from ._trials import QueueTrials, Trials

# Arrivals outside the edges are remarked on if they are more than this share.
_MANY = 0.01
_INTERRUPTED = "The search was interrupted, so this plan may not be the cheapest, and its runs may not be fresh."


class _InterruptedSearch(KeyboardInterrupt):
    result: Plan


def plan_staff(
    model: QueueModel | Callable[..., Any],
    *,
    at_least: Mapping[Any, float] | None = None,
    at_most: Mapping[Any, float] | None = None,
    overall_at_least: Mapping[Any, float] | None = None,
    overall_at_most: Mapping[Any, float] | None = None,
    edges: ArrayLike | None = None,
    shifts: Iterable[Any] | None = None,
    costs: Mapping[Any, float] | None = None,
    seed: int,
    runs: int | None = None,
    start: Any = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Plan:
    """Find the cheapest staff who meet every target, by simulation.

    The search chooses its own number of runs, tries each staffing on the same customers, and confirms the plan on
    fresh runs. Where the runs cannot tell whether one person fewer would do, it takes the higher number.

    Parameters
    ----------
    model : QueueModel or callable
        The queue to staff. A model of your own is called as ``model(streams, staff)``, with a `Streams` and a list of
        one number for each stretch. It returns a dict of a `Monitor`'s metrics, tallies or numbers. More staff must
        move each targeted metric towards its target.
    at_least : dict, optional
        The lowest value allowed in each stretch for each metric named, such as ``{"in time": 0.8}`` for a service
        level of 80%. The metric must have the plan's edges or finer ones, and the target holds between its own.
    at_most : dict, optional
        The highest value allowed in each stretch for each metric named, such as ``{"wait": 2, "gave up": 0.05}``.
    overall_at_least : dict, optional
        The lowest value allowed over all the customers together, or for a metric that is one number in each run. If
        the metric has stretches but no limit of its own in them, each may miss twice as often: 80% overall allows 60%
        in any one. The floor is never under a quarter of the limit, and for a metric that is not a share it is half.
    overall_at_most : dict, optional
        The highest value allowed overall. A stretch with no limit of its own may reach twice this one. There must be
        at least one target, in any of these four arguments.
    edges : sequence of float, optional
        The times at which the staff may change, from opening to closing. A model of your own needs them. A
        `QueueModel` already has its own.
    shifts : sequence of (from, to), optional
        The shifts that may be worked, as for a plan's ``cover``, such as ``[("07:00", "15:00"), ("11:00", "19:00")]``.
        The plan's staff are then those that whole shifts give, for the least paid time, and ``plan.cover(shifts)``
        has the people on each. By default the staff may change freely at each edge.
    costs : dict, optional
        The kinds of staff in a model of your own, each with its cost for a unit of time, such as
        ``{"nurses": 1, "doctors": 2.5}``. The model then gets ``staff`` as a dict of lists, and the plan has the
        least total cost.
    seed : int
        The seed of the search. The same seed gives the same plan.
    runs : int, optional
        The number of runs in the last trials. More give a plan with a smaller margin for chance, and take longer.
    start : int, sequence of int or dict, optional
        The staff to search from, in the form of a plan's ``staff``. By default they are worked out from the load.
    n_jobs : int, default 1
        The number of parallel workers for a model of your own, or -1 for one on each core. The plan does not depend on
        it, and a `QueueModel` does not use it.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    Plan
        The ``staff`` for each stretch, and what they achieve. Print it, plot it, or cover it with whole shifts.

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C, its ``result`` is the best plan so far, once any staff have been tried.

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
    targets = targets_of(at_least, at_most, overall_at_least, overall_at_most)
    seed, n_jobs, edges = check.whole("seed", seed), checked_workers(n_jobs), _checked_edges(edges, model)
    runs = None if runs is None else check.whole("runs", runs, least=2)
    kinds, prices = _checked_costs(costs, model)
    first = None if start is None else _checked_start(start, kinds, len(edges) - 1)
    with progress_bar(None, progress) as bar:
        trials: Trials
        if isinstance(model, QueueModel):
            trials = QueueTrials(queue_of(model), targets, runs, bar)
            if trials.queue.outside > _MANY:
                warn(
                    f"{trials.queue.outside:.0%} of the customers come outside the edges, where no stretch has a target"
                )
        else:
            trials = SimPyTrials(model, edges, kinds, targets, runs, bar, n_jobs, seed)
        rota = Rota.of(edges, shifts, trials.clock)
        rota.refuse_gaps(trials.has_customers, trials.clock)
        if isinstance(trials, QueueTrials):
            trials.check_the_reach(rota.is_covered, seed)
        search = Search(trials, rota, prices)
        try:
            found = search.run(trials.guess if first is None else first, seed)
        except KeyboardInterrupt:
            if search.best is None:
                raise
            stop = _InterruptedSearch(
                "the best plan so far is in this exception's .result; at a prompt, sys.last_value.result"
            )
            stop.result = _plan(search, search.best, kinds, None, [_INTERRUPTED])
            raise stop from None
        erlang = None
        # The formula staffs each stretch by itself, so it is only compared with a plan that does so too.
        if isinstance(trials, QueueTrials) and search.is_by_stretch:
            by_erlang = np.maximum(trials.guess, trials.fewest)
            erlang = Erlang(trials.loads[0], by_erlang[0], trials.on_the_same_runs(by_erlang))
        bar.total = bar.n
    for one in trials.warned:
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    for miss in misses_of(found, trials):
        warn(miss)
    return _plan(search, found, kinds, erlang, caveats_of(found, trials, rota))


def _plan(search: Search, found: Found, kinds: list[Any] | None, erlang: Erlang | None, caveats: Iterable[str]) -> Plan:
    trials = search.trials
    return Plan(
        trials.edges,
        [target for target in trials.targets if target not in trials.caps],
        found,
        trials.has_customers,
        trials.clock,
        kinds=kinds,
        shifts=search.rota.shifts,
        loads=trials.loads,
        erlang=erlang,
        caveats=[*misses_of(found, trials), *caveats],
    )


def _checked_costs(costs: Any, model: Any) -> tuple[list[Any] | None, Array]:
    """The kinds of staff, and the cost of each."""
    if costs is None:
        return None, np.ones(1)
    if isinstance(model, QueueModel):
        raise ValueError("a QueueModel has one kind of staff, so leave out costs=, or write a model of your own")
    if not isinstance(costs, Mapping) or not costs:
        raise TypeError('costs must be a dict of the kinds of staff and their costs, such as {"nurses": 1}')
    return list(costs), np.array([check.positive(f"costs[{kind!r}]", cost) for kind, cost in costs.items()])


def _checked_start(start: Any, kinds: list[Any] | None, stretches: int) -> Array:
    if isinstance(start, Mapping) != (kinds is not None) or (kinds and set(start) != set(kinds)):
        form = "a list" if kinds is None else f"a dict with a list for each of {text.listed([*map(repr, kinds)])}"
        raise ValueError(f"start must be {form}, as a plan's staff is, not {start!r:.60}")
    rows = [start] if kinds is None else [start[kind] for kind in kinds]
    table = [[check.whole("start", n) for n in (row if np.iterable(row) else [row] * stretches)] for row in rows]
    if any(len(row) != stretches for row in table):
        raise ValueError(f"start needs a number for each of the {stretches} stretches, or one number for them all")
    return np.array(table)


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
