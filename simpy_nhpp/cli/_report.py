"""A fitted rate as a table with bars, for the terminal."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..observations import Data, watch_of
from ..rates import Rate

_MOST_ROWS, _ROWS_WITH_NO_CLOCK = 32, 10
_HOURS_IN_A_ROW = (1, 24, 168)
_LONGEST_BAR = 40
# A stretch is named as the busiest only if it is this far above the median one.
_A_PEAK = 1.05


def of_rate(rate: Rate, data: Data) -> str:
    """The total, the peak, and the expected arrivals in each hour, day or tenth of the window."""
    clock = Clock.of(data)
    edges = _row_edges(data.start, data.end, clock)
    # A point mass on an edge belongs to the row that it starts.
    levels = np.r_[0, rate.cumulative(np.nextafter(edges[1:-1], -np.inf)), rate.total]
    means = np.diff(levels)
    rates = means / np.diff(edges)
    names = [clock.stretch(low, high) for low, high in pairwise(edges)]
    peak = f"; the busiest stretch is {names[rates.argmax()]}" if rates.max() > _A_PEAK * np.median(rates) else ""
    lines = [f"{rate.total:,.2f} arrivals are expected in a {clock.noun}{peak}."]
    unwatched_shares = intervals.overlap(watch_of(data).unwatched, edges) / np.diff(edges)
    width = max(map(len, names))
    for name, mean, unwatched in zip(names, means, unwatched_shares):
        bar = "#" * round(_LONGEST_BAR * mean / (means.max() or 1))
        remark = " (observed in part)" if unwatched > NEGLIGIBLE else ""
        row = "not observed" if unwatched > 1 - NEGLIGIBLE else f"{mean:>10,.2f}  {bar}{remark}"
        lines.append(f"  {name:<{width}} {row}".rstrip())
    return "\n".join(lines)


def _row_edges(start: float, end: float, clock: Clock) -> Array:
    """Whole hours, days or weeks where a few of them fill the window."""
    steps = [hours * (clock.day / 24) for hours in _HOURS_IN_A_ROW] if clock.unit else []
    for step in steps:
        if 2 * step < end - start <= _MOST_ROWS * step:
            inner = np.arange(np.floor(start / step + NEGLIGIBLE) + 1, np.ceil(end / step - NEGLIGIBLE))
            return np.r_[start, step * inner, end]
    return np.linspace(start, end, _ROWS_WITH_NO_CLOCK + 1)
