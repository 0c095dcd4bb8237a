"""Numbers, lists and stretches of time, in words."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from .check import Array
from .units import SECONDS, UNIT_NAMES, Clock

_LINE_WIDTH = 100
# People say 80 minutes, but 1.5 hours.
_FEWEST_OF_A_UNIT = 1.5
# The tests' approximations mean nothing further into the tail.
_SMALLEST_P = 0.0001


def count(n: int, noun: str) -> str:
    """A number with its noun, such as "1 day" or "1,200 days"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def some(items: Sequence[str], most: int = 4) -> str:
    """The first few, and how many more there are."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def listed(items: Sequence[str]) -> str:
    """The items in words, such as "a, b and c"."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def spans(rows: Array, clock: Clock) -> str:
    """The first few intervals in words, such as "09:00 to 10:00, 12:00 to 13:00"."""
    return some([clock.stretch(low, high) for low, high in rows])


def duration(length: float, unit: str | None) -> str:
    """A length of time in the largest unit that it is a whole number of."""
    if unit is None:
        return f"{length:.4g}"
    seconds = float(f"{length * SECONDS[unit]:.4g}")
    name = next((name for name in ("h", "min") if seconds % SECONDS[name] == 0), "s")
    return f"{seconds / SECONDS[name]:g} {name}"


def roughly(length: float, unit: str | None) -> str:
    """A length of time to two figures, such as 40 seconds or 2.5 hours."""
    if unit is None:
        return f"{float(f'{length:.2g}'):g} time unit{'' if length == 1 else 's'}"
    seconds = length * SECONDS[unit]
    larger = [name for name, size in SECONDS.items() if seconds >= _FEWEST_OF_A_UNIT * size]
    name = larger[-1] if larger else "s"
    return f"{float(f'{seconds / SECONDS[name]:.2g}'):g} {UNIT_NAMES[name]}s"


def pvalue(value: float) -> str:
    """A p-value for a report, such as "p = 0.032" or "p < 0.0001"."""
    return f"p < {_SMALLEST_P:g}" if value < _SMALLEST_P else f"p = {value:.2g}"


def wrapped(paragraphs: Iterable[str]) -> str:
    """Paragraphs for a terminal, each with a hanging indent."""
    return "\n".join(textwrap.fill(text, _LINE_WIDTH, subsequent_indent="  ") for text in paragraphs)


# How results show in IPython and Jupyter.


def show_summary(self: object, printer: Any, cycle: bool) -> None:
    """A ``_repr_pretty_`` that shows ``str(self)``. It is plain text, so nothing in a label can become markup.

    Set it on the class that defines ``__repr__``: IPython takes whichever of the two it meets first.
    """
    printer.text(str(self))
