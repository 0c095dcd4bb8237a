"""Argument checks. Each returns the value in the form that the library works with."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .clock import Time, exact

Array = NDArray[Any]

# 800 MB as floats, and the work on them needs a few copies.
MAX_VALUES = 100_000_000


def number(name: str, value: Any, *, least: float = -math.inf, infinite: bool = False) -> float:
    try:
        if isinstance(value, (str, bytes)):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, not {value!r}") from None
    if result != result or (not infinite and math.isinf(result)):
        raise ValueError(f"{name} must be a {'' if infinite else 'finite '}number, not {result}")
    if result < least:
        raise ValueError(f"{name} must be {least:g} or more, not {result:g}")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {result:g}")
    return result


def whole(name: str, value: Any, *, least: int = 0) -> int:
    if not isinstance(value, (int, np.integer)) and not number(name, value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be {least} or more, not {value}")
    return int(value)


def fraction(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 < result < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {result:g}; write 5% as 0.05")
    return result


def choice(name: str, value: Any, options: Collection[Any]) -> None:
    is_listed = value in options if value is None or isinstance(value, str) else any(value is one for one in options)
    if not is_listed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def function(name: str, value: Any, example: str) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be a function, such as {example}, not {value!r}")


def window(start: Any, end: Any, *, endless: bool = False) -> tuple[float, float]:
    start, end = number("start", start), number("end", end, infinite=endless)
    if end <= start:
        raise ValueError(f"end ({end:g}) must come after start ({start:g})")
    return start, end


def numbers(name: str, values: Any, *, least: float = -math.inf, error: type[ValueError] = ValueError) -> Array:
    """Check a flat sequence of finite numbers, and return a read-only copy as floats."""
    try:
        raw = np.asarray(values if hasattr(values, "__len__") else list(values))
        # NumPy would turn dates into nanoseconds without a word.
        if raw.dtype.kind in "mMUSc" or raw.ndim != 1:
            raise TypeError
        result = raw.astype(float)
    except (TypeError, ValueError):
        raise error(f"{name} must be a flat sequence of plain numbers, not {values!r:.60}") from None
    if result.size and not (np.isfinite(result).all() and result.min() >= least):
        i = int(np.argmin(np.isfinite(result) & (result >= least)))
        rule = "finite" if least == -math.inf else f"finite and {least:g} or more"
        raise error(f"{name} must be {rule}, but {name}[{i}] is {result[i]:g}")
    return frozen(result)


def increasing(name: str, values: Any, *, ties: bool = False) -> Array:
    """As `numbers`, for two or more times in order."""
    result = numbers(name, values)
    _must_increase(name, result, ties)
    return result


def exact_increasing(name: str, values: Any) -> list[Time]:
    """As `increasing`, but each time stays the kind of number that it is."""
    values = reusable(values)
    numbers(name, values)
    times = list(values)
    _must_increase(name, np.array([exact(time) for time in times], dtype=object), ties=False)
    return times


def reusable(values: Any) -> Any:
    """The values, in a form that can be read twice."""
    return list(values) if isinstance(values, Iterator) else values


def _must_increase(name: str, result: Array, ties: bool) -> None:
    if result.size < 2 or (result == result[0]).all():
        raise ValueError(f"{name} needs at least two different times, not {result.astype(float).tolist()!r:.60}")
    wrong = np.diff(result) < 0 if ties else np.diff(result) <= 0
    if wrong.any():
        i = int(np.argmax(wrong)) + 1
        before, time = float(result[i - 1]), float(result[i])
        raise ValueError(f"{name} must be sorted and increase, but {name}[{i}] = {time:g} follows {before:g}")


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def fits_in_memory(count: float, what: str, way_out: str) -> None:
    if count > MAX_VALUES:
        raise ValueError(f"about {count:.3g} {what} is too many for memory: the limit is {MAX_VALUES:,}; {way_out}")
