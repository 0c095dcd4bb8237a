"""Support for users' subclasses of `Rate`: wrapping their methods, and rebuilding a curve when attributes change."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import update_wrapper
from types import MethodType
from typing import Any

import numpy as np

from .._util import check
from .._util.check import Array
from ._curves.curve import Curve, pointwise
from ._curves.formula import Formula, rates_inside
from ._curves.user_functions import UserFunction, evaluate
from ._snapshots import MEMO, Snapshot

# What a subclass may define: the rate, its integral, and the inverse of that.
METHODS = ("__call__", "cumulative", "inverse")
# The times at which a rate is probed, as shares of its window. They are not round, to avoid the edges of steps.
_PROBES = (0.137, 0.519, 0.853)
_OTHER_PROBES = (0.311, 0.707)


class UnderContract:
    """Stands in for a subclass's method, so that it takes arrays and keeps to the window."""

    def __init__(self, name: str, method: Any) -> None:
        update_wrapper(self, method, updated=())
        self.__name__, self.method = name, method

    def __get__(self, rate: Any, owner: type | None = None) -> Any:
        return self if rate is None else MethodType(self, rate)

    def as_written(self, rate: Any) -> UserFunction:
        """The user's own method, bound to the rate."""
        return self.method.__get__(rate, type(rate)) if hasattr(self.method, "__get__") else self.method

    def __call__(self, rate: Any, x: Any) -> Any:
        own = self.as_written(rate)
        if self.__name__ == "__call__":
            return _rate_by(rate, own, x)
        if self.__name__ == "cumulative":
            return _level_by(rate, own, x)
        if type(rate).inverse is self:
            return pointwise(rate._current_curve().inverse, x, lambda: (rate.start, math.inf))
        # Reached through super(). The caller's own inverse has dealt with the window and the offset.
        return pointwise(lambda levels: evaluate(own, levels), x, lambda: (rate.start, math.inf))


def _rate_by(rate: Any, own: UserFunction, t: Any) -> Any:
    """The user's rate, and zero outside the window."""

    def rates(times: Array) -> Array:
        return rates_inside(lambda inside: evaluate(own, inside), times, rate.start, rate.end)

    return pointwise(rates, t, lambda: (0.0, 0.0))


def _level_by(rate: Any, own: UserFunction, t: Any) -> Any:
    """The user's cumulative, counted from the start of the window."""

    def levels(times: Array) -> Array:
        at_start = evaluate(own, np.array([rate.start], dtype=float))
        return evaluate(own, np.clip(times, rate.start, rate.end)) - at_start

    return pointwise(levels, t, lambda: (0.0, rate.total))


@dataclass(eq=False)
class _Memo:
    """A curve, and what the rate was like when it was made."""

    rate: Any
    curve: Curve
    attributes: Snapshot
    # Its values at the probe times. They reveal a change that is not in its attributes, such as to a global.
    answers: list[str]
    # The attributes that the rate's own method changes, such as a count of calls. They are not its parameters.
    scratch: frozenset[str]

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a deep copy gets None instead, and makes its own curve."""
        return type(None), ()


def current_curve(rate: Any, base: type, bound_of: Callable[[Any, float, float], Curve | None]) -> Curve:
    """The rate's curve, made again only if the rate has changed. base is `Rate`, whose methods are not the user's."""
    start, end = check.window(rate.start, rate.end, endless=True)
    f, F, G = (_users_method(rate, name, base) for name in METHODS)
    defining = F or f
    if defining is None:
        raise TypeError(f"{type(rate).__name__} must define __call__(self, t) or cumulative(self, t)")

    memo = own_attributes(rate).get(MEMO)
    if memo is not None and memo.rate is not rate:  # it came with a shallow copy
        memo = None
    scratch = memo.scratch if memo else frozenset()
    answers = _answers(defining, start, end, _PROBES)
    attributes = Snapshot(rate, base, scratch)
    is_same_window = memo and (memo.curve.start, memo.curve.end) == (start, end)
    if memo and is_same_window and answers == memo.answers and not attributes.differences(memo.attributes):
        return memo.curve

    _answers(defining, start, end, _OTHER_PROBES)
    scratch |= Snapshot(rate, base, scratch).differences(attributes)
    curve = Formula(start, end, f=f, F=F, G=G, bound=bound_of(rate, start, end))
    vars(rate)[MEMO] = _Memo(rate, curve, Snapshot(rate, base, scratch), answers, scratch)
    return curve


def _users_method(rate: Any, name: str, base: type) -> UserFunction | None:
    """The method as the user wrote it, or None if they left it to us."""
    if getattr(type(rate), name) is getattr(base, name):
        return None
    method = getattr(rate, name)
    wrapper = getattr(method, "__func__", None)
    return wrapper.as_written(method.__self__) if isinstance(wrapper, UnderContract) else method


def _answers(method: UserFunction, start: float, end: float, shares: tuple[float, ...]) -> list[str]:
    """What the method gives at a few times, in a form in which NaN equals NaN."""
    length = end - start if end < math.inf else 1.0
    try:
        return [float(method(start + share * length)).hex() for share in shares]
    except Exception:  # a real fault comes back when the curve is used
        return []


def own_attributes(rate: Any) -> dict[str, Any]:
    """The rate's ``vars``, less any results that a pickle from the first release cached among them."""
    attributes = vars(rate)
    forget_cached = getattr(attributes.get("_curve"), "forget_cached", None)
    if forget_cached:
        forget_cached(rate)
    return attributes
