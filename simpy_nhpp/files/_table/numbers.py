"""A column of numbers, with its decimal mark decided from the whole column."""

from __future__ import annotations

import re

import numpy as np

from ..._util.check import Array
from .cells import MISSING, Merged, as_bytes, characters, factorize, is_missing, texts
from .table import Table

# With the point as the decimal mark. The other reading swaps the two marks first.
_VALID = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"\s*[1-9]\d?\.\d{3}\s*")
_SWAP = str.maketrans(",.", ".,")
_TIDY = str.maketrans({"\u2212": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_UNGROUP = str.maketrans("", "", ", '")
# Beside numbers this large, 1.200 is as likely to be a larger one as a far smaller one.
_NEAR_A_THOUSAND = 100


def numbers(table: Table, j: int, *, whole: bool = False) -> Array:
    """Floats, with NaN where a cell is missing. Among whole numbers, 1,234 can only be over a thousand."""
    cells = table.columns[j]
    if cells.dtype.kind in "mM":
        raise table.error(0, j, "is not a number")
    if cells.dtype == object:
        values = _from_a_mix(table, j, whole)
    else:
        values = _from_text(table, j, cells, whole) if cells.dtype.kind == "S" else cells.astype(float)
    table.refuse(np.isinf(values), j, "is not a finite number")
    return values


def rough_numbers(table: Table, j: int) -> Array:
    """The numbers in a column of a sample, for judging what it holds. Doubtful cells do not matter to that."""
    codes, distinct = factorize(as_bytes(table.columns[j]))
    written = [text.translate(_TIDY).strip() for text in texts(distinct)]
    by_point, by_comma = (_read_with(mark, written) for mark in ".,")
    first, second = (by_comma, by_point) if table.decimal == "," or table.separator == ";" else (by_point, by_comma)
    values = np.where(np.isnan(first), second, first)[codes]
    return values[~np.isnan(values)]


def are_whole(values: Array) -> bool:
    """Whether they could be counts."""
    return bool(((values >= 0) & (values % 1 == 0)).all())


def _from_a_mix(table: Table, j: int, whole: bool) -> Array:
    """A workbook's own numbers have no decimal mark to decide."""
    cells = table.columns[j].tolist()
    merged = [i for i, cell in enumerate(cells) if isinstance(cell, Merged)]
    if whole and merged:
        raise table.error(merged[0], j, "is merged with the row above, so it would count twice; give each row its own")
    typed = [cell.number if isinstance(cell, Merged) else cell for cell in cells]
    text = as_bytes(np.array([cell if isinstance(cell, str) else "" for cell in typed], object))
    values = np.array([np.nan if isinstance(cell, str) else float(cell) for cell in typed])
    return np.where(np.isnan(values), _from_text(table, j, text, whole), values)


def _from_text(table: Table, j: int, cells: Array, whole: bool) -> Array:
    values = None if table.decimal == "," else _as_python_reads_them(cells)
    if values is None:
        return _by_mark(table, j, cells, whole, doubtful=False)
    # Files with semicolons often come from places where 1.234 is over a thousand.
    if table.separator == ";" and table.decimal is None and _may_be_thousands(cells, values, whole):
        return _by_mark(table, j, cells, whole, doubtful=True)
    return values


def _as_python_reads_them(cells: Array) -> Array | None:
    missing = is_missing(cells)
    values = np.full(len(cells), np.nan)
    try:
        values[~missing] = cells[~missing].astype(float)
    except ValueError:
        return None
    return values


def _may_be_thousands(cells: Array, values: Array, whole: bool) -> bool:
    dotted = (characters(cells) == ord(".")).any(axis=1)
    if not dotted.any() or not all(map(_GROUPED.fullmatch, texts(factorize(cells[dotted])[1]))):
        return whole and bool((values[np.isfinite(values)] % 1 > 0).any())
    return (whole and bool((values[dotted] % 1 > 0).any())) or bool((values[~dotted] >= _NEAR_A_THOUSAND).any())


def _read_with(mark: str, written: list[str]) -> Array:
    pointed = written if mark == "." else [text.translate(_SWAP) for text in written]
    return np.array([float(text.translate(_UNGROUP)) if _VALID.fullmatch(text) else np.nan for text in pointed])


def _by_mark(table: Table, j: int, cells: Array, whole: bool, doubtful: bool) -> Array:
    """Try both decimal marks, and keep the one under which every cell is a number."""
    codes, distinct = factorize(cells)
    written = [text.translate(_TIDY).strip().lstrip("'") for text in texts(distinct)]
    present = np.array([text.lower() not in MISSING for text in written])
    readings = [_read_with(mark, written) for mark in table.decimal or ".,"]
    failures = [(present & np.isnan(values))[codes] for values in readings]
    table.refuse(min(failures, key=np.sum), j, "is not a number like the others", "check that column, and decimal=")
    good = [values for values, failed in zip(readings, failures) if not failed.any()]
    differ = present & (good[0] != good[-1])
    has_comma = any("," in text for text in written)
    if not differ.any() or not (doubtful or has_comma):
        return good[0][codes]
    if whole:
        return max(good, key=np.nansum)[codes]
    problem = 'may have a decimal comma or a thousands mark; pass decimal="," or decimal="."'
    raise table.error(int(differ[codes].argmax()), j, problem)
