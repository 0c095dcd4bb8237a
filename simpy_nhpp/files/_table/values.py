"""The last part of step 2: from the sample, which columns could hold counts or rates."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..._util.check import Array
from . import headings
from .numbers import rough_numbers
from .table import Table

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
    return any(test(sample.names[j]) for test in said) or not is_mostly_whole(sample, j) or _is_a_counter(sample, j)


def _is_a_counter(sample: Table, j: int) -> bool:
    """1, 2, 3 and so on from the first row to the last."""
    return len(sample) >= _FEWEST_IN_A_COUNTER and numbers_the_rows(sample, j) and rough_numbers(sample, j)[0] <= 1
