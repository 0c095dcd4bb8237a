"""Running models, here or on workers, and keeping every run that finishes."""

from __future__ import annotations

import math
import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._util import stranding
from ..streams import gave_a_seed, gave_a_stream
from ._design import Design
from ._generators import OutsideGenerators
from ._metrics import BadReturn, run_of
from ._results import Run

Model = Callable[..., Any]


class Scenario(NamedTuple):
    name: str
    model: Model
    design: Design
    # What the model gets after its streams: a fit, if the study has data.
    arguments: tuple[Any, ...] = ()
    # Which refit that is, if it is one.
    refit: int | None = None


class Round(NamedTuple):
    """One run of each scenario."""

    runs: list[Run]
    # Whether each scenario took a stream or a seed from its Streams.
    used_streams: list[bool]
    # A generator outside the study's control that was drawn from, if one has been noticed.
    outside: str | None = None
    # Whether some run left customers in line for ever, where a tally would miss them.
    has_stranded: bool = False
    # What a worker warned of, as arguments for `warnings.warn_explicit`.
    warned: tuple[tuple[str, type[Warning], str, int], ...] = ()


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
    # The index of the scenario that failed.
    scenario: int
    run: int
    problem: str
    cause: BaseException | None = None
    trace: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """Drop the cause if it cannot be pickled, so that a worker can still send the failure back."""
        try:
            cause = pickle.loads(pickle.dumps(self.cause))
        except Exception:
            cause = None
        return Failure, (self.scenario, self.run, self.problem, cause, self.trace)


def _rounds_here(scenarios: list[Scenario], runs: range) -> Iterator[Round | Failure]:
    """Make the runs in order, and stop at the first that raises."""
    generators = OutsideGenerators(root for one in scenarios for root in (one.model, *one.arguments))
    is_seeded = False
    for run in runs:
        found, used_streams, has_stranded = [], [], False
        for place, scenario in enumerate(scenarios):
            streams = scenario.design.streams(run)
            try:
                with stranding.noticed() as are_stranded:
                    returned = scenario.model(streams, *scenario.arguments)
                found.append(run_of(returned, streams))
            except BadReturn as error:
                yield Failure(place, run, str(error))
                return
            except Exception as error:
                yield Failure(place, run, f"raised {type(error).__name__}: {error}", error, traceback.format_exc())
                return
            has_stranded |= are_stranded()
            is_seeded |= gave_a_seed(streams)
            used_streams.append(gave_a_seed(streams) or gave_a_stream(streams))
        yield Round(found, used_streams, generators.drawn_from(is_seeded) if run == runs[-1] else None, has_stranded)


def rounds(scenarios: list[Scenario], runs: range, n_jobs: int) -> Generator[Round | Failure, None, None]:
    """Make the runs, and yield their outcomes in order, whatever the number of workers."""
    if n_jobs == 1:
        yield from _rounds_here(scenarios, runs)
        return
    from joblib import Parallel, delayed, effective_n_jobs

    workers = max(effective_n_jobs(n_jobs), 1)
    pace, caller = _Pace(workers), os.getpid()
    tasks = (delayed(_on_a_worker)(scenarios, chunk, caller) for chunk in pace.chunks(runs))
    # joblib shares a large array through a file, which is read-only unless each worker may copy what it changes.
    results = Parallel(n_jobs, return_as="generator", batch_size=1, mmap_mode="c")(tasks)
    shown: dict[Any, Any] = {}
    try:
        for chunk, some, seconds in results:
            pace.seconds = seconds / len(some)
            yield from (_warned_here(outcome, run, shown) for run, outcome in zip(chunk, some))
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib would remark on the tasks that we abandon
            results.close()


def _on_a_worker(scenarios: list[Scenario], runs: range, caller: int) -> tuple[range, list[Round | Failure], float]:
    """Make some runs, and return them with their outcomes and the seconds taken.

    In another process, warnings are recorded in the outcomes, so that the caller can issue them.
    """
    began = time.perf_counter()
    if os.getpid() == caller:
        return runs, list(_rounds_here(scenarios, runs)), time.perf_counter() - began
    outcomes: list[Round | Failure] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for outcome in _rounds_here(scenarios, runs):
            warned = tuple((str(one.message), one.category, one.filename, one.lineno) for one in caught)
            outcomes.append(outcome._replace(warned=warned) if isinstance(outcome, Round) else outcome)
            caught.clear()
    return runs, outcomes, time.perf_counter() - began


def _warned_here(outcome: Round | Failure, run: int, shown: dict[Any, Any]) -> Round | Failure:
    """Give a worker's warnings under the caller's own filters, which may make one an error."""
    try:
        for warning in outcome.warned if isinstance(outcome, Round) else ():
            warnings.warn_explicit(*warning, registry=shown)
    except Warning as error:
        return Failure(0, run, f"raised {type(error).__name__}: {error}", error)
    return outcome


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


def progress_bar(total: int | None, wanted: bool | None) -> Any:
    from tqdm import tqdm

    if wanted is not None:
        return tqdm(total=total, unit="run", disable=not wanted)
    # Plain text shows in every notebook, with or without widgets.
    on_screen = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=total, unit="run", disable=not on_screen, delay=_SECONDS_BEFORE_BAR, leave=False)
