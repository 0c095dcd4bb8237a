"""Trying staff on a model, and on a `QueueModel` in particular. Tables of staff have a row for each kind."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import WEEKDAYS, Clock
from ..experiments import Figures, Result, design_of, figures_of
from ..queues import (
    GAVE_UP,
    IN_LINE,
    IN_TIME,
    METRICS,
    UTILISATION,
    WAIT,
    Batch,
    Queue,
    batches_of,
    has_customers,
    measured,
)
from ..rates import RandomRate
from ._balanced import balanced_runs
from ._response import stretches_of
from ._targets import MOST_STAFF, Target

FEWEST_RUNS = 20
_FIRST_SHARE = 1 / 8
# Jobs and waits run on into the next stretch if they last more than this share of one.
_LONG = 0.1
_NEARLY_ALL = 0.95
# Staff finish their jobs after their shift, in time that the plan does not count. With long jobs, the cheapest plan
# would exploit that, and leave one person on duty in every other hour. A cap on utilisation prevents it.
_MOST_UTILISATION = 1.05
# Hardly anyone comes in a stretch that expects under the first number, and under the second share of the busiest one's.
# Such stretches get no staff, unless those in a row have over the third share of all the arrivals.
_HARDLY_ANY, _SLIVER, _TOO_MANY_TO_LEAVE = 0.5, 0.05, 0.01


class Trials(ABC):
    """Runs of one model under any staff. The same seed gives the same customers."""

    clock: Clock
    # For each kind and stretch: the staff that the search starts from, and the arrival rate times the service time.
    guess: Array
    loads: Array
    # For each kind: the staff time that a period's work takes, if the queue never closes and nobody gives up; or 0.
    work: Array
    # For each stretch: whether enough people come for its targets to apply.
    has_customers: Array
    # Whether the staff come round again after the last stretch, and whether a stretch's line matters to the next.
    repeats: bool
    stretches_interact: bool
    # Whether customers may wait for so long that later stretches decide if they are in time.
    waits_for_later_staff = False
    # The number of runs in the first trials and in the last, and the most that the whole search may make.
    first_runs: int
    runs: int
    budget = math.inf

    def __init__(self, edges: tuple[float, ...], targets: list[Target], bar: Any) -> None:
        self.edges, self.targets, self.bar, self.spent = edges, list(targets), bar, 0
        # The targets that only keep a plan from living on unpaid work.
        self.caps: list[Target] = []
        # What the latest full result warned of.
        self.warned: list[warnings.WarningMessage] = []

    @property
    def fewest(self) -> Array:
        """The fewest staff that may be tried in each stretch. The last needs someone, to empty the line."""
        return np.r_[self.has_customers[:-1], self.has_customers[-1] or not self.repeats].astype(int)

    def keeps_up(self, staff: Array) -> Array:
        """Whether each kind has more staff time than work. Otherwise its line grows for ever, whatever a run shows."""
        return (self.work == 0) | (staff @ np.diff(self.edges) > self.work * (1 + NEGLIGIBLE))

    def kinds_behind(self, metric: Any) -> list[int]:
        """The kinds of staff that may move a metric."""
        return list(range(len(self.guess)))

    def result(self, staff: Array, runs: int, seed: int, *, in_full: bool = False) -> Result:
        """Run the model with this staff. Without ``in_full``, the result may hold only the targeted metrics."""
        # A trial's staff may be far too few or too many, so only the warnings of the plan's own runs are passed on.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default" if in_full else "ignore")
            found = self._result(staff, runs, seed, in_full)
        self.warned = caught if in_full else self.warned
        self.spent += runs
        # The total is only an estimate, and the bar must not pass it.
        self.bar.total = max(self.bar.total or 0, self.spent + runs * (not in_full))
        self.bar.update(runs)
        return found

    @abstractmethod
    def _result(self, staff: Array, runs: int, seed: int, in_full: bool) -> Result: ...

    def figures(self, result: Result, metric: Any) -> Figures:
        return figures_of(result, metric)

    def _allow_for_jobs_of(self, service: float, utilisation: Any) -> None:
        if service > _LONG * np.diff(self.edges).min():
            self.caps.append(Target(utilisation, _MOST_UTILISATION, is_a_floor=False))
            self.targets.append(self.caps[-1])

    def _add_limits_in_each_stretch(self, target: Target) -> None:
        has_its_own = any(other.metric == target.metric and not other.is_overall for other in self.targets)
        if not has_its_own and (looser := target.in_each_stretch()):
            self.targets.append(looser)

    def refuse_if_missed(self, ample: Result, staff: int) -> None:
        """Raise an error if even ample staff miss a target."""
        for target in self.targets:
            figures = figures_of(ample, target.metric)
            where, values = [""], figures.means[:1]
            if not target.is_overall:
                stretches = stretches_of(figures, np.array(self.edges))
                assert stretches is not None
                values = np.where((stretches >= 0) & self.has_customers[stretches], figures.means[1:], np.nan)
                where = [f" from {self.clock.label(edge)}" for edge in figures.edges]
            for i in np.flatnonzero(target.slack(values) < 0)[:1]:
                is_a_percentage = 0 <= values[i] <= 1 < target.limit and target.is_a_floor
                hint = f"; if it is a share, write {target.limit:g}% as {target.limit / 100:g}" * bool(is_a_percentage)
                raise ValueError(
                    f"no staff can meet {target}: with {staff:,} in every stretch, it is still {values[i]:.3g}"
                    f"{where[i]}. Ease the target, or check that more staff improve that metric{hint}"
                )


class QueueTrials(Trials):
    """The customers of a set of runs are drawn once, and are then served under each staff by quick arithmetic."""

    # For a fixed rate or a log, and then for a random rate: the customers in a trial, what a run costs besides in
    # customers, and the fewest runs. A random rate's runs cost more, and a large one's are balanced, so it gets fewer.
    _FIXED, _RANDOM = (1_600_000, 150, 1200), (480_000, 250, 128)
    # The customers are all held in memory.
    _MOST_RUNS, _MOST_CUSTOMERS = 6000, 14_000_000
    # A search takes about this many trials' worth of runs.
    _TRIALS = 6

    def __init__(self, queue: Queue, targets: list[Target], runs: int | None, bar: Any) -> None:
        super().__init__(queue.edges, targets, bar)
        self.queue, self.arrivals = queue, queue.arrivals.expected(np.array(queue.edges))
        _refuse_if_pointless(queue, self.arrivals, targets)
        self.clock = queue.clock
        self.is_nearly_empty = _nearly_empty(self.arrivals)
        self.has_customers = has_customers(self.arrivals) & ~self.is_nearly_empty
        self.repeats = queue.period is not None
        service, services, lengths = queue.service.mean, queue.service.means(queue.arrivals), np.diff(self.edges)
        self.loads = np.array([self.arrivals / lengths * services])
        self.work = np.array([queue.arrivals.total * service * (self.repeats and not queue.patience)])
        by_erlang = [
            erlang_staff(*one, queue.within, targets) for one in zip(self.loads[0].tolist(), services.tolist())
        ]
        self.guess = np.array([by_erlang]) * self.has_customers
        self.stretches_interact = len(lengths) > 1 and max(service, queue.within) > _LONG * lengths.min()
        self.waits_for_later_staff = len(lengths) > 1 and queue.within > lengths.min()
        for target in targets:
            if target.is_overall:
                self._add_limits_in_each_stretch(target)
        self._allow_for_jobs_of(service, UTILISATION)
        span = queue.span_for(self.guess[0])
        self._runs_are_given = runs is not None
        self.runs = runs or self._affordable(queue.customers_in(span))
        self.first_runs = few_of(self.runs)
        queue.refuse_a_needless_warmup(self.guess[0].tolist(), span, self.runs)
        bar.total = self._TRIALS * self.runs
        self._drawn_for: tuple[int, int] | None = None
        self._batches: list[Batch] = []

    @property
    def fewest(self) -> Array:
        """A line of customers who give up empties by itself."""
        return self.has_customers.astype(int) if self.queue.patience else super().fewest

    def _affordable(self, in_a_run: float) -> int:
        customers, overhead, fewest = self._RANDOM if isinstance(self.queue.arrivals.given, RandomRate) else self._FIXED
        # A run of many periods is worth many runs of one.
        fewest = math.ceil(fewest * min(self.queue.arrivals.total * self.queue.arrivals.periods / in_a_run, 1))
        # Each day of a week has stretches of its own, which need as many runs as a single day's.
        days = np.clip(np.ptp(self.edges) / self.clock.day, 1, len(WEEKDAYS)) if self.clock.unit else 1
        wanted = min(
            max(days * customers / (in_a_run + overhead), fewest), self._MOST_RUNS, self._MOST_CUSTOMERS / in_a_run
        )
        return max(int(wanted), FEWEST_RUNS)

    def check_the_reach(self, is_covered: Array, seed: int) -> None:
        """An overall target may be out of reach because of those who come when nobody can be on duty."""
        if any(target.is_overall for target in self.targets):
            ample = np.array([MOST_STAFF * is_covered])
            self.refuse_if_missed(self.result(ample, FEWEST_RUNS // 2, seed), MOST_STAFF)
            self._drawn_for = None

    def _result(self, staff: Array, runs: int, seed: int, in_full: bool) -> Result:
        # The trials on one set of runs share their customers, and so the span that suits the first one's staff.
        if self._drawn_for != (runs, seed):
            self._drawn_for, self._span = (runs, seed), self.queue.span_for(staff[0])
            if not self._runs_are_given:
                runs = min(runs, self._affordable(self.queue.customers_in(self._span)))
            numbers, self._unbalanced = balanced_runs(self.queue, self._span, runs, seed)
            self._design = replace(design_of(runs, seed), numbers=numbers)
            self._batches.clear()
            self._batches += batches_of(self.queue, self._design, self._span)
        only = None if in_full else [target.metric for target in self.targets]
        return measured(self.queue, self._batches, staff[0].tolist(), self._design, self._span, only)

    def figures(self, result: Result, metric: Any) -> Figures:
        return figures_of(result, metric, self._unbalanced)

    def on_the_same_runs(self, staff: Array) -> Result:
        """The targeted metrics under other staff, for the customers of the latest trial."""
        assert self._drawn_for
        return self.result(staff, *self._drawn_for)


def few_of(runs: int) -> int:
    """The runs that a search begins with."""
    return min(max(round(_FIRST_SHARE * runs), FEWEST_RUNS // 2), runs)


def _nearly_empty(arrivals: Array) -> Array:
    is_quiet = arrivals < min(_HARDLY_ANY, _SLIVER * arrivals.max())
    for first, end in intervals.where(np.arange(len(arrivals) + 1), is_quiet):
        is_quiet[first:end] = arrivals[first:end].sum() < _TOO_MANY_TO_LEAVE * arrivals.sum()
    return is_quiet & has_customers(arrivals)


def _refuse_if_pointless(queue: Queue, arrivals: Array, targets: list[Target]) -> None:
    if unknown := [target.metric for target in targets if target.metric not in METRICS]:
        raise ValueError(
            f"no metric is called {unknown[0]!r}; a QueueModel has {', '.join(map(repr, METRICS))}. To limit the "
            f"90th percentile of the wait, give the model that limit as within=, and ask for 'in time' of 0.9"
        )
    if not arrivals.any() or queue.outside > _NEARLY_ALL:
        raise ValueError(
            f"hardly anyone comes between {queue.edges[0]:g} and {queue.edges[-1]:g}; check the rate, and that the "
            "edges are in its time unit"
        )
    if not queue.patience and any(target.metric == GAVE_UP for target in targets):
        raise ValueError(f"nobody gives up in this model, so any staff would meet {GAVE_UP!r}; give it patience=")


# The textbook answer: Erlang C for each stretch, as if it were a steady queue on its own in which nobody gives up.


def erlang_staff(load: float, service: float, within: float, targets: list[Target]) -> int:
    """The fewest who meet the targets by the formula. load is the arrival rate times the mean service time."""
    blocking = 1.0
    for staff in range(1, MOST_STAFF):
        # Erlang B, by its recursion.
        blocking = load * blocking / (staff + load * blocking)
        if staff <= load:
            continue
        waiting, spare = blocking / (1 - load / staff * (1 - blocking)), staff - load
        metrics = {
            WAIT: waiting * service / spare,
            IN_TIME: 1 - waiting * math.exp(-spare * within / (service or math.inf)),
            GAVE_UP: 0.0,
            IN_LINE: waiting * load / spare,
            UTILISATION: load / staff,
        }
        if all(target.slack(metrics[target.metric]) >= 0 for target in targets):
            return staff
    raise ValueError(f"these targets need over {MOST_STAFF:,} staff; ease them, or check the unit of the service time")
