"""`replicate` and `compare`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._util import check
from ..errors import warn
from ._design import Design
from ._precision import LEAST_BEFORE_STOPPING, Precision, checked_precision, growth_for, shortfalls, verdict
from ._progress import Progress, StudyError, keeping_what_finished, refit_runs
from ._refits import Fitter, fits_of
from ._results import Comparison, Result
from ._runner import Model, Scenario, progress_bar

# Without common numbers, each scenario's replications start this far after the one before.
_APART = 10**9


def replicate(
    model: Model,
    n: int,
    *,
    seed: int,
    antithetic: bool = False,
    n_jobs: int = 1,
    precision: Precision | None = None,
    progress: bool | None = None,
    level: float = 0.95,
    data: Any = None,
    fit: Fitter | None = None,
) -> Result:
    """Run a model n times, and estimate the mean of each number that it returns.

    Parameters
    ----------
    model : callable
        Takes a `Streams`, draws all of its random numbers from it, and returns a dict of numbers and tallies.
        A Series or a one-row DataFrame will do for the dict.
    n : int
        The number of runs; with ``precision``, the most.
    seed : int
    antithetic : bool
        Run n / 2 antithetic pairs.
    n_jobs : int
        Workers, through joblib; -1 for all. The results do not depend on it.
    precision : float or dict, optional
        Add runs until every half-width is at most this share of its mean. A dict gives a share for some metrics.
    progress : bool, optional
        By default a bar shows after two seconds, on a terminal or in a notebook.
    level : float
        The confidence level.
    data : Realizations or Counts, optional
        The model is then called as ``model(streams, fitted)``, and the intervals include the doubt in this log. That
        takes up to 20 more fits, and up to 50 more runs with each, or ``n / 5`` if those prove noisy.
    fit : callable, optional
        Any function of data. By default `fit`.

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
    n, precision = checked_runs(n, design.group), checked_precision(precision)
    study = _begun([Scenario("", model, design)], n, n_jobs, progress, data, fit)

    def outcome() -> Result:
        return study.result(0, precision=precision)

    with study.bar, keeping_what_finished(study, outcome):
        study.run_up_to(n if precision is None else min(n, LEAST_BEFORE_STOPPING * design.group))
        study.run_refits(refit_runs(n, design.group))
        # Each stage depends on the results so far, and never on the workers.
        while precision and len(study.done) < n and (growth := growth_for(shortfalls(outcome(), precision))) > 1:
            study.run_up_to(min(n, design.group * math.ceil(len(study.done) * growth / design.group)))
        study.dilute_wild_runs()
    result = outcome()
    study.warn_of_slips()
    if precision is not None:
        _report_precision(result, precision)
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
    data: Any = None,
    fit: Fitter | None = None,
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
    scenarios = []
    for i, (name, model) in enumerate(models.items()):
        check.function(f"models[{name!r}]", model, "functools.partial(model, servers=2)")
        scenarios.append(Scenario(name, model, _design(seed, antithetic, level, 0 if crn else i * _APART)))
    design = scenarios[0].design
    n = checked_runs(n, design.group)
    study = _begun(scenarios, n, n_jobs, progress, data, fit)

    def outcome() -> Comparison:
        return Comparison({name: study.result(place, scenario=str(name)) for place, name in enumerate(models)}, crn)

    with study.bar, keeping_what_finished(study, outcome):
        study.run_up_to(n)
        study.run_refits(refit_runs(n, design.group))
        study.dilute_wild_runs()
    study.warn_of_slips()
    return outcome()


def _design(seed: int, antithetic: bool, level: float, first: int = 0) -> Design:
    return Design(check.whole("seed", seed), bool(antithetic), check.fraction("level", level), first)


def checked_runs(n: int, group: int = 1) -> int:
    n = check.whole("n", n, least=1)
    if n % group:
        raise ValueError(f"n counts runs, and antithetic runs come in pairs, so n must be even: use {n + 1}, not {n}")
    if n < 2 * group:
        raise ValueError(f"an interval needs two independent observations, so n must be {2 * group} or more")
    return n


def checked_workers(n_jobs: int) -> int:
    if not isinstance(n_jobs, (int, np.integer)) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}")
    return int(n_jobs)


def _begun(
    scenarios: list[Scenario], n: int, n_jobs: int, progress: bool | None, data: Any, fit: Fitter | None
) -> Progress:
    """A study with its fits made, and no run yet."""
    n_jobs = checked_workers(n_jobs)
    design = scenarios[0].design
    fits = fits_of(data, fit, design.seed, n_jobs)
    more_runs = len(fits.refits) * refit_runs(n, design.group) if fits else 0
    return Progress(scenarios, fits, n_jobs, progress_bar(n + more_runs, progress))


def _report_precision(result: Result, precision: Precision) -> None:
    unknown = [name for name in precision if name not in result] if isinstance(precision, Mapping) else []
    if unknown:
        error = StudyError(
            f"precision names {unknown[0]!r}, but the model returned {', '.join(map(repr, result))}. The runs so far "
            "are in this error's .result"
        )
        error.result, error.streams = result, result.streams(result.n)
        raise error
    if found := shortfalls(result, precision):
        warn(verdict(found, precision, result.n))
