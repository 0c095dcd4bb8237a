"""A column of cells, in as little memory as keeps their meaning.

Text is held as UTF-8 bytes of one width, at a quarter of the cost of Python's strings. A DataFrame's numbers,
timestamps and lengths of time stay as they are. Long text, and a mix of text and numbers, is an array of objects.
"""

from __future__ import annotations

import datetime as dt
import decimal
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._util.check import Array
from .kinds import ERRORS, LONGEST_VALUE, MISSING

# An array, a DatetimeIndex or a TimedeltaIndex.
Cells = Any

# Rows that are worked on at once, so that the temporary arrays stay small.
BATCH = 2**16
_WORD, _HALF_A_WORD = 8, np.uint64(32)
# An odd number with well-mixed bits: 2**64 over the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# What a cell that is missing may start with. The last two start the wider spaces.
_STARTS_OF_MISSING = list(b"\0\t -#<\\nN\xc2\xe2")
_SHARE_ALIKE = 0.25
# Spreadsheets keep a time of day as a date on their day 0, and 24:00 on their day 1.
_DAY_ZERO_YEAR, _DAY_ONE = 1899, dt.datetime(1900, 1, 1)


class Merged(NamedTuple):
    """A number that a workbook's merged cell shows in a later row. It may label that row, but must not be added up."""

    number: float


def is_typed_number(cell: Any) -> bool:
    return isinstance(cell, (int, float, np.integer, np.floating, decimal.Decimal)) and not isinstance(cell, bool)


def as_text(cell: Any) -> str:
    if isinstance(cell, (str, bytes)):
        return cell if isinstance(cell, str) else cell.decode(errors="replace")
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return ""
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, dt.datetime) and cell.year >= _DAY_ZERO_YEAR and cell.date() <= _DAY_ONE.date():
        return "24:00" if cell == _DAY_ONE else str(cell.time())
    return str(cell.number if isinstance(cell, Merged) else cell)


def texts(cells: Cells) -> list[str]:
    return [as_text(cell) for cell in cells.tolist()]


def column_of(values: Sequence[Any]) -> Cells:
    """Python's values as a column. Numbers stay numbers, and everything else becomes text."""
    if len(values) > BATCH:
        return joined([column_of(values[first : first + BATCH]) for first in range(0, len(values), BATCH)])
    cells = [value if type(value) is str else _number_or_text(value) for value in values]
    if all(type(cell) is str for cell in cells):
        encoded = [cell.encode(errors="backslashreplace") for cell in cells]
        if max(map(len, encoded), default=0) <= LONGEST_VALUE:
            return np.array(encoded, "S")
    return np.fromiter(cells, object, len(cells))


def _number_or_text(value: Any) -> Any:
    if isinstance(value, bytes):
        # A binary id would lose bytes as text, and two could become one.
        text = as_text(value)
        return text if text.isprintable() and text.encode() == value else f"0x{value.hex()}"
    is_number = isinstance(value, Merged) or (is_typed_number(value) and value == value)
    return value if is_number else as_text(value)


def joined(parts: Sequence[Cells]) -> Cells:
    """Columns, one below the other."""
    kinds = {part.dtype.kind for part in parts}
    if len(parts) == 1:
        return parts[0]
    if kinds == {"S"} or kinds <= set("iuf"):
        return np.concatenate(parts)
    if kinds <= set("mM") and len({str(part.dtype) for part in parts}) == 1:
        return parts[0].append(list(parts[1:]))
    return np.concatenate([_as_objects(part) for part in parts])


def _as_objects(cells: Cells) -> Array:
    convert = as_text if cells.dtype.kind == "S" else _number_or_text
    return cells if cells.dtype == object else np.fromiter(map(convert, cells.tolist()), object, len(cells))


def as_bytes(cells: Cells) -> Array:
    """Any column as text of one width. What is too long to be a value is cut short."""
    if cells.dtype.kind == "S":
        return cells
    written = (
        f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else as_text(cell) for cell in cells.tolist()
    )
    return np.array([text.strip().encode(errors="replace")[: LONGEST_VALUE + 1] for text in written], "S")


