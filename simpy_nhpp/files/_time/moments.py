"""What step 4 hands on: a moment for each row, and which realization it belongs to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._util.check import Array
from .._table.table import Table
from .columns import When
from .stamps import DAY


@dataclass(frozen=True)
class Moments:
    # Plain numbers; or, on the clock, microseconds since midnight.
    values: Array
    missing: Array
    on_clock: bool
    # Since 1970, where there are dates.
    days: Array | None = None
    # Where each row is an interval, measured like the values.
    ends: Array | None = None
    # Minutes ahead of UTC, and NaN for a row that gives none. None if no row does.
    offsets: Array | None = None
    # The dates were written with no year, so their weekdays are unknown.
    yearless: bool = False
    # What was assumed in reading them, and what deserves a warning.
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __getitem__(self, rows: Array | slice) -> Moments:
        days, ends, offsets = (None if part is None else part[rows] for part in (self.days, self.ends, self.offsets))
        values, missing = self.values[rows], self.missing[rows]
        return replace(self, values=values, missing=missing, days=days, ends=ends, offsets=offsets)

    def noted(self, *notes: str, doubts: tuple[str, ...] = ()) -> Moments:
        return replace(self, notes=(*self.notes, *notes), doubts=(*self.doubts, *doubts))

    def instants(self) -> Array:
        """One number for each, in the order of time."""
        return self.values if self.days is None else midnights(self.days) + self.values


def midnights(days: Array) -> Array:
    """Days as microseconds, which need 64 bits."""
    return days.astype(np.int64) * DAY


@dataclass(frozen=True)
class Timed:
    """Rows of a table, and the moment of each."""

    table: Table
    when: When
    moments: Moments
    # All readable rows, before any option picked among them. The others still show when the log was on.
    whole: Timed | None = None

    def keep(self, wanted: Array, reason: str) -> Timed:
        if wanted.all():
            return self
        return Timed(self.table.keep(wanted, reason), self.when, self.moments[wanted], self.whole or self)

    def within(self, fewer: Table) -> Timed:
        """The rows that a table still has, with that table's notes."""
        return Timed(fewer, self.when, self.moments[self.table.rows.searchsorted(fewer.rows)])

    def noted(self, *notes: str, doubts: tuple[str, ...] = ()) -> Timed:
        return replace(self, table=self.table.noted(*notes, doubts=doubts))

    @property
    def title(self) -> str:
        """The time's columns, for a message."""
        return self.table.titles(self.when.columns)

    @property
    def heading(self) -> str:
        return self.table.names[self.when.main]


class Groups(NamedTuple):
    # The position of each row's label among the labels.
    codes: Array
    # None where the rows are all one group.
    labels: list[Any] | None


def groups_of(rows: Timed, column: int | None, *, with_dropped: bool = False) -> Groups:
    """With with_dropped, a label whose rows were all dropped is still a realization, with no arrivals."""
    table = rows.table
    if column is not None:
        labels = (rows.whole.table if with_dropped and rows.whole else table).labels(column)
        (codes, own), position = table.codes(column), {label: i for i, label in enumerate(labels)}
        return Groups(np.array([position[label] for label in own], np.int32)[codes], labels)
    # With no dates to tell them apart, the days of several files would merge into one.
    if table.files and rows.moments.days is None:
        return Groups(table.file_of_each_row(), [name for name, _ in table.files])
    return Groups(np.broadcast_to(np.int32(0), len(table)), None)
