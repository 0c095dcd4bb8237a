"""The `Rate` contract, and the operations that every rate has."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial, wraps
from numbers import Real
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from .._util.intervals import parse_breaks
from .._util.units import SECONDS
from ..errors import warn
from ._curves.algebra import Repeat, add, cut
from ._curves.curve import Constant, Curve
from ._curves.formula import Formula, evaluate

Breaks = Iterable[Sequence[float]]


class Rate:
    """An arrival rate over a window of time. It is zero outside the window.

    To make your own, subclass it and define ``__call__``, or ``cumulative``, or both. They may take single numbers
    only, and are called only inside the window. Add ``inverse`` or a ``bound`` if you know them.

    Attributes
    ----------
    start, end : float
        The window. ``end`` may be ``inf``.
    cycle : float or None
        The period that `repeat` uses, for a rate fitted to daily or weekly data.
    unit : {"s", "min", "h", "d"} or None
        The time unit, where model time is clock time.

    Examples
    --------
    >>> class Ramp(Rate):
    ...     def __call__(self, t):
    ...         return 2 * t
    >>> round(Ramp(end=3).total, 9)
    9.0
    """

    start: float = 0.0
    end: float = math.inf
    cycle: float | None = None
    unit: str | None = None
    _rates_summed = 1

    __array_ufunc__ = None  # so that np.float64(2) * rate reaches __rmul__

    def __init__(self, *, start: float | None = None, end: float | None = None) -> None:
        # A subclass may have set either as a class attribute.
        vars(self).update({name: value for name, value in (("start", start), ("end", end)) if value is not None})
        check.window(self.start, self.end, endless=True)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in ("__call__", "cumulative", "inverse"):
            if name in vars(cls):
                if hasattr(cls, "_arguments"):
                    raise TypeError(f"a built-in rate would be sampled without your {name}; subclass Rate itself")
                setattr(cls, name, _under_contract(name, vars(cls)[name]))

    @cached_property
    def _curve(self) -> Curve:
        kind = type(self)
        f, F, G = (
            None if getattr(kind, name) is getattr(Rate, name) else getattr(self, name)
            for name in ("__call__", "cumulative", "inverse")
        )
        if f is None and F is None:
            raise TypeError(f"{kind.__name__} must define __call__(self, t) or cumulative(self, t)")
        start, end = check.window(self.start, self.end, endless=True)
        bound = self.bound if "bound" in vars(self) or kind.bound is not Rate.bound else None
        return Formula(start, end, f=f, F=F, G=G, bound=as_bound("bound", bound, start, end))

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: Sequence[float] | Array) -> Array: ...
    def __call__(self, t: ArrayLike) -> float | Array:
        """The rate at t: a float for a number, an array for an array."""
        return _pointwise(self._curve.value, t, lambda: (0.0, 0.0))

    @overload
    def cumulative(self, t: float) -> float: ...
    @overload
    def cumulative(self, t: Sequence[float] | Array) -> Array: ...
    def cumulative(self, t: ArrayLike) -> float | Array:
        """The expected number of arrivals up to and including t."""
        return _pointwise(self._curve.cumulative, t, lambda: (0.0, self.total))

    @overload
    def inverse(self, y: float) -> float: ...
    @overload
    def inverse(self, y: Sequence[float] | Array) -> Array: ...
    def inverse(self, y: ArrayLike) -> float | Array:
        """The earliest time at which `cumulative` reaches y, and ``inf`` past `total`."""
        return _pointwise(self._curve.inverse, y, lambda: (self.start, math.inf))

    @cached_property
    def total(self) -> float:
        """The expected number of arrivals in the whole window."""
        return self._curve.total

    @cached_property
    def bound(self) -> Rate | float:
        """The rate that thinning draws candidates from. Its efficiency is ``total / bound.total``."""
        return _Derived(upper_bound(self._curve), self, "bound", {"rate": self})

    def with_breaks(self, breaks: Breaks) -> Rate:
        """This rate, but zero on each (from, to) pair. The arrivals there are lost, not put off."""
        pairs = parse_breaks(breaks, self.start, self.end)
        return _Derived(cut(self._curve, pairs), self, "with_breaks", {"rate": self, "breaks": pairs})

    def repeat(
        self, period: float | None = None, *, cycles: int | None = None, factors: ArrayLike | None = None
    ) -> Rate:
        """This rate, again and again.

        Parameters
        ----------
        period : float, optional
            From one start to the next. By default `cycle`, or else the length of the window.
        cycles : int, optional
            How many times in all. By default for ever.
        factors : sequence of float, optional
            Multiplies each cycle in turn, and starts over when it runs out.
        """
        length = self.end - self.start
        if length == math.inf:
            raise ValueError("an endless rate cannot repeat; give it an end")
        period = check.positive("period", (self.cycle or length) if period is None else period)
        if period < length * (1 - 1e-12):
            raise ValueError(f"period ({period:g}) is shorter than the window ({length:g}), so cycles would overlap")
        count = None if cycles is None else check.whole("cycles", cycles, least=1)
        scale = check.numbers("factors", [1.0] if factors is None else factors, least=0)
        if not scale.size:
            raise ValueError("factors is empty; give at least one, or leave it out")
        arguments = {"rate": self, "period": period, "cycles": count, "factors": scale}
        repeated = _Derived(Repeat(self._curve, period, count or math.inf, scale), self, "repeat", arguments)
        return repeated._on_clock(self.unit, count and count * period)

    def shift(self, dt: float) -> Rate:
        """This rate, later by dt."""
        dt = check.number("dt", dt)
        check.window(self.start + dt, self.end + dt, endless=True)
        return _Derived(self._curve.moved(dt, 1.0), self, "shift", {"rate": self, "dt": dt})

    def __add__(self, other: Rate) -> Rate:
        if not isinstance(other, Rate):
            return NotImplemented
        if self.unit and other.unit and self.unit != other.unit:
            raise ValueError(f"cannot add a rate in {self.unit!r} to one in {other.unit!r}; read both with one unit")
        if self.cycle and other.cycle and not math.isclose(self.cycle, other.cycle):
            warn(
                f"these rates have different cycles, {self.cycle:g} and {other.cycle:g}, so the shorter would come "
                "only once in the longer; repeat each before adding them"
            )
        return _sum(self, other)

    def __radd__(self, other: int) -> Rate:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum(rates)

    def __mul__(self, factor: float) -> Rate:
        if not isinstance(factor, Real):
            return NotImplemented
        scale = check.number("a rate's factor", factor, least=0)
        curve = self._curve.moved(0.0, scale) if scale else Constant(0.0, self.start, self.end)
        return _Derived(curve, self, "scale", {"rate": self, "factor": scale})

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Rate:
        return self * (1 / check.positive("a rate's divisor", divisor))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on [{self.start:g}, {self.end:g}]>"


class BuiltIn(Rate):
    """A rate of ours. It cannot be changed, and it knows the arguments that would build it again."""

    _kind: str
    _arguments: dict[str, Any] = {}  # noqa: RUF012 - replaced in each instance

    def _set_up(self, curve: Curve, **arguments: Any) -> None:
        vars(self).update(_curve=curve, _arguments=arguments, start=curve.start, end=curve.end)

    def _on_clock(self, unit: str | None, cycle: float | None) -> Any:
        check.choice("unit", unit, (None, *SECONDS))
        vars(self).update(unit=unit, cycle=None if cycle is None else check.positive("cycle", cycle))
        return self

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(type(self), name) or name in vars(self):
            raise AttributeError(f"a rate cannot be changed, so {name} cannot be set; make a new rate")
        super().__setattr__(name, value)


class _Derived(BuiltIn):
    def __init__(self, curve: Curve, parent: Rate, kind: str, arguments: dict[str, Any]) -> None:
        self._set_up(curve, **arguments)
        self._on_clock(parent.unit, parent.cycle)
        self._kind = kind

    def __repr__(self) -> str:
        return f"<Rate on [{self.start:g}, {self.end:g}]: {self._kind} of {type(origin_of(self)).__name__}>"


def _sum(a: Any, b: Any) -> Rate:
    """Regrouped so that a sum of thousands of rates is a shallow tree, which can be evaluated, pickled and saved."""
    if a._rates_summed > 1:
        left, right = a._arguments["rate"], a._arguments["other"]
        if left._rates_summed > right._rates_summed <= b._rates_summed:
            return _sum(left, _sum(right, b))
    both = _Derived(add(a._curve, b._curve), a, "sum", {"rate": a, "other": b})
    vars(both)["_rates_summed"] = a._rates_summed + b._rates_summed
    return both._on_clock(a.unit or b.unit, max(a.cycle or 0, b.cycle or 0) or None)


def on_clock(rate: Any, unit: str | None, cycle: float | None) -> Any:
    """Give a built-in rate that has just been made its unit and its cycle."""
    return rate._on_clock(unit, cycle)


def origin_of(rate: Rate) -> Rate:
    """The rate that a chain of operations started from."""
    while isinstance(rate, _Derived):
        rate = rate._arguments["rate"]
    return rate


def curve_of(rate: Any, name: str = "rate") -> Curve:
    if not isinstance(rate, Rate):
        raise TypeError(
            f"{name} must be a Rate, not {type(rate).__name__}: wrap a function in FunctionRate, "
            "put numbers in a StepRate, or fit data first"
        )
    return rate._curve


def upper_bound(curve: Curve) -> Curve:
    if curve.has_jumps:
        raise ValueError(
            "thinning needs a finite bound, and this rate has none: tied times make its cumulative jump. "
            "Use inversion, or unround the data before fitting"
        )
    return curve.upper


def as_bound(name: str, bound: Rate | float | None, start: float, end: float) -> Curve | None:
    if bound is None:
        return None
    if not isinstance(bound, Rate):
        return Constant(check.number(name, bound, least=0), start, end)
    if bound._curve.has_jumps:
        raise ValueError(f"{name} has point masses from tied times; use a rate without them")
    return bound._curve


def _pointwise(f: Callable[[Array], Array], x: Any, limits: Callable[[], tuple[float, float]]) -> Any:
    """Apply f to a number or to an array of any shape. limits gives the results at -inf and inf."""
    points = np.asarray(x)
    if x is None or points.dtype.kind in "mMUS":
        raise TypeError(f"a rate takes plain numbers in model time, not {x!r:.60}")
    flat = points.astype(float).ravel()
    finite = np.isfinite(flat)
    if finite.all():
        values = f(flat)
    else:
        values = np.where(np.isnan(flat), np.nan, np.where(flat < 0, *limits()))
        values[finite] = f(flat[finite])
    return values.reshape(points.shape) if points.ndim else float(values[0])


def _under_contract(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a subclass's method so that it takes arrays and keeps to the window."""

    @wraps(method)
    def wrapped(self: Rate, x: Any) -> Any:
        own = partial(method, self)
        if name == "__call__":
            return _pointwise(Formula(self.start, self.end, f=own).value, x, lambda: (0.0, 0.0))

        def cumulative(t: Array) -> Array:
            levels = evaluate(own, np.r_[self.start, np.clip(t, self.start, self.end)])
            return levels[1:] - levels[0]

        if name == "cumulative":
            return _pointwise(cumulative, x, lambda: (0.0, self.total))

        def inverse(y: Array) -> Array:
            t = np.where(y > 0, np.inf, self.start)
            inside = (y > 0) & (y <= self.total)
            t[inside] = evaluate(own, y[inside])
            return t

        return _pointwise(inverse, x, lambda: (self.start, math.inf))

    return wrapped
