"""Rates given by a user's own function."""

from __future__ import annotations

import math
from typing import Any

from .._util import check
from ._curves.curve import Curve
from ._curves.formula import Formula
from ._curves.user_functions import UserFunction
from ._rate import BuiltIn, Composite, Rate, as_bound


class FunctionRate(Composite):
    """An arrival rate given by any function of time.

    Its integral is computed numerically, and by default it is sampled by thinning. It has all the methods of
    `Rate`.

    Parameters
    ----------
    f : callable
        ``f(t)`` returns the arrivals per time unit at time ``t``, and must not be negative. It need only handle
        single numbers, but one that also takes arrays is faster.
    start : float, default 0.0
        The time at which the window starts. The rate is zero before it.
    end : float, default inf
        The time at which the window ends. The rate is zero after it.
    bound : float or Rate, optional
        An upper bound on ``f``, from which thinning draws its candidates. By default one is found from about 9,000
        values of ``f``, which can miss a narrow spike. Thinning with no end time needs you to give one.
    lower_bound : float or Rate, optional
        A lower bound on ``f``. Thinning keeps a candidate that falls under it without calling ``f``, which saves
        time if ``f`` is slow.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.FunctionRate(lambda t: 2 - (t - 1) ** 2, end=2, bound=2)
    >>> rate(0.5)
    1.75
    >>> round(rate.total, 3)
    3.333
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
    """An arrival rate given by its cumulative, or mean-value, function.

    The rate itself is the numerical derivative of that function. It has all the methods of `Rate`.

    Parameters
    ----------
    F : callable
        A function of time that never decreases. ``F(t) - F(start)`` is the expected number of arrivals up to ``t``,
        so ``F`` need not be 0 at ``start``.
    start : float, default 0.0
        The time at which the window starts. The rate is zero before it.
    end : float, default inf
        The time at which the window ends. The rate is zero after it.
    inverse : callable, optional
        The inverse of ``F`` as you wrote it, so that ``inverse(F(t))`` is ``t``. By default ``F`` is inverted
        numerically, which is slower.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.CumulativeRate(lambda t: t**2, end=5)
    >>> round(rate(3), 3), round(rate.inverse(9), 3)
    (6.0, 3.0)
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
