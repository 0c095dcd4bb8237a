"""Estimates as lines of text."""

from __future__ import annotations

import math
from typing import Any

from .._util.tolerances import ROUNDING

# Values are printed as far as this many significant figures of their half-width.
_FIGURES = 2


def table(
    heading: str, rows: list[tuple[str, Any]], confidence: float, more: dict[str, list[str]], what: str = "mean"
) -> list[str]:
    """A line for each named estimate. more has any further columns, by heading."""
    columns = {
        what: [rounded(estimate) for _, estimate in rows],
        f"{100 * confidence:g}% interval": [interval(estimate) for _, estimate in rows],
    }
    return in_columns(heading, [name for name, _ in rows], columns | more)


def in_columns(heading: str, names: list[str], columns: dict[str, list[str]]) -> list[str]:
    """A line of headings, and then one for each name."""
    names = [heading, *names]
    justified = [[name.ljust(max(map(len, names))) for name in names]]
    for title, cells in columns.items():
        width = max(map(len, [title, *cells]))
        justified.append([cell.rjust(width) for cell in [title, *cells]])
    return ["  ".join(["", *cells]).rstrip() for cells in zip(*justified)]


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
