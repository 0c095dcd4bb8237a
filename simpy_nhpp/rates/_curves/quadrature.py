"""The integral of a rate that is known only by its values."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..._util.check import Array
from .curve import Curve
from .piecewise_linear import PiecewiseLinear
from .roots import HORIZON, Function, solve

_CELLS = 1024
_MAX_CELLS = 1_000_000
_MAX_PANELS = 20_000
_TOLERANCE = 1e-12

# The outer nodes sit just inside a cell: a jump cannot hide beyond them, and a pole at the start is not hit.
_NODES = -np.cos(np.linspace(0, np.pi, 9)) * (1 - 1e-12)
_TO_ROUGHNESS = np.linalg.inv(chebyshev.chebvander(_NODES, 8))[-2:].T
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, 8)).T
_WEIGHTS = _TO_POWERS[:, ::2] @ (1 / np.arange(1, 10, 2))


def tabulate(f: Function, start: float, end: float) -> Curve:
    return _Table(f, start, end) if end < math.inf else _Chain(_Panels(f, start), bound=False)


class _Table(Curve):
    """A polynomial of degree 8 on each cell of a finite window, with cells halved until it matches f."""

    def __init__(self, f: Function, start: float, end: float, earlier: float = 0.0) -> None:
        self.value_of, self.start, self.end = f, start, end
        cells = _CELLS
        self.x, values = _refine(f, start, end, cells, earlier)
        masses = np.diff(self.x) * (values @ _WEIGHTS)
        self.smooth = len(masses) <= 2 * cells
        # Where there is fine detail, more may lie between the nodes. Look closer until the total stands still.
        while len(masses) > cells and cells < 64 * _CELLS:
            cells, before = 4 * cells, masses.sum()
            self.x, values = _refine(f, start, end, cells, earlier)
            masses = np.diff(self.x) * (values @ _WEIGHTS)
            if abs(masses.sum() - before) <= 1e-8 * (before + earlier):
                break
        self.levels = np.r_[0.0, np.cumsum(masses)]
        self.slopes = (values @ _TO_POWERS).T * (np.diff(self.x) / 2)
        self.areas = polynomial.polyint(self.slopes, lbnd=-1)
        self.tops = 1.02 * values.max(axis=1) + 0.1 * np.ptp(values, axis=1)

    def value(self, t: Array) -> Array:
        return self.value_of(t)

    def cumulative(self, t: Array) -> Array:
        t = np.clip(t, self.start, self.end)
        i = self.x[1:-1].searchsorted(t, "right")
        z = 2 * (t - self.x[i]) / (self.x[i + 1] - self.x[i]) - 1
        levels = np.clip(self.levels[i] + _horner(self.areas[:, i], z), self.levels[i], self.levels[i + 1])
        return np.where(t == self.end, self.total, np.where(z == -1, self.levels[i], levels))

    def inverse(self, y: Array) -> Array:
        t = np.where(y > 0, np.inf, self.start)
        inside = (y > 0) & (y <= self.total)
        y = y[inside]
        i = self.levels.searchsorted(y) - 1
        low, high, wanted = self.x[i], self.x[i + 1], y - self.levels[i]
        areas, slopes = self.areas.take(i, axis=1), self.slopes.take(i, axis=1)
        z = 2 * wanted / (self.levels[i + 1] - self.levels[i]) - 1
        with np.errstate(all="ignore"):
            for _ in range(3):
                step = (_horner(areas, z) - wanted) / _horner(slopes, z)
                z -= step
            found = np.clip(low + (z + 1) / 2 * (high - low), low, high)
        # Newton's method fails where the rate is close to zero.
        hard = ~((np.abs(step) < 1e-7) & (np.abs(z) <= 1))
        if hard.any():
            found[hard] = solve(self.cumulative, y[hard], low[hard], high[hard])
        t[inside] = found
        return t

    def _total(self) -> float:
        return self.levels[-1]

    def _upper(self) -> Curve:
        # The floor sends a few candidates where f looked like zero, so that thinning checks there too.
        tops = self.tops + 0.01 * self.total / (self.end - self.start)
        return PiecewiseLinear(self.x, tops, tops)


def _horner(coefficients: Array, z: Array) -> Array:
    result = coefficients[-1].copy()
    for row in coefficients[-2::-1]:
        result *= z
        result += row
    return result


def _refine(f: Function, start: float, end: float, cells: int, earlier: float) -> tuple[Array, Array]:
    """Cell edges, and f at each cell's nodes."""
    edges = np.unique(np.linspace(start, end, cells + 1))
    low, high = edges[:-1], edges[1:]
    lows, samples, mass = [], [], earlier
    for depth in range(400):
        width = high - low
        values = f((low[:, None] + width[:, None] * ((_NODES + 1) / 2)).ravel()).reshape(len(low), -1)
        masses = width * (values @ _WEIGHTS)
        rough = np.abs(values @ _TO_ROUGHNESS).sum(axis=1) * width > _TOLERANCE * (mass + masses.sum())
        # A pole overstates the mass of its cell, and with it the tolerance, until the other cells are in.
        rough |= masses > 0.5 * (mass + masses.sum())
        rough &= width > 16 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
        lows.append(low[~rough])
        samples.append(values[~rough])
        mass += masses[~rough].sum()
        if not rough.any():
            break
        if depth == 399 or sum(map(len, lows)) + 2 * rough.sum() > _MAX_CELLS:
            raise ValueError(
                f"the rate cannot be integrated near t = {low[rough][0]:g}: it is infinite, random, or too detailed "
                f"for the limit of {_MAX_CELLS:,} cells; describe one cycle and use repeat(), or use a StepRate"
            )
        middle = low[rough] + width[rough] / 2
        low, high = np.r_[low[rough], middle], np.r_[middle, high[rough]]
    order = np.argsort(np.concatenate(lows))
    return np.r_[np.concatenate(lows)[order], end], np.concatenate(samples)[order]


