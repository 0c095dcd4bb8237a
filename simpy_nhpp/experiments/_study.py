"""`replicate` and `compare`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._util import check
from .._util.borrowing import with_arguments_of
from ..errors import warn
from ._design import Design
from ._precision import LEAST_BEFORE_STOPPING, Precision, checked_precision, growth_for, shortfalls, verdict
from ._progress import Progress, StudyError, keeping_what_finished, refit_runs
from ._refits import Fitter, fits_of
from ._results import Comparison, Result
from ._runner import Model, Scenario, progress_bar

# Without common random numbers, each scenario's replication numbers start this far after the previous scenario's.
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
    """Run a model many times, and estimate the mean of each metric with a confidence interval.

    Parameters
    ----------
    model : callable
        Makes one run. It is called as ``model(streams)``, and should draw all its random numbers from that `Streams`.
        It returns a dict of metrics, each a number, a `Tally` or one of a `Monitor`'s metrics. A pandas Series or a
        one-row DataFrame will do for the dict. Every run must return the same metrics.
    n : int
        The number of runs (replications), at least 2. With ``precision``, it is the most that will be made.
    seed : int
        The seed of the study, zero or more. The same seed gives the same results.
    antithetic : bool, default False
        If true, make the runs in ``n / 2`` antithetic pairs, which can reduce the variance. The second run of a pair
        gets ``1 - u`` for each uniform ``u`` of the first. ``n`` must then be even.
    n_jobs : int, default 1
        The number of parallel workers, through joblib, or -1 for one on each core. The results do not depend on it.
    precision : float or dict, optional
        Stop once the half-width of every interval is at most this share of its mean, such as 0.05 for 5%. A dict,
        such as ``{"wait": 0.05}``, sets a share for only the metrics that it names. It is first checked after 30 runs,
        or 30 antithetic pairs. There is a warning if it is not met.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds, on a terminal or in a notebook.
    level : float, default 0.95
        The confidence level of the intervals.
    data : Realizations or Counts, optional
        The log that the arrivals are fitted to. A model is then called as ``model(streams, fitted)``, and the
        intervals also include input uncertainty: the error that comes from fitting to a log of limited length.
    fit : callable, optional
        Any function that takes ``data`` and returns what a model gets as ``fitted``. The default is `fit`, which
        gives the same rate every day. Pass `fit_random_rate` for days that differ.

    Returns
    -------
    Result
        An estimate for each metric, looked up by name, as in ``result["wait"]``. It prints as a table.

    Raises
    ------
    StudyError
        If a run fails. The runs that had finished are in the error's ``result``. The ``KeyboardInterrupt`` from
        Ctrl-C has a ``result`` too.

    See Also
    --------
    compare : Estimate the differences between scenarios.

    Notes
    -----
    Input uncertainty is measured much as a bootstrap would: the rate is refitted to random halves of the log's days,
    and the model is run with each refit. A log of one day is refitted to days simulated from its own fit. That takes
    up to 20 more fits, and up to 50 more runs with each, or ``n / 5`` if those runs prove noisy.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.StepRate([9, 12, 17], [10, 4])  # 50 arrivals are expected
    >>> def day(streams):
    ...     return {"customers": len(nhpp.sample(rate, rng=streams["arrivals"]))}
    >>> print(nhpp.replicate(day, 200, seed=1))
    200 runs, seed 1
      metric      mean    95% interval
      customers  50.87  49.90 to 51.84
    """
    check.function("model", model, 'lambda streams: {"wait": ...}')
    design, precision = design_of(n, seed, antithetic, level), checked_precision(precision)
    n, design = design.runs, replace(design, may_stop_early=precision is not None)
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


@with_arguments_of(replicate)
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
    """Run several scenarios, and estimate the differences between them with confidence intervals.

    Parameters
    ----------
    models : dict
        The name and the model of each scenario. A model is called as ``model(streams)``, with a `Streams`, and
        returns a dict of metrics, each a number, a `Tally` or one of a `Monitor`'s metrics. A pandas Series or a
        one-row DataFrame will do for the dict. All the models must return the same metrics.
    n : int
        The number of runs (replications) of each scenario, at least 2.
    crn : bool, default True
        Whether to use common random numbers, so that every scenario gets the same streams in each run. That usually
        narrows the interval of a difference. If false, the scenarios are independent.

    Returns
    -------
    Comparison
        A result for each scenario, looked up by name. Its ``difference(first, second)`` estimates how two of them
        differ. It prints as tables.

    Raises
    ------
    StudyError
        If a run fails. The runs that had finished are in the error's ``result``. The ``KeyboardInterrupt`` from
        Ctrl-C has a ``result`` too.

    See Also
    --------
    replicate : Run one scenario. Its notes say how input uncertainty is measured.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> queue = nhpp.QueueModel(nhpp.StepRate([0, 60], [0.4]), service=2)
    >>> models = {"one till": lambda streams: queue(streams, 1), "two tills": lambda streams: queue(streams, 2)}
    >>> study = nhpp.compare(models, 50, seed=1)
    >>> saved = study.difference("one till", "two tills")["wait"]
    >>> print(f"A second till saves {saved.low:.1f} to {saved.high:.1f} minutes")
    A second till saves 2.8 to 4.9 minutes
    """
    if not isinstance(models, Mapping) or not models:
        raise TypeError('models must be a dict of names and models, such as {"one till": model_a, "two": model_b}')
    design, scenarios = design_of(n, seed, antithetic, level), []
    for i, (name, model) in enumerate(models.items()):
        check.function(f"models[{name!r}]", model, "functools.partial(model, servers=2)")
        scenarios.append(Scenario(name, model, replace(design, first=0 if crn else i * _APART)))
    n = design.runs
    study = _begun(scenarios, n, n_jobs, progress, data, fit)

    def outcome() -> Comparison:
        return Comparison({name: study.result(place, scenario=str(name)) for place, name in enumerate(models)}, crn)

    with study.bar, keeping_what_finished(study, outcome):
        study.run_up_to(n)
        study.run_refits(refit_runs(n, design.group))
        study.dilute_wild_runs()
    study.warn_of_slips()
    return outcome()


def design_of(n: int, seed: int, antithetic: bool = False, level: float = 0.95) -> Design:
    """Check the arguments that every study has."""
    design = Design(check.whole("seed", seed), bool(antithetic), check.fraction("level", level))
    return replace(design, runs=_checked_runs(n, design.group))


def _checked_runs(n: int, group: int) -> int:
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
    """Set up a study: make its fits and its progress bar, but no runs yet."""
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
