"""The integral, over a finite window, of a rate that is known only by its values."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..._util.check import Array
from ..._util.tolerances import ROUNDING
from .curve import Curve
from .piecewise_linear import PiecewiseLinear
from .roots import Function, solve

# The first look at a rate takes _FIRST_CELLS * (_DEGREE + 1) values: the "about 9,000" of the docs.
_FIRST_CELLS = 1024
_DEGREE = 8
# Each closer look has this many times the cells, up to a limit, until two totals agree to within a share.
_CLOSER = 4
_CLOSEST_CELLS = 64 * _FIRST_CELLS
_TOTALS_AGREE = 1e-8
# Limits on halving. A million cells take about 250 MB. A pole like t ** -0.9 at 0 needs 400 halvings to leave
# ROUNDING of the mass in its cell. A cell only 16 floats wide can no longer keep its nodes apart.
_MOST_CELLS = 1_000_000
_MOST_HALVINGS = 400
_LEAST_FLOATS = 16
# Newton's method doubles its correct digits at each step. After a last step this small, the error is its square.
_NEWTON_STEPS = 3
_NEWTON_SETTLED = 1e-7
# Between nodes a rate can pass the highest of them. So a cell's bound is that value with a margin, plus a share of
# the values' range. A share of the mean rate goes on top, so that thinning checks where the rate looked like zero too.
_BOUND_MARGIN = 1.02
_BOUND_SHARE_OF_RANGE = 0.1
_BOUND_SHARE_OF_MEAN = 0.01

# Inside a cell, z runs from -1 to 1. The nodes are Chebyshev's, with the outer two just inside the cell: a jump
# cannot hide beyond them, and a pole at the start is not hit.
_NODES = -np.cos(np.linspace(0, np.pi, _DEGREE + 1)) * (1 - ROUNDING)
# The values at the nodes, times these, give: the last two Chebyshev coefficients, which estimate the polynomial's
# error; its coefficients in powers of z; and its mean over the cell, to which z ** k adds 1 / (k + 1) for even k.
_TO_ERROR = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))[-2:].T
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, _DEGREE)).T
_TO_MEAN = _TO_POWERS[:, ::2] @ (1 / np.arange(1, _DEGREE + 2, 2))


class Interpolant(Curve):
    """A polynomial on each cell of the window, with cells halved until it matches f.

    `earlier` is the mass before the window. Errors are judged against that and the window's own together.
    """

    def __init__(self, f: Function, start: float, end: float, earlier: float = 0.0) -> None:
        self.f, self.start, self.end = f, start, end
        cells = _FIRST_CELLS
        edges, values, masses = _refine(f, start, end, cells, earlier)
        # Whether a wider window could be tabulated as safely: few cells needed halving.
        self.is_smooth = len(masses) <= 2 * cells
        # Where there is fine detail, more may lie between the nodes. Look closer until the total stands still.
        while len(masses) > cells and cells < _CLOSEST_CELLS:
            previous = masses.sum()
            cells *= _CLOSER
            edges, values, masses = _refine(f, start, end, cells, earlier)
            if abs(masses.sum() - previous) <= _TOTALS_AGREE * (previous + earlier):
                break
        self.edges = edges
        self.levels = np.r_[0.0, np.cumsum(masses)]
        # One column of coefficients for each cell: the level gained by z, and its derivative.
        slopes = (values @ _TO_POWERS).T * (np.diff(edges) / 2)
        gains = polynomial.polyint(slopes, lbnd=-1)
        # Newton's method needs both at each step, and side by side they take half as many calls.
        self._gains_and_slopes = np.stack([gains, np.vstack([slopes, np.zeros(len(masses))])], axis=1)
        self._tops = _BOUND_MARGIN * values.max(axis=1) + _BOUND_SHARE_OF_RANGE * np.ptp(values, axis=1)

    def value(self, t: Array) -> Array:
        return self.f(t)

    def cumulative(self, t: Array) -> Array:
        t = np.clip(t, self.start, self.end)
        cell = self.edges[1:-1].searchsorted(t, "right")
        low, high = self.edges[cell], self.edges[cell + 1]
        below, above = self.levels[cell], self.levels[cell + 1]
        z = 2 * (t - low) / (high - low) - 1
        levels = np.clip(below + _horner(self._gains_and_slopes[:, 0, cell], z), below, above)
        # An edge gets its own level exactly.
        return np.where(t == self.end, self.total, np.where(z == -1, below, levels))

    def inverse(self, y: Array) -> Array:
        return self._inverse_where_reached(self._newton, y)

    def _newton(self, y: Array) -> Array:
        """Solve each cell's polynomial, starting from a straight line across the cell."""
        cell = self.levels.searchsorted(y) - 1
        low, high = self.edges[cell], self.edges[cell + 1]
        below, above = self.levels[cell], self.levels[cell + 1]
        gains_and_slopes = self._gains_and_slopes.take(cell, axis=2)
        wanted = y - below
        z = 2 * wanted / (above - below) - 1
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                gain, slope = _horner(gains_and_slopes, z)
                step = (gain - wanted) / slope
                z -= step
            t = (low + (z + 1) / 2 * (high - low)).clip(low, high)
        # Newton's method fails where the rate is close to zero.
        failed = ~((np.abs(step) < _NEWTON_SETTLED) & (np.abs(z) <= 1))
        if failed.any():
            brackets, levels = np.array([low, high])[:, failed], np.array([below, above])[:, failed]
            t[failed] = solve(self.cumulative, y[failed], brackets, levels)
        return t

    def _total(self) -> float:
        return self.levels[-1]

    def _upper(self) -> Curve:
        tops = self._tops + _BOUND_SHARE_OF_MEAN * self.total / (self.end - self.start)
        return PiecewiseLinear(self.edges, tops, tops)


