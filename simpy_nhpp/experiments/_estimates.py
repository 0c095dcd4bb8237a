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
    """The estimated mean of one metric, with its confidence interval.

    Look one up in a study's result, as in ``result["cost"]``. In a format such as ``f"{estimate:.2f}"`` it stands for
    its mean.

    Attributes
    ----------
    mean : float
        The mean over the runs.
    low : float
        The lower end of the Student-t confidence interval, at the study's ``level``.
    high : float
        The upper end of that interval.
    half_width : float
        The margin of error, which is half the width of the interval. The interval is not always centred on the mean:
        it may be skewed for a percentile or in a study with ``data``, and that of a share is cut off at 0 and 1.
    values : numpy.ndarray
        The value in each run, in order.
    variance_ratio : float
        The variance that the runs achieved, divided by that of as many independent runs. Below 1, antithetic pairs or
        common random numbers have helped.
    log_share : float
        The share of the variance that is input uncertainty, which comes from fitting to a log of limited length. A
        longer log would shrink that part, and more runs would not. It is 0 unless the study had ``data``.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> result = nhpp.replicate(lambda streams: {"service": streams["service"].exponential(5)}, 400, seed=1)
    >>> estimate = result["service"]
    >>> print(f"{estimate.mean:.2f}, from {estimate.low:.2f} to {estimate.high:.2f}")
    5.19, from 4.67 to 5.71
    >>> len(estimate.values)
    400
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
    """The estimate for a `Tally` or one of a `Monitor`'s metrics, overall and by time.

    Look one up in a study's result, as in ``result["wait"]``. It pools the customers of all the runs, so every
    customer counts equally. A queue length or a utilisation pools their time instead. It prints as a table, with a
    row for each stretch of time between the edges.

    Attributes
    ----------
    mean : float
        The mean over all the runs together. For an estimate from ``quantile``, it is the percentile.
    low : float
        The lower end of the confidence interval, at the study's ``level``.
    high : float
        The upper end of that interval.
    half_width : float
        The margin of error, which is half the width of the interval.
    values : numpy.ndarray
        Each run's own figure, or NaN if nobody came in it. Their average is not ``mean``. For waits it is usually
        lower, because it gives a quiet day as much weight as a busy one.
    variance_ratio : float
        The variance that the runs achieved, divided by that of as many independent runs. Below 1 is a gain.
    log_share : float
        The share of the variance that comes from fitting to a log of limited length. It is 0 unless the study had
        ``data``.
    edges : tuple of float
        The times that bound the stretches. It is empty if the tally or the monitor had no edges.
    by_time : tuple of Estimate
        An estimate for each stretch. Its mean is NaN if nobody came in that stretch in any run.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> queue = nhpp.QueueModel(nhpp.StepRate([0, 60, 120], [0.2, 0.4]), service=2, edges=[0, 60, 120])
    >>> wait = queue.run(staff=1, n=500, seed=1)["wait"]
    >>> round(wait.mean, 1), [round(hour.mean, 1) for hour in wait.by_time]
    (3.2, [1.1, 4.2])
    >>> round(wait.quantile(0.9).mean, 1)  # the 90th percentile
    9.6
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
        """Estimate a percentile: the value that a given share of all the customers did not exceed.

        This works for a `Monitor`'s ``"wait"``, and for a `Tally` that was given any ``quantiles``.

        Parameters
        ----------
        share : float
            A number between 0 and 1, such as 0.9 for the 90th percentile. It need not be one that the tally listed.

        Returns
        -------
        TallyEstimate
            An estimate like this one, with an interval and ``by_time``. Its ``mean`` is the percentile, which is
            within 1% of the exact sample percentile.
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
        """Give the figures by time as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each stretch, with the columns ``start``, ``end``, ``customers``, ``mean``, ``low``, ``high``,
            ``half_width``, ``variance_ratio`` and ``log_share``. ``customers`` is their mean number in one run. A
            queue length or a utilisation does not have that column.
        """
        import pandas as pd

        columns: dict[str, Any] = {"start": self.edges[:-1], "end": self.edges[1:]}
        if not self._stretches.is_over_time:
            columns["customers"] = self._customers[1:]
        for name in (*COLUMNS, "log_share"):
            columns[name] = [getattr(estimate, name) for estimate in self.by_time]
        return pd.DataFrame(columns)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Draw the figure in each stretch of time, with its confidence interval.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made. Pass the same axes again to compare scenarios.
        label : str, optional
            The name in the legend. By default it is the name of the metric, with that of its scenario if it has one.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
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
    """A TallyEstimate for a tally, or an Estimate for a plain number. ``unit`` is that of the study's data."""
    if metric.stretches is None and metric.distribution is None:
        return Estimate(metric, intervals_of(metric, refitted, design))
    return TallyEstimate(metric, refitted, design, name, unit)


def percentile_name(share: float) -> str:
    """The name of a quantile, such as "90th percentile" or "median"."""
    number = f"{100 * share:g}"
    ending = "th" if number in ("11", "12", "13") else {"1": "st", "2": "nd", "3": "rd"}.get(number[-1], "th")
    return "median" if share == 0.5 else f"{number}{ending} percentile"


def reported_quantiles(estimate: Estimate) -> list[TallyEstimate]:
    """The estimates of the quantiles that the tally was asked to report."""
    if not isinstance(estimate, TallyEstimate) or not (estimate._metric and estimate._metric.distribution):
        return []
    return [estimate.quantile(share) for share in estimate._stretches.quantiles]


def stretch_names(estimate: TallyEstimate) -> list[str]:
    """A label for each stretch, such as "09:00 to 10:00"."""
    return [estimate._clock.stretch(low, high) for low, high in pairwise(estimate.edges)]


def clock_of(estimate: TallyEstimate) -> Clock:
    """The clock that labels an estimate's times. Its cycle is the tally's period, if there is one."""
    return Clock(estimate._clock.unit, estimate._stretches.period or estimate._clock.cycle)


def _clock(unit: str | None, edges: tuple[float, ...], period: float | None) -> Clock:
    """The clock that labels these edges. It names the day only for a weekly period, or edges over a day long."""
    if unit is None or not edges:
        return Clock(None, None)
    day = day_length(unit)
    return Clock(unit, day if edges[-1] - edges[0] <= day and not math.isclose(period or 0, 7 * day) else period)
