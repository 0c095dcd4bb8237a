"""How much is read, and what is said when that is too much."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from ...errors import DataError, TooLargeToRead

# Both are of the unpacked contents, and of all the files in a list together.
MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
# For what cannot be read in pieces: one JSON document, a workbook's strings, or a list of numbers on one line.
MAX_PIECE = 256 * 2**20
MAX_LINE = 16 * 2**20
# As many as a spreadsheet has.
MAX_COLUMNS = 16_384

_WAY_OUT = "Export fewer rows or columns, or count arrivals in bins and"

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def refuse_size(name: str, *, size: int = 0, rows: int = 0) -> None:
    if size > MAX_BYTES or rows > MAX_ROWS:
        limit = f"{MAX_ROWS:,} rows and {MAX_BYTES // 2**30} GiB, unpacked"
        raise DataError(f"{name} is too large: the limit is {limit}. {_WAY_OUT} use read_counts")


def refuse_piece(name: str, size: int, what: str, way_out: str) -> None:
    if size > MAX_PIECE:
        raise DataError(f"{name} is too large: the limit for {what} is {MAX_PIECE // 2**20} MiB; {way_out}")


def refuse_line(name: str, size: int) -> None:
    if size > MAX_LINE:
        raise DataError(f"{name} has too long a line: the limit is {MAX_LINE // 2**20} MiB; give each row its own line")


def refuse_width(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(f"{name} is too wide: the limit is {MAX_COLUMNS:,} columns; give each arrival its own line")


def explaining_memory(reader: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Python's own MemoryError has no message."""

    @functools.wraps(reader)
    def read(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            return reader(*arguments, **options)
        except MemoryError:
            pass  # leaving this block frees what had been read
        raise TooLargeToRead(f"there is not enough memory to read this table. {_WAY_OUT} use read_counts")

    return read
