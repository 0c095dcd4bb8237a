"""Observed counts in bins."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, intervals, text
from .._util.check import Array
from .._util.text import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..errors import DataError
from . import _summary
from ._common import Blurs, Observations, Rows, as_record, selected
from ._watch import Record, Watch


class Counts(Observations):
    """Observed numbers of arrivals in intervals of time (bins), from one or more days or other periods.

    Use it when you have counts, such as calls in each half hour, and not the time of each arrival. A *realization*
    is one observation of the arrival process, such as one day. `read_counts` makes this object from a file.

    Parameters
    ----------
    edges : sequence of float
        The times at which the bins begin, followed by the time at which the last one ends. They must increase, and
        need not be evenly spaced.
    counts : array_like of int
        One row for each realization, with the number of arrivals in each bin. A flat sequence is one realization.
    observed : array_like of bool, optional
        A table of the same shape as ``counts``, which is False where a count is missing because the bin was not
        observed. Those counts are ignored, and may be NaN. By default every bin was observed.
    unit : {"s", "min", "h", "d"}, optional
        The time unit. Giving it says that times are clock times, counted from midnight, and summaries and plots
        then show them as such.
    cycle : float, optional
        The period after which the pattern repeats, such as 24 for a day in hours. A rate fitted to the data uses
        it as the default period of `Rate.repeat`. It must not be shorter than the window.
    labels : sequence, optional
        A name or a date for each realization. By default they are numbered from 0.

    Attributes
    ----------
    edges : ndarray
        The edges of the bins.
    counts : ndarray of int
        The counts, with a row for each realization and a column for each bin. An unobserved bin holds 0.
    observed : ndarray of bool
        Whether each count was observed.
    start, end : float
        The first and the last edge.
    unit : str or None
        The time unit, if times are clock times.
    cycle : float or None
        The period after which the pattern repeats, if it was given.
    labels : tuple
        The name, date or number of each realization.

    Notes
    -----
    ``len(data)`` is the number of realizations. ``print(data)`` gives a summary, which a notebook shows too.

    ``data[:10]``, ``data[[0, 3]]`` and ``data[mask]``, with True or False for each realization, return new
    `Counts`. So does ``data[3]``, with that one row. The selected realizations keep their labels, breaks and
    observed bins. Selecting none is an error. To loop over the rows, use ``data.counts``.

    Examples
    --------
    Two days, each counted from 9 to 10 and from 10 to 12:

    >>> import simpy_nhpp as nhpp
    >>> data = nhpp.Counts([9, 10, 12], [[4, 11], [6, 9]], unit="h")
    >>> len(data)
    2
    >>> data[1].counts.tolist()
    [[6, 9]]
    """

    def __init__(
        self,
        edges: ArrayLike,
        counts: ArrayLike,
        *,
        observed: ArrayLike | Record | None = None,
        unit: str | None = None,
        cycle: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> None:
        self.edges = check.increasing("edges", edges)
        self.start, self.end = float(self.edges[0]), float(self.edges[-1])
        record = as_record(observed)
        table = _table(counts, len(self.edges) - 1)
        self.observed = _watched(record.observed, table.shape)
        self.counts = _whole(np.where(self.observed, table, 0.0))
        super().__init__(len(table), unit, cycle, labels, record)

    # Otherwise Python would iterate by indexing. Each row is itself a Counts, so flattening one would never end.
    __iter__ = None

    def __getitem__(self, index: int | np.integer[Any] | slice | Sequence[int] | Array) -> Counts:
        """Select realizations, as in ``data[3]`` or ``data[:10]``.

        Parameters
        ----------
        index : int, slice, sequence of int or sequence of bool
            One position, a slice, a list of positions, or True or False for each realization. It must select at
            least one.

        Returns
        -------
        Counts
            The selected rows, with their labels, breaks and observed bins. One position gives `Counts` with one row.
        """
        rows = selected(index, len(self))
        return Counts(
            self.edges,
            self.counts[rows],
            observed=self._record._replace(observed=self.observed[rows]),
            unit=self.unit,
            cycle=self.cycle,
            labels=[self.labels[i] for i in rows],
        )

    def to_frame(self) -> Any:
        """Return the counts as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each bin of each realization. The columns are ``realization`` (its position, from 0),
            ``label``, the bin's ``start`` and ``end``, and ``count``, which is NaN if the bin was not observed.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> nhpp.Counts([9, 10, 12], [[4, 11], [6, 9]]).to_frame()["count"].tolist()
        [4.0, 11.0, 6.0, 9.0]
        """
        rows, bins = np.indices(self.counts.shape).reshape(2, -1)
        counts = np.where(self.observed, self.counts, np.nan).ravel()
        return self._frame(rows, {"start": self.edges[bins], "end": self.edges[bins + 1], "count": counts})

    def _watch_over(self, rows: Rows) -> Watch:
        return Watch(self.edges, _chosen(self.observed, rows).sum(axis=0), self._record.breaks)

    def _cells(self, t: Array, rows: Rows) -> Blurs:
        totals = _chosen(self.counts, rows).sum(axis=0)
        earlier = np.cumsum(totals) - totals
        i = intervals.bin_of(self.edges, t)
        return Blurs(self.edges[i], self.edges[i + 1], earlier[i], totals[i])

    def _refuse_arrivals_in(self, breaks: Array) -> None:
        totals = self.counts.sum(axis=0)
        in_a_break = intervals.overlap(breaks, self.edges) >= np.diff(self.edges) * (1 - NEGLIGIBLE)
        wrong = in_a_break & (totals > 0)
        if wrong.any():
            j = wrong.argmax()
            raise DataError(
                f"the bin from {self.edges[j]:g} to {self.edges[j + 1]:g} is inside a break, but holds "
                f"{text.count(totals[j], 'arrival')}; shorten the break, or use rate.with_breaks(...) after the fit"
            )

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        clock = Clock.of(self)
        lines = [
            _summary.headline(self.counts.sum(axis=0), len(self), self._watch, clock),
            f"Counted in {text.count(len(self.edges) - 1, 'bin')}.",
            *self._record.notes,
        ]
        if self._watch.is_partial(len(self)):
            lines.append(_summary.watching(self._watch, clock))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Counts: {len(self):,} rows of {len(self.edges) - 1:,} bins, on [{self.start:g}, {self.end:g}]>"


def _chosen(table: Array, rows: Rows) -> Array:
    return table if rows is None else table[list(rows)]


def _table(counts: ArrayLike, bins: int) -> Array:
    """The user's counts as rows of floats."""
    try:
        table = np.array(counts, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise DataError("counts must be numbers, in rows of equal length: one row for each realization") from None
    if table.ndim != 2 or not len(table) or table.shape[1] != bins:
        raise DataError(
            f"{bins + 1} edges make {bins} bins, but counts has shape {table.shape}; "
            "give one row for each realization, and one more edge than there are bins"
        )
    return table


def _watched(observed: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    watched = np.ones(shape, bool) if observed is None else np.array(observed, ndmin=2)
    if watched.shape != shape or watched.dtype != bool:
        raise DataError(f"observed must hold True or False for each count, in shape {shape}")
    return check.frozen(watched)


def _whole(table: Array) -> Array:
    is_a_count = (table >= 0) & (table < np.inf) & (table == np.round(table))
    if not is_a_count.all():
        i, j = np.argwhere(~is_a_count)[0]
        raise DataError(
            f"counts[{i}][{j}] is {table[i, j]:g}, but counts are whole numbers, 0 or more; mark a missing "
            "count with observed=, and put averages in a StepRate"
        )
    return check.frozen(table.astype(np.int64))
