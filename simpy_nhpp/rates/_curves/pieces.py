"""The formulas for one linear piece, and the tables from which many pieces' numbers are fetched at once.

A table has a row for each field of its class, and a column for each piece. There is one more column at each end, for
what comes before the window and after it, so that a search needs no clipping.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._util.check import Array


class PieceTerms(NamedTuple):
    """What gives a piece's rate and level at a time."""

    first: Array  # its first time
    width: Array
    left: Array  # the rate at its first time
    rise: Array  # of the rate, over the piece
    below: Array  # the level at its first time
    above: Array  # the level at its last


def span_table(x: Array, left: Array, right: Array, levels: Array) -> Array:
    """The table of `PieceTerms`."""
    widths = np.diff(x)
    table = np.empty((len(PieceTerms._fields), len(x) + 1))
    # No time falls in a point mass, so its width only has to be safe to divide by.
    table[:, 1:-1] = x[:-1], np.where(widths, widths, 1), left, right - left, levels[:-1], levels[1:]
    table[:, 0] = x[0], np.inf, 0, 0, 0, 0
    table[:, -1] = x[-1], np.inf, 0, 0, levels[-1], levels[-1]
    return table


class Step(NamedTuple):
    """What gives the time at a level, in a piece whose rate is constant."""

    below: Array  # the level at its first time
    first: Array  # its first time
    last: Array  # its last
    rate: Array  # inf in place of 0, so that a point mass takes no time

    def time_at(self, level: Array) -> Array:
        t = level - self.below
        t /= self.rate
        t += self.first
        return np.minimum(t, self.last, out=t)

    def scale(self, factor: float) -> None:
        """Multiply the rate, in place."""
        np.multiply(self.below, factor, out=self.below)
        np.multiply(self.rate, factor, out=self.rate)


def step_table(x: Array, rates: Array, levels: Array) -> Array:
    """The table of `Step`."""
    table = np.empty((len(Step._fields), len(x) + 1))
    table[:, 1:-1] = levels[:-1], x[:-1], x[1:], np.where(rates, rates, np.inf)
    for column, time in ((0, x[0]), (-1, np.inf)):
        table[:, column] = 0, time, time, np.inf
    return table


class Slope(NamedTuple):
    """What gives the time at a level, in a piece whose rate runs in a line.

    The first share u of its width holds the share q = 2 * lean * u + tilt * u**2 of its mass. So
    u = q / (lean + sqrt(lean**2 + tilt * q)). This root stays accurate as the tilt goes to 0, and as it is in shares,
    no square can overflow.
    """

    below: Array  # the level at its first time
    first: Array  # its first time
    last: Array  # its last
    mass: Array
    width: Array
    lean: Array  # left / (left + right), which is a half if the rate is constant
    lean_squared: Array
    tilt: Array  # 1 - 2 * lean

    def time_at(self, level: Array) -> Array:
        share = level - self.below
        share /= self.mass
        root = self.tilt * share
        root += self.lean_squared
        np.abs(root, out=root)  # where the rate falls to 0, rounding can take it just below
        np.sqrt(root, out=root)
        root += self.lean
        t = np.divide(share, root, out=share)
        t *= self.width
        t += self.first
        return np.minimum(t, self.last, out=t)

    def scale(self, factor: float) -> None:
        """Multiply the rate, in place."""
        np.multiply(self.below, factor, out=self.below)
        np.multiply(self.mass, factor, out=self.mass)


def slope_table(x: Array, left: Array, right: Array, levels: Array) -> Array:
    """The table of `Slope`."""
    both = left + right
    lean = np.divide(left, both, out=np.full(len(both), 0.5), where=both > 0)
    table = np.empty((len(Slope._fields), len(x) + 1))
    table[:, 1:-1] = levels[:-1], x[:-1], x[1:], np.diff(levels), np.diff(x), lean, lean**2, 1 - 2 * lean
    for column, time in ((0, x[0]), (-1, np.inf)):
        # With an infinite mass, every level is at the first time.
        table[:, column] = 0, time, time, np.inf, 0, 1, 1, 0
    return table
