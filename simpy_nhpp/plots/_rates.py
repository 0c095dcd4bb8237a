"""A rate, and its cumulative, beside the data."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._util import check, units
from .._util.writing import replacing
from ..errors import require
from ..observations import Counts, Data, binned, watch_of
from ..rates import LeemisFit, Rate, curve_of, origin_of
from ._picture import OBSERVED, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    picture = Picture(rate, data, ax, end)
    bars = picture.bars()
    if data is not None:
        counts, exposure = binned(data, bars)
        seen = np.divide(counts, exposure, out=np.full(len(counts), np.nan), where=exposure > 0)
        picture.ax.stairs(seen, bars, fill=True, color="0.8", label=OBSERVED)
    if isinstance(origin_of(rate), LeemisFit) or curve_of(rate).has_jumps:
        bars = np.union1d(bars, picture.ends_of_zeros())
        levels = rate.cumulative(np.r_[np.nextafter(bars[:-1], -np.inf), bars[-1]])
        t, heights = bars.repeat(2)[1:-1], (np.diff(levels) / np.diff(bars)).repeat(2)
        label += " (mean in each bar)"
    else:
        t = picture.grid()
        heights = rate(t)
    picture.line(t, heights, label)
    return picture.finish(f"arrivals per {units.UNIT_NAMES.get(picture.clock.unit or '', 'time unit')}")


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
    picture = Picture(rate, data, ax, end)
    t = picture.grid()
    if data is not None:
        edges = data.edges if isinstance(data, Counts) else np.union1d(t, watch_of(data).edges)
        counts, exposure = binned(data, edges)
        means = counts * np.diff(edges) / np.where(exposure > 0, exposure, np.inf)
        picture.ax.plot(edges, np.r_[0, np.cumsum(means)], color="0.6", linewidth=4, label="observed mean")
    line = picture.line(t, rate.cumulative(t), label)
    if level is not None and hasattr(rate, "confidence_band"):
        band = rate.confidence_band(t, level)
        name = f"{100 * level:g}% confidence band"
        picture.ax.fill_between(t, *band, color=line.get_color(), alpha=0.2, linewidth=0, label=name)
    return picture.finish("arrivals so far")


def save_report(rate: Rate, data: Data, title: str, path: str) -> None:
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
