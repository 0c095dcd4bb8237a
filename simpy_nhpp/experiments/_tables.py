"""Estimates as lines of text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from typing import Any

from .._util.tolerances import ROUNDING

# Values are printed as far as this many significant figures of their half-width.
_FIGURES = 2
# In characters.
_WIDEST = 120


def table(
    heading: str, rows: list[tuple[str, Any]], confidence: float, more: dict[str, list[str]], what: str = "mean"
) -> list[str]:
    """A line for each named estimate. more has any further columns, by heading."""
    columns = {
        what: [rounded(estimate) for _, estimate in rows],
        f"{100 * confidence:g}% interval": [interval(estimate) for _, estimate in rows],
    }
    return in_columns(heading, [name for name, _ in rows], (columns | more).items())


def in_columns(heading: str, names: list[str], columns: Iterable[tuple[str, list[str]]]) -> list[str]:
    """A line of headings, and then one for each name. Columns that would not fit go in another table below."""
    names = [heading, *names]
    margin = [f"  {name.ljust(max(map(len, names)))}" for name in names]
    tables = [margin]
    for title, cells in columns:
        width = max(map(len, [title, *cells]))
        if tables[-1] is not margin and len(tables[-1][0]) + 2 + width > _WIDEST:
            tables.append(margin)
        tables[-1] = [f"{line}  {cell.rjust(width)}" for line, cell in zip(tables[-1], [title, *cells])]
    return [line.rstrip() for lines in tables for line in ["", *lines]][1:]


def wrapped(remark: str) -> str:
    return textwrap.fill(remark, _WIDEST, initial_indent="  ", subsequent_indent="    ")


def figure(value: float, style: str) -> str:
    """The formatted value, or an empty string for NaN."""
    return "" if math.isnan(value) else format(value, style)


def interval(estimate: Any) -> str:
    if math.isnan(estimate.half_width):
        return ""
    return f"{_rounded(estimate, estimate.low)} to {_rounded(estimate, estimate.high)}"


def rounded(estimate: Any) -> str:
    return _rounded(estimate, estimate.mean)


def _rounded(estimate: Any, value: float) -> str:
    """Round to the decimals that the half-width justifies. A half-width that is only rounding error is ignored."""
    if math.isnan(value):
        return "nobody"
    if not estimate.half_width > ROUNDING * abs(estimate.mean):
        return format(value, "g")
    first_figure = math.floor(math.log10(estimate.half_width))
    return format(value, f".{max(0, _FIGURES - 1 - first_figure)}f")
