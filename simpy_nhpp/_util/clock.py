"""The kinds of number that a SimPy clock can hold: int, float, NumPy's scalars, Fraction and Decimal.

They do not mix. A Decimal cannot be added to a float, a float cannot count nanoseconds since 1970, and a narrow NumPy
scalar rounds or overflows. So a time is turned into the clock's own kind before the two meet.
"""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

Time: TypeAlias = Any
Exact: TypeAlias = int | Fraction

INTEGERS = (int, np.integer)
FLOATS = (float, np.floating)
# A float has 53 bits, so past this it skips whole numbers.
LAST_WHOLE_FLOAT = 2**53


def plain(time: Time) -> Time:
    """The same value, as an int if it is whole, and otherwise as a float unless a float would lose something."""
    if isinstance(time, INTEGERS):
        return int(time)
    if not isinstance(time, (Fraction, Decimal, np.longdouble)):
        time = float(time)
    numerator, denominator = time.as_integer_ratio()
    return numerator if denominator == 1 else time


def exact(time: Time) -> Exact:
    """The number as it was written, so that the float 0.1 is one tenth."""
    value = plain(time)
    if isinstance(value, int):
        return value
    return Fraction(str(time)) if isinstance(value, FLOATS) else Fraction(value)


def convert(time: Time, kind: type[Any]) -> Time:
    """The nearest number of this kind. A time that is out of its range, or between integers, is left as it is."""
    if type(time) is kind:
        return time
    if issubclass(kind, float):
        return kind(time)
    if issubclass(kind, INTEGERS):
        return _to_integer(plain(time), kind)
    if issubclass(kind, np.floating):
        return _to_numpy_float(time, kind)
    value = exact(time)
    return kind(value.numerator) / value.denominator


def _to_integer(time: Time, kind: type[Any]) -> Time:
    if not isinstance(time, int) or not issubclass(kind, np.integer):
        return time
    limits = np.iinfo(kind)
    return kind(time) if limits.min <= time <= limits.max else time


def _to_numpy_float(time: Time, kind: type[Any]) -> Time:
    if abs(float(time)) > float(np.finfo(kind).max):
        return np.float64(time)
    if isinstance(time, FLOATS):
        return kind(time)
    value = exact(time)
    return kind(np.longdouble(value.numerator) / np.longdouble(value.denominator))


def takes_floats(now: Time) -> bool:
    """Whether a float can safely be added to this clock. Most clocks allow it, and it avoids slow conversions."""
    if isinstance(now, float):
        return True
    return isinstance(now, INTEGERS) and -LAST_WHOLE_FLOAT < int(now) < LAST_WHOLE_FLOAT


def elapsed(earlier: Time, later: Time) -> float:
    """The time between two readings of a clock, which may be of different kinds."""
    if takes_floats(earlier) and takes_floats(later):
        return float(later) - float(earlier)
    return float(exact(later) - exact(earlier))
