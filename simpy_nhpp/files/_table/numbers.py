"""Columns of numbers: their decimal mark, which is decided from the whole column, and what they could hold."""

import re
from collections.abc import Collection

import numpy as np

from ..._util.check import Array
from . import headings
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
# In characters.
_SHORT = 6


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
    # Short numbers are bound to repeat, so each is read only once.
    codes, cells = factorize(cells) if cells.dtype.itemsize <= _SHORT else (np.arange(len(cells)), cells)
    missing = is_missing(cells)
    values = np.full(len(cells), np.nan)
    try:
        values[~missing] = cells[~missing].astype(float)
    except ValueError:
        return None
    return values[codes]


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


# Which columns of the sample could hold counts or rates.

# Counts of 1, 2 and 3 could be chance.
_FEWEST_IN_A_COUNTER = 4
_DECILES = np.linspace(0.1, 0.9, 9)


def value_columns(sample: Table, taken: Collection[int | None]) -> list[int]:
    """Columns of numbers that no other option has, and that do not merely number the rows."""
    return [j for j in sample.of_kind("number", "error") if j not in taken and not _is_filler(sample, j)]


def count_columns(sample: Table, taken: Collection[int | None]) -> list[int]:
    """The value columns, less those that are plainly something else, if any other is left."""
    columns = value_columns(sample, taken)
    named = [j for j in columns if headings.is_count(sample.names[j])]
    # "Gate" may count those who came through it, so it gives way only to a column that is named as a count.
    labels = [j for j in columns if headings.is_label(sample.names[j]) and (named or len(set(sample.glimpse(j))) == 1)]
    return [j for j in columns if j in named or not (j in labels or _is_something_else(sample, j))] or columns


def may_be_a_part(sample: Table, j: int, taken: Collection[int | None]) -> bool:
    """As with "Abandoned calls" beside "Received", or "Cars" beside "Total": another count is never the smaller."""
    own = rough_numbers(sample, j)
    others = (rough_numbers(sample, k) for k in count_columns(sample, taken) if k != j)
    return any(_is_never_less(other, own) for other in others)


def _is_never_less(larger: Array, smaller: Array) -> bool:
    """Row by row; or by deciles, where blank cells were left out and the rows no longer line up."""
    if len(larger) == len(smaller):
        return bool((larger >= smaller).all())
    return bool(len(larger) and (np.quantile(larger, _DECILES) >= np.quantile(smaller, _DECILES)).all())


def numbers_the_rows(sample: Table, j: int) -> bool:
    steps = np.diff(rough_numbers(sample, j))
    return len(steps) > 1 and bool((steps == 1).all())


def is_mostly_whole(sample: Table, j: int) -> bool:
    """One slip does not make a column of counts something else."""
    values = rough_numbers(sample, j)
    return bool(((values >= 0) & (values % 1 == 0)).sum() >= len(values) / 2)


def _is_filler(sample: Table, j: int) -> bool:
    """Row numbers, or the id of the one thing that all rows are about."""
    name = sample.names[j]
    if not name:
        return any(sample.names)
    steps = np.diff(rough_numbers(sample, j))
    is_id = headings.is_id(name) or headings.words(name) == "unit"
    return is_id and bool((steps == 1).all() or not steps.any())


def _is_something_else(sample: Table, j: int) -> bool:
    said = (headings.is_id, headings.is_measure, headings.is_duration, headings.part)
    counts_up = len(sample) >= _FEWEST_IN_A_COUNTER and numbers_the_rows(sample, j) and rough_numbers(sample, j)[0] <= 1
    return any(test(sample.names[j]) for test in said) or not is_mostly_whole(sample, j) or counts_up
