"""A study under way: its finished runs, its errors, and its warnings about likely mistakes in the model."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..errors import warn
from ..streams import Streams
from ._metrics import mismatch
from ._refits import Fits
from ._results import Result, Run, doubts_in, noisy_metrics, result_of
from ._runner import Failure, Round, Scenario, rounds
from ._tally import Sums

# Each refit gets this share of the study's runs, within limits. All refits use the same numbers, so few are needed.
_REFIT_SHARE, _FEWEST_REFIT_RUNS, _MOST_REFIT_RUNS = 0.5, 4, 50
# If their noise is over the first share of the variance, each refit is topped up to the second share of the runs.
_TOLERABLE_NOISE, _NOISY_REFIT_SHARE = 0.2, 0.2
_USE_STREAMS = 'Draw from streams["name"], or seed your own generator inside the model with streams.seed_for("name")'


class StudyError(ValueError):
    """Raised when a run of a study fails, or returns something that cannot be averaged.

    It is a ``ValueError``. It keeps the runs that had finished, and what you need to repeat the one that failed.

    Attributes
    ----------
    result : Result or Comparison
        The result of the runs before the one that failed.
    streams : Streams
        Fresh streams for the run that failed. Call the model with them to see the failure again.
    fitted : object
        The fit that the run was given, if the study had ``data``. Otherwise it is ``None``.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> def model(streams):
    ...     customers = len(nhpp.sample(nhpp.StepRate([0, 1], [3]), rng=streams["arrivals"]))
    ...     return {"cost for each": 100 / customers}  # fails if nobody comes
    >>> try:
    ...     nhpp.replicate(model, 100, seed=1)
    ... except nhpp.StudyError as error:
    ...     print(error.result.n, "runs finished before", error.streams)
    53 runs finished before Streams(1, replication=53, antithetic=False)
    """

    result: Any
    streams: Streams
    fitted: Any = None


class _InterruptedStudy(KeyboardInterrupt):
    result: Any


class Failed(Exception):
    """Carries a failed run up to `keeping_what_finished`, which turns it into a StudyError with the results so far."""

    def __init__(self, failure: Failure, scenario: Scenario) -> None:
        self.failure, self.scenario = failure, scenario


def refit_runs(n: int, group: int) -> int:
    """How many runs each refit gets, in a study of n."""
    wanted = min(max(_REFIT_SHARE * n, _FEWEST_REFIT_RUNS), _MOST_REFIT_RUNS, n)
    return group * math.ceil(wanted / group)


class Progress:
    """Runs scenarios in stages, and keeps every round that finishes."""

    def __init__(self, scenarios: list[Scenario], fits: Fits | None, n_jobs: int, bar: Any) -> None:
        self.scenarios = [one._replace(arguments=(fits.whole,)) for one in scenarios] if fits else scenarios
        self.fits, self.n_jobs, self.bar = fits, n_jobs, bar
        self.done: list[Round] = []
        self.refit_rounds: list[Round] = []

    def run_up_to(self, n: int) -> None:
        for finished in self._rounds(self.scenarios, range(len(self.done), n)):
            self.done.append(finished)
            self.bar.update()

    def run_refits(self, runs: int) -> None:
        """Run each scenario under each refit, up to this many runs. None is kept until they have all finished."""
        if not self.fits:
            return
        refits = list(enumerate(self.fits.refits))
        under_each = [one._replace(arguments=(fit,), refit=i) for i, fit in refits for one in self.scenarios]
        finished = []
        for one in self._rounds(under_each, range(len(self.refit_rounds), runs)):
            finished.append(one)
            self.bar.update(len(refits))
        self.refit_rounds += finished

    def dilute_wild_runs(self) -> None:
        """Give the refits more runs, if their simulation noise is a large share of the variance."""
        group = self.scenarios[0].design.group
        runs = group * math.floor(_NOISY_REFIT_SHARE * len(self.done) / group)
        if not self.fits or runs <= len(self.refit_rounds):
            return
        if any(noisy_metrics(self.result(place), _TOLERABLE_NOISE) for place in range(len(self.scenarios))):
            self.bar.total += len(self.fits.refits) * (runs - len(self.refit_rounds))
            self.run_refits(runs)

    def _rounds(self, scenarios: list[Scenario], runs: range) -> Iterator[Round]:
        with contextlib.closing(rounds(scenarios, runs, self.n_jobs)) as outcomes:
            for run, outcome in zip(runs, outcomes):
                outcome = outcome if isinstance(outcome, Failure) else self._checked(outcome, run)
                if isinstance(outcome, Failure):
                    raise Failed(outcome, scenarios[outcome.scenario])
                yield outcome

    def _checked(self, outcome: Round, run: int) -> Round | Failure:
        first = (self.done[0] if self.done else outcome).runs
        for place, metrics in enumerate(outcome.runs):
            own = first[place % len(first)]
            if problem := mismatch(metrics, own, same_scenario=True) or mismatch(
                metrics, first[0], same_scenario=False
            ):
                return Failure(place, run, problem)
        return outcome

    def result(self, place: int, **options: Any) -> Result:
        """The result of one scenario, from the runs so far."""
        runs = [one.runs[place] for one in self.done]
        # A refit round holds every scenario under the first refit, then under the second, and so on.
        under_each = zip(*(one.runs[place :: len(self.scenarios)] for one in self.refit_rounds))
        return result_of(runs, list(under_each), self.scenarios[place].design, self.fits, **options)

    def warn_of_slips(self) -> None:
        """Warn of queues that went wrong, and of the likeliest mistake that makes intervals too narrow."""
        if any(one.has_stranded for one in self.done):
            warn(
                "some runs ended with customers in line who could never be served, as the last shift has no staff. "
                "A Tally misses them, which flatters the result: use a Monitor, or keep staff on to the end"
            )
        for place, scenario in enumerate(self.scenarios):
            for doubt in doubts_in([one.runs[place] for one in self.done]):
                warn(f"in {scenario.name!r}, {doubt}" if len(self.scenarios) > 1 else doubt)
        if outside := next((one.outside for one in self.done if one.outside), None):
            warn(
                f"the model drew from {outside}. Workers repeat those draws, which makes the intervals too narrow, "
                f"and the study's seed does not control them. {_USE_STREAMS}"
            )
            return
        for place, scenario in enumerate(self.scenarios):
            who = f"the model {scenario.name!r}" if len(self.scenarios) > 1 else "the model"
            if _are_alike(one.runs[place] for one in self.done):
                warn(
                    f"every run of {who} came out alike, so its intervals allow nothing for chance. Does it use "
                    f"a fixed seed, such as rng=1? {_USE_STREAMS}"
                )
                return
            if not any(one.used_streams[place] for one in self.done):
                warn(f"{who} used none of its streams, so the study's seed does not control it. {_USE_STREAMS}")
                return
        if self.refit_rounds and self._refits_changed_nothing():
            warn(
                "fits to other parts of the log changed no result, so the intervals have none of the log's doubt. The "
                "model must use its second argument, and fit must use the data that it is given"
            )

    def _refits_changed_nothing(self) -> bool:
        """Whether every scenario gave the same results under all the refits. A baseline alone may ignore the fit."""
        count = len(self.scenarios)
        return all(_are_alike(one.runs[place::count]) for one in self.refit_rounds for place in range(count))


def _are_alike(runs: Iterable[Run]) -> bool:
    numbers = (
        np.hstack(
            [np.r_[metric.values, metric.counts] if isinstance(metric, Sums) else metric for metric in run.values()]
        )
        for run in runs
    )
    first = next(numbers)
    return all(np.array_equal(other, first) for other in numbers)


@contextlib.contextmanager
def keeping_what_finished(progress: Progress, outcome: Any) -> Iterator[None]:
    """If the study fails or is interrupted, attach ``outcome()``, the result of the runs so far, to the exception."""
    try:
        yield
    except KeyboardInterrupt:
        stop = _InterruptedStudy(
            f"{len(progress.done):,} runs had finished. They are in this exception's .result; at a prompt, "
            "sys.last_value.result"
        )
        stop.result = outcome()
        raise stop from None
    except Failed as failed:
        raise _error(failed.failure, failed.scenario, outcome()) from failed.failure.cause
    except Exception as error:
        if progress.n_jobs == 1:
            raise
        runs = len(progress.done)
        lost = StudyError(f"the workers failed after {runs:,} runs, which are in this error's .result: {error}")
        lost.result, lost.streams = outcome(), progress.scenarios[0].design.streams(runs)
        raise lost from error


def _error(failure: Failure, scenario: Scenario, result: Any) -> StudyError:
    streams = scenario.design.streams(failure.run)
    who = "the model" if isinstance(result, Result) else f"the model {scenario.name!r}"
    if scenario.refit is not None:
        who += ", given a fit to part of the log,"
    arguments = f"{streams!r} and this error's .fitted" if scenario.arguments else repr(streams)
    # An exception from a worker has lost its traceback.
    is_remote = failure.trace and (failure.cause is None or failure.cause.__traceback__ is None)
    error = StudyError(
        f"in run {failure.run} (seed {streams.seed}, replication {streams.replication}), {who} {failure.problem}. "
        f"To rerun it alone, call it with {arguments}. The runs before it are in this error's .result"
        + (f"\n\nOn the worker:\n{failure.trace}" if is_remote else "")
    )
    error.result, error.streams, error.fitted = result, streams, next(iter(scenario.arguments), None)
    return error
