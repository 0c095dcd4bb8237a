"""Finding the separator and the header from the first lines of a file."""

from __future__ import annotations

import csv
import re
from collections import Counter
from typing import NamedTuple

from ...errors import DataError
from .kinds import has_value, kind

SAMPLE = 300
SPACES = r"\s+"
# A separator that no file holds, for a table of one column.
UNSPLIT = "\x1f"

_COMMA_DECIMAL = re.compile(r"\s*(?:[-+]?\d+|.*\d:\d\d:\d\d)(?:,\d+(?:[eE][-+]?\d+)?)?\s*")


class Hints(NamedTuple):
    """What the caller's options say about the layout."""

    # The rows are intervals, with a value each.
    bins: bool = False
    # There are several columns.
    columns: bool = False
    # A space may be part of the time.
    spaced: bool = False


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        line, separator = line.replace("\t", " ").strip(), " "
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def separator(name: str, lines: list[str], decimal: str | None, hints: Hints) -> str:
    lines = [line for line in lines if line.strip()]
    body = [line for line in lines if re.search(r"\d", line)][-100:] or lines
    for candidate in ("\t", ";", "|", ","):
        if sum(len(split(line, candidate)) > 1 for line in body) > len(body) / 2:
            break
    else:
        candidate = SPACES
    whole = sum(kind(line.strip('" ')) in ("stamp", "time", "date", "range") for line in body) > len(body) / 2
    above = [line for line in lines if not re.search(r"\d", line)][-1:]
    if candidate == SPACES:
        wide = sum(len(split(line, SPACES)) > 1 for line in body) > len(body) / 2
        # "Date Time" over a stamp is two columns, but "Arrival time" is one.
        named = bool(above) and re.fullmatch(r"\s*(date|day)\s+time\s*", above[0], re.IGNORECASE)
        lone = bool(above) and re.fullmatch(r"\s*\S*(time|stamp|date|_at)\s*", above[0], re.IGNORECASE)
        if wide and (named or not (whole or lone or hints.spaced)):
            return SPACES
        candidate = "," if above and "," in above[0] and not wide else UNSPLIT
    if candidate != "," or (above and len(split(above[0], ",")) > 1):
        return candidate
    # No header vouches for the comma, so it may be inside the one value on each line.
    if sum(bool(_COMMA_DECIMAL.fullmatch(line)) for line in body) > 0.9 * len(body):
        if above or decimal == "," or not all("," in line for line in body):
            return UNSPLIT
        if decimal is None and not (hints.columns or hints.bins):
            raise DataError(
                f"{name}: a line such as {body[0].strip()!r} may be one number with a decimal comma, or two columns; "
                'pass decimal="," for one number, or decimal="." for two columns'
            )
    return UNSPLIT if whole and not any(has_value(split(line, ",")[-1]) and ", " not in line for line in body) else ","


def header(rows: list[list[str]]) -> tuple[int | None, int]:
    """The index of the header row, if there is one, and of the first row below the titles and the header."""
    filled = [(i, [kind(cell) for cell in row]) for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    body = [kinds for _, kinds in filled if set(kinds) - {"missing", "text"}]
    if not body:
        return (filled[0][0], filled[0][0] + 1) if filled else (None, 0)
    usual = {}
    for j in range(max(map(len, body))):
        seen = [kinds[j] for kinds in body[::-1] if j < len(kinds) and kinds[j] != "missing"]
        if len(seen) > len(body) / 2:
            usual[j] = Counter(seen).most_common(1)[0][0]
    valued = [j for j, value in usual.items() if value != "text"] or list(usual)

    def named(kinds: list[str]) -> int:
        return sum(j < len(kinds) and kinds[j] != "missing" for j in usual)

    def matches(kinds: list[str]) -> int:
        return sum(j < len(kinds) and kinds[j] == usual[j] for j in valued)

    def is_data(kinds: list[str]) -> bool:
        # A title such as "Exported, 2024-03-01" fits one column by chance.
        return matches(kinds) >= len(valued) / 2 and named(kinds) > len(usual) / 2

    first = next((n for n, (_, kinds) in enumerate(filled) if is_data(kinds)), 0)
    # Whatever lies between the header and the first good row is data, so that a bad first row is reported.
    fitting = [(i, kinds) for i, kinds in filled[:first] if named(kinds) > len(usual) / 2 or not usual]
    plain = [(named(kinds), i) for i, kinds in fitting if not any(re.match(r"\s*[-+]?\d", cell) for cell in rows[i])]
    if not plain:
        clocks = [i for i, kinds in fitting if kinds.count("time") + kinds.count("range") > 1]
        plain = [(named(kinds), i) for i, kinds in fitting if not matches(kinds) and (len(valued) > 2 or i in clocks)]
    if plain:
        # With several columns, a second full row of text is a fault in the data. With one, the first was a title.
        most = max(plain)[0]
        index = max(plain)[1] if len(usual) < 3 else min(i for width, i in plain if width == most)
        return index, index + 1
    return None, (fitting[0][0] if fitting else filled[first][0])
