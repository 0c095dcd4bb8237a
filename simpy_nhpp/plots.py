"""Pictures of a rate beside its data."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._util import check, intervals, units
from ._util.check import Array
from ._util.writing import replacing
from .errors import require
from .observations import Counts, Data, checked
from .rates import LeemisFit, Rate, curve_of, origin_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_cumulative", "plot_rate"]

_DATA = "0.8"
_ROUND_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


def plot_rate(
    rate: Rate, data: Data | None = None, *, ax: Axes | None = None, label: str = "rate", end: float | None = None
) -> Axes:
    """Draw a rate, over bars for the rate seen in the data. Returns the Matplotlib axes.

    A Leemis rate is drawn as its mean in each bar, because between close arrivals it is a forest of spikes.

    Parameters
    ----------
    rate : Rate
    data : Realizations or Counts, optional
    ax : matplotlib.axes.Axes, optional
        Call again with the same axes to compare rates.
    label : str
        For the legend.
    end : float, optional
        Where to stop. An endless rate needs this, or data.
    """
    picture = _Picture(rate, data, ax, end)
    bars = picture.bars()
    if data is not None:
        counts, exposure = data._binned(bars)
        seen = np.divide(counts, exposure, out=np.full(len(counts), np.nan), where=exposure > 1e-9 * np.diff(bars))
        picture.ax.stairs(seen, bars, fill=True, color=_DATA, label="observed")
    if isinstance(origin_of(rate), LeemisFit) or curve_of(rate).has_jumps:
        bars = np.union1d(bars, picture.pauses())
        levels = rate.cumulative(np.r_[np.nextafter(bars[:-1], -np.inf), bars[-1]])
        t, heights = bars.repeat(2)[1:-1], (np.diff(levels) / np.diff(bars)).repeat(2)
        label += " (mean in each bar)"
    else:
        t = picture.grid()
        heights = rate(t)
    picture.line(t, heights, label)
    return picture.finish(f"arrivals per {units.UNIT_NAMES.get(picture.unit or '', 'time unit')}")


def plot_cumulative(
    rate: Rate,
    data: Data | None = None,
    *,
    level: float | None = 0.95,
    ax: Axes | None = None,
    label: str = "rate",
    end: float | None = None,
) -> Axes:
    """Draw the cumulative rate, with the data's mean count. Returns the Matplotlib axes.

    Leemis and step fits get their confidence band at ``level``; None leaves it out. The rest is as in `plot_rate`.
    """
    level = None if level is None else check.fraction("level", level)
    picture = _Picture(rate, data, ax, end)
    t = picture.grid()
    if data is not None:
        edges = data.edges if isinstance(data, Counts) else np.union1d(t, data._watch[0])
        counts, exposure = data._binned(edges)
        means = counts * np.diff(edges) / np.where(exposure > 0, exposure, np.inf)
        picture.ax.plot(edges, np.r_[0, np.cumsum(means)], color="0.6", linewidth=4, label="observed mean")
    line = picture.line(t, rate.cumulative(t), label)
    if level is not None and hasattr(rate, "confidence_band"):
        band = rate.confidence_band(t, level)
        name = f"{100 * level:g}% confidence band"
        picture.ax.fill_between(t, *band, color=line.get_color(), alpha=0.2, linewidth=0, label=name)
    return picture.finish("arrivals so far")


def _save_report(rate: Rate, data: Data, title: str, path: str) -> None:
    """Both pictures, one above the other. It needs no display."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(8, 6.5), layout="constrained")
    kinds = figure.canvas.get_supported_filetypes()
    if Path(path).suffix[1:].lower() not in kinds:
        raise ValueError(f"cannot tell what kind of picture {path} is; end its name with .png, .svg or .pdf")
    above, below = figure.subplots(2, height_ratios=(3, 2))
    plot_rate(rate, data, ax=above, label="fitted rate")
    plot_cumulative(rate, data, ax=below, label="fitted")
    if data.unit in ("s", "min"):
        hour = units.day_length(data.unit) / 24
        above.secondary_yaxis("right", functions=(lambda y: y * hour, lambda y: y / hour)).set_ylabel("per hour")
    figure.suptitle(title, parse_math=False, fontweight="bold")
    above.set_title(str(data).partition("\n")[0], fontsize="medium", color="0.3", wrap=True)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)


