"""Trying staff on a model: a `QueueModel` by its quick arithmetic, and any other by running it."""

from __future__ import annotations

import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ..experiments import Result, customers_by_time, design_of, period_of, replicate
from ..queues import GAVE_UP, METRICS, UTILISATION, Batch, Queue, batches_of, has_customers, measured
from ..rates import RandomRate
from ..streams import Streams
from ._erlang import erlang_staff
from ._targets import Target, check_metrics

FEWEST_RUNS = 20
# So many staff that nobody should wait. A user's own model is first run with this many in each stretch.
_AMPLE = 10_000
# Jobs run on into the next stretch if they last more than this share of one.
_LONG = 0.1
_NEARLY_ALL = 0.95
# Staff finish their jobs after their shift, in time that the plan does not count. With long jobs, the cheapest plan
# would exploit that, and leave one person on duty in every other hour. A cap on utilisation prevents it.
_NO_UNPAID_WORK = Target(UTILISATION, 1.05, is_a_floor=False)


class Trials(ABC):
    """Runs of one model under any staff. The same seed gives the same customers."""

    # For each stretch: the staff that the search starts from, and whether enough people come for targets to apply.
    guess: Array
    has_customers: Array
    # Whether the staff come round again after the last stretch.
    repeats: bool
    # The staff time that a period's work takes, if the queue never closes and nobody gives up; and otherwise 0.
    work = 0.0
    utilisation = UTILISATION
    # The number of runs in the search's last stage, and in the confirmation of its plan.
    most_runs: int

    def __init__(self, edges: tuple[float, ...], targets: list[Target], bar: Any) -> None:
        self.edges, self.targets, self.bar = edges, targets, bar

    @property
    def fewest(self) -> Array:
        """The fewest staff that may be tried in each stretch. The last needs someone, to empty the line."""
        return np.r_[self.has_customers[:-1], self.has_customers[-1] or not self.repeats].astype(int)

    def keeps_up(self, staff: Array) -> bool:
        """Whether there is more staff time than work. Otherwise the line grows for ever, whatever a run may show."""
        return not self.work or float(np.diff(self.edges) @ staff) > self.work * (1 + NEGLIGIBLE)

    def result(self, staff: Array, runs: int, seed: int, *, in_full: bool = False) -> Result:
        """Run the model with this staff. Without ``in_full``, the result may hold only the targeted metrics."""
        with warnings.catch_warnings():
            # A trial's staff may be far too few or too many. The plan's own runs will give any warning that matters.
            if not in_full:
                warnings.simplefilter("ignore", UserWarning)
            found = self._result(staff.tolist(), runs, seed, in_full)
        self.bar.update(runs)
        return found

    def _allow_for_jobs_of(self, service: float) -> None:
        if service > _LONG * np.diff(self.edges).min():
            self.targets = [*self.targets, _NO_UNPAID_WORK._replace(metric=self.utilisation)]

    @abstractmethod
    def _result(self, staff: list[int], runs: int, seed: int, in_full: bool) -> Result: ...


class QueueTrials(Trials):
    # Costs are in customers simulated: the budget of a trial, and the overhead of a run with a fixed or a random
    # rate. There are also limits on the runs, and on the customers, who are all held in memory.
    _COST, _OF_A_RUN, _OF_A_RANDOM_RUN = 1_600_000, 150, 900
    _FEWEST_RUNS, _MOST_RUNS, _MOST_CUSTOMERS = 500, 6000, 8_000_000

    def __init__(self, queue: Queue, targets: list[Target], bar: Any) -> None:
        super().__init__(queue.edges, targets, bar)
        if unknown := [target.metric for target in targets if target.metric not in METRICS]:
            raise ValueError(
                f"no metric is called {unknown[0]!r}; a QueueModel has {', '.join(map(repr, METRICS))}. To limit the "
                f"90th percentile of the wait, give the model that limit as within=, and ask for 'in time' of 0.9"
            )
        self.queue, self.arrivals = queue, queue.arrivals.expected(np.array(queue.edges))
        _refuse_if_pointless(queue, self.arrivals, targets)
        self.has_customers, self.repeats = has_customers(self.arrivals), queue.period is not None
        service, services = queue.service.mean, queue.service.means(queue.arrivals)
        self.loads = self.arrivals / np.diff(self.edges) * services
        if self.repeats and not queue.patience:
            self.work = queue.arrivals.total * service
        by_erlang = [erlang_staff(*one, queue.within, targets) for one in zip(self.loads.tolist(), services.tolist())]
        self.guess = np.array(by_erlang) * self.has_customers
        self._allow_for_jobs_of(service)
        span = queue.span_for(self.guess)
        is_random = isinstance(queue.arrivals.given, RandomRate)
        cost = queue.customers_in(span) + (self._OF_A_RANDOM_RUN if is_random else self._OF_A_RUN)
        wanted = np.clip(self._COST / cost, self._FEWEST_RUNS, self._MOST_RUNS)
        self.most_runs = max(int(min(wanted, self._MOST_CUSTOMERS / cost)), FEWEST_RUNS)
        queue.refuse_a_needless_warmup(self.guess.tolist(), span, self.most_runs)
        self._drawn_for: tuple[int, int] | None = None
        self._batches: list[Batch] = []

    def _result(self, staff: list[int], runs: int, seed: int, in_full: bool) -> Result:
        # The trials of one stage share their customers, and so the span that suits the stage's first staff.
        if self._drawn_for != (runs, seed):
            self._drawn_for, self._span = (runs, seed), self.queue.span_for(staff)
            affordable = max(int(self._MOST_CUSTOMERS / max(self.queue.customers_in(self._span), 1)), FEWEST_RUNS)
            self._design = design_of(min(runs, affordable), seed)
            self._batches.clear()
            self._batches += batches_of(self.queue, self._design, self._span)
        only = None if in_full else [target.metric for target in self.targets]
        return measured(self.queue, self._batches, list(staff), self._design, self._span, only)


