"""Printing, with the library's advice reworded as flags."""

from __future__ import annotations

import contextlib
import os
import sys
import textwrap
from collections.abc import Iterator

from ._advice import in_flags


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