class _Picture:
    def __init__(self, rate: Rate, data: Data | None, ax: Axes | None, end: float | None) -> None:
        self.curve, self.rate, self.data = curve_of(rate), rate, None if data is None else checked(data)
        self.start, self.end = rate.start, rate.end
        if data is not None:
            self.start, self.end = min(rate.start, data.start), max(data.end, rate.end if rate.end < math.inf else 0)
        if end is None and self.end == math.inf:
            raise ValueError("the rate is endless; pass end=, or data, to say how much to draw")
        self.start, self.end = check.window(self.start, self.end if end is None else end)
        source = rate if rate.unit or data is None else data
        self.unit, self.cycle = source.unit, source.cycle
        self.ax: Axes = ax or require("matplotlib.pyplot", "plot").subplots(figsize=(8, 4), layout="constrained")[1]

    def grid(self) -> Array:
        """Fine enough for any screen, with both sides of each jump."""
        knots = self.curve.knots(self.start, self.end)
        knots = knots if len(knots) < 3000 else self.pauses()
        t = np.r_[np.linspace(self.start, self.end, 2001), knots, np.nextafter(knots, -np.inf)]
        return np.unique(np.clip(t, self.start, np.nextafter(self.end, -np.inf)))

    def pauses(self) -> Array:
        """The ends of the stretches in which the rate is zero."""
        knots = np.union1d(self.curve.knots(self.start, self.end), [self.start, self.end])
        return intervals.where(knots, self.rate(intervals.middles(knots)) == 0).ravel()

    def bars(self) -> Array:
        if isinstance(self.data, Counts):
            return self.data.edges
        for patch in self.ax.patches if self.data is None else ():
            if patch.get_label() == "observed" and hasattr(patch, "get_data"):
                return patch.get_data().edges  # from an earlier call on these axes
        low, high = (self.start, self.end) if self.data is None else (self.data.start, self.data.end)
        arrivals = self.rate.cumulative(high) if self.data is None else len(self.data._pooled)
        watched = high - low if self.data is None else np.diff(self.data._watch[0]) @ (self.data._watch[1] > 0)
        width = max((watched or high - low) / np.clip(math.sqrt(arrivals), 8, 170), (high - low) / 500)
        if self.unit is None:
            return np.linspace(low, high, round((high - low) / width) + 1)
        width = self._round(width)
        inner = width * np.arange(math.floor(low / width + 0.25) + 1, math.ceil(high / width - 0.25))
        return np.r_[low, inner, high]

    def _round(self, length: float) -> float:
        """The next round number of minutes, or of days."""
        assert self.unit is not None
        minute = units.day_length(self.unit) / 1440
        minutes = next((m for m in _ROUND_MINUTES if m * minute >= length), 1440 * math.ceil(length / minute / 1440))
        return minutes * minute

    def line(self, t: Array, heights: Array, label: str) -> Any:
        # A user's text must not be read as mathematics, nor hidden for starting with an underscore.
        text = str(label).replace("$", r"\$")
        return self.ax.plot(t, heights, linewidth=1.6, label=f" {text}" if text.startswith("_") else text)[0]

    def finish(self, quantity: str) -> Axes:
        ax, unit, cycle = self.ax, self.unit, self.cycle
        if self.data is not None:
            for i, (low, high) in enumerate(intervals.where(self.data._watch[0], self.data._watch[1] == 0)):
                name = None if i else "not observed"
                ax.axvspan(low, high, facecolor="none", edgecolor="0.88", hatch="////", linewidth=0, label=name)
        ax.set(xlim=(self.start, self.end), ylabel=quantity, xlabel="time")
        # Keeps zero in view, yet lets a later rate on the same axes raise the top.
        ax.update_datalim([(self.start, 0)])
        ax.lines[-1].sticky_edges.y[:] = [0]
        ax.autoscale(axis="y")
        if unit is not None:
            ticker = require("matplotlib.ticker", "plot")
            if self.end - self.start <= units.day_length(unit) and not units.is_cycle(7, unit, cycle):
                cycle = units.day_length(unit)
                ax.set_xlabel("time of day")
            room = 9 if len(units.label(self.start, unit, cycle)) < 10 else 6
            ax.xaxis.set_major_locator(ticker.MultipleLocator(self._round((self.end - self.start) / room)))
            ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda t, _: units.label(t, unit, cycle)))
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(edgecolor="none", fontsize="small")
        return ax
