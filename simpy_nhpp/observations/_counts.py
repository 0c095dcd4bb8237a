"""Observed counts in bins."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, intervals, text
from .._util.check import Array
from ..errors import DataError
from . import _summary
from ._common import Observations


class Counts(Observations):
    """Numbers of arrivals in bins, from one or more realizations.

    Parameters
    ----------
    edges : sequence of float
        n + 1 increasing times.
    counts : array
        One row of n counts for each realization, or a single flat row.
    observed : array of bool, optional
        The same shape as counts; False where a bin was not watched. Those counts may be NaN.
    unit, cycle, labels
        As in `Realizations`.

    Examples
    --------
    >>> len(Counts([9, 10, 12], [[4, 11], [6, 9]]))
    2
    """

    def __init__(
        self,
        edges: ArrayLike,
        counts: ArrayLike,
        *,
        observed: ArrayLike | None = None,
        unit: str | None = None,
        cycle: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> None:
        self.edges = check.increasing("edges", edges)
        self.start, self.end = float(self.edges[0]), float(self.edges[-1])
        try:
            table = np.array(counts, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise DataError("counts must be numbers, in rows of equal length: one row for each realization") from None
        if table.ndim != 2 or not len(table) or table.shape[1] != len(self.edges) - 1:
            raise DataError(
                f"{len(self.edges)} edges make {len(self.edges) - 1} bins, but counts has shape {table.shape}; "
                "give one row for each realization, and one more edge than there are bins"
            )
        watched = np.ones(table.shape, bool) if observed is None else np.array(observed, ndmin=2)
        if watched.shape != table.shape or watched.dtype != bool:
            raise DataError(f"observed must hold True or False for each count, in shape {table.shape}")
        table = np.where(watched, table, 0.0)
        for i, j in np.argwhere(~((table >= 0) & (table < np.inf) & (table == np.round(table))))[:1]:
            raise DataError(
                f"counts[{i}][{j}] is {table[i, j]:g}, but counts are whole numbers, 0 or more; mark a missing "
                "count with observed=, and put averages in a StepRate"
            )
        self.counts, self.observed = check.frozen(table.astype(np.int64)), check.frozen(watched)
        super().__init__(len(table), unit, cycle, labels)

    @property
    def _watch(self) -> tuple[Array, Array]:
        return self.edges, self.observed.sum(axis=0)

    def _refuse_arrivals_in(self, breaks: Array) -> None:
        totals, widths = self.counts.sum(axis=0), np.diff(self.edges)
        for j in np.flatnonzero((totals > 0) & (intervals.overlap(breaks, self.edges) >= widths * (1 - 1e-9)))[:1]:
            raise DataError(
                f"the bin from {self.edges[j]:g} to {self.edges[j + 1]:g} is inside a break, but holds "
                f"{text.count(totals[j], 'arrival')}; shorten the break, or use rate.with_breaks(...) after the fit"
            )

    def _binned(
        self, edges: Array, rows: Iterable[int] | None = None, cuts: Array | None = None
    ) -> tuple[Array, Array]:
        """As in Realizations. A bin that straddles a new edge is shared out by length."""
        chosen = slice(None) if rows is None else list(rows)
        counts, exposure = self.counts[chosen].sum(axis=0), self.observed[chosen].sum(axis=0) * np.diff(self.edges)
        first, second = (np.diff(np.interp(edges, self.edges, np.r_[0, np.cumsum(x)])) for x in (counts, exposure))
        return first, second

    def __str__(self) -> str:
        mean = float((self.counts.sum(axis=0) / np.maximum(self._watch[1], 1)).sum())
        lines = [
            self._headline(int(self.counts.sum()), mean),
            f"Counted in {text.count(len(self.edges) - 1, 'bin')}.",
            *self._notes,
        ]
        if not self.observed.all():
            lines.append(_summary.watching(*self._watch, self._closed, self._at))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Counts: {len(self):,} rows of {len(self.edges) - 1:,} bins, on [{self.start:g}, {self.end:g}]>"
