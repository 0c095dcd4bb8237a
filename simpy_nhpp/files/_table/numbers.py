"""A column of numbers, with its decimal mark decided from the whole column."""

from __future__ import annotations

import contextlib
import re

import numpy as np

from ..._util.check import Array
from .kinds import MISSING
from .table import Table

# With the point as the decimal mark. The other reading swaps the two marks first.
_VALID = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"\s*[1-9]\d?\.\d{3}\s*")
_SWAP = str.maketrans(",.", ".,")
_TIDY = str.maketrans({"\u2212": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_UNGROUP = str.maketrans("", "", ", '")


def numbers(table: Table, j: int, *, whole: bool = False) -> Array:
    """Floats, with NaN where a cell is empty. In a column of whole numbers, 1,234 and 1.234 can only be thousands."""
    cells = table.cells(j)
    if cells.dtype.kind == "M":
        raise table.error(0, j, "is not a number")
    values = None
    if cells.dtype != object or table.decimal != ",":
        with contextlib.suppress(ValueError):
            values = cells.astype(float)
    # Files with semicolons often come from places where 1.234 is over a thousand.
    if values is None or (table.separator == ";" and table.decimal is None and _may_be_thousands(cells, values, whole)):
        values = _by_mark(table, j, whole, doubtful=values is not None)
    for i in np.flatnonzero(np.isinf(values))[:1]:
        raise table.error(i, j, "is not a finite number; fix or remove that row")
    return values


def _may_be_thousands(cells: Array, values: Array, whole: bool) -> bool:
    if whole and (values % 1 > 0).any():
        return True
    dotted = np.array(["." in cell for cell in cells.tolist()])
    return bool((values[~dotted] >= 100).any() and dotted.any() and all(map(_GROUPED.fullmatch, cells[dotted])))


def _by_mark(table: Table, j: int, whole: bool, doubtful: bool) -> Array:
    texts = [cell.translate(_TIDY).strip().lstrip("'") for cell in table.cells(j)]
    readings = {}
    for mark in table.decimal or ".,":
        swapped = texts if mark == "." else [text.translate(_SWAP) for text in texts]
        readings[mark] = np.array([float(t.translate(_UNGROUP)) if _VALID.fullmatch(t) else np.nan for t in swapped])
    present = np.array([text.lower() not in MISSING for text in texts])
    failures = {mark: np.flatnonzero(present & np.isnan(values)) for mark, values in readings.items()}
    good = [values for mark, values in readings.items() if not len(failures[mark])]
    if not good:
        bad = min(failures.values(), key=len)
        others = f" (nor are {len(bad) - 1:,} more)" if len(bad) > 1 else ""
        raise table.error(bad[0], j, f"is not a number like the others{others}; fix or remove that row")
    differ = np.flatnonzero(present & (good[0] != good[-1]))
    if not len(differ):
        return good[0]
    if whole:
        return max(good, key=np.nansum)
    if not doubtful and not any("," in text for text in texts):
        return readings["."]
    raise table.error(differ[0], j, 'may have a decimal comma or a thousands mark; pass decimal="," or decimal="."')
