"""A web server's access log, in the common or the combined format of Apache and nginx."""

from __future__ import annotations

import re

from .decoding import Text
from .records import Fields, from_lines
from .table import Outline, Wishes

_QUOTED = r'(?:[^"\\]|\\.)*'
_REQUEST = re.compile(
    rf"""
    (?:\S+:\d+\ )? (?P<host>\S+(?:,\ \S+)*) \ (?P<identity>\S+) \ (?P<user>[^\[]*?)
    \ \[(?P<time>\d\d?/\w{{3}}/\d{{4}}:[^\]]+)\]
    (?:\ "(?P<method>[^\s"]*) (?:\ (?P<path>[^\s"]*))? (?:[\s"].*?)?? " \ (?P<status>\d{{3}}|-) \ (?P<bytes>\d+|-)
        (?:\ "(?P<referer>{_QUOTED})" \ "(?P<agent>{_QUOTED})")? )?
    """,
    re.VERBOSE,
)
_LINES_LOOKED_AT = 20
# A line's stamp comes well within this many characters.
_START_OF_A_LINE = 500


def from_access_log(text: Text, wishes: Wishes) -> Outline | None:
    """192.0.2.1 - - [04/Mar/2024:09:05:03 +0000] "GET /a HTTP/1.1" 200 512"""
    lines = [line for line in text.opening().splitlines()[:_LINES_LOOKED_AT] if line.strip()]
    matching = sum(bool(_fields_of(line[:_START_OF_A_LINE])) for line in lines)
    # A format= describes the cells that spaces separate, with their brackets.
    if matching <= len(lines) / 2 or wishes.has_format:
        return None
    return from_lines(text, _fields_of, wishes, "is not a line of an access log")


def _fields_of(line: str) -> Fields | None:
    match = _REQUEST.match(line)
    return match.groupdict() if match else None
