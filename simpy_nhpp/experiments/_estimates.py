"""One metric's mean and interval, as users see them."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util import check, drawing
from .._util.units import Clock, day_length
from ._design import Design
from ._intervals import Intervals, Refitted, intervals_of
from ._means import Means
from ._tables import table
from ._tally import Stretches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = ("mean", "low", "high", "half_width", "variance_ratio")


class Estimate:
    """The mean of one metric, with its Student-t interval. It formats as its mean.

    Attributes
    ----------
    mean, low, high, half_width : float
    values : array
        One for each run, in order.
    variance_ratio : float
        The runs' variance, over what as many independent runs would give. Below 1 is a gain.
    log_share : float
        With ``data=``, the share of the variance that is due to the log. More runs cannot shrink that part.
    """

    def __init__(self, metric: Means, intervals: Intervals, column: int = 0) -> None:
        self.values = check.frozen(metric.values[:, column].copy())
        self.mean = float(metric.means[column])
        figures = [float(entries[column]) for entries in intervals]
        self.low, self.high, self.half_width, self.variance_ratio, self.log_share = figures

    def __format__(self, style: str) -> str:
        return format(self.mean, style) if style else str(self)

    def __repr__(self) -> str:
        return f"{self.mean:.6g} ({self.low:.6g} to {self.high:.6g})"


class TallyEstimate(Estimate):
    """A figure over all the customers of all the runs, or over all their time. It prints as a table by time.

    Its ``values`` are the runs' own figures, NaN where nobody came. Their mean is another number, and for waits lower.

    Attributes
    ----------
    by_time : tuple
        An estimate for each stretch between edges; NaN where nobody ever came.
    edges : tuple of float
    """

    # These defaults are for an estimate that was pickled before there were quantiles.
    _stretches = Stretches((), None, None)
    _what = "mean"
    _metric: Means | None = None

    def __init__(
        self, metric: Means, refitted: Refitted | None, design: Design, name: str, unit: str | None, what: str = "mean"
    ) -> None:
        intervals = intervals_of(metric, refitted, design)
        super().__init__(metric, intervals)
        self._stretches = metric.stretches or Stretches((), None, None)
        self.edges = self._stretches.edges
        self.by_time = tuple(Estimate(metric, intervals, column) for column in range(1, len(metric.means)))
        self._customers = metric.counts.mean(axis=0).tolist()
        self._name, self._what, self._confidence = name, what, design.confidence
        self._clock = _clock(self._stretches.unit or unit, self.edges, self._stretches.period)
        self._metric, self._refitted, self._design = metric, refitted, design
        self._quantiles: dict[float, TallyEstimate] = {}

    def quantile(self, share: float) -> TallyEstimate:
        """The value that this share of all the customers did not exceed: 0.9 gives the 90th percentile.

        It is an estimate like this one, with an interval and ``by_time``, and its ``mean`` is the quantile. It is
        within 1% of the exact sample quantile. Any share may be asked for, if the tally was given any quantiles.
        """
        share = check.fraction("share", share)
        if self._metric is None or self._metric.distribution is None:
            raise ValueError(
                f'{self._name} has no quantiles; use a Monitor\'s "wait", or Tally(..., quantiles=[{share:g}])'
            )
        if share not in self._quantiles:
            metric, what = self._metric.distribution.quantile(share), percentile_name(share)
            refitted = self._refitted and self._refitted.quantile(share)
            name = f"{self._name}, {what}"
            self._quantiles[share] = TallyEstimate(metric, refitted, self._design, name, self._clock.unit, what)
        return self._quantiles[share]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each stretch. "customers" is their mean number in a run."""
        import pandas as pd

        columns: dict[str, Any] = {"start": self.edges[:-1], "end": self.edges[1:]}
        if not self._stretches.is_over_time:
            columns["customers"] = self._customers[1:]
        for name in (*COLUMNS, "log_share"):
            columns[name] = [getattr(estimate, name) for estimate in self.by_time]
        return pd.DataFrame(columns)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the figure in each stretch, with its interval. Call again with the same axes to compare scenarios."""
        if not self.by_time:
            raise ValueError("this metric has no stretches of time to draw; give it edges, as in Tally(range(25))")
        ax, t = drawing.axes(ax), np.repeat(self.edges, 2)[1:-1]
        means, lows, highs = np.array([[one.mean, one.low, one.high] for one in self.by_time]).repeat(2, axis=0).T
        [line] = ax.plot(t, means, linewidth=1.8, label=drawing.plain(self._name if label is None else label))
        ax.fill_between(t, lows, highs, color=line.get_color(), alpha=0.2, linewidth=0)
        ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        drawing.time_axis(ax, self.edges[0], self.edges[-1], self._clock)
        over = "over time" if self._stretches.is_over_time else "over customers"
        ax.set_ylabel(f"{self._what} {over},\nwith its {100 * self._confidence:g}% interval")
        drawing.tidy(ax)
        return ax

    def __str__(self) -> str:
        rows = list(zip(["all", *stretch_names(self)], [self, *self.by_time]))
        more = {} if self._stretches.is_over_time else {"customers": [f"{n:,.1f}" for n in self._customers]}
        return "\n".join(table("time", rows, self._confidence, more, self._what))

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))


def estimate_of(metric: Means, refitted: Refitted | None, design: Design, name: str, unit: str | None) -> Estimate:
    """unit is that of the study's data."""
    if metric.stretches is None and metric.distribution is None:
        return Estimate(metric, intervals_of(metric, refitted, design))
    return TallyEstimate(metric, refitted, design, name, unit)


def percentile_name(share: float) -> str:
    """90th percentile, or median."""
    number = f"{100 * share:g}"
    ending = "th" if number in ("11", "12", "13") else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")
    return "median" if share == 0.5 else f"{number}{ending} percentile"


def reported_quantiles(estimate: Estimate) -> list[TallyEstimate]:
    """Those that its tally was given."""
    if not isinstance(estimate, TallyEstimate) or not (estimate._metric and estimate._metric.distribution):
        return []
    return [estimate.quantile(share) for share in estimate._stretches.quantiles]


def stretch_names(estimate: TallyEstimate) -> list[str]:
    """09:00 to 10:00, and so on."""
    return [f"{estimate._clock.label(low)} to {estimate._clock.label(high)}" for low, high in pairwise(estimate.edges)]


def clock_of(estimate: TallyEstimate) -> Clock:
    """With its period as the cycle, if it has one."""
    return Clock(estimate._clock.unit, estimate._stretches.period or estimate._clock.cycle)


def _clock(unit: str | None, edges: tuple[float, ...], period: float | None) -> Clock:
    """Edges within one day need no day's name."""
    if unit is None or not edges:
        return Clock(None, None)
    day = day_length(unit)
    return Clock(unit, day if edges[-1] - edges[0] <= day and not math.isclose(period or 0, 7 * day) else period)
