"""The columns in keep=, as numbers or as text."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._util.check import Array
from .._util.clock import LAST_WHOLE_FLOAT
from ..errors import DataError
from ._table.cells import as_text, kind
from ._table.numbers import numbers
from ._table.table import Column, Table


def kept_columns(sample: Table, keep: Column | Sequence[Column] | None) -> dict[str, int]:
    """The position of each column, under the name that the user gave it, or else under its heading."""
    given = [] if keep is None else list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    if any(isinstance(key, bool) for key in given):
        raise TypeError(f"keep takes the columns to keep, by name or position, not {keep!r}")
    positions = sample.find_all("keep", given)
    names = [key if isinstance(key, str) else sample.names[j] or str(j) for key, j in zip(given, positions)]
    kept = dict(zip(names, positions))
    if set(kept.values()) != set(positions):
        raise DataError(f"{sample.name}: two of the columns in keep= have the same heading; rename one")
    return kept


def kept_values(table: Table, kept: dict[str, int]) -> tuple[Table, dict[str, Array]]:
    """Each column's values, and the table with a note of any column of numbers that had to be kept as text."""
    values = {}
    for name, j in kept.items():
        try:
            found = _numbers(table, j) if table.kinds[j] in ("number", "missing") else None
        except DataError:
            codes, labels = table.codes(j)
            strays = [i for i, label in enumerate(labels) if kind(as_text(label)) != "number"]
            # If every cell is a number, it is the decimal mark that is in doubt, and the error asks for it.
            if not strays:
                raise
            stray = table.error(int(np.isin(codes, strays).argmax()), j, "is not a number")
            table, found = table.noted(f"{stray}, so that column is kept as text."), None
        values[name] = _texts(table, j) if found is None else found
    return table, values


def _numbers(table: Table, j: int) -> Array | None:
    """Integers if all are whole and none is missing, and otherwise floats; or None if a float would lose digits."""
    if table.columns[j].dtype.kind in "iuf":
        return np.array(table.columns[j])
    values = numbers(table, j)
    if (np.abs(values) >= LAST_WHOLE_FLOAT).any():
        return None
    return values.astype(np.int64) if (values == values.round()).all() else values


def _texts(table: Table, j: int) -> Array:
    """None stands for a missing cell."""
    codes, labels = table.codes(j)
    return np.array([*map(as_text, labels), None], object)[codes]
