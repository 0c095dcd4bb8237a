"""What every picture shares: its axes, a time axis that reads as a clock, and labels that stay text."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import require
from .check import Array
from .units import MINUTES_IN_A_DAY, Clock
from .writing import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RANGE_OF_DAYS, RANGE_OF_DAYS_IN_WORDS = (0.1, 0.9), "8 days in 10"
# Bars for a range of days: about hourly, and more for a week. In narrower ones, Poisson noise would hide all else.
_BARS_IN_A_DAY, _MOST_BARS = 24, 168
# An outer bar narrower than this share of the others is joined to its neighbour.
_SLIVER = 0.25
_ROUND_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, MINUTES_IN_A_DAY)
# How many ticks fit on an axis: fewer if their labels are longer than "Mon 09:00".
_SHORT_LABEL, _SHORT_TICKS, _LONG_TICKS = 9, 9, 6


def axes(ax: Axes | None) -> Axes:
    """The user's axes, or new ones."""
    return ax or require("matplotlib.pyplot", "plot").subplots(figsize=(8, 4), layout="constrained")[1]


def plain(label: object) -> str:
    """Escape a label, so that Matplotlib neither reads $ as mathematics nor hides it for a leading underscore."""
    text = str(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def round_length(length: float, clock: Clock) -> float:
    """Round a length up to a round number of minutes or hours, or to whole days."""
    minute = clock.day / MINUTES_IN_A_DAY
    whole_days = MINUTES_IN_A_DAY * math.ceil(length / clock.day)
    return minute * next((minutes for minutes in _ROUND_MINUTES if minutes * minute >= length), whole_days)


def even_bars(low: float, high: float, width: float, clock: Clock) -> Array:
    """The edges of bars of about this width, at round times if there is a clock."""
    if clock.unit is None:
        return np.linspace(low, high, max(round((high - low) / width), 1) + 1)
    width = round_length(width, clock)
    inner = np.arange(math.floor(low / width + _SLIVER) + 1, math.ceil(high / width - _SLIVER))
    return np.r_[low, width * inner, high]


def bars_for_days(low: float, high: float, clock: Clock, narrowest: float = 0.0) -> Array:
    """Bars in which to show how far single days stray from the mean."""
    day = min(clock.day, high - low) if clock.unit else high - low
    return even_bars(low, high, max(day / _BARS_IN_A_DAY, (high - low) / _MOST_BARS, narrowest), clock)


def time_axis(ax: Axes, start: float, end: float, clock: Clock) -> None:
    """Set the limits, the ticks and the name of the horizontal axis."""
    ax.set(xlim=(start, end), xlabel="time")
    if clock.unit is None:
        return
    if end - start <= clock.day and not clock.is_weekly:
        clock = Clock(clock.unit, clock.day)
        ax.set_xlabel("time of day")
    ticks = _SHORT_TICKS if len(clock.label(start)) <= _SHORT_LABEL else _LONG_TICKS
    ticker = require("matplotlib.ticker", "plot")
    ax.xaxis.set_major_locator(ticker.MultipleLocator(round_length((end - start) / ticks, clock)))
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda t, _: clock.label(t)))


def tidy(ax: Axes) -> None:
    """Remove the top and right borders, and add a small legend with no outline."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(edgecolor="none", fontsize="small")


@contextlib.contextmanager
def saved_figure(path: str, title: str, size: tuple[float, float]) -> Iterator[Figure]:
    """A figure to draw on, which needs no display. It is saved when the block ends."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    if Path(path).suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"cannot tell what kind of picture {path} is; end its name with .png, .svg or .pdf")
    figure.suptitle(title, parse_math=False, fontweight="bold")
    yield figure
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