def characters(cells: Array) -> Array:
    """Text of one width, as a row of bytes for each cell."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), cells.dtype.itemsize)


def is_blank(cells: Cells) -> Array:
    if cells.dtype.kind not in "SO":
        return np.asarray(pd.isna(cells))
    if cells.dtype == object:
        return np.array([isinstance(cell, str) and not cell.strip() for cell in cells.tolist()], bool)
    blank = characters(cells)[:, 0] <= ord(" ")
    blank[blank] = (characters(cells[blank]) <= ord(" ")).all(axis=1)
    return blank


def is_missing(cells: Array) -> Array:
    """Which cells of text are blank, or say NA or the like."""
    missing = np.isin(characters(cells)[:, 0], _STARTS_OF_MISSING)
    codes, distinct = factorize(cells[missing])
    missing[missing] = np.array([text.strip().lower() in MISSING for text in texts(distinct)], bool)[codes]
    return missing


def is_error(cells: Cells) -> Array:
    """Which cells are a spreadsheet's errors, such as #REF!."""
    if cells.dtype.kind != "S":
        return (
            np.asarray(pd.Series(cells, dtype=object).isin(ERRORS))
            if cells.dtype == object
            else np.zeros(len(cells), bool)
        )
    errors = characters(cells)[:, 0] == ord("#")
    errors[errors] = np.isin(cells[errors], [error.encode() for error in ERRORS])
    return errors


def _hashes(cells: Array) -> Array:
    """A 64-bit number for each cell of text, which different cells hardly ever share."""
    words = -(-cells.dtype.itemsize // _WORD)
    hashes = np.zeros(len(cells), np.uint64)
    for first in range(0, len(cells), BATCH):
        own = hashes[first : first + BATCH]
        padded = np.ascontiguousarray(cells[first : first + BATCH], f"S{words * _WORD}")
        for word in padded.view(np.uint64).reshape(-1, words).T:
            own += word
            own *= _MIXER
            own ^= own >> _HALF_A_WORD
    return hashes


def factorize(cells: Cells) -> tuple[Array, Cells]:
    """A number for each cell, and the distinct cells in order of appearance. NaN and NaT get -1."""
    if cells.dtype.kind != "S":
        return pd.factorize(cells)
    codes, seen = pd.factorize(_hashes(cells))
    distinct = np.empty(len(seen), cells.dtype)
    distinct[codes] = cells
    if cells.dtype.itemsize <= _WORD or np.array_equal(characters(distinct[codes]), characters(cells)):
        return codes, distinct
    codes, distinct = pd.factorize(cells.astype(object))  # two cells share a hash
    return codes, distinct.astype(cells.dtype)


def paired(first: Array, second: Array) -> Array:
    """A number for each distinct pair of numbers, in order of appearance."""
    return pd.factorize(first * (np.int64(second.max(initial=0)) + 1) + second)[0]


def may_repeat(cells: Cells) -> bool:
    """False if every cell is different, which takes far less memory to find out than `factorize` needs."""
    if cells.dtype.kind != "S":
        return bool(pd.Index(cells).has_duplicates)
    hashes = _hashes(cells)
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def label_codes(cells: Cells) -> tuple[Array, Cells]:
    """As `factorize`, but spaces around a label do not count, and a missing one gets -1."""
    codes, distinct = factorize(cells)
    if distinct.dtype.kind not in "SO" or _are_tidy(distinct):
        return codes, distinct
    trimmed = [text.strip() for text in texts(distinct)]
    missing = {label for label in trimmed if label.lower() in MISSING and not _is_like_the_others(label, trimmed)}
    merged, labels = pd.factorize(np.array([None if label in missing else label for label in trimmed], object))
    return merged[codes], labels


def _is_like_the_others(word: str, labels: list[str]) -> bool:
    """NA is a label beside MA and EU, and a missing one beside 17 or North."""
    others = [label for label in labels[:BATCH] if label.lower() not in MISSING]
    cases = [case for case in (str.isupper, str.istitle) if word.isalpha() and case(word)]
    return any(sum(label.isalpha() and case(label) for label in others) > _SHARE_ALIKE * len(others) for case in cases)


def _are_tidy(labels: Array) -> bool:
    """Whether none is missing or has a space at an end. Millions of ids must not each become a Python string."""
    if labels.dtype == object or not labels.tobytes().isascii() or is_missing(labels).any():
        return False
    written = characters(labels)
    has_spaces = ((written > 0) & (written <= ord(" "))).any()
    return not has_spaces or bool((np.char.strip(labels) == labels).all())
