"""Arrival times as CSV, for other simulators."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TextIO

from .._util.check import Array
from .._util.writing import replacing


def write_paths(paths: Iterable[Array], path: str | None) -> None:
    """To standard output if there is no path. Times keep every digit, so they read back exactly."""
    if path is None:
        return _write(paths, sys.stdout)
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        return _write(paths, file)


def _write(paths: Iterable[Array], file: TextIO) -> None:
    file.write("path,time\n")
    for number, times in enumerate(paths, 1):
        for first in range(0, len(times), 10_000):
            file.write("".join([f"{number},{time!r}\n" for time in times[first : first + 10_000].tolist()]))
