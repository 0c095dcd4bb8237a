"""Trying staff on a model of the user's own, and what a few pilot runs show of it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..experiments import Figures, Result, StudyError, TallyEstimate, clock_of, figures_of, replicate
from ..queues import GAVE_UP, IN_LINE, UTILISATION
from ..streams import Streams
from ._response import stretches_of
from ._targets import Target, kind_of
from ._trials import FEWEST_RUNS, Trials, few_of

# So many staff that nobody should wait. Each further kind gets this factor more, so that its monitor can be told apart.
_AMPLE, _APART = 10_000, 1.5
# Two staffings that give the same figures in this many runs are taken to be the same to the model.
_RUNS_TO_COMPARE = 3


class SimPyTrials(Trials):
    """``kinds`` names the kinds of staff, or is None for a model that takes a plain list."""

    # A trial's budget of customers, and limits on its runs. SimPy is about fifty times slower than a QueueModel.
    _CUSTOMERS, _FEWEST_RUNS, _MOST_RUNS = 400_000, 100, 2000
    # A search with probes has a budget of runs. It pays for this many full trials, or that many for each probe.
    _BUDGET, _TRIALS_IN_A_BUDGET, _TRIALS_FOR_A_PROBE = 3000, 30, 4
    _RUNS_IN_A_FIRST_ROUND = 120

    def __init__(
        self,
        model: Callable[..., Any],
        edges: tuple[float, ...],
        kinds: list[Any] | None,
        targets: list[Target],
        runs: int | None,
        bar: Any,
        n_jobs: int,
        seed: int,
    ) -> None:
        super().__init__(edges, targets, bar)
        _refuse_wrong_arguments(model)
        self.model, self.kinds, self.n_jobs, self._seed = model, kinds, n_jobs, seed
        self.has_customers, self.stretches_interact = np.zeros(len(edges) - 1, bool), len(edges) > 2
        # With ample staff, the model shows its metrics, whether the targets can be met, and how busy it is.
        self._ample = np.outer(
            _AMPLE * _APART ** np.arange(len(kinds) if kinds else 1), np.ones(len(edges) - 1)
        ).astype(int)
        ample = self.result(self._ample, FEWEST_RUNS, seed)
        self._check_the_metrics(ample)
        self.refuse_if_missed(ample, _AMPLE)
        self._refuse_what_has_no_effect(ample)
        self._learn_the_loads(ample)
        in_a_run = max(self._customers(ample).sum(), 1)
        self.runs = runs or int(np.clip(self._CUSTOMERS / in_a_run, self._FEWEST_RUNS, self._MOST_RUNS))
        have_stretches = all(self._stretches(ample, target.metric) is not None for target in targets)
        probes = 2 * (len(self._ample) if have_stretches else self._ample.size)
        if probes > 2:
            trials = max(self._TRIALS_IN_A_BUDGET, self._TRIALS_FOR_A_PROBE * probes)
            self.runs = runs or max(self._BUDGET // trials, FEWEST_RUNS)
            self.budget = max(self._BUDGET, trials * self.runs)
        # The differences that probes measure are noisy, so the first rounds get more runs if there are few of them.
        self.first_runs = max(few_of(self.runs), min(FEWEST_RUNS, self.runs, self._RUNS_IN_A_FIRST_ROUND // probes))
        # A search usually takes about three rounds on a few runs and two on all of them, and is then confirmed.
        bar.total = self.spent + (probes + 1) * (3 * self.first_runs + 2 * self.runs) + self.runs

    def _result(self, staff: Array, runs: int, seed: int, in_full: bool) -> Result:
        model = partial(_with_staff, self.model, self.kinds, staff)
        try:
            result = replicate(model, runs, seed=seed, n_jobs=self.n_jobs, progress=False)
        except KeyboardInterrupt:
            # One trial's own runs would be taken for the plan.
            raise KeyboardInterrupt from None
        # A quiet stretch may have had nobody in the runs so far.
        self.has_customers = self.has_customers | (self._customers(result) > 0)
        return result

    def kinds_behind(self, metric: Any) -> list[int]:
        own = [kind for kind, name in self.monitors.items() if metric == name + UTILISATION]
        return own or super().kinds_behind(metric)

    def _stretches(self, result: Result, metric: Any) -> Array | None:
        return stretches_of(figures_of(result, metric), np.array(self.edges))

    def _customers(self, result: Result) -> Array:
        """The mean number in each stretch, by the metric that counted most. If none can say, each stretch has some."""
        figures = [figures_of(result, metric) for metric in result]
        counted = [self._by_stretch(one, one.counts) for one in figures if not one.is_over_time]
        counts = [own for own in counted if own is not None]
        if not counts:
            everyone = max((one.counts[0] for one in figures if not one.is_over_time), default=1)
            return np.full(len(self.has_customers), max(everyone, 1) / len(self.has_customers))
        return np.max(counts, axis=0)

    def _by_stretch(self, figures: Figures, totals: Array) -> Array | None:
        """Totals for a metric's own stretches, added up within the plan's."""
        stretches = stretches_of(figures, np.array(self.edges))
        return None if stretches is None else np.bincount(stretches + 1, totals[1:], len(self.edges))[1:]

    def _check_the_metrics(self, ample: Result) -> None:
        for i, target in enumerate(list(self.targets)):
            if target.metric not in ample:
                raise ValueError(
                    f"no metric is called {target.metric!r}; the model returned {', '.join(map(repr, ample))}"
                )
            figures = figures_of(ample, target.metric)
            target = self.targets[i] = target._replace(has_only_0_and_1=figures.is_a_share and 0 < target.limit < 1)
            has_stretches = self._stretches(ample, target.metric) is not None
            if target.is_overall and has_stretches:
                self._add_limits_in_each_stretch(target)
            elif not target.is_overall and not has_stretches:
                found = f"the edges {list(figures.edges)!r:.60}" if figures.edges else "no edges"
                raise ValueError(
                    f"{target.metric!r} has {found}, but the plan has {list(self.edges)!r:.60}. This target holds in "
                    "each stretch, so give the model's Monitor or Tally the same edges as the plan, or finer ones; or "
                    f"make it overall_at_{'least' if target.is_a_floor else 'most'}="
                )
        timed = [ample[metric] for metric in [*(target.metric for target in self.targets), *ample]]
        clocks = [clock_of(one) for one in timed if isinstance(one, TallyEstimate) and one.edges]
        self.clock = next((clock for clock in clocks if clock.unit), clocks[0] if clocks else Clock(None, None))
        self.repeats = any(figures_of(ample, metric).period for metric in ample)

    def _with_only(self, staff: int, kind: int, runs: int = _RUNS_TO_COMPARE) -> Result:
        """The model with this many of one kind in every stretch, and ample staff of the other kinds."""
        table = self._ample.copy()
        table[kind] = staff
        return self.result(table, runs, self._seed)

    def _refuse_what_has_no_effect(self, ample: Result) -> None:
        """Each kind must move some metric, and each targeted metric must get worse when some kind has one person.

        The model is never run with nobody, since it might then never end.
        """
        self._with_ample = self.result(self._ample, _RUNS_TO_COMPARE, self._seed)
        self._with_one = [self._with_only(1, kind) for kind in range(len(self._ample))]
        for kind, few in enumerate(self._with_one):
            if _are_alike(few, self._with_ample) and _are_alike(self._with_only(1, kind, FEWEST_RUNS), ample):
                if self.kinds is None and self._reads_its_staff():
                    return
                whom = "its staff" if self.kinds is None else f"staff[{self.kinds[kind]!r}]"
                raise ValueError(
                    f"the model gives the same results with {_AMPLE:,} as with one, so it never uses {whom}"
                )
        for target in self.targets:
            many, *short = (figures_of(one, target.metric).means for one in (self._with_ample, *self._with_one))
            is_perfect = many[0] == target.is_a_floor and (target.is_a_share or not target.is_a_floor)
            if not is_perfect and not (target.slack(np.array(short)) < target.slack(many)).any():
                raise ValueError(
                    f"{target.metric!r} is no better with {_AMPLE:,} staff than with one, so it cannot decide a plan; "
                    "check the model, and whether the target should be a floor or a ceiling"
                )

    def _reads_its_staff(self) -> bool:
        """One person may simply be enough. But a model that runs with an empty list has not looked at it."""
        try:
            return not _are_alike(self.result(self._ample[:, :0], _RUNS_TO_COMPARE, self._seed), self._with_ample)
        except StudyError:
            return True

    def _learn_the_loads(self, ample: Result) -> None:
        """Find each kind's monitor, and from it the load, a first guess and the work that must be done."""
        self.monitors = self._monitors_in(ample)
        self.loads, self.work = np.zeros(self._ample.shape), np.zeros(len(self._ample))
        for kind, name in self.monitors.items():
            busy, line = (figures_of(ample, name + metric) for metric in (UTILISATION, IN_LINE))
            busy_time = np.nan_to_num(busy.means) * busy.counts
            by_stretch, watched = self._by_stretch(busy, busy_time), self._by_stretch(line, line.counts)
            self.loads[kind] = busy_time[0] / line.counts[0]
            if by_stretch is not None and watched is not None:
                self.loads[kind] = by_stretch / np.maximum(watched, NEGLIGIBLE)
            if name + GAVE_UP not in ample:
                continue
            if len(busy.edges) == len(self.edges) and by_stretch is not None:
                service = busy_time[0] / max(figures_of(ample, name + GAVE_UP).counts[0], NEGLIGIBLE)
                self._allow_for_jobs_of(service, name + UTILISATION)
            # If one person serves fewer than ample staff do, then people give up or are turned away.
            served = (figures_of(one, name + GAVE_UP) for one in (self._with_one[kind], self._with_ample))
            by_one, by_all = (one.counts[0] * (1 - one.means[0]) for one in served)
            if busy.period and by_one >= by_all * (1 - NEGLIGIBLE):
                self.work[kind] = self.loads[kind] @ np.diff(self.edges)
        self.guess = np.ceil(self.loads + np.sqrt(self.loads)).astype(int)
        for kind in set(range(len(self._ample))) - self.monitors.keys():
            self.guess[kind] = self._level_that_will_do(kind)
        self.guess *= self.has_customers

    def _monitors_in(self, ample: Result) -> dict[int, str]:
        """What the metrics of each kind's monitor begin with. A monitor's scheduled time shows whose it is."""
        found: dict[int, str] = {}
        for metric in [metric for metric in ample if kind_of(metric) == UTILISATION]:
            name = metric.removesuffix(UTILISATION)
            if name + IN_LINE in ample and figures_of(ample, metric).is_over_time:
                scheduled, watched = (figures_of(ample, name + one).counts for one in (UTILISATION, IN_LINE))
                on_duty = (scheduled / np.maximum(watched, NEGLIGIBLE)).max()
                kind = round(np.log(max(on_duty, 1) / _AMPLE) / np.log(_APART))
                found |= {kind: name} if 0 <= kind < len(self._ample) else {}
        return found

    def _level_that_will_do(self, kind: int) -> int:
        """For a kind with no monitor: the first power of two that meets the targets overall, in a few runs."""
        staff = 1
        while staff < _AMPLE:
            result = self._with_only(staff, kind, FEWEST_RUNS // 4)
            if all(target.slack(result[target.metric].mean) >= 0 for target in self.targets):
                break
            staff *= 2
        return staff


def _are_alike(first: Result, second: Result) -> bool:
    pairs = ((figures_of(first, metric).means, figures_of(second, metric).means) for metric in first)
    return all(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def _refuse_wrong_arguments(model: Callable[..., Any]) -> None:
    try:
        inspect.signature(model).bind("streams", "staff")
    except TypeError:
        raise TypeError("the model is called as model(streams, staff), with a list of staff; give it both") from None


def _with_staff(model: Callable[..., Any], kinds: list[Any] | None, staff: Array, streams: Streams) -> Any:
    """Each run gets its own lists, which it may change."""
    return model(streams, staff[0].tolist() if kinds is None else dict(zip(kinds, staff.tolist())))
