"""`replicate` and `compare`."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from .._util import check
from ..errors import warn
from ..streams import Streams
from ._results import Comparison, Design, Result, Run
from ._runner import Failure, Model, Scenarios, progress_bar, rounds

# Fewer observations than this give too rough a variance to stop on.
_LEAST_BEFORE_STOPPING = 30
# Without common numbers, each scenario's replications start this far after the one before.
_APART = 10**9
# On the way to a precision, each stage multiplies the runs by at least enough to be worth a new look, and by no more
# than a rough early variance can be trusted for.
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4

Outcome = TypeVar("Outcome", Result, Comparison)


class StudyError(ValueError):
    """A run raised an error, or returned something that cannot be averaged.

    Attributes
    ----------
    result : Result or Comparison
        The runs before it.
    streams : Streams
        Fresh streams for that run: call the model with them to see the fault again.
    """

    result: Any
    streams: Streams


class _Interrupted(KeyboardInterrupt):
    result: Any


def replicate(
    model: Model,
    n: int,
    *,
    seed: int,
    antithetic: bool = False,
    n_jobs: int = 1,
    precision: float | None = None,
    progress: bool | None = None,
    level: float = 0.95,
) -> Result:
    """Run a model n times, and estimate the mean of each number that it returns.

    Parameters
    ----------
    model : callable
        Takes a `Streams`, draws all of its random numbers from it, and returns a dict of numbers.
    n : int
        The number of runs; with ``precision``, the most.
    seed : int
    antithetic : bool
        Run n / 2 antithetic pairs.
    n_jobs : int
        Workers, through joblib; -1 for all. The results do not depend on it.
    precision : float, optional
        Add runs until every half-width is at most this share of its mean.
    progress : bool, optional
        By default a bar shows after two seconds, on a terminal or in a notebook.
    level : float
        The confidence level.

    Raises
    ------
    StudyError
        If a run fails. It has the finished runs in ``.result``, as does the KeyboardInterrupt from Ctrl-C.

    Examples
    --------
    >>> result = replicate(lambda streams: {"x": streams["a"].exponential(5)}, 1000, seed=1)
    >>> result["x"].low < 5 < result["x"].high
    True
    """
    check.function("model", model, 'lambda streams: {"wait": ...}')
    design = _design(seed, antithetic, level)
    n = _checked_n(n, design)
    precision = None if precision is None else check.fraction("precision", precision)

    def collect(done: list[dict[str, Run]]) -> Result:
        return Result([one[""] for one in done], design, precision)

    def targets(done: list[dict[str, Run]]) -> Iterator[int]:
        """Each depends on the results so far, and never on the workers."""
        yield n if precision is None else min(n, _LEAST_BEFORE_STOPPING * design.group)
        while precision is not None and len(done) < n and (wide := collect(done)._too_wide()):
            needed = (max(wide.values()) / precision) ** 2  # a half-width falls as the root of the runs
            growth = min(max(needed, _LEAST_GROWTH), _MOST_GROWTH)
            groups = math.ceil(len(done) * growth / design.group)
            yield min(n, design.group * groups)

    result = _study({"": (model, design)}, targets, collect, n, n_jobs, progress)
    if result.precision_met is False:
        warn(result._verdict())
    return result


def compare(
    models: Mapping[str, Model],
    n: int,
    *,
    seed: int,
    crn: bool = True,
    antithetic: bool = False,
    n_jobs: int = 1,
    progress: bool | None = None,
    level: float = 0.95,
) -> Comparison:
    """Run each of several models n times, to estimate the differences between them.

    Parameters
    ----------
    models : dict
        A model for each scenario's name. All return the same metrics.
    crn : bool
        Give every scenario the same streams in each run (common random numbers).

    The other arguments are those of `replicate`.

    Examples
    --------
    >>> study = compare({"a": lambda s: {"x": s["u"].random() + 1}, "b": lambda s: {"x": s["u"].random()}}, 9, seed=1)
    >>> round(study.difference("a", "b")["x"].low, 9)
    1.0
    """
    if not isinstance(models, Mapping) or not models:
        raise TypeError('models must be a dict of names and models, such as {"one till": model_a, "two": model_b}')
    scenarios: Scenarios = {}
    for i, (name, model) in enumerate(models.items()):
        check.function(f"models[{name!r}]", model, "functools.partial(model, servers=2)")
        scenarios[name] = model, _design(seed, antithetic, level, 0 if crn else i * _APART)
    n = _checked_n(n, _design(seed, antithetic, level))

    def collect(done: list[dict[str, Run]]) -> Comparison:
        results = {name: Result([one[name] for one in done], design) for name, (_, design) in scenarios.items()}
        return Comparison(results, crn)

    return _study(scenarios, lambda _: iter([n]), collect, n, n_jobs, progress)


def _design(seed: int, antithetic: bool, level: float, first: int = 0) -> Design:
    return Design(check.whole("seed", seed), bool(antithetic), check.fraction("level", level), first)


def _checked_n(n: int, design: Design) -> int:
    n = check.whole("n", n, least=1)
    if n % design.group:
        raise ValueError(f"n counts runs, and antithetic runs come in pairs, so n must be even: use {n + 1}, not {n}")
    if n < 2 * design.group:
        raise ValueError(f"an interval needs two independent observations, so n must be {2 * design.group} or more")
    return n


def _study(
    scenarios: Scenarios,
    targets: Callable[[list[dict[str, Run]]], Iterator[int]],
    collect: Callable[[list[dict[str, Run]]], Outcome],
    n: int,
    n_jobs: int,
    progress: bool | None,
) -> Outcome:
    if not isinstance(n_jobs, int) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}")
    done: list[dict[str, Run]] = []
    try:
        with progress_bar(n, progress) as bar:
            for target in targets(done):
                with contextlib.closing(rounds(scenarios, range(len(done), target), n_jobs)) as outcomes:
                    for outcome in outcomes:
                        outcome = outcome if isinstance(outcome, Failure) else _same_metrics(outcome, done)
                        if isinstance(outcome, Failure):
                            raise _error(outcome, scenarios, collect(done)) from outcome.cause
                        done.append(outcome)
                        bar.update()
    except KeyboardInterrupt:
        stop = _Interrupted(
            f"{len(done):,} runs had finished. They are in this exception's .result; at a prompt, sys.last_value.result"
        )
        stop.result = collect(done)
        raise stop from None
    except StudyError:
        raise
    except Exception as error:
        if n_jobs == 1:
            raise
        lost = StudyError(f"the workers failed after {len(done):,} runs, which are in this error's .result: {error}")
        _, first_design = next(iter(scenarios.values()))
        lost.result, lost.streams = collect(done), first_design.streams(len(done))
        raise lost from error
    return collect(done)


def _same_metrics(outcome: dict[str, Run], done: list[dict[str, Run]]) -> dict[str, Run] | Failure:
    first_round = done[0] if done else outcome
    expected = next(iter(first_round.values())).keys()
    for name, run in outcome.items():
        if run.keys() != expected:
            missing = [metric for metric in expected if metric not in run]
            extra = [metric for metric in run if metric not in expected]
            problem = f"left the metric {missing[0]!r} missing" if missing else f"added the metric {extra[0]!r}"
            return Failure(name, len(done), f"{problem}; every run must return the same ones")
    return outcome


def _error(failure: Failure, scenarios: Scenarios, result: Result | Comparison) -> StudyError:
    streams = scenarios[failure.scenario][1].streams(failure.run)
    who = f"the model {failure.scenario!r}" if isinstance(result, Comparison) else "the model"
    # An exception from a worker has lost its traceback.
    remote = failure.trace and (failure.cause is None or failure.cause.__traceback__ is None)
    error = StudyError(
        f"in run {failure.run} (seed {streams.seed}, replication {streams.replication}), {who} {failure.problem}. "
        f"To rerun it alone, call it with {streams!r}. The runs before it are in this error's .result"
        + (f"\n\nOn the worker:\n{failure.trace}" if remote else "")
    )
    error.result, error.streams = result, streams
    return error
