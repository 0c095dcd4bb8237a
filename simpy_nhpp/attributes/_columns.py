"""The values that a user gives to `Attributes`, as columns with an entry for each of the log's arrivals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._util import text
from .._util.check import Array
from .._util.quantiles import is_a_gap
from ..errors import warn
from ..observations import Realizations, kept_of, was_reordered


def columns_of(data: Realizations, values: Any) -> dict[str, Array]:
    """Each column is of numbers, with NaN for a gap, or of objects, with None for one."""
    kept, arrivals = kept_of(data), sum(map(len, data.times))
    if isinstance(values, str):
        values = [values]
    elif hasattr(values, "get_loc") and len(values) != arrivals:  # a DataFrame's columns
        values = list(values)
    is_words = isinstance(values, (list, tuple)) and all(isinstance(value, str) for value in values)
    if is_words and (len(values) != arrivals or kept.keys() >= set(values)):
        return _named(kept, values, arrivals)
    if isinstance(values, Mapping) or hasattr(values, "columns"):
        given = [(str(name), column) for name, column in values.items()]
    else:
        given = [(str(getattr(values, "name", None) or "values"), values)]
    if not given or len(dict(given)) < len(given):
        raise ValueError("values must have at least one column, and a different name for each")
    columns = {name: _column(name, column, arrivals) for name, column in given}
    if hasattr(values, "iloc") and _may_be_in_another_order(values.index, data):
        warn(
            "values are paired with the arrivals by position, in the order of data.to_frame(), and these may be in "
            "another order. Read the column with keep= and take it from data.to_frame(), or if their positions are "
            "right, pass values.to_numpy()"
        )
    return columns


def _may_be_in_another_order(index: Any, data: Realizations) -> bool:
    """They may be the rows of ``data.to_frame()`` after a sort, or those of a file that the reader had to sort."""
    if kept_of(data):
        return not index.is_monotonic_increasing
    return was_reordered(data) and index.is_monotonic_increasing


def _named(kept: Mapping[str, Array], names: Sequence[str], arrivals: int) -> dict[str, Array]:
    if not names:
        raise ValueError("values is empty; give a column's name, or a value for each arrival")
    if unknown := [name for name in names if name not in kept]:
        has = f"the log keeps {text.listed([repr(one) for one in kept])}" if kept else "the log keeps no columns"
        raise ValueError(
            f"no column is called {unknown[0]!r}; {has}. Name it in read_arrivals(..., keep=[...]), or give a value "
            f"for each of the {arrivals:,} arrivals"
        )
    return {name: kept[name] for name in names}


def _column(name: str, given: Any, arrivals: int) -> Array:
    if np.ma.isMaskedArray(given):
        given = given.tolist()  # which has None for what is masked
    if hasattr(given, "isna") and not isinstance(given.dtype, np.dtype):
        given = given.astype(object).where(given.notna(), None)
    # NumPy would turn the numbers in a list into text, if any entry were text.
    column = np.array(given, object if isinstance(given, (list, tuple)) else None)
    if column.ndim != 1:
        raise TypeError(
            f"values must be a column's name, a list of names, a flat array or a DataFrame, not {given!r:.60}"
        )
    if len(column) != arrivals:
        raise ValueError(
            f"{name!r} has {len(column):,} entries for the log's {arrivals:,} arrivals. Give one for each row of "
            "data.to_frame(), in that order; to leave some out, make them NaN, as Series.where does"
        )
    if column.dtype.kind in "mM":
        raise TypeError(f"{name!r} holds dates or lengths of time; turn them into numbers in the model's unit of time")
    if column.dtype.kind in "biuf":
        return column
    entries = [None if is_a_gap(entry) else entry for entry in column.tolist()]
    if all(isinstance(entry, (int, float, np.number, type(None))) for entry in entries):
        return np.array(entries, float if None in entries else None)
    return np.fromiter(entries, object, len(entries))


def is_there(column: Array) -> Array:
    return np.not_equal(column, None) if column.dtype == object else column == column  # type: ignore[call-overload]


def as_numbers(column: Array) -> Array:
    """Numbers that put a column in order. Labels are numbered as they first come, and a gap is NaN."""
    if column.dtype != object:
        return column.astype(float)
    numbers: dict[Any, float] = {None: np.nan}
    return np.array([numbers.setdefault(label, len(numbers)) for label in column.tolist()])