class _Panels:
    """Tables laid end to end as far as anyone has asked. Only the latest few are kept."""

    def __init__(self, f: Function, start: float) -> None:
        self.f = f
        # Where each panel starts, the levels there of the rate and of its bound, and the panel's width.
        self.rows = [(start, 0.0, 0.0, max(1.0, abs(start) * 2.0**-30))]
        self.kept: dict[int, _Table] = {}

    def table(self, j: int) -> _Table:
        table = self.kept.get(j)
        if table is None:
            start, level, _, width = self.rows[j]
            table = _Table(self.f, start, start + width, level)
            self.kept = dict([*self.kept.items(), (j, table)][-24:])
        return table

    def grow(self) -> None:
        j = len(self.rows) - 1
        table, (_, level, bound_level, width) = self.table(j), self.rows[j]
        # Panels widen only while f is smooth, so detail that repeats is not stepped over. The slice makes a second
        # thread's identical row harmless.
        row = (table.end, level + table.total, bound_level + table.upper.total, width * (2 if table.smooth else 1))
        self.rows[j + 1 : j + 2] = [row]


class _Chain(Curve):
    """The integral of f, or of its bound, over an endless window."""

    def __init__(self, panels: _Panels, bound: bool) -> None:
        self.panels, self.column = panels, 2 if bound else 1
        self.start, self.end = panels.rows[0][0], math.inf

    def _settled(self) -> bool:
        return self.panels.rows[-1][0] - self.start >= HORIZON

    def _groups(self, x: Array, column: int) -> Iterator[tuple[Array, Curve, float]]:
        """For each panel that x reaches: which of x, the panel's curve, and the level at its start."""
        rows, target = self.panels.rows, x.max(initial=-math.inf)
        while len(rows) < 2 or (rows[-1][column] <= target and not self._settled()):
            steady = len(rows) > 200 and rows[-1][3] == rows[-100][3]
            pace = (rows[-1][column] - rows[-100][column]) / 99 if steady else math.inf
            if len(rows) > _MAX_PANELS or target - rows[-1][column] > pace * _MAX_PANELS:
                raise ValueError(
                    f"cannot tell what the rate does so far beyond t = {rows[-1][0]:g}: that passes the limit of "
                    f"{_MAX_PANELS:,} integration panels; give it an end, or describe one cycle and use repeat()"
                )
            self.panels.grow()
        which = np.array([row[column] for row in rows[1:-1]]).searchsorted(x, "left" if column else "right")
        for j in np.unique(which):
            table = self.panels.table(j)
            yield which == j, table.upper if self.column == 2 else table, rows[j][self.column]

    def value(self, t: Array) -> Array:
        rates = np.zeros(len(t))
        for mine, curve, _ in self._groups(t, 0):
            rates[mine] = curve.value(t[mine])
        return rates

    def cumulative(self, t: Array) -> Array:
        levels = np.zeros(len(t))
        for mine, curve, level in self._groups(t, 0):
            levels[mine] = level + curve.cumulative(t[mine])
        return levels

    def inverse(self, y: Array) -> Array:
        t = np.zeros(len(y))
        for mine, curve, level in self._groups(y, self.column):
            t[mine] = curve.inverse(np.minimum(y[mine] - level, curve.total))
        return np.where(y > self.panels.rows[-1][self.column], np.inf, t)

    def _total(self) -> float:
        rows = self.panels.rows
        for j in range(1, 90):
            if j == len(rows):
                self.panels.grow()
            level = rows[j][self.column]
            if rows[j][0] - self.start >= HORIZON:
                return level if level - rows[j - 1][self.column] <= 1e-9 * level else math.inf
            if level > HORIZON or (j > 16 and rows[j][3] == rows[j - 16][3]):
                break
        return math.inf

    def _upper(self) -> Curve:
        return _Chain(self.panels, bound=True)