def _horner(coefficients: Array, z: Array) -> Array:
    """Each column's polynomial at its own z. It works in place, which NumPy's polyval does not."""
    result = coefficients[-1].copy()
    for row in coefficients[-2::-1]:
        result *= z
        result += row
    return result


def _refine(f: Function, start: float, end: float, cells: int, earlier: float) -> tuple[Array, Array, Array]:
    """Halve even cells until none is rough. Gives their edges, f at each one's nodes, and their masses."""
    edges = np.unique(np.linspace(start, end, cells + 1))
    low, high = edges[:-1], edges[1:]
    done_lows, done_values, done_mass = [], [], earlier
    for halvings in range(1, _MOST_HALVINGS + 1):
        width = high - low
        nodes = low[:, None] + width[:, None] * ((_NODES + 1) / 2)
        values = f(nodes.ravel()).reshape(nodes.shape)
        masses = width * (values @ _TO_MEAN)
        whole_mass = done_mass + masses.sum()
        errors = np.abs(values @ _TO_ERROR).sum(axis=1) * width
        rough = errors > ROUNDING * whole_mass
        # A pole overstates the mass of its cell, and with it the tolerance, until the other cells are in.
        rough |= masses > whole_mass / 2
        rough &= width > _LEAST_FLOATS * np.spacing(np.maximum(np.abs(low), np.abs(high)))
        done_lows.append(low[~rough])
        done_values.append(values[~rough])
        done_mass += masses[~rough].sum()
        if not rough.any():
            break
        if halvings == _MOST_HALVINGS or sum(map(len, done_lows)) + 2 * rough.sum() > _MOST_CELLS:
            raise ValueError(
                f"the rate cannot be integrated near t = {low[rough][0]:g}: it is infinite, random, or too detailed "
                f"for the limit of {_MOST_CELLS:,} cells; describe one cycle and use repeat(), or use a StepRate"
            )
        middle = low[rough] + width[rough] / 2
        low, high = np.r_[low[rough], middle], np.r_[middle, high[rough]]
    lows = np.concatenate(done_lows)
    order = np.argsort(lows)
    edges, values = np.r_[lows[order], end], np.concatenate(done_values)[order]
    return edges, values, np.diff(edges) * (values @ _TO_MEAN)
