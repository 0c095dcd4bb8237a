"""Trying staff on a model: a `QueueModel` by its quick arithmetic, and any other by running it."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._util.check import Array
from ..experiments import Result, customers_by_time, replicate
from ..queues import METRICS, UTILISATION, Customers, QueueModel, customers_of, demand_of, has_customers, measured
from ..streams import Streams
from ._erlang import erlang_staff
from ._targets import Target, check_metrics

# Staff in each stretch with whom nobody should have to wait, for a model that we cannot see into.
_AMPLE = 10_000
# The runs of a first look at such a model.
_FIRST_RUNS = 20


class Trials(ABC):
    """Runs of one model under any staff. The same seed gives the same customers.

    Attributes
    ----------
    guess : array of int
        Where the search begins in each stretch.
    has_customers : array of bool
        The targets hold only in these stretches.
    repeats : bool
        Whether the staff come round again after the last stretch.
    most_runs : int
        As many as a search can afford.
    """

    guess: Array
    has_customers: Array
    repeats: bool
    most_runs: int

    def __init__(self, edges: tuple[float, ...], targets: list[Target], bar: Any) -> None:
        self.edges, self.targets, self.bar = edges, targets, bar

    @property
    def fewest(self) -> Array:
        """The fewest staff that may be tried in each stretch. The last needs someone, to empty the line."""
        return np.r_[self.has_customers[:-1], self.has_customers[-1] or not self.repeats].astype(int)

    def result(self, staff: Array, runs: int, seed: int, *, in_full: bool = False) -> Result:
        """Unless it is wanted in full, it may hold only the targeted metrics."""
        with warnings.catch_warnings():
            # A trial's staff may be far too few or too many. The plan's own runs will give any warning that matters.
            if not in_full:
                warnings.simplefilter("ignore", UserWarning)
            found = self._result(staff.tolist(), runs, seed, in_full)
        self.bar.update(runs)
        return found

    @abstractmethod
    def _result(self, staff: list[int], runs: int, seed: int, in_full: bool) -> Result: ...


class QueueTrials(Trials):
    # A trial is to have about this many customers, within these numbers of runs, and never more than fit in memory.
    _CUSTOMERS, _FEWEST_RUNS, _MOST_RUNS, _MOST_CUSTOMERS = 1_000_000, 500, 4000, 12_000_000

    def __init__(self, model: QueueModel, targets: list[Target], bar: Any) -> None:
        super().__init__(model.edges, targets, bar)
        if unknown := [target.metric for target in targets if target.metric not in METRICS]:
            raise ValueError(f"no metric is called {unknown[0]!r}; a QueueModel has {', '.join(map(repr, METRICS))}")
        self.model, self.demand = model, demand_of(model)
        self.has_customers = has_customers(self.demand.arrivals)
        self.repeats = self.demand.repeats
        self.loads = self.demand.arrivals / np.diff(self.edges) * self.demand.service
        by_erlang = [
            erlang_staff(load, self.demand.service, self.demand.within, targets) for load in self.loads.tolist()
        ]
        self.guess = np.array(by_erlang) * self.has_customers
        in_a_run = max(self.demand.in_a_run, 1)
        wanted = np.clip(self._CUSTOMERS / in_a_run, self._FEWEST_RUNS, self._MOST_RUNS)
        self.most_runs = max(int(min(wanted, self._MOST_CUSTOMERS / in_a_run)), _FIRST_RUNS)
        self._seed, self._runs = -1, 0
        self._customers: list[Customers] = []

    def _result(self, staff: list[int], runs: int, seed: int, in_full: bool) -> Result:
        # The customers are drawn once, and kept while the same seed asks for more runs.
        if seed != self._seed:
            self._seed, self._runs, self._customers = seed, 0, []
        self._customers += customers_of(self.model, seed, range(self._runs, runs))
        self._runs = runs
        if in_full:
            return measured(self.model, self._customers, staff, seed)
        return measured(self.model, self._customers, staff, seed, [target.metric for target in self.targets])


class SimPyTrials(Trials):
    # As for a QueueModel, but each customer costs fifty times as much.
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
        self.model, self.n_jobs = model, n_jobs
        # With ample staff, the model shows its metrics, whether the targets can be met, and how busy it is.
        ample = self.result(np.full(len(self.edges) - 1, _AMPLE), _FIRST_RUNS, seed)
        check_metrics(self.targets, ample, self.edges)
        for target in self.targets:
            if not (is_met := target.is_met(ample)).all():
                value = ample[target.metric].by_time[is_met.argmin()].mean
                hint = f"; if it is a share, write {target.limit:g}% as {target.limit / 100:g}" * (
                    value <= 1 < target.limit
                )
                raise ValueError(
                    f"no staff can meet {target}: with {_AMPLE:,} in every stretch, it is still {value:.3g} from "
                    f"{self.edges[is_met.argmin()]:g}. Ease the target, or check that the model uses its staff{hint}"
                )
        customers = customers_by_time(ample, self.edges)
        self.has_customers = np.ones(len(self.edges) - 1, bool) if customers is None else customers > 0
        self.repeats = False
        busy = [one.mean for one in getattr(ample.get(UTILISATION), "by_time", ())]
        loads = _AMPLE * np.nan_to_num(busy) if len(busy) == len(self.has_customers) else 1.0
        self.guess = np.ceil(loads + np.sqrt(loads)).astype(int) * self.has_customers
        in_a_run = max(1, 0 if customers is None else customers.sum())
        self.most_runs = int(np.clip(self._CUSTOMERS / in_a_run, self._FEWEST_RUNS, self._MOST_RUNS))

    def _result(self, staff: list[int], runs: int, seed: int, in_full: bool) -> Result:
        model = partial(_with_staff, self.model, staff)
        return replicate(model, runs, seed=seed, n_jobs=self.n_jobs, progress=False)


def _with_staff(model: Callable[..., Any], staff: list[int], streams: Streams) -> Any:
    """Each run gets its own list, which it may change."""
    return model(streams, list(staff))
