"""What a study found: an estimate for each metric, in each scenario."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._util import check
from .._util.check import Array
from ..errors import warn
from ..streams import Streams
from ._design import Design
from ._estimates import COLUMNS, Estimate, TallyEstimate, estimate_of, reported_quantiles, stretch_names
from ._intervals import Refitted, noise_share
from ._means import Means, Metric, means_of, pooled
from ._precision import Precision, shortfalls, verdict
from ._refits import Fits
from ._tables import figure, in_columns, rounded, table, wrapped
from ._tally import Stretches, Sums

Run = dict[Any, Metric]

# A tally with more stretches than hours in a day is printed on its own.
_MOST_STRETCHES = 24
# More metrics than this, on the same stretches, are printed side by side and without their intervals.
_MOST_WITH_INTERVALS = 2
# The advice blames the log alone, or the runs alone, if that cause has this share of the variance.
_MOSTLY = 2 / 3
# If noise in the refits' runs is over this share of the variance, the advice says that the split is rough.
_MOST_NOISE = 0.5


class Result(Mapping[Any, Any]):
    """The result of a simulation study: an estimate for each metric.

    `replicate` returns one. Read it like a dict, as in ``result["wait"]``, or print it as a table. A metric that is
    a number has an estimate with a mean and a confidence interval. The estimate of a `Tally`, or of one of a
    `Monitor`'s metrics, also has figures by time.

    Attributes
    ----------
    n : int
        The number of runs that were made.
    fitted : object
        If the study had ``data``, the fit to the whole log, which the model was given. Otherwise it is ``None``.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> def model(streams):
    ...     return {"service": streams["service"].exponential(5)}
    >>> result = nhpp.replicate(model, 400, seed=1)
    >>> result.n, list(result), round(result["service"].mean, 2)
    (400, ['service'], 5.19)

    Any run can be repeated on its own.

    >>> model(result.streams(3))["service"] == float(result["service"].values[3])
    True
    """

    # What the model had to say about its runs.
    _remarks: tuple[str, ...] = ()

    def __init__(
        self,
        n: int,
        metrics: dict[Any, Means],
        refitted: dict[Any, Refitted],
        design: Design,
        fits: Fits | None = None,
        precision: Precision | None = None,
        scenario: str = "",
    ) -> None:
        self.n, self.fitted = n, fits.whole if fits else None
        self._metrics, self._refitted, self._design, self._precision = metrics, refitted, design, precision
        self._fits = fits and fits.summary()
        unit = fits.unit if fits else None
        self._estimates = {
            name: estimate_of(metric, refitted.get(name), design, f"{scenario}: {name}" if scenario else name, unit)
            for name, metric in metrics.items()
        }
        self._title = f"{n:,} runs" + (f" in {n // 2:,} antithetic pairs" if design.antithetic else "")
        self._reduction = "antithetic pairs" if design.antithetic else ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also load an old pickle that has only each run's values, by working out the estimates again."""
        if "_metrics" not in state:
            design = Design(*vars(state["_design"]).values())
            metrics = {name: means_of(estimate.values, design) for name, estimate in state["_estimates"].items()}
            Result.__init__(self, state["n"], metrics, {}, design, precision=state["_precision"])
            for name, estimate in state["_estimates"].items():
                self[name].variance_ratio = estimate.variance_ratio
            state = {name: state[name] for name in ("_title", "_reduction")}
        vars(self).update(state)

    def __getitem__(self, name: Any) -> Any:
        if name not in self._estimates:
            raise KeyError(f"no metric is called {name!r}; the model returned {', '.join(map(repr, self))}")
        return self._estimates[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def precision_met(self) -> bool | None:
        """Whether the study reached the ``precision`` that was asked for, or ``None`` if none was."""
        return None if self._precision is None else not shortfalls(self, self._precision)

    def streams(self, run: int) -> Streams:
        """Give fresh streams for one run, so that you can repeat it on its own.

        Parameters
        ----------
        run : int
            The number of the run, counting from 0.

        Returns
        -------
        Streams
            ``model(result.streams(3))`` repeats the run whose figures are ``values[3]`` in each estimate. If the study
            had ``data``, pass ``result.fitted`` to the model too.
        """
        return self._design.streams(check.whole("run", run))

    def to_frame(self, *, runs: bool = False) -> Any:
        """Give the estimates, or each run's values, as a pandas DataFrame.

        Parameters
        ----------
        runs : bool, default False
            If true, give a row for each run and a column for each metric, in place of the estimates.

        Returns
        -------
        pandas.DataFrame
            By default it has a row for each metric, and the columns ``mean``, ``low``, ``high``, ``half_width`` and
            ``variance_ratio``. A study with ``data`` adds ``log_share``.
        """
        import pandas as pd

        # A name that is a tuple stays one name.
        names = pd.Index(list(self), tupleize_cols=False)
        if runs:
            values = np.array([estimate.values for estimate in self.values()]).reshape(len(self), self.n)
            return pd.DataFrame(values.T, columns=names).rename_axis("run")
        columns = [*COLUMNS, "log_share"] if self._fits else list(COLUMNS)
        rows = [[getattr(estimate, column) for column in columns] for estimate in self.values()]
        return pd.DataFrame(rows, index=names.rename("metric"), columns=columns)

    def __repr__(self) -> str:
        rows, by_time, remarks = self._rows()
        remarks += self._remarks
        more = {}
        if self._reduction:
            more["variance ratio"] = [figure(estimate.variance_ratio, ".2f") for _, estimate in rows]
            remarks.append(f"The ratio is the variance with {self._reduction} over that with independent runs.")
        if self._refitted:
            more["due to the log"] = [figure(estimate.log_share, ".0%") for _, estimate in rows]
        if self._fits:
            remarks += self._doubt()
        if self._precision is not None:
            remarks.append(verdict(shortfalls(self, self._precision), self._precision, self.n))
        lines = table("metric", rows, self._design.confidence, more)
        return "\n".join([f"{self._title}, seed {self._design.seed}", *lines, *by_time, *map(wrapped, remarks)])

    def _rows(self) -> tuple[list[tuple[str, Estimate]], list[str], list[str]]:
        """Each metric and its quantiles; the lines of any table by time; and remarks on what is not shown."""
        named = []
        for name, estimate in self.items():
            named += [(str(name), estimate), *((f"{name}, {one._what}", one) for one in reported_quantiles(estimate))]
        timed = [(name, one) for name, one in named if isinstance(one, TallyEstimate) and one.by_time]
        if any(len(one.by_time) > _MOST_STRETCHES for _, one in timed):
            names = [f"[{name!r}]" for name, one in self.items() if isinstance(one, TallyEstimate) and one.by_time]
            return named, [], [f"Print {' or '.join(names)} to see it by time."]
        if len(timed) > _MOST_WITH_INTERVALS and len({one.edges for _, one in timed}) == 1:
            columns = {_heading(name): [rounded(part) for part in one.by_time] for name, one in timed}
            lines = in_columns("time", stretch_names(timed[0][1]), columns.items())
            return named, ["", *lines], [f"Print one metric, such as [{timed[0][0]!r}], for its intervals by time."]
        rows = []
        for name, estimate in named:
            rows.append((name, estimate))
            if isinstance(estimate, TallyEstimate):
                rows += [(f"  {stretch}", one) for stretch, one in zip(stretch_names(estimate), estimate.by_time)]
        return rows, [], []

    def _doubt(self) -> list[str]:
        """Remarks on whether the log or the runs cause most of the variance, and so on which would help more."""
        assert self._fits is not None
        shares = [estimate.log_share for estimate in self.values() if estimate.half_width > 0]
        if not self._refitted:
            return ["The study stopped before the refits, so these intervals leave out the doubt in the log."]
        rough = [str(name) for name in noisy_metrics(self, _MOST_NOISE)]
        if rough:
            advice = (
                f"The refits' runs were noisy for {', '.join(rough)}, so the log's share and the width are rough. "
                "Another seed will show how rough."
            )
        elif min(shares, default=0) >= _MOSTLY:
            advice = "Most of the variance is due to the log, so more days would help, and more runs would not."
        elif max(shares, default=0) <= 1 - _MOSTLY:
            advice = "Most of the variance is due to the runs, so more runs would help."
        else:
            advice = "More days would shrink the share of the variance that is due to the log, and more runs the rest."
        return [*self._fits.remarks, advice]


def _heading(name: str) -> str:
    """A metric's name without "percentile", so that many columns fit side by side."""
    return name.removesuffix(" percentile")


def noisy_metrics(result: Result, share: float) -> list[Any]:
    """The metrics for which the noise of the refits' runs is more than this share of the variance."""
    refits = result._refitted or {}
    return [name for name in refits if noise_share(result._metrics[name], refits[name], result._design) > share]


def result_of(
    runs: Sequence[Run], refit_runs: Sequence[Sequence[Run]], design: Design, fits: Fits | None, **options: Any
) -> Result:
    """Build a result. ``refit_runs`` has the runs under each refit, and is empty until they have all been made."""
    names = runs[0] if runs else ()
    metrics = {name: means_of([run[name] for run in runs], design) for name in names}
    refitted = {}
    if fits and refit_runs:
        for name in names:
            under_each = [means_of([run[name] for run in own], design) for own in refit_runs]
            refitted[name] = Refitted(under_each, fits.scale, fits.freedom)
    result = Result(len(runs), metrics, refitted, design, fits, **options)
    result._remarks = _remarks_in(runs)
    return result


def result_from_sums(parts: Sequence[dict[str, Sums]], design: Design) -> Result:
    """What `replicate` would give for these runs, warnings too. Each part has the same metrics, for several runs."""
    metrics = {name: pooled([part[name] for part in parts], design) for name in parts[0]}
    result = Result(len(next(iter(metrics.values())).values), metrics, {}, design)
    result._remarks = _remarks_in(parts)
    for doubt in doubts_in(parts):
        warn(doubt)
    return result


def _remarks_in(runs: Sequence[Mapping[Any, Metric]]) -> tuple[str, ...]:
    remarks = (metric.about.remark for run in runs[:1] for metric in run.values() if isinstance(metric, Sums))
    return tuple(filter(None, dict.fromkeys(remarks)))


def doubts_in(runs: Sequence[Mapping[Any, Metric]]) -> list[str]:
    """The warnings that the metrics' own evidence gives, over all the runs together."""
    doubts = []
    for name in runs[0]:
        abouts = [metric.about for run in runs if isinstance(metric := run[name], Sums)]
        evidence = [about.evidence for about in abouts if about.evidence is not None]
        if len(evidence) == len(runs) and abouts[0].doubt:
            doubts.append(abouts[0].doubt(np.vstack(evidence)))
    return list(filter(None, dict.fromkeys(doubts)))


class Figures(NamedTuple):
    """A metric as arrays, with an entry for the overall figure and then one for each stretch."""

    means: Array
    # Standard errors, which are 0 where they are not known.
    errors: Array
    # In a mean run: the customers, or the time, that each is a mean over.
    counts: Array
    edges: tuple[float, ...]
    period: float | None
    is_over_time: bool
    is_a_share: bool


def figures_of(result: Result, name: Any, unbalanced: float = 1.0) -> Figures:
    """If the runs were picked for typical counts, only the ``unbalanced`` share of the variance from those remains."""
    metric = result._metrics[name]
    variances = metric.plain_variances
    if unbalanced < 1:
        # Runs with nearly the same count differ only for other reasons.
        in_order = np.take_along_axis(metric.pulls, metric.counts.argsort(axis=0), axis=0)
        given_the_count = np.minimum((np.diff(in_order, axis=0) ** 2).mean(axis=0) / 2, variances)
        variances = given_the_count + unbalanced * (variances - given_the_count)
    errors = np.nan_to_num(np.sqrt(variances / result.n))
    edges, period, _, _, is_over_time = metric.stretches or Stretches((), None, None)
    # A wait that is always 0 is no share.
    is_a_share = metric.limits == (0, 1) and bool(metric.means[0] > 0)
    return Figures(metric.means, errors, metric.counts.mean(axis=0), edges, period, is_over_time, is_a_share)


class Comparison(Mapping[str, Result]):
    """The results of several scenarios, and the differences between them.

    `compare` returns one. Read it like a dict: ``study["two tills"]`` is that scenario's result, with an estimate for
    each metric. Printing it shows a table for each scenario, and then the first scenario minus each of the others.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> def slow(streams):
    ...     return {"service": streams["service"].exponential(5)}
    >>> def fast(streams):
    ...     return {"service": streams["service"].exponential(4)}
    >>> study = nhpp.compare({"slow": slow, "fast": fast}, 400, seed=1)
    >>> round(study["fast"]["service"].mean, 2)
    4.15
    >>> saved = study.difference("slow", "fast")["service"]
    >>> round(saved.low, 2), round(saved.high, 2)
    (0.93, 1.14)
    """

    def __init__(self, results: dict[str, Result], crn: bool) -> None:
        self._results, self._crn = results, crn

    def __getitem__(self, name: str) -> Result:
        if name not in self._results:
            raise KeyError(f"no scenario is called {name!r}; there are {', '.join(map(repr, self))}")
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def difference(self, first: str, second: str) -> Result:
        """Estimate one scenario minus another, for each metric.

        The runs are paired, so the intervals gain from common random numbers. An interval that excludes zero shows a
        difference that is statistically significant.

        Parameters
        ----------
        first : str
            The name of the scenario to subtract from.
        second : str
            The name of the scenario to subtract.

        Returns
        -------
        Result
            An estimate of ``first`` minus ``second`` for each metric.
        """
        a, b = self[first], self[second]
        metrics = {name: metric.minus(b._metrics[name]) for name, metric in a._metrics.items()}
        refitted = {name: metric.minus(b._refitted[name]) for name, metric in a._refitted.items()}
        result = Result(a.n, metrics, refitted, a._design, a._fits, scenario=f"{first} minus {second}")
        result._title = f"{first} minus {second}: {result._title}"
        if self._crn:
            result._reduction = "common random numbers" + (f" and {result._reduction}" if result._reduction else "")
        return result

    def to_frame(self, *, runs: bool = False) -> Any:
        """Give every scenario's estimates, or its runs, as one pandas DataFrame.

        Parameters
        ----------
        runs : bool, default False
            If true, give a row for each run and a column for each metric, in place of the estimates.

        Returns
        -------
        pandas.DataFrame
            The scenarios' own frames, one below the other. The index is the scenario, and then the metric or the run.
        """
        import pandas as pd

        frames = [result.to_frame(runs=runs) for result in self.values()]
        # A name that is a tuple stays one name.
        scenarios = pd.Index(list(self), name="scenario", tupleize_cols=False).repeat([len(one) for one in frames])
        both = pd.concat(frames)
        return both.set_axis(pd.MultiIndex.from_arrays([scenarios, both.index]))

    def __repr__(self) -> str:
        first, *others = self
        parts = [f"{name}: {result}" for name, result in self.items()]
        return "\n\n".join([*parts, *(repr(self.difference(first, other)) for other in others)])
