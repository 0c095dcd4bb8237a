"""Steps 2 and 3 for tables whose columns have types already: a DataFrame, and a Parquet file."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, require
from .cells import BATCH, Cells, column_of, is_blank, joined, texts
from .limits import refuse_size
from .opening import PARQUET, Opened
from .table import CELLS_LOOKED_AT, HEAD_ROWS, Outline, Table, Wishes, sampled

# What pandas calls an index with no name, when it writes Parquet.
_UNNAMED_INDEX = "__index_level_"


def typed(column: Any) -> Cells:
    """A Series or an Index as a column."""
    dtype = column.dtype
    if dtype.kind in "iuf" and isinstance(dtype, np.dtype):
        return column.to_numpy(float if dtype == np.float16 else None)
    values = pd.Index(column, tupleize_cols=False)
    if isinstance(dtype, pd.CategoricalDtype):
        # A blank would turn integers into floats, which cannot tell long ids apart.
        are_ids = dtype.categories.dtype.kind in "iu" and values.hasnans
        return typed(pd.Series(values.astype(object) if are_ids else np.asarray(values)))
    if isinstance(dtype, pd.PeriodDtype):
        return values.to_timestamp()
    if isinstance(dtype, pd.IntervalDtype):
        return _intervals(values)
    if dtype.kind in "mM":
        return (pd.DatetimeIndex if dtype.kind == "M" else pd.TimedeltaIndex)(values)
    return joined([column_of(values[first : first + BATCH].tolist()) for first in range(0, len(values) or 1, BATCH)])


def _looked_at(column: Any, read: Callable[[Any], Cells] = typed) -> Cells:
    """As `typed`, for a column that may not be wanted, and so must not fail the read."""
    try:
        cells = read(column)
        if cells.dtype.kind in "mM":
            texts(cells[[cells.asi8.argmin(), cells.asi8.argmax()]] if len(cells) else cells)
    except (ArithmeticError, NotImplementedError, TypeError, ValueError):
        return column_of(["?"] * len(column))
    return cells


def _intervals(values: Any) -> Cells:
    """As pandas.cut gives them. An interval of timestamps stands for its start."""
    if values.left.dtype.kind == "M":
        return typed(values.left)
    return column_of([None if pd.isna(one) else f"{one.left} to {one.right}" for one in values])


def from_frame(source: Any, wishes: Wishes) -> Outline:
    """The levels of the index follow the columns, so that each column keeps its position."""
    name, frame = "the DataFrame", source.to_frame() if isinstance(source, pd.Series) else source
    refuse_size(name, rows=len(frame))
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if _says_something(level, frame.columns)]
    columns = [*(column.iloc for _, column in frame.items()), *levels]
    names = [*frame.columns, *("index" if level.name is None else level.name for level in levels)]

    def load(sample: Table, wanted: list[int]) -> Table:
        rows = np.arange(len(frame), dtype=np.int32)
        table = replace(sample, columns={j: typed(columns[j][:]) for j in wanted}, rows=rows)
        blank = np.flatnonzero(is_blank(table.columns[wanted[0]]))
        for column in columns:
            blank = blank[is_blank(_looked_at(column[blank]))]
        # In a lone column, a blank is a missing time, which the reader counts.
        return table.taken(np.delete(table.rows, blank)) if len(blank) and len(columns) > 1 else table

    head = Table(
        name,
        tuple(str(one).strip() for one in names),
        {j: _looked_at(column[:HEAD_ROWS]) for j, column in enumerate(columns)},
        np.arange(min(len(frame), HEAD_ROWS) if columns else 0),
        lambda row: f"{name}, row {frame.index[row]}",
        index_columns=len(levels),
    )
    later = [_looked_at(column[HEAD_ROWS :: len(frame) // CELLS_LOOKED_AT + 1]).tolist() for column in columns]
    return Outline(sampled(head, wishes, later), load, len(frame))


def _says_something(level: Any, columns: Any) -> bool:
    """Plain row numbers do not, and nor does a copy of a column."""
    return level.dtype.kind not in "iu" if level.name is None else level.name not in columns


def from_parquet(opened: Opened, wishes: Wishes) -> Outline | None:
    """log.parquet"""
    if not opened.starts_with(PARQUET):
        return None
    with _parquet(opened) as file:
        size = file.metadata.num_rows
        refuse_size(opened.name, rows=size)
        row_numbers = [f for f in file.schema_arrow if f.name.startswith(_UNNAMED_INDEX) and "int" in str(f.type)]
        stored = [field.name for field in file.schema_arrow if field not in row_numbers]
        batch = next(_batches(file, stored, range(len(stored)), HEAD_ROWS), None) if size else None
        zones = _lost_zones(file)
        readers = [partial(_from_arrow, zones.get(name)) for name in stored]
        first = [column_of([]) if batch is None else _looked_at(batch[j], read) for j, read in enumerate(readers)]
        later = [_first_values(file, stored, j) if size and is_blank(own).all() else [] for j, own in enumerate(first)]

    def load(sample: Table, wanted: list[int]) -> Table:
        with _parquet(opened) as file:
            refuse_size(opened.name, size=_unpacked_size(file.metadata, [stored[j] for j in wanted]))
            parts = [{j: readers[j](batch[j]) for j in wanted} for batch in _batches(file, stored, wanted, BATCH)]
        columns = {j: joined([part[j] for part in parts]) for j in wanted}
        return replace(sample, columns=columns, rows=np.arange(size, dtype=np.int32))

    names = tuple("index" if name.startswith(_UNNAMED_INDEX) else name.strip() for name in stored)
    rows = np.arange(len(first[0]) if first else 0)
    head = Table(opened.name, names, dict(enumerate(first)), rows, lambda row: f"{opened.name}, row {row + 1}")
    return Outline(sampled(head, wishes, later), load, size)


@contextlib.contextmanager
def _parquet(opened: Opened) -> Iterator[Any]:
    parquet, arrow = require("pyarrow.parquet", "parquet"), require("pyarrow", "parquet")
    with opened.stream() as stream:
        try:
            yield parquet.ParquetFile(stream)
        except (arrow.ArrowInvalid, arrow.ArrowNotImplementedError, OSError) as error:
            raise DataError(f"{opened.name} is not a readable Parquet file ({error}); export it again") from None


def _batches(file: Any, names: list[str], wanted: Sequence[int], rows: int) -> Iterator[dict[int, Any]]:
    """The wanted columns by position. Parquet finds them by name, and gives every column that has that name."""
    for batch in file.iter_batches(rows, columns=list(dict.fromkeys(names[j] for j in wanted))):
        yield {j: batch.column(batch.schema.get_all_field_indices(names[j])[names[:j].count(names[j])]) for j in wanted}


def _first_values(file: Any, names: list[str], j: int) -> list[Any]:
    """Of a column that starts out empty."""
    filled = (batch[j].drop_null() for batch in _batches(file, names, [j], BATCH))
    return next((values[:CELLS_LOOKED_AT].to_pylist() for values in filled if len(values)), [])


def _lost_zones(file: Any) -> dict[str, str | None]:
    """The old INT96 timestamps hold UTC. Only pandas' notes in the file give their zone, or say they had none."""
    notes = (file.schema_arrow.pandas_metadata or {}).get("columns", ())
    noted = {column.get("field_name"): (column.get("metadata") or {}).get("timezone") for column in notes}
    return {column.path: noted.get(column.path, "UTC") for column in file.schema if column.physical_type == "INT96"}


def _from_arrow(zone: str | None, column: Any) -> Cells:
    series = column.to_pandas(integer_object_nulls=True)
    return typed(series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone and series.dt.tz is None else series)


def _unpacked_size(metadata: Any, names: list[str]) -> int:
    groups = (metadata.row_group(n) for n in range(metadata.num_row_groups))
    chunks = (group.column(j) for group in groups for j in range(group.num_columns))
    return sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
