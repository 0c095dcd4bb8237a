"""Rates given by a user's own function."""

from __future__ import annotations

import math
from typing import Any

from .._util import check
from ._built_in import BuiltIn, Composite
from ._curves.curve import Curve
from ._curves.formula import Formula
from ._curves.user_functions import UserFunction
from ._rate import Rate, as_bound


class FunctionRate(Composite):
    """A rate given by a function of time. It is thinned by default.

    Parameters
    ----------
    f : callable
        The rate at t. It may take single numbers only; one that takes arrays is faster.
    start, end : float
        The window.
    bound : float or Rate, optional
        Never below f. Without it, one is found from about 9,000 values of f, which can miss a narrow spike.
    lower_bound : float or Rate, optional
        Never above f. Candidates under it are kept without a call to f.

    Examples
    --------
    >>> round(FunctionRate(lambda t: 2 - (t - 1) ** 2, end=2, bound=2).total, 6)
    3.333333
    """

    _kind = "function"

    def __init__(
        self,
        f: UserFunction,
        *,
        start: float = 0.0,
        end: float = math.inf,
        bound: float | Rate | None = None,
        lower_bound: float | Rate | None = None,
    ) -> None:
        check.function("f", f, "lambda t: 1 + math.cos(t)")
        start, end = check.window(start, end, endless=True)
        self._compose(f=f, start=start, end=end, bound=bound, lower_bound=lower_bound)

    def _curve_from(self, **arguments: Any) -> Curve:
        start, end = arguments["start"], arguments["end"]
        upper, lower = (as_bound(name, arguments[name], start, end) for name in ("bound", "lower_bound"))
        # A rate may serve as the function. It is called as it is, and not through its curve.
        return Formula(start, end, f=self._arguments["f"], bound=upper, floor=lower, thinned=True)


class CumulativeRate(BuiltIn):
    """A rate given by its mean-value function.

    Parameters
    ----------
    F : callable
        Never falls. ``F(t) - F(start)`` is the expected count up to t.
    start, end : float
        The window.
    inverse : callable, optional
        The inverse of F. Without it, roots are found numerically.

    Examples
    --------
    >>> CumulativeRate(lambda t: t**2, end=5).inverse(9)
    3.0
    """

    _kind = "cumulative"

    def __init__(
        self, F: UserFunction, *, start: float = 0.0, end: float = math.inf, inverse: UserFunction | None = None
    ) -> None:
        check.function("F", F, "lambda t: t ** 2")
        if inverse is not None:
            check.function("inverse", inverse, "math.sqrt")
        start, end = check.window(start, end, endless=True)
        self._set_up(Formula(start, end, F=F, G=inverse), F=F, start=start, end=end, inverse=inverse)
