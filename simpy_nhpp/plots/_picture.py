"""One picture of a rate: its window, its points and its bars."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util import check, drawing, intervals
from .._util.check import Array
from .._util.units import Clock
from ..observations import Counts, Data, checked, pooled, watch_of
from ..rates import Playable, curve_of, mean_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OBSERVED = "observed"
# More points than a screen has pixels across. With far more knots than that, only the jumps to zero can be seen.
_POINTS, _MOST_KNOTS = 2001, 3000
# The watched time gets about as many bars as the root of its arrivals, within these limits.
_FEWEST_BARS, _MOST_BARS = 8, 170
_MOST_BARS_IN_THE_WINDOW = 500


class Picture:
    """Axes that cover a rate and its data."""

    def __init__(self, rate: Playable, data: Data | None, ax: Axes | None, end: float | None) -> None:
        self.curve, self.rate = curve_of(mean_of(rate)), mean_of(rate)
        self.data = None if data is None else checked(data)
        start, own_end = rate.start, rate.end
        if data is not None:
            start = min(start, data.start)
            own_end = max(own_end, data.end) if own_end < math.inf else data.end
        if end is None and own_end == math.inf:
            raise ValueError("the rate is endless; pass end=, or data, to say how much to draw")
        self.start, self.end = check.window(start, own_end if end is None else end)
        self.clock = Clock.of(rate if rate.unit or data is None else data)
        self.ax = drawing.axes(ax)

    def grid(self) -> Array:
        """The times at which to draw the rate: enough for any screen, and on both sides of each jump."""
        knots = self.curve.knots(self.start, self.end)
        if len(knots) >= _MOST_KNOTS:
            knots = self.ends_of_zeros()
        t = np.r_[np.linspace(self.start, self.end, _POINTS), knots, np.nextafter(knots, -np.inf)]
        return np.unique(np.clip(t, self.start, np.nextafter(self.end, -np.inf)))

    def ends_of_zeros(self) -> Array:
        """The ends of the stretches in which the rate is zero."""
        knots = np.union1d(self.curve.knots(self.start, self.end), [self.start, self.end])
        return intervals.where(knots, self.rate(intervals.middles(knots)) == 0).ravel()

    def bars(self) -> Array:
        """The edges of the bars: the data's own, those drawn on these axes before, or round ones."""
        if isinstance(self.data, Counts):
            return self.data.edges
        if self.data is not None:
            watched = np.diff(watch_of(self.data).open).sum()
            return self._even_bars(self.data.start, self.data.end, watched, len(pooled(self.data)))
        for patch in self.ax.patches:
            if patch.get_label() == OBSERVED and hasattr(patch, "get_data"):
                return patch.get_data().edges
        return self._even_bars(self.start, self.end, self.end - self.start, self.rate.cumulative(self.end))

    def _even_bars(self, low: float, high: float, watched: float, arrivals: float) -> Array:
        bars = np.clip(math.sqrt(arrivals), _FEWEST_BARS, _MOST_BARS)
        width = max((watched or high - low) / bars, (high - low) / _MOST_BARS_IN_THE_WINDOW)
        return drawing.even_bars(low, high, width, self.clock)

    def line(self, t: Array, heights: Array, label: str) -> Any:
        return self.ax.plot(t, heights, linewidth=1.6, label=drawing.plain(label))[0]

    def shade(self, t: Array, low: Array, high: Array, line: Any, label: str) -> None:
        """A band in the colour of its line."""
        self.ax.fill_between(t, low, high, color=line.get_color(), alpha=0.2, linewidth=0, label=label)

    def finish(self, quantity: str) -> Axes:
        """Hatch what nobody watched, and label the axes."""
        ax = self.ax
        if self.data is not None:
            watch = watch_of(self.data)
            for i, (low, high) in enumerate(intervals.where(watch.edges, watch.watchers == 0)):
                name = None if i else "not observed"
                ax.axvspan(low, high, facecolor="none", edgecolor="0.88", hatch="////", linewidth=0, label=name)
        drawing.time_axis(ax, self.start, self.end, self.clock)
        ax.set_ylabel(quantity)
        # Keeps zero in view, yet lets a later rate on the same axes raise the top.
        ax.update_datalim([(self.start, 0)])
        ax.lines[-1].sticky_edges.y[:] = [0]
        ax.autoscale(axis="y")
        drawing.tidy(ax)
        return ax
