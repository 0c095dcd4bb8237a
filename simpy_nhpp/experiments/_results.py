"""What a study found: an estimate for each metric, in each scenario."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._util import check
from .._util.check import Array
from ..streams import Streams
from ._design import Design
from ._estimates import COLUMNS, Estimate, TallyEstimate, estimate_of, reported_quantiles, stretch_names
from ._intervals import Refitted, noise_share
from ._means import Means, Metric, means_of, pooled
from ._precision import Precision, shortfalls, verdict
from ._refits import Fits
from ._tables import figure, in_columns, rounded, table
from ._tally import Sums

Run = dict[Any, Metric]

# A tally with more stretches than hours in a day is printed on its own.
_MOST_STRETCHES = 24
# More metrics than this, on the same stretches, are printed side by side and without their intervals.
_MOST_WITH_INTERVALS = 2
# The larger cause of an interval's width is named alone once it has this share of the variance.
_MOSTLY = 2 / 3
# With more noise in the refits than this share of the whole variance, that cause cannot be named.
_MOST_NOISE = 0.5


class Result(Mapping[Any, Any]):
    """An estimate for each metric, by name. It prints as a table.

    Attributes
    ----------
    n : int
        The number of runs.
    precision_met : bool or None
        None if no precision was asked for.
    fitted
        With ``data=``, what the model was given: the fit to the whole log.
    """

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
        """The first release pickled only each run's values, from which the rest follows."""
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
        return None if self._precision is None else not shortfalls(self, self._precision)

    def streams(self, run: int) -> Streams:
        """Fresh streams for one run: ``model(result.streams(3))`` gives ``values[3]`` again."""
        return self._design.streams(check.whole("run", run))

    def to_frame(self, *, runs: bool = False) -> Any:
        """A pandas DataFrame with a row for each metric or, with ``runs=True``, for each run."""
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
        return "\n".join(
            [f"{self._title}, seed {self._design.seed}", *lines, *by_time, *(f"  {remark}" for remark in remarks)]
        )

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
            lines = in_columns("time", stretch_names(timed[0][1]), columns)
            return named, ["", *lines], [f"Print one metric, such as [{timed[0][0]!r}], for its intervals by time."]
        rows = []
        for name, estimate in named:
            rows.append((name, estimate))
            if isinstance(estimate, TallyEstimate):
                rows += [(f"  {stretch}", one) for stretch, one in zip(stretch_names(estimate), estimate.by_time)]
        return rows, [], []

    def _doubt(self) -> list[str]:
        """Where the width comes from, and so what would help."""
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
    """Short enough for many to stand side by side."""
    return name.removesuffix(" percentile")


def noisy_metrics(result: Result, share: float) -> list[Any]:
    """The metrics for which the noise of the refits' runs is more than this share of the variance."""
    refits = result._refitted or {}
    return [name for name in refits if noise_share(result._metrics[name], refits[name], result._design) > share]


def result_of(
    runs: Sequence[Run], refit_runs: Sequence[Sequence[Run]], design: Design, fits: Fits | None, **options: Any
) -> Result:
    """refit_runs has the runs under each refit, and is empty until they have all been made."""
    names = runs[0] if runs else ()
    metrics = {name: means_of([run[name] for run in runs], design) for name in names}
    refitted = {}
    if fits and refit_runs:
        for name in names:
            under_each = [means_of([run[name] for run in own], design) for own in refit_runs]
            refitted[name] = Refitted(under_each, fits.scale, fits.freedom)
    return Result(len(runs), metrics, refitted, design, fits, **options)


def result_from_sums(parts: Sequence[dict[str, Sums]], seed: int) -> Result:
    """What `replicate` would give for these runs. Each part has the same metrics, for several runs."""
    design = Design(check.whole("seed", seed), antithetic=False, confidence=0.95)
    metrics = {name: pooled([part[name] for part in parts], design) for name in parts[0]}
    return Result(len(next(iter(metrics.values())).values), metrics, {}, design)


def customers_by_time(result: Result, edges: tuple[float, ...]) -> Array | None:
    """The most that any metric with these edges counted in each stretch, in a mean run."""
    metrics = [one for one in result._metrics.values() if one.stretches and not one.stretches.is_over_time]
    counts = [one.counts.mean(axis=0)[1:] for one in metrics if one.counts.shape[1] == len(edges)]
    return np.max(counts, axis=0) if counts else None


class Comparison(Mapping[str, Result]):
    """A `Result` for each scenario, by name. It prints each, and its difference from the first."""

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
        """First minus second, run by run, for each metric."""
        a, b = self[first], self[second]
        metrics = {name: metric.minus(b._metrics[name]) for name, metric in a._metrics.items()}
        refitted = {name: metric.minus(b._refitted[name]) for name, metric in a._refitted.items()}
        result = Result(a.n, metrics, refitted, a._design, a._fits, scenario=f"{first} minus {second}")
        result._title = f"{first} minus {second}: {result._title}"
        if self._crn:
            result._reduction = "common random numbers" + (f" and {result._reduction}" if result._reduction else "")
        return result

    def to_frame(self, *, runs: bool = False) -> Any:
        """The scenarios' own frames, one below the other."""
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
