"""A plan, as users see it: a table, a picture and a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._util import drawing, intervals, text
from .._util.check import Array
from .._util.notebook import show_summary
from .._util.units import Clock
from ..errors import require, warn
from ..experiments import Result, in_columns
from ..queues import UTILISATION
from ._search import Found
from ._shifts import Cover, cover_of, staff_time
from ._targets import Target

_PLAN, _ERLANG = "C0", "C1"
# Leaves room for the legend.
_HEADROOM = 1.3


class Erlang(NamedTuple):
    """The staff that the Erlang C formula gives for a QueueModel, to compare with the plan."""

    # The arrival rate times the mean service time, in each stretch.
    loads: Array
    staff: Array
    # What those staff achieve, on the same runs as the plan's.
    result: Result


class Plan:
    """A staffing plan: how many people are needed in each stretch of time.

    `plan_staff` returns one. It prints as a table, with a row for each stretch that has staff. A star marks a stretch
    in which the runs could not tell whether one person fewer would do. For a `QueueModel`, the table also shows the
    staff that the Erlang C formula would give, and what they achieve in the same simulation.

    Attributes
    ----------
    edges : tuple of float
        The times that bound the stretches.
    staff : tuple of int
        The number on duty in each stretch.
    result : Result
        An estimate of every metric under this staff. It comes from fresh runs, which played no part in choosing them.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> queue = nhpp.QueueModel(nhpp.StepRate([9, 10, 11], [20, 55]), service=0.1, within=0.05)
    >>> plan = nhpp.plan_staff(queue, at_least={"in time": 0.8}, seed=1)
    >>> plan.edges, plan.staff
    ((9.0, 10.0, 11.0), (3, 7))
    >>> [round(hour.mean, 2) for hour in plan.result["in time"].by_time]
    [0.83, 0.86]
    """

    def __init__(
        self,
        edges: tuple[float, ...],
        targets: list[Target],
        found: Found,
        has_customers: Array,
        clock: Clock,
        erlang: Erlang | None = None,
        caveats: Iterable[str] = (),
    ) -> None:
        self.edges, self.staff, self.result = edges, tuple(found.staff.tolist()), found.result
        self._targets, self._has_customers, self._clock, self._erlang = targets, has_customers, clock, erlang
        self._is_unsure, self._is_missed = found.is_unsure, found.is_missed
        self._caveats = list(caveats)
        if found.is_missed.any():
            warn(self._remarks()[0])

    def _figures(self, result: Result, target: Target) -> Array:
        """Rows for the mean and the two ends of its interval. They are NaN in stretches with almost no customers."""
        figures = np.array([[one.mean, one.low, one.high] for one in result[target.metric].by_time]).T
        return np.where(self._has_customers, figures, np.nan)

    def to_frame(self) -> Any:
        """Give the plan as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each stretch, with the columns ``start``, ``end``, ``staff`` and ``unsure``, which is true where
            one person fewer might do. Each targeted metric follows with its 95% interval, as in ``in time``,
            ``in time low`` and ``in time high``. A `QueueModel` adds the offered ``load`` (the arrival rate times the
            mean service time), ``Erlang C staff``, and what those staff achieve, as in ``Erlang C in time``.
        """
        import pandas as pd

        columns = {"start": self.edges[:-1], "end": self.edges[1:], "staff": self.staff, "unsure": self._is_unsure}
        for target in self._targets:
            names = [f"{target.metric}{ending}" for ending in ("", " low", " high")]
            columns |= dict(zip(names, self._figures(self.result, target)))
        if self._erlang:
            columns |= {"load": self._erlang.loads, "Erlang C staff": self._erlang.staff}
            for target in self._targets:
                columns[f"Erlang C {target.metric}"] = self._figures(self._erlang.result, target)[0]
        return pd.DataFrame(columns)

    def cover(self, shifts: Iterable[Any], *, shrinkage: float = 0) -> Cover:
        """Choose how many people work each shift, so as to cover the plan for the least paid time.

        This does not make a roster, with rest days, skills or named people. For that, take the cover's ``to_frame()``
        to a rostering tool.

        Parameters
        ----------
        shifts : sequence of (float, float)
            The start and end of each shift that may be used, in the model's time. A night shift runs past the end of
            the day, as in ``(1380, 1860)`` in minutes. Give a shift with an unpaid break as a list of its parts.
        shrinkage : float, default 0
            The share of paid time in which a person cannot serve, because of breaks, training or sickness.

        Returns
        -------
        Cover
            The ``people`` on each shift, and the ``staff`` that they provide in each stretch.

        Raises
        ------
        ValueError
            If the plan needs staff at a time that no shift covers.
        """
        return cover_of(self.edges, self.staff, shifts, shrinkage, self._clock)

    def plot(self, axes: Any = None) -> Any:
        """Draw the load and the staff, and below them each targeted metric against its target.

        Parameters
        ----------
        axes : sequence of matplotlib.axes.Axes, optional
            The axes to draw on: one for the staff, and then one for each target. By default a new figure is made.

        Returns
        -------
        sequence of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        rows = 1 + len(self._targets)
        if axes is None:
            axes = require("matplotlib.pyplot", "plot").subplots(rows, figsize=(8, 3 * rows), layout="constrained")[1]
        if np.size(axes) != rows:
            raise ValueError(f"this plan is drawn on {rows} axes, one for the staff and one for each target")
        self._draw_staff(axes[0])
        for ax, target in zip(axes[1:], self._targets):
            self._draw_target(ax, target)
        for ax in axes:
            drawing.time_axis(ax, self.edges[0], self.edges[-1], self._clock)
            drawing.tidy(ax)
        return axes

    def _draw_staff(self, ax: Any) -> None:
        utilisations = [one.mean for one in getattr(self.result.get(UTILISATION), "by_time", ())]
        if self._erlang:
            ax.stairs(self._erlang.loads, self.edges, fill=True, color="0.85", label="load")
            ax.stairs(self._erlang.staff, self.edges, baseline=None, color=_ERLANG, linestyle="--", label="Erlang C")
        elif len(utilisations) == len(self.staff):
            ax.stairs(np.nan_to_num(utilisations) * self.staff, self.edges, fill=True, color="0.85", label="load")
        ax.stairs(self.staff, self.edges, baseline=None, color=_PLAN, linewidth=2, label="the plan")
        ax.yaxis.get_major_locator().set_params(integer=True)
        ax.set(ylabel="staff", ylim=(0, _HEADROOM * ax.dataLim.y1))

    def _draw_target(self, ax: Any, target: Target) -> None:
        means, lows, highs = self._figures(self.result, target)
        ax.fill_between(
            np.repeat(self.edges, 2)[1:-1], lows.repeat(2), highs.repeat(2), color=_PLAN, alpha=0.2, linewidth=0
        )
        ax.stairs(means, self.edges, baseline=None, color=_PLAN, linewidth=2, label="the plan")
        if self._erlang:
            achieved = self._figures(self._erlang.result, target)[0]
            ax.stairs(achieved, self.edges, baseline=None, color=_ERLANG, linestyle="--", label="with Erlang C's staff")
        ax.axhline(target.limit, color="0.3", linestyle=":", label="the target")
        ax.set_ylabel(drawing.plain(target.metric))
        if target.is_a_share:
            ax.yaxis.set_major_formatter(
                require("matplotlib.ticker", "plot").FuncFormatter(lambda share, _: f"{100 * share:.4g}%")
            )

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        marks = np.where(self._is_unsure, "*", " " * bool(self._is_unsure.any()))
        columns = {"staff": [f"{staff}{mark}" for staff, mark in zip(self.staff, marks)]}
        for target in self._targets:
            means, lows, highs = (_written(target, row) for row in self._figures(self.result, target))
            columns[str(target.metric)] = means
            columns[" " * len(columns) + "95% interval"] = [
                f"{low} to {high}" * bool(low) for low, high in zip(lows, highs)
            ]
        if self._erlang:
            columns["Erlang C staff"] = list(map(str, self._erlang.staff))
            for target in self._targets:
                columns[f"Erlang C {target.metric}"] = _written(target, self._figures(self._erlang.result, target)[0])
        names = [f"{self._clock.label(low)} to {self._clock.label(high)}" for low, high in pairwise(self.edges)]
        # A week would otherwise have a row for each hour of each night.
        is_open = np.array(self.staff) > 0
        names = list(compress(names, is_open))
        columns = {heading: list(compress(cells, is_open)) for heading, cells in columns.items()}
        title = f"{self._staff_time(self.staff)}, for {text.listed([f'{target}' for target in self._targets])}"
        return "\n".join([title, *in_columns("time", names, columns), text.wrapped(self._remarks())])

    def __repr__(self) -> str:
        return f"<Plan: staff {list(self.staff)}>"

    def _staff_time(self, staff: Any) -> str:
        return staff_time(float(np.diff(self.edges) @ staff), self._clock)

    def _remarks(self) -> list[str]:
        remarks = []
        if self._is_missed.any():
            when = text.spans(intervals.where(np.array(self.edges), self._is_missed), self._clock)
            remarks.append(f"The plan still misses a target on fresh runs at {when}, so add staff there.")
        if not all(self.staff):
            remarks.append("Nobody is on duty at the times that are not shown.")
        remarks.append(f"The figures are from {self.result.n:,} fresh runs.")
        if self._is_unsure.any():
            remarks.append("* The runs could not tell whether one fewer would do, so this is the safer number.")
        if self._erlang:
            is_met = np.all([target.is_met(self._erlang.result) for target in self._targets], axis=0)
            missed = np.count_nonzero(self._has_customers & ~is_met)
            remarks.append(
                f"Erlang C would use {self._staff_time(self._erlang.staff)}, and "
                f"miss in {missed} of the {np.count_nonzero(self._has_customers)} stretches."
            )
        return remarks + self._caveats


def _written(target: Target, values: Array) -> list[str]:
    return ["" if math.isnan(value) else target.written(value) for value in values]


def save_picture(plan: Plan, title: str, path: str) -> None:
    """Save the plan's picture to a file, with no need for a display."""
    rows = 1 + len(plan._targets)
    with drawing.saved_figure(path, title, (8, 3 * rows)) as figure:
        plan.plot(figure.subplots(rows))
