"""Running models, here or on workers, and keeping every run that finishes."""

from __future__ import annotations

import contextlib
import math
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..streams import Streams
from ._results import Design, Run

Model = Callable[[Streams], Mapping[str, float]]
Scenarios = dict[str, tuple[Model, Design]]

# A worker's task lasts about this long: long beside the cost of sending one, and little to lose on Ctrl-C.
_TASK_SECONDS = 0.3
# A coarse timer can give a quick run no time at all.
_SHORTEST_RUN_SECONDS = 1e-6
# What is left is cut into at least this many tasks for each worker, so that they finish together.
_TASKS_FOR_EACH_WORKER = 2
# A study that is over sooner needs no progress bar.
_SECONDS_BEFORE_BAR = 2


@dataclass
class Failure:
    scenario: str
    run: int
    problem: str
    cause: BaseException | None = None
    trace: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker sends this home, and not every exception can make the trip."""
        try:
            cause = pickle.loads(pickle.dumps(self.cause))
        except Exception:
            cause = None
        return Failure, (self.scenario, self.run, self.problem, cause, self.trace)


def _one_round(scenarios: Scenarios, run: int) -> dict[str, Run] | Failure:
    """One run of each scenario."""
    results: dict[str, Run] = {}
    for name, (model, design) in scenarios.items():
        try:
            returned = model(design.streams(run))
        except Exception as error:
            return Failure(name, run, f"raised {type(error).__name__}: {error}", error, traceback.format_exc())
        if not isinstance(returned, Mapping) or not returned:
            return Failure(name, run, f'returned {returned!r:.60}, not a dict of numbers such as {{"wait": 2.5}}')
        results[name] = {}
        for metric, value in returned.items():
            number = math.nan
            if not isinstance(value, (str, bytes)) and not getattr(value, "ndim", 0):
                with contextlib.suppress(TypeError, ValueError):
                    number = float(value)
            if not math.isfinite(number):
                hint = " (the mean of an empty list is NaN)" if str(value) == "nan" else ""
                return Failure(name, run, f"returned {value!r:.60} for {metric!r}, which must be a finite number{hint}")
            results[name][metric] = number
    return results


def _some_rounds(scenarios: Scenarios, runs: range) -> list[dict[str, Run] | Failure]:
    rounds = []
    for run in runs:
        rounds.append(_one_round(scenarios, run))
        if isinstance(rounds[-1], Failure):
            break
    return rounds


def rounds(scenarios: Scenarios, runs: range, n_jobs: int) -> Generator[dict[str, Run] | Failure, None, None]:
    """In order, whatever the number of workers."""
    if n_jobs == 1:
        yield from (_one_round(scenarios, run) for run in runs)
        return
    from joblib import Parallel, delayed, effective_n_jobs

    workers = max(effective_n_jobs(n_jobs), 1)
    pace = _Pace(workers)
    tasks = (delayed(_timed)(scenarios, chunk) for chunk in pace.chunks(runs))
    results = Parallel(n_jobs, return_as="generator", batch_size=1)(tasks)
    try:
        for some, seconds in results:
            pace.seconds = seconds / len(some)
            yield from some
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib would remark on the tasks that we abandon
            results.close()


def _timed(scenarios: Scenarios, runs: range) -> tuple[list[dict[str, Run] | Failure], float]:
    began = time.perf_counter()
    return _some_rounds(scenarios, runs), time.perf_counter() - began


class _Pace:
    """Sizes tasks by how long the latest runs took."""

    def __init__(self, workers: int) -> None:
        self.workers, self.seconds = workers, math.inf

    def chunks(self, runs: range) -> Iterator[range]:
        while runs:
            by_time = int(_TASK_SECONDS / max(self.seconds, _SHORTEST_RUN_SECONDS))
            by_share = len(runs) // (_TASKS_FOR_EACH_WORKER * self.workers)
            size = max(1, min(by_time, by_share))
            yield runs[:size]
            runs = runs[size:]


def progress_bar(total: int, wanted: bool | None) -> Any:
    from tqdm import tqdm

    if wanted is not None:
        return tqdm(total=total, unit="run", disable=not wanted)
    # Plain text shows in every notebook, with or without widgets.
    on_screen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=total, unit="run", disable=not on_screen, delay=_SECONDS_BEFORE_BAR, leave=False)
