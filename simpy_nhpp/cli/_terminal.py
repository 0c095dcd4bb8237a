"""Printing, with the library's options written as flags."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import textwrap
from collections.abc import Iterator

from ._arguments import ARRIVALS_ONLY, COUNTS_ONLY, READING, flag

_OPTIONS = "|".join([*READING, *ARRIVALS_ONLY, *COUNTS_ONLY, "start", "end", "cycles", "scv", "method", "patience"])
_OPTION = re.compile(rf"""(?<![\w'-])({_OPTIONS})=(?:\[(.*?)\]|"(\w+)"|(?=(["'\d])))?""")


def in_flags(text: str) -> str:
    """time=['Date', 'Time'] becomes --time 'Date' 'Time', and heaps="keep" becomes --heaps keep."""
    return _OPTION.sub(_as_flag, text)


def _as_flag(match: re.Match[str]) -> str:
    option, several, word, next_character = match.groups()
    value = word or (several or "").replace(", ", " ")
    return flag(option) + (f" {value}" if value or next_character else "")


def tell(message: str) -> None:
    print(f"simpy-nhpp: {in_flags(message)}", file=sys.stderr)


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """A reader such as head may leave early. That is no error, and the files must still be saved."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(heading: str, text: str, *, wraps: bool = True) -> None:
    wrapper = textwrap.TextWrapper(104, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    with printing():
        print(
            heading,
            *(wrapper.fill(line) if wraps else f"  {line}" for line in in_flags(text).splitlines()),
            "",
            sep="\n",
        )
