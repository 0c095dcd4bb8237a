"""What arrival times and counts share: a window, a clock, labels, and a record of how the log was kept."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._util import check, text
from .._util.check import Array
from .._util.tolerances import ROUNDING
from .._util.units import SECONDS
from ._watch import Record, Watch

# Some of the realizations by number, or None for them all.
Rows = Sequence[int] | None


class Blurs(NamedTuple):
    """For each of some times, the bin or rounding interval that holds it. Arrival times within one are unknown."""

    low: Array
    high: Array
    # The arrivals before the stretch, and in it.
    earlier: Array
    inside: Array


class Observations(ABC):
    """The base of `Realizations` and `Counts`."""

    start: float
    end: float

    def __init__(
        self, count: int, unit: str | None, cycle: float | None, labels: Iterable[Any] | None, record: Record
    ) -> None:
        check.choice("unit", unit, (None, *SECONDS))
        self.unit = unit
        self.cycle = None if cycle is None else check.positive("cycle", cycle)
        if self.cycle is not None and self.cycle < (self.end - self.start) * (1 - ROUNDING):
            raise ValueError(f"cycle ({self.cycle:g}) is shorter than the window from {self.start:g} to {self.end:g}")
        self.labels = tuple(range(count) if labels is None else labels)
        if len(self.labels) != count:
            raise ValueError(f"labels has {len(self.labels)} entries for {count} realizations; give one for each")
        self._record = record._replace(observed=None)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def __array_struct__(self) -> Any:
        """Have NumPy take data as one object, not unpack it as a sequence. `__array__` would mislead pandas."""
        holder = np.empty((), object)
        holder[()] = self
        return holder.__array_struct__

    def _frame(self, rows: Array, columns: dict[str, Any]) -> Any:
        """A DataFrame of these columns, after the position and the label of the realization that each row is from."""
        import pandas as pd

        labels = pd.Series(self.labels).array.take(rows)
        return pd.DataFrame({"realization": rows, "label": labels, **columns})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1.0 pickled the record in two parts, and its cached values under names that now mean more."""
        if "_record" not in state:
            record = Record(None, state["_closed"], state["_notes"])
            state = {name: value for name, value in state.items() if not name.startswith("_")} | {"_record": record}
        vars(self).update(state)

    @cached_property
    def _watch(self) -> Watch:
        return self._watch_over(None)

    @abstractmethod
    def _watch_over(self, rows: Rows) -> Watch:
        """What these realizations watched."""

    @abstractmethod
    def _cells(self, t: Array, rows: Rows) -> Blurs:
        """Return the bin or rounding interval around each time, with these realizations' counts before and in it."""

    @abstractmethod
    def _refuse_arrivals_in(self, breaks: Array) -> None:
        """Raise a DataError if anyone is known to have come in one of these."""


def as_record(observed: Any) -> Record:
    """A constructor's ``observed``, whether it came from a user or from a reader."""
    return observed if isinstance(observed, Record) else Record(observed)


# Which realizations an index picks out.

_FORMS = "a slice such as data[:10], a list of positions such as data[[0, 3]], or True or False for each realization"


def is_position(index: Any) -> bool:
    """Whether this is one whole number."""
    return isinstance(index, (int, np.integer)) and not isinstance(index, bool)


def selected(index: Any, count: int) -> list[int]:
    """The positions that an index stands for, in its own order, and with its repeats."""
    rows = list(range(count)[index]) if isinstance(index, slice) else _listed(index, count)
    if not rows:
        raise ValueError(f"that selects none of the {text.count(count, 'realization')}, and data needs at least one")
    return rows


def _listed(index: Any, count: int) -> list[int]:
    entries = np.asarray([index] if is_position(index) else index)
    # NumPy would take data[0, 3] for a row and a column, so a tuple is not taken for two rows.
    if isinstance(index, tuple) or entries.ndim != 1 or (entries.size and entries.dtype.kind not in "biu"):
        raise TypeError(f"select with {_FORMS}, not {index!r:.60}; to select by label, make a mask from data.labels")
    if entries.dtype == bool:
        if len(entries) != count:
            raise IndexError(f"the mask has {len(entries)} entries for {count} realizations; give one for each")
        return np.flatnonzero(entries).tolist()
    positions = entries.tolist()
    for position in positions:
        if not -count <= position < count:
            raise IndexError(f"there is no realization {position}: the positions run from 0 to {count - 1}")
    return [position % count for position in positions]
