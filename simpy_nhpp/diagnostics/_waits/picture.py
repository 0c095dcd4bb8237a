"""The picture of a check: real and simulated waits in each hour, and how much the counts vary at each scale."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..._util import drawing, intervals, text
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE
from ..._util.units import UNIT_NAMES
from ...errors import require
from .replay import PlayedDays
from .verdict import Verdict

# Enough days to draw their variance.
_MOST_DAYS = 2000
# The narrowest window is the whole one halved this many times.
_HALVINGS = 9
# Leaves room for the legend.
_HEADROOM = 1.35
# More hours than this have long labels.
_HOURS = 24
_REAL, _SIMULATED = "0.35", "C0"


class Dispersions(NamedTuple):
    """The variance of counts divided by their mean, for each width of window, on the real and the simulated days."""

    widths: Array
    real: list[float]
    simulated: list[float]


def dispersions_of(real: PlayedDays, simulated: PlayedDays, start: float, end: float, resolution: float) -> Dispersions:
    windows = 2 ** np.arange(_HALVINGS, -1, -1)
    windows = windows[(end - start) / windows >= min(resolution, end - start)]
    sides = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a window that nobody watched is NaN, and is not drawn
        for days in (real, simulated):
            finest = _counts(days, np.linspace(start, end, windows[0] + 1))
            sides.append([_dispersion(finest.reshape(len(finest), many, -1).sum(axis=2)) for many in windows])
    return Dispersions((end - start) / windows, *sides)


def _counts(days: PlayedDays, edges: Array) -> Array:
    """The count in each window, for an even sample of the days. NaN where a day observed less of it than another."""
    some = slice(None, None, math.ceil(len(days.times) / _MOST_DAYS))
    counts = np.array([np.diff(times.searchsorted(edges)) for times in days.times[some]], float)
    patterns = {watched.tobytes(): watched for watched in days.watched[some]}
    lengths = {key: intervals.overlap(watched, edges) for key, watched in patterns.items()}
    seen = np.array([lengths[watched.tobytes()] for watched in days.watched[some]])
    counts[seen < seen.max(axis=0) * (1 - NEGLIGIBLE)] = np.nan
    return counts


def _dispersion(counts: Array) -> float:
    """The variance between days over the mean, each summed over the windows that two or more days observed."""
    counts = counts[:, np.isfinite(counts).sum(axis=0) > 1]
    return float(np.nanvar(counts, axis=0, ddof=1).sum() / np.nanmean(counts, axis=0).sum())


def draw(dispersions: Dispersions, verdict: Verdict, axes: Any) -> Any:
    """Draw the waits and the dispersions on two axes, which are made if none are given."""
    if axes is None:
        axes = require("matplotlib.pyplot", "plot").subplots(1, 2, figsize=(11, 4), layout="constrained")[1]
    left, right = axes
    unit = UNIT_NAMES.get(verdict.clock.unit or "", "time unit")
    _draw_waits(left, verdict, unit)
    _draw_dispersions(right, dispersions, unit)
    for ax in axes:
        drawing.tidy(ax)
    return axes


def _draw_waits(ax: Any, verdict: Verdict, unit: str) -> None:
    """Draw the waits from the first busy hour to the last. Quiet hours have too few people for a stable mean."""
    real, simulated, low, high = np.full((4, len(verdict.edges) - 1), np.nan)
    for hour in range(verdict.busy[0], verdict.busy[-1] + 1):
        ratio = verdict.main.hours[hour]
        real[hour], simulated[hour] = ratio.real, ratio.simulated
        low[hour], high[hour] = ratio.simulated / ratio.chance, ratio.simulated * ratio.chance
    band = {"color": _SIMULATED, "alpha": 0.15, "linewidth": 0, "label": "where chance could put the real ones"}
    ax.fill_between(verdict.edges.repeat(2)[1:-1], low.repeat(2), high.repeat(2), **band)
    ax.stairs(real, verdict.edges, baseline=None, color=_REAL, linewidth=1.6, label="real")
    ax.stairs(simulated, verdict.edges, baseline=None, color=_SIMULATED, linewidth=1.6, label="simulated")
    first, last = verdict.edges[[verdict.busy[0], verdict.busy[-1] + 1]]
    drawing.time_axis(ax, first, last, verdict.clock)
    ax.tick_params(axis="x", labelrotation=0 if last - first <= _HOURS * np.diff(verdict.edges).max() else 30)
    ax.set(
        ylabel=f"mean wait in {unit}s",
        ylim=(0, _HEADROOM * np.max([real[verdict.busy], simulated[verdict.busy]]) or 1),
        title=f"Waits by the hour, for a service of {text.roughly(verdict.main.service, verdict.clock.unit)}",
    )


def _draw_dispersions(ax: Any, dispersions: Dispersions, unit: str) -> None:
    ax.loglog(dispersions.widths, dispersions.real, "o-", color=_REAL, markersize=4, label="real")
    ax.loglog(dispersions.widths, dispersions.simulated, "o-", color=_SIMULATED, markersize=4, label="simulated")
    ax.axhline(1, color="0.6", linestyle=":", label="Poisson")
    ax.set(xlabel=f"width of window, in {unit}s", ylabel="variance over mean", title="How much counts vary")
    ticker = require("matplotlib.ticker", "plot")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