class SimPyTrials(Trials):
    # A trial's budget of customers, and limits on its runs. SimPy is about fifty times slower than a QueueModel.
    _CUSTOMERS, _FEWEST_RUNS, _MOST_RUNS = 400_000, 100, 2000

    def __init__(
        self,
        model: Callable[..., Any],
        edges: tuple[float, ...],
        targets: list[Target],
        bar: Any,
        n_jobs: int,
        seed: int,
    ) -> None:
        super().__init__(edges, targets, bar)
        self.model, self.n_jobs, self.repeats = model, n_jobs, False
        _refuse_wrong_arguments(model)
        # With ample staff, the model shows its metrics, whether the targets can be met, and how busy it is.
        stretches = len(edges) - 1
        ample = self.result(np.full(stretches, _AMPLE), FEWEST_RUNS, seed)
        check_metrics(targets, ample, edges)
        for target in targets:
            _refuse_if_missed(target, ample, edges)
        customers = customers_by_time(ample, edges)
        self.has_customers = np.ones(stretches, bool) if customers is None else customers > 0
        in_a_run = 1.0 if customers is None else max(customers.sum(), 1)
        self.most_runs = int(np.clip(self._CUSTOMERS / in_a_run, self._FEWEST_RUNS, self._MOST_RUNS))
        # The monitor is the one that a target names, as "beds wait" names "beds".
        name = next(
            (
                str(one.metric).removesuffix(kind)
                for one in targets
                for kind in METRICS
                if str(one.metric).endswith(kind)
            ),
            "",
        )
        self.utilisation, self._gave_up = name + UTILISATION, name + GAVE_UP
        loads = _AMPLE * np.nan_to_num([one.mean for one in getattr(ample.get(self.utilisation), "by_time", ())])
        self.guess = np.ones(stretches, int)
        if len(loads) == stretches:
            self.guess = np.ceil(loads + np.sqrt(loads)).astype(int) * self.has_customers
            self._allow_for_jobs_of(float(loads @ np.diff(edges)) / in_a_run)
            self.repeats = period_of(ample[self.utilisation]) is not None
            if self.repeats and self._gave_up in ample and self._serves_everyone(seed):
                self.work = float(loads @ np.diff(edges))

    def _serves_everyone(self, seed: int) -> bool:
        """Whether too few staff still serve as many as ample staff do. Otherwise people give up or are turned away."""
        ample, few = (self.result(staff, 2, seed) for staff in (self.guess + _AMPLE, np.maximum(self.guess // 3, 1)))
        served = [
            one[self._gave_up].to_frame()["customers"].sum() * (1 - one[self._gave_up].mean) for one in (ample, few)
        ]
        return served[1] >= served[0] * (1 - NEGLIGIBLE)

    def _result(self, staff: list[int], runs: int, seed: int, in_full: bool) -> Result:
        model = partial(_with_staff, self.model, staff)
        return replicate(model, runs, seed=seed, n_jobs=self.n_jobs, progress=False)


def _refuse_wrong_arguments(model: Callable[..., Any]) -> None:
    try:
        inspect.signature(model).bind("streams", "staff")
    except TypeError:
        raise TypeError("the model is called as model(streams, staff), with a list of staff; give it both") from None


def _refuse_if_pointless(queue: Queue, arrivals: Array, targets: list[Target]) -> None:
    edges = queue.edges
    if not arrivals.any() or queue.outside > _NEARLY_ALL:
        raise ValueError(
            f"hardly anyone comes between {edges[0]:g} and {edges[-1]:g}; check the rate, and that the edges are in "
            "its time unit"
        )
    if not queue.patience and any(target.metric == GAVE_UP for target in targets):
        raise ValueError(f"nobody gives up in this model, so any staff would meet {GAVE_UP!r}; give it patience=")


def _refuse_if_missed(target: Target, ample: Result, edges: tuple[float, ...]) -> None:
    is_met = target.is_met(ample)
    if is_met.all():
        return
    value = ample[target.metric].by_time[is_met.argmin()].mean
    hint = f"; if it is a share, write {target.limit:g}% as {target.limit / 100:g}" if value <= 1 < target.limit else ""
    raise ValueError(
        f"no staff can meet {target}: with {_AMPLE:,} in every stretch, it is still {value:.3g} from "
        f"{edges[is_met.argmin()]:g}. Ease the target, or check that the model uses its staff{hint}"
    )


def _with_staff(model: Callable[..., Any], staff: list[int], streams: Streams) -> Any:
    """Each run gets its own list, which it may change."""
    return model(streams, list(staff))
