"""Columns that make sense only beside another one, rewritten as ordinary dates and times of day."""

from __future__ import annotations

import contextlib
import datetime as dt
import re

from . import headings
from .table import Table, plain

# Spreadsheets and databases keep a time of day as a stamp on their day zero.
_DAY_ZERO = re.compile(r"^\s*[\d/.-]*(?:1899|1900|1970-01-01)[\d/.-]*[ T]+")


def respell(table: Table, *, bins: bool = False) -> None:
    for j, name in enumerate(table.names):
        cells = table.sample(j)
        if table.kinds[j] == "stamp" and len(table.names) > 1 and _on_day_zero(cells):
            table.rewrite(j, lambda text: _DAY_ZERO.sub("", text), "time")
        halves = {plain(cell).replace(".", "") for cell in cells}
        if j and table.kinds[j - 1] == "time" and halves and halves <= {"am", "pm"}:
            table.join(j - 1, j)
        # In a log of arrivals, a column of hours is too coarse to be the time.
        if bins and table.kinds[j] == "number" and headings.unit(name) == "h" and not headings.meaning(name):
            finer = any(headings.unit(other) == "min" for other in table.names) or "time" in table.kinds
            if "date" in table.kinds and not finer:
                with contextlib.suppress(ValueError):
                    table.rewrite(j, lambda text: text and f"{int(text.removesuffix('.0'))}:00", "time")
    for j, name in enumerate(table.names):
        if table.kinds[j] == "number" and re.search(r"\bdate\b", plain(name)) and {"time", "range"} & set(table.kinds):
            with contextlib.suppress(ValueError):
                table.rewrite(j, _date, "date")
                table.notes.append(f"The numbers in {table.title(j)} were read as dates.")


def _on_day_zero(cells: list[str]) -> bool:
    """A log from the year 1900 has several dates, and must keep them."""
    dates = {match and match[0].strip() for match in map(_DAY_ZERO.match, cells)}
    return len(dates) == 1 and None not in dates


def _date(text: str) -> str:
    """From 20240312, or from a spreadsheet's 45363."""
    digits = text.removesuffix(".0")
    if len(digits) not in (0, 5, 8):
        raise ValueError(text)
    if len(digits) == 5:
        return str(dt.date(1899, 12, 30) + dt.timedelta(int(digits)))
    return digits and str(dt.date(int(digits[:4]), int(digits[4:6]), int(digits[6:])))
