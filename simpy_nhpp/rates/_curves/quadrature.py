"""The integral of a rate that is known only by its values: one table, or for an endless window a chain of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from .curve import Curve
from .roots import HORIZON, Function, settled_total
from .table import Interpolant

# The first panel is one time unit wide. Far from 0 it is this share of the start, which is still 4 million floats.
_LEAST_WIDTH_SHARE = 2.0**-30
# A table takes a quarter of a megabyte or more, and a few milliseconds. These limit the memory and the time.
_KEPT_TABLES = 24
_MOST_PANELS = 20_000
# Once this many panels in a row have had one width, their pace shows whether the limit will be passed.
_PACE_PANELS = 100
# Panels that double reach the horizon in 60 steps. A total is taken to be infinite if they need half as many again,
# or if detail has kept them at one width for this long.
_MOST_PANELS_FOR_TOTAL = 90
_STUCK_PANELS = 16


def tabulate(f: Function, start: float, end: float) -> Curve:
    """The curve whose rate is f."""
    return Interpolant(f, start, end) if end < math.inf else _Chain(_Panels(f, start), of_bound=False)


class _Panel(NamedTuple):
    """One table's stretch of an endless window."""

    start: float
    width: float
    level: float  # of the rate, at the start
    bound_level: float  # of its bound, at the start


class _Panels:
    """Consecutive panels, added as later times are needed. Only the most recent few keep their tables."""

    def __init__(self, f: Function, start: float) -> None:
        self.f = f
        # The last one has not been tabulated yet.
        self.laid = [_Panel(start, max(1.0, abs(start) * _LEAST_WIDTH_SHARE), 0.0, 0.0)]
        self._tables: dict[int, Interpolant] = {}

    def table(self, index: int) -> Interpolant:
        """A panel's table, made again if it has been dropped."""
        table = self._tables.get(index)
        if table is None:
            panel = self.laid[index]
            table = Interpolant(self.f, panel.start, panel.start + panel.width, panel.level)
            self._tables = dict([*self._tables.items(), (index, table)][-_KEPT_TABLES:])
        return table

    def grow(self) -> None:
        """Tabulate the last panel, and lay the next."""
        index = len(self.laid) - 1
        panel, table = self.laid[index], self.table(index)
        # Panels widen only while f is smooth, so detail that repeats is not stepped over.
        width = 2 * panel.width if table.is_smooth else panel.width
        following = _Panel(table.end, width, panel.level + table.total, panel.bound_level + table.upper.total)
        # Assign to a slice, not append, so that two threads that add the same panel do not duplicate it.
        self.laid[index + 1 : index + 2] = [following]

    def grow_past(self, field: str, target: float) -> None:
        """Lay panels until this field of the last one passes the target, or until the horizon."""
        laid = self.laid
        while len(laid) < 2 or (getattr(laid[-1], field) <= target and laid[-1].start - laid[0].start < HORIZON):
            if len(laid) > _MOST_PANELS or target - getattr(laid[-1], field) > self._pace(field) * _MOST_PANELS:
                raise ValueError(
                    f"cannot tell what the rate does so far beyond t = {laid[-1].start:g}: that passes the limit of "
                    f"{_MOST_PANELS:,} integration panels; give it an end, or describe one cycle and use repeat()"
                )
            self.grow()

    def _pace(self, field: str) -> float:
        """How much the field gains in a panel, or inf while the panels may still widen."""
        if len(self.laid) <= 2 * _PACE_PANELS:
            return math.inf
        earlier, latest = self.laid[-_PACE_PANELS], self.laid[-1]
        if earlier.width != latest.width:
            return math.inf
        return (getattr(latest, field) - getattr(earlier, field)) / (_PACE_PANELS - 1)


class _Chain(Curve):
    """The integral of f, or of its bound, over an endless window."""

    def __init__(self, panels: _Panels, of_bound: bool) -> None:
        self.panels, self.of_bound = panels, of_bound
        self.start, self.end = panels.laid[0].start, math.inf
        # The field of a panel that holds this curve's level.
        self._level_field = "bound_level" if of_bound else "level"

    def _level_before(self, index: int) -> float:
        return getattr(self.panels.laid[index], self._level_field)

    def _by_panel(self, x: Array, field: str) -> Iterator[tuple[Array, Curve, float]]:
        """For each panel that some times or levels fall in: which they are, its curve, and the level at its start."""
        self.panels.grow_past(field, x.max(initial=-math.inf))
        inner_edges = np.array([getattr(panel, field) for panel in self.panels.laid[1:-1]])
        # A time on an edge is in the later panel, but a level is first reached in the earlier.
        indices = inner_edges.searchsorted(x, "right" if field == "start" else "left")
        for index in np.unique(indices):
            table = self.panels.table(index)
            yield indices == index, table.upper if self.of_bound else table, self._level_before(index)

    def value(self, t: Array) -> Array:
        rates = np.zeros(len(t))
        for inside, curve, _ in self._by_panel(t, "start"):
            rates[inside] = curve.value(t[inside])
        return rates

    def cumulative(self, t: Array) -> Array:
        levels = np.zeros(len(t))
        for inside, curve, before in self._by_panel(t, "start"):
            levels[inside] = before + curve.cumulative(t[inside])
        return levels

    def inverse(self, y: Array) -> Array:
        t = np.zeros(len(y))
        for inside, curve, before in self._by_panel(y, self._level_field):
            t[inside] = curve.inverse(np.minimum(y[inside] - before, curve.total))
        return np.where(y > self._level_before(-1), np.inf, t)

    def _total(self) -> float:
        laid = self.panels.laid
        for index in range(1, _MOST_PANELS_FOR_TOTAL):
            if index == len(laid):
                self.panels.grow()
            level = self._level_before(index)
            if laid[index].start - self.start >= HORIZON:
                return settled_total(self._level_before(index - 1), level)
            is_stuck = index > _STUCK_PANELS and laid[index].width == laid[index - _STUCK_PANELS].width
            if level > HORIZON or is_stuck:
                break
        return math.inf

    def _upper(self) -> Curve:
        return _Chain(self.panels, of_bound=True)
