"""A plan, as users see it: a table, a picture and a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._util import drawing, text
from .._util.check import Array
from .._util.text import show_summary
from .._util.units import Clock
from ..errors import require
from ..experiments import Result, figures_of, in_columns
from ._grid import Grid
from ._response import stretches_of
from ._search import Found
from ._shifts import Cover, by_kind, cover_of, has_the_same_shifts, named, shift_lines, staff_time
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
    in which the runs could not tell whether one person fewer would do. For a `QueueModel` with no shifts and no
    overall target, the table also shows the staff that the Erlang C formula would give, and what they achieve in the
    same simulation. A plan of several days prints as a grid of days by times.

    Attributes
    ----------
    edges : tuple of float
        The times that bound the stretches.
    staff : tuple of int, or dict
        The number on duty in each stretch. With ``costs``, it is a dict that has such a tuple for each kind of staff.
    result : Result
        An estimate of every metric under this staff. It comes from fresh runs, which the search did not use.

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

    # These defaults are for a plan that was pickled before there were shifts and kinds of staff.
    _kinds: list[Any] | None = None
    _cover: Cover | None = None
    _loads: Array | None = None
    _cost: float | None = None

    def __init__(
        self,
        edges: tuple[float, ...],
        targets: list[Target],
        found: Found,
        has_customers: Array,
        clock: Clock,
        erlang: Erlang | None = None,
        caveats: Iterable[str] = (),
        *,
        kinds: list[Any] | None = None,
        shifts: list[Array] | None = None,
        loads: Array | None = None,
    ) -> None:
        staff, people, cost, _ = found.staffing
        self.edges, self.staff, self.result = edges, by_kind(staff, kinds), found.result
        self._targets, self._has_customers, self._clock, self._erlang = targets, has_customers, clock, erlang
        self._is_unsure, self._caveats = found.is_unsure, list(caveats)
        self._kinds, self._loads, self._cost = kinds, loads, cost if kinds else None
        if shifts is not None:
            self._cover = Cover(shifts, people, staff, self.staff, np.array(edges), clock, kinds)

    @property
    def _timed(self) -> list[Target]:
        """A target for each metric that has figures by stretch: its limit in each stretch, if it has one."""
        fits = [one for one in self._targets if self._stretches(self.result, one) is not None]
        in_each = {target.metric: target for target in fits if not target.is_overall}
        return list(({target.metric: target for target in fits} | in_each).values())

    def _stretches(self, result: Result, target: Target) -> Array | None:
        return stretches_of(figures_of(result, target.metric), np.array(self.edges))

    def _figures(self, result: Result, target: Target) -> Array:
        """Rows for the mean and the two ends of its interval. They are NaN in stretches with almost no customers.

        For a metric with finer edges, they are those of the worst part of each stretch.
        """
        parts = np.array([[one.mean, one.low, one.high] for one in result[target.metric].by_time])
        stretches, figures = self._stretches(result, target), np.full((len(self.edges), 3), np.nan)
        assert stretches is not None
        for part in np.argsort(-np.nan_to_num(target.slack(parts[:, 0]), nan=np.inf), kind="stable"):
            figures[stretches[part]] = parts[part]
        return np.where(self._has_customers, figures[:-1].T, np.nan)

    def to_frame(self) -> Any:
        """Give the plan as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each stretch, with the columns ``start``, ``end``, ``staff`` and ``unsure``, which is true where
            one person fewer might do. With ``costs``, a column for each kind of staff takes the place of ``staff``.
            Each targeted metric that has figures by time follows with its 95% interval, as in ``in time``,
            ``in time low`` and ``in time high``. Erlang C's comparison adds the offered ``load`` (the arrival rate
            times the mean service time), ``Erlang C staff``, and what those staff achieve, as in ``Erlang C in time``.
        """
        import pandas as pd

        columns: dict[Any, Any] = {"start": self.edges[:-1], "end": self.edges[1:], **named(self.staff, "staff")}
        columns["unsure"] = self._is_unsure
        for target in self._timed:
            names = [f"{target.metric}{ending}" for ending in ("", " low", " high")]
            columns |= dict(zip(names, self._figures(self.result, target)))
        if self._erlang:
            columns |= {"load": self._erlang.loads, "Erlang C staff": self._erlang.staff}
            for target in self._timed:
                columns[f"Erlang C {target.metric}"] = self._figures(self._erlang.result, target)[0]
        return pd.DataFrame(columns)

    def cover(self, shifts: Iterable[Any], *, shrinkage: float = 0) -> Cover:
        """Choose how many people work each shift, so as to cover the plan for the least paid time.

        For a cheaper answer, give the shifts to `plan_staff` with an overall target.

        This does not make a roster, with rest days, skills or named people. For that, take the cover's ``to_frame()``
        to a rostering tool.

        Parameters
        ----------
        shifts : sequence of (from, to)
            The start and end of each shift that may be used. Clock times, such as ``("07:00", "15:00")`` or
            ``("22:00", "06:00")``, apply to every day of the plan. Numbers are in the model's time, so a night shift
            runs past the end of the day, as in ``(1380, 1860)``. Give a shift with an unpaid break as a list of its
            parts.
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
        cover = cover_of(self.edges, self.staff, shifts, shrinkage, self._clock)
        # Several covers may cost the same, and the plan has printed one of them.
        return self._cover if self._cover and not shrinkage and has_the_same_shifts(self._cover, cover) else cover

    def plot(self, axes: Any = None) -> Any:
        """Draw the load and the staff, and below them each targeted metric against its target.

        A plan of several days is drawn as grids of days by times.

        Parameters
        ----------
        axes : sequence of matplotlib.axes.Axes, optional
            The axes to draw on: one for each kind of staff, and then one for each targeted metric that has figures
            by time. By default a new figure is made.

        Returns
        -------
        sequence of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        rows, staff = self._rows, named(self.staff, "staff")
        if axes is None:
            figure = require("matplotlib.pyplot", "plot").figure(figsize=(8, 3 * rows), layout="constrained")
            axes = figure.subplots(rows, squeeze=False)[:, 0]
        if np.size(axes) != rows:
            raise ValueError(f"this plan is drawn on {rows} axes, one for each kind of staff and each timed metric")
        every = np.ravel(axes)
        if grid := Grid.of_stretches(self.edges, self._clock):
            self._draw_grids(grid, every)
            return axes
        for kind, (name, own) in enumerate(staff.items()):
            self._draw_staff(every[kind], kind, str(name), own)
        for ax, target in zip(every[len(staff) :], self._timed):
            self._draw_target(ax, target)
        for ax in every:
            drawing.time_axis(ax, self.edges[0], self.edges[-1], self._clock)
            drawing.tidy(ax)
        return axes

    @property
    def _rows(self) -> int:
        return len(named(self.staff, "staff")) + len(self._timed)

    def _draw_grids(self, grid: Grid, axes: Array) -> None:
        staff = named(self.staff, "staff")
        for ax, (name, own) in zip(axes, staff.items()):
            grid.draw(ax, np.where(own, own, np.nan), str(name), ".0f", cmap="Blues", vmin=0)
        for ax, target in zip(axes[len(staff) :], self._timed):
            # The colours turn from red to blue at the limit.
            turn = require("matplotlib.colors", "plot").CenteredNorm(target.limit)
            colours = {"cmap": "RdBu" if target.is_a_floor else "RdBu_r", "norm": turn}
            style = ".0%" if target.is_a_share else ".2g"
            grid.draw(ax, self._figures(self.result, target)[0], str(target.metric), style, **colours)

    def _draw_staff(self, ax: Any, kind: int, name: str, staff: tuple[int, ...]) -> None:
        loads = self._erlang.loads if self._erlang else None if self._loads is None else self._loads[kind]
        if loads is not None and loads.any():
            ax.stairs(loads, self.edges, fill=True, color="0.85", label="load")
        if self._erlang:
            ax.stairs(self._erlang.staff, self.edges, baseline=None, color=_ERLANG, linestyle="--", label="Erlang C")
        ax.stairs(staff, self.edges, baseline=None, color=_PLAN, linewidth=2, label="the plan")
        ax.yaxis.get_major_locator().set_params(integer=True)
        ax.set(ylabel=drawing.plain(name), ylim=(0, _HEADROOM * ax.dataLim.y1))

    def _draw_target(self, ax: Any, target: Target) -> None:
        means, lows, highs = self._figures(self.result, target)
        ax.fill_between(
            np.repeat(self.edges, 2)[1:-1], lows.repeat(2), highs.repeat(2), color=_PLAN, alpha=0.2, linewidth=0
        )
        ax.stairs(means, self.edges, baseline=None, color=_PLAN, linewidth=2, label="the plan")
        if self._erlang:
            achieved = self._figures(self._erlang.result, target)[0]
            ax.stairs(achieved, self.edges, baseline=None, color=_ERLANG, linestyle="--", label="with Erlang C's staff")
        for one in [one for one in self._targets if one.metric == target.metric]:
            style, label = ("-.", "the overall target") if one.is_overall else (":", "the target")
            ax.axhline(one.limit, color="0.3", linestyle=style, linewidth=1.2, label=label)
        ax.set_ylabel(drawing.plain(target.metric))
        if target.is_a_share:
            ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        staff = named(self.staff, "staff")
        paid = self._cover.paid_time if self._cover else self._time_of(list(staff.values()))
        cost = "" if self._cost is None else f" at a cost of {self._cost:,.6g}"
        each = " in each stretch" * any(target.is_overall for target in self._targets)
        targets = text.listed([f"{target}{each * (not target.is_overall)}" for target in self._targets])
        title = f"{staff_time(paid, self._clock)}{cost}, for {targets}"
        marks = np.where(self._is_unsure, "*", " " * bool(self._is_unsure.any()))
        # A week would otherwise have a row for each hour of each night.
        is_open = np.any(list(staff.values()), axis=0)
        columns = {str(name): [f"{n}{mark}" for n, mark in zip(own, marks)] for name, own in staff.items()}
        if grid := Grid.of_stretches(self.edges, self._clock):
            table = [
                line for name, own in columns.items() for line in grid.lines(name, np.where(is_open, own, "").tolist())
            ]
        else:
            names = list(compress((self._clock.stretch(*one) for one in pairwise(self.edges)), is_open))
            every = [*columns.items(), *self._columns_of_figures()]
            table = in_columns("time", names, [(name, list(compress(own, is_open))) for name, own in every])
        shifts = [*shift_lines(self._cover), ""] if self._cover else []
        return "\n".join([text.wrapped([title]), *shifts, *table, text.wrapped(self._remarks(is_open, bool(grid)))])

    def _columns_of_figures(self) -> Iterator[tuple[str, list[str]]]:
        for target in self._timed:
            means, lows, highs = (_written(target, row) for row in self._figures(self.result, target))
            yield str(target.metric), means
            yield "95% interval", [f"{low} to {high}" * bool(low) for low, high in zip(lows, highs)]
        if self._erlang:
            yield "Erlang C staff", list(map(str, self._erlang.staff))
            for target in self._timed:
                yield f"Erlang C {target.metric}", _written(target, self._figures(self._erlang.result, target)[0])

    def __repr__(self) -> str:
        return f"<Plan: staff {self.staff if self._kinds else list(self.staff)}>"

    def _time_of(self, staff: Any) -> float:
        return float((np.array(staff) @ np.diff(self.edges)).sum())

    def _remarks(self, is_open: Array, is_a_grid: bool) -> list[str]:
        remarks = []
        for target in self._targets:
            estimate = self.result[target.metric]
            if target.is_overall:
                mean, low, high = _written(target, np.array([estimate.mean, estimate.low, estimate.high]))
                remarks.append(f'Overall, "{target.metric}" is {mean}, with a 95% interval of {low} to {high}.')
            elif is_a_grid:
                means = self._figures(self.result, target)[0]
                low, high = _written(target, np.array([np.nanmin(means), np.nanmax(means)]))
                remarks.append(f'By stretch, "{target.metric}" is from {low} to {high}; .to_frame() has each figure.')
            elif len(estimate.edges) > len(self.edges):
                remarks.append(f'"{target.metric}" has finer edges, and is shown for the worst part of each stretch.')
        if not is_open.all():
            remarks.append("Nobody is on duty at the times that are not shown.")
        remarks.append(f"The figures are from {self.result.n:,} fresh runs.")
        if self._is_unsure.any():
            remarks.append("* The runs could not tell whether one fewer would do, so this is the safer number.")
        if self._erlang:
            slacks = [target.slack(self._figures(self._erlang.result, target)[0]) for target in self._timed]
            missed, stretches = np.count_nonzero((np.array(slacks) < 0).any(axis=0)), int(self._has_customers.sum())
            outcome = f"miss in {missed} of the {stretches} stretches" if stretches > 1 else "miss" if missed else "do"
            remarks.append(
                f"Erlang C would use {staff_time(self._time_of(self._erlang.staff), self._clock)}, and {outcome}."
            )
        return remarks + self._caveats


def _written(target: Target, values: Array) -> list[str]:
    return ["" if math.isnan(value) else target.written(value) for value in values]


def save_picture(plan: Plan, title: str, path: str) -> None:
    """Save the plan's picture to a file, with no need for a display."""
    with drawing.saved_figure(path, title, (8, 3 * plan._rows)) as figure:
        plan.plot(figure.subplots(plan._rows))
