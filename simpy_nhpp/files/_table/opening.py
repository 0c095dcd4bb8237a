"""Getting at a file's contents."""

from __future__ import annotations

import codecs
import os
from pathlib import Path
from typing import Any

from ...errors import DataError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def contents(source: Any) -> tuple[str, bytes | str]:
    """A name for messages, and everything in a path or an open file."""
    if isinstance(source, (str, os.PathLike)):
        name = os.fspath(source)
        path = Path(name).expanduser()
        refuse_size(name, path.stat().st_size, 0)
        with path.open("rb") as file:
            return name, _read(name, file)
    if not hasattr(source, "read"):
        raise TypeError(f"source must be a path, an open file or a DataFrame, not {type(source).__name__}")
    name = str(getattr(source, "name", "the file"))
    try:
        return name, _read(name, source)
    except UnicodeDecodeError as error:
        raise DataError(f"{name} is not {error.encoding} text; pass its path, or open it in binary mode") from None


def _read(name: str, file: Any) -> bytes | str:
    """In pieces, since a pipe has no size to ask for."""
    pieces, size = [file.read(2**24)], 0
    while pieces[-1]:
        size += len(pieces[-1])
        refuse_size(name, size, 0)
        pieces.append(file.read(2**24))
    return pieces[-1].join(pieces)


def refuse_size(name: str, size: int, rows: int) -> None:
    if size > MAX_BYTES or rows > MAX_ROWS:
        raise DataError(
            f"{name} is too large: the limit is {MAX_ROWS:,} rows and {MAX_BYTES // 2**30} GiB. "
            "Export fewer columns, or count arrivals in bins and use read_counts"
        )


def decode(name: str, raw: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """Text with plain line ends and no byte-order mark."""
    if isinstance(raw, bytes):
        encoding = encoding or _encoding(raw)
        try:
            text = raw.decode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f'encoding must name a text encoding, such as "cp1250", not {encoding!r}') from None
        except UnicodeDecodeError as error:
            if encoding:
                raise DataError(
                    f"{name} is not {encoding} text at byte {error.start}; pass the right encoding="
                ) from None
            # Digits and separators are the same in every code page, so at worst a name is spelt wrongly.
            text = raw.decode("cp1252", errors="surrogateescape").encode("utf-8", "backslashreplace").decode()
            notes.append("The file is not UTF-8, so it was read as Windows-1252; if names look wrong, pass encoding=.")
    else:
        text = raw
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise DataError(f"{name} is not a text table or an xlsx workbook; export it as CSV")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return encoding
    return None
