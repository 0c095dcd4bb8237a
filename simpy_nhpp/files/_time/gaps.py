"""Step 4 for times between arrivals, as a stopwatch gives them: they are added up."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from ..._util.check import Array
from .._table import headings
from .._table.cells import kind, texts
from .._table.numbers import numbers
from .._table.table import Table, readable
from .checks import refuse_totals
from .columns import When
from .moments import Moments, Timed
from .reading import Reading
from .stamps import SECOND
from .timing import Conditions

# 0:02:30, or 2:30.5. With no hours and no fraction, 2:30 could be minutes or hours.
_STOPWATCH = re.compile(r"(?:(\d+):(?=\d\d:)|(?=.*[.,]))(\d+):([0-5]\d(?:[.,]\d+)?)")
_MINUTES_AND_SECONDS = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")


def summed_gaps(table: Table, j: int, reading: Reading, conditions: Conditions, group: int | None) -> Timed:
    """Each realization starts at 0. Gaps that are written as lengths of time are converted to the model's unit."""
    kept = table.filtered(conditions)
    # Rows that where= picks from among others, such as one kind of customer, still come after those others' gaps.
    is_scattered = np.ptp(table.rows.searchsorted(kept.rows)) >= len(kept)
    table, gaps = readable(table if is_scattered else kept, partial(_gaps, j, reading, group))
    groups = np.zeros(len(table), int) if group is None else table.codes(group)[0]
    times = pd.Series(gaps).groupby(groups).cumsum().to_numpy()
    kept = table.filtered(conditions)
    moments = Moments(times, np.zeros(len(table), bool), False)[table.rows.searchsorted(kept.rows)]
    of_all = ", over all rows," if is_scattered else ""
    note = f"The gaps in {table.title(j)} were added up{of_all} from 0; if they are times, pass time={table.title(j)}."
    return Timed(kept.noted(note), When(clock=(j,)), moments)


def _gaps(j: int, reading: Reading, group: int | None, table: Table) -> Array:
    refuse_totals(table, [k for k in table.columns if k == 0 != j])
    groups = np.zeros(len(table), int) if group is None else table.codes(group)[0]
    if group is not None:
        table.refuse(groups < 0, group, "names no realization", "fill it in for each row")
    are_lengths = _is_on_a_stopwatch(table, j)
    gaps = _lengths(table, j, reading.format) * SECOND / reading.tick if are_lengths else numbers(table, j)
    # The first arrival has nobody before it, so its gap is often left blank. A row of units is no such arrival.
    is_first = ~pd.Series(groups).duplicated().to_numpy()
    if j != 0:
        is_first[is_first] = [kind(cell) == table.kinds[0] for cell in texts(table.columns[0][is_first])]
    table.refuse(np.isnan(gaps) & ~is_first, j, "is a missing gap, which would move every later arrival")
    table.refuse(gaps < 0, j, "is not a gap of 0 or more")
    return np.nan_to_num(gaps)


def _is_on_a_stopwatch(table: Table, j: int) -> bool:
    cells = table.glimpse(j)
    return sum(":" in cell for cell in cells) > len(cells) / 2


def _lengths(table: Table, j: int, format: str | None) -> Array:
    """In seconds."""
    if table.columns[j].dtype.kind == "m":
        return np.asarray(table.columns[j].total_seconds())
    codes, labels = table.codes(j)
    is_settled = format == "%M:%S" or headings.says_minutes_and_seconds(table.names[j])
    pattern = _MINUTES_AND_SECONDS if is_settled else _STOPWATCH
    matches = [pattern.fullmatch(str(label)) for label in labels]
    unclear = np.array([*(match is None for match in matches), False])[codes]
    advice = 'write hours, minutes and seconds, or a number; for minutes and seconds alone, pass format="%M:%S"'
    table.refuse(unclear, j, "is not a length of time such as 0:02:30", advice)
    seconds = [3600 * int(m[1] or 0) + 60 * int(m[2]) + float(m[3].replace(",", ".")) for m in matches if m]
    return np.array([*seconds, np.nan])[codes]
