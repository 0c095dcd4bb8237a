"""What each operation on rates does to their curves. The argument names are those of saved files."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._util.check import Array
from ..._util.tolerances import ROUNDING
from .algebra import add, cut
from .curve import Constant, Curve
from .repeat import Repeat


def upper_bound(curve: Curve) -> Curve:
    """The curve that thinning draws candidates from."""
    if curve.has_jumps:
        raise ValueError(
            "thinning needs a finite bound, and this rate has none: tied times make its cumulative jump. "
            "Use inversion, or unround the data before fitting"
        )
    return curve.upper


def _scale(rate: Curve, factor: float) -> Curve:
    return rate.moved(0.0, factor) if factor else Constant(0.0, rate.start, rate.end)


def _repeat(rate: Curve, period: float, cycles: int | None, factors: Array) -> Curve:
    length = rate.end - rate.start
    if period < length * (1 - ROUNDING):
        raise ValueError(f"period ({period:g}) is shorter than the window ({length:g}), so cycles would overlap")
    return Repeat(rate, period, cycles or math.inf, factors)


OPERATIONS: dict[str, Callable[..., Curve]] = {
    "sum": lambda rate, other: add(rate, other),
    "scale": _scale,
    "shift": lambda rate, dt: rate.moved(dt, 1.0),
    "with_breaks": lambda rate, breaks: cut(rate, breaks),
    "repeat": _repeat,
    "bound": lambda rate: upper_bound(rate),
}
