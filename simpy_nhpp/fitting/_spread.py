"""The standard error of a fitted cumulative, from how the realizations differ."""

from __future__ import annotations

import numpy as np

from .._util.check import Array
from ..observations import ByRealization, by_realization, dispersion_of
from ..rates import Spread
from ._setting import Setting


def spread_between(setting: Setting, edges: Array) -> Spread:
    """Estimate the cumulative's standard error at each edge, for a fit that averages each bin over its observers."""
    data, watch = setting.data, setting.watch
    if len(data) < 2:
        return Spread.unknowable()
    table = by_realization(data, edges, watch)
    is_watched_throughout = (watch.watchers == len(data)).all()
    dispersion = dispersion_of(table if is_watched_throughout else by_realization(data, watch.edges, watch))
    if dispersion is None:
        return Spread.unknowable()
    rows = np.zeros((3, len(table.watchers) + 1))
    levels, errors, freedoms = rows
    levels[1:] = (table.counts.sum(axis=0) / table.watchers).cumsum()
    errors[1:] = _standard_errors(table, dispersion.cv)
    freedoms[:] = len(data) - 1 if is_watched_throughout else _freedoms(table)
    return Spread(levels, errors, freedoms, dispersion.ratio, dispersion.is_overdispersed)


def _standard_errors(table: ByRealization, cv: float) -> Array:
    """Return the cumulative's standard error at each bin's right edge.

    Each realization's residuals are summed before they are squared, to allow for correlation within a day.
    """
    is_shared = table.others_share > 0
    # A row pulls the pooled rate towards itself, which shrinks its residual by this much.
    shrinkage = np.sqrt(np.where(is_shared, table.others_share, 1))
    residuals = (table.counts - table.expected) / (shrinkage * table.watchers)
    variances = (residuals.cumsum(axis=1) ** 2).sum(axis=0)
    # Time that only one realization observed has no sample variance. Use the Poisson variance, plus the totals' cv.
    alone = ((table.expected * ~is_shared).sum(axis=0) / table.watchers).cumsum()
    return np.sqrt(variances + alone) + cv * alone


def _freedoms(table: ByRealization) -> Array:
    """At each edge, one less than the number of equal rows that would give as steady a variance (Satterthwaite)."""
    variances = (table.expected / table.watchers).cumsum(axis=1) ** 2
    squares = (variances**2).sum(axis=0)
    equal_rows = variances.sum(axis=0) ** 2 / np.where(squares > 0, squares, 1)
    # Before the first arrival the variance is zero, so use the first value that is defined.
    first = (squares > 0).argmax()
    return np.maximum(np.r_[np.full(first + 1, equal_rows[first]), equal_rows[first:]] - 1, 1)
