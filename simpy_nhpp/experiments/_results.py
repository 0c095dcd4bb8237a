"""What a study found: means, intervals and tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import check
from .._util.check import Array
from ..streams import Streams

Run = dict[str, float]

# A half-width below this share of its mean is only rounding, in a metric that never varied.
_ROUNDING = 1e-12
# The figures of a half-width that mean anything.
_FIGURES = 2


@dataclass(frozen=True)
class Design:
    """How runs map to streams. first sets a scenario's replications apart when numbers are not to be common."""

    seed: int
    antithetic: bool
    level: float
    first: int = 0

    @property
    def group(self) -> int:
        """The runs in one independent observation."""
        return 2 if self.antithetic else 1

    def streams(self, run: int) -> Streams:
        return Streams(self.seed, replication=self.first + run // self.group, antithetic=run % self.group == 1)


class Estimate:
    """The mean of one metric, with its Student-t interval.

    Attributes
    ----------
    mean, low, high, half_width : float
    values : array
        One for each run, in order.
    variance_ratio : float
        The variance of the mean, over what as many independent runs would give. Below 1 is a gain.
    """

    def __init__(self, values: Array, design: Design, plain_variance: float | None = None) -> None:
        from scipy.special import stdtrit

        self.values = check.frozen(values)
        in_whole_groups = len(values) - len(values) % design.group
        means = values[:in_whole_groups].reshape(-1, design.group).mean(axis=1)
        self.mean = float(means.mean()) if len(means) else math.nan
        self.half_width = self.variance_ratio = math.nan
        if len(means) > 1:
            variance = float(means.var(ddof=1))
            t_quantile = float(stdtrit(len(means) - 1, (1 + design.level) / 2))
            self.half_width = t_quantile * math.sqrt(variance / len(means))
            plain = float(values.var(ddof=1)) if plain_variance is None else plain_variance
            self.variance_ratio = design.group * variance / plain if plain else 1.0
        self.low, self.high = self.mean - self.half_width, self.mean + self.half_width

    def __repr__(self) -> str:
        return f"{self.mean:.6g} ({self.low:.6g} to {self.high:.6g})"


def _rounded(estimate: Estimate) -> list[str]:
    """The mean, low and high, to the places that the half-width supports."""
    style = "g"
    if estimate.half_width > _ROUNDING * abs(estimate.mean):
        first_figure = math.floor(math.log10(estimate.half_width))
        style = f".{max(0, _FIGURES - 1 - first_figure)}f"
    return [format(value, style) for value in (estimate.mean, estimate.low, estimate.high)]


class Result(Mapping[str, Estimate]):
    """An `Estimate` for each metric, by name. It prints as a table.

    Attributes
    ----------
    n : int
        The number of runs.
    precision_met : bool or None
        None if no precision was asked for.
    """

    def __init__(self, runs: Sequence[Run], design: Design, precision: float | None = None) -> None:
        self.n, self._design, self._precision = len(runs), design, precision
        metrics = runs[0] if runs else ()
        self._estimates = {name: Estimate(np.array([run[name] for run in runs]), design) for name in metrics}
        self._title = f"{self.n:,} runs" + (f" in {self.n // 2:,} antithetic pairs" if design.antithetic else "")
        self._reduction = "antithetic pairs" if design.antithetic else ""

    def __getitem__(self, name: str) -> Estimate:
        if name not in self._estimates:
            raise KeyError(f"no metric is called {name!r}; the model returned {', '.join(map(repr, self))}")
        return self._estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def precision_met(self) -> bool | None:
        return None if self._precision is None else not self._too_wide()

    def _too_wide(self) -> dict[str, float]:
        """The relative half-width of each metric that misses the precision."""
        # Nothing but zeros may be a rare event that has not come yet.
        widths = {name: e.half_width / abs(e.mean) if e.mean else math.inf for name, e in self.items()}
        return {name: width for name, width in widths.items() if not width <= (self._precision or math.inf)}

    def streams(self, run: int) -> Streams:
        """Fresh streams for one run: ``model(result.streams(3))`` gives ``values[3]`` again."""
        return self._design.streams(check.whole("run", run))

    def to_frame(self, *, runs: bool = False) -> Any:
        """A pandas DataFrame with a row for each metric or, with ``runs=True``, for each run."""
        import pandas as pd

        if runs:
            return pd.DataFrame({name: estimate.values for name, estimate in self.items()}).rename_axis("run")
        columns = ["mean", "low", "high", "half_width", "variance_ratio"]
        rows = [[getattr(estimate, column) for column in columns] for estimate in self.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self), name="metric"), columns=columns)

    def __repr__(self) -> str:
        rows = [["metric", "mean", f"{100 * self._design.level:g}% interval", "variance ratio"]]
        for name, estimate in self.items():
            mean, low, high = _rounded(estimate)
            rows.append([str(name), mean, f"{low} to {high}", f"{estimate.variance_ratio:.2f}"])
        if not self._reduction:
            rows = [row[:-1] for row in rows]
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = [f"{self._title}, seed {self._design.seed}"]
        for name, *cells in rows:
            lines.append("  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip())
        if self._reduction:
            lines.append(f"  The ratio is the variance with {self._reduction} over that with independent runs.")
        if self._precision is not None:
            lines.append(f"  {self._verdict()}")
        return "\n".join(lines)

    def _verdict(self) -> str:
        wide = ", ".join(
            f"{name} is at {width:.2%}" if width < math.inf else f"{name} has a mean of zero"
            for name, width in self._too_wide().items()
        )
        target = f"The precision of {100 * (self._precision or 0):g}% was"
        return f"{target} not met in {self.n:,} runs: {wide}. Raise n." if wide else f"{target} met."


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
        result = Result([{}] * a.n, a._design)
        for name in a:
            x, y = a[name].values, b[name].values
            plain = float(x.var(ddof=1) + y.var(ddof=1)) if a.n > 1 else None
            result._estimates[name] = Estimate(x - y, a._design, plain)
        result._title = f"{first} minus {second}: {result._title}"
        if self._crn:
            result._reduction = "common random numbers" + (f" and {result._reduction}" if result._reduction else "")
        return result

    def to_frame(self, *, runs: bool = False) -> Any:
        """The scenarios' own frames, one below the other."""
        import pandas as pd

        return pd.concat({name: result.to_frame(runs=runs) for name, result in self.items()}, names=["scenario"])

    def __repr__(self) -> str:
        first, *others = self
        parts = [f"{name}: {result}" for name, result in self.items()]
        return "\n\n".join([*parts, *(repr(self.difference(first, other)) for other in others)])
