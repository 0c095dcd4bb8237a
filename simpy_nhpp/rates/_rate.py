"""`Rate`: the contract that every rate keeps, and its operations."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, TypeVar, overload

from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from .._util.intervals import parse_breaks
from .._util.units import SECONDS
from ..errors import warn
from ._curves.curve import Constant, Curve, pointwise
from ._subclasses import METHODS, UnderContract, current_curve, own_attributes

Breaks = Iterable[Sequence[float]]


class Rate:
    """An arrival rate over a window of time. It is zero outside the window.

    To make your own, subclass it and define ``__call__``, or ``cumulative``, or both. They may take single numbers
    only, and are called only inside the window. Add ``inverse`` or a ``bound`` if you know them. If you change its
    attributes later, it follows, and so does every rate made from it.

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

    __array_ufunc__ = None  # so that np.float64(2) * rate reaches __rmul__

    def __init__(self, *, start: float | None = None, end: float | None = None) -> None:
        # A subclass may have set either as a class attribute.
        vars(self).update({name: value for name, value in (("start", start), ("end", end)) if value is not None})
        check.window(self.start, self.end, endless=True)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in METHODS:
            method = next(vars(base)[name] for base in cls.__mro__ if name in vars(base))
            if method is vars(Rate)[name]:
                continue
            if getattr(cls, "_is_built_in", False):
                raise TypeError(f"a built-in rate would be sampled without your {name}; subclass Rate itself")
            if not isinstance(method, UnderContract):
                setattr(cls, name, UnderContract(name, method))

    def _current_curve(self) -> Curve:
        """The curve of a user's subclass, as it is now."""
        return current_curve(self, Rate, _own_bound)

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: Sequence[float] | Array) -> Array: ...
    def __call__(self, t: ArrayLike) -> float | Array:
        """The rate at t: a float for a number, an array for an array."""
        return pointwise(self._current_curve().value, t, lambda: (0.0, 0.0))

    @overload
    def cumulative(self, t: float) -> float: ...
    @overload
    def cumulative(self, t: Sequence[float] | Array) -> Array: ...
    def cumulative(self, t: ArrayLike) -> float | Array:
        """The expected number of arrivals up to and including t."""
        return pointwise(self._current_curve().cumulative, t, lambda: (0.0, self.total))

    @overload
    def inverse(self, y: float) -> float: ...
    @overload
    def inverse(self, y: Sequence[float] | Array) -> Array: ...
    def inverse(self, y: ArrayLike) -> float | Array:
        """The earliest time at which `cumulative` reaches y, and ``inf`` past `total`."""
        return pointwise(self._current_curve().inverse, y, lambda: (self.start, math.inf))

    @property
    def total(self) -> float:
        """The expected number of arrivals in the whole window."""
        own = own_attributes(self)
        return own["total"] if "total" in own else self._current_curve().total

    @total.setter
    def total(self, value: float) -> None:
        own_attributes(self)["total"] = value

    @property
    def bound(self) -> Rate | float:
        """The rate that thinning draws candidates from. Its efficiency is ``total / bound.total``."""
        own = own_attributes(self)
        if "bound" in own:
            return own["bound"]
        bound = _ours().Derived("bound", rate=self)
        curve_of(bound)  # a rate that has no bound says so now
        return on_clock(bound, self.unit, self.cycle)

    @bound.setter
    def bound(self, value: Rate | float) -> None:
        own_attributes(self)["bound"] = value

    def with_breaks(self, breaks: Breaks) -> Rate:
        """This rate, but zero on each (from, to) pair. The arrivals there are lost, not put off."""
        pairs = parse_breaks(breaks, self.start, self.end)
        return on_clock(_ours().Derived("with_breaks", rate=self, breaks=pairs), self.unit, self.cycle)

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
        cycles = None if cycles is None else check.whole("cycles", cycles, least=1)
        factors = check.numbers("factors", [1.0] if factors is None else factors, least=0)
        if not factors.size:
            raise ValueError("factors is empty; give at least one, or leave it out")
        repeated = _ours().Derived("repeat", rate=self, period=period, cycles=cycles, factors=factors)
        curve_of(repeated)  # cycles that would overlap are refused now
        if cycles is not None and len(factors) > cycles:
            warn(
                f"there are {len(factors)} factors but cycles={cycles}, so the last {len(factors) - cycles} would "
                f"never be used. Each factor multiplies one whole period of {period:g}; give more cycles, or fewer "
                "factors"
            )
        return on_clock(repeated, self.unit, cycles and cycles * period)

    def shift(self, dt: float) -> Rate:
        """This rate, later by dt."""
        dt = check.number("dt", dt)
        check.window(self.start + dt, self.end + dt, endless=True)
        return on_clock(_ours().Derived("shift", rate=self, dt=dt), self.unit, self.cycle)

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
        return _ours().sum_of(self, other)

    def __radd__(self, other: int) -> Rate:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for sum(rates)

    def __mul__(self, factor: float) -> Rate:
        if not isinstance(factor, (float, Real)):  # float first, as an abstract class is slow to test
            return NotImplemented
        scaled = _ours().Derived("scale", rate=self, factor=check.number("a rate's factor", factor, least=0))
        return on_clock(scaled, self.unit, self.cycle)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Rate:
        return self * (1 / check.positive("a rate's divisor", divisor))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on [{self.start:g}, {self.end:g}]>"


def _ours() -> Any:
    """What an operation returns is a Rate too, so its module cannot be imported from this one."""
    return sys.modules[f"{__package__}._built_in"]


_AnyRate = TypeVar("_AnyRate", bound=Rate)


def on_clock(rate: _AnyRate, unit: str | None, cycle: float | None) -> _AnyRate:
    """Give a built-in rate that has just been made its unit and its cycle."""
    check.choice("unit", unit, (None, *SECONDS))
    vars(rate).update(unit=unit, cycle=None if cycle is None else check.positive("cycle", cycle))
    return rate


def curve_of(rate: Any, name: str = "rate") -> Curve:
    """The arithmetic behind the argument called name, which must be a rate."""
    if not isinstance(rate, Rate):
        if isinstance(getattr(rate, "mean", None), Rate):
            raise TypeError(f"{name} must be one fixed Rate, not a RandomRate; pass its .mean")
        raise TypeError(
            f"{name} must be a Rate, not {type(rate).__name__}: wrap a function in FunctionRate, "
            "put numbers in a StepRate, or fit data first"
        )
    return rate._current_curve()


def as_bound(name: str, bound: Curve | float | None, start: float, end: float) -> Curve | None:
    """A user's bound as a curve."""
    if bound is None:
        return None
    if not isinstance(bound, Curve):
        return Constant(check.number(name, bound, least=0), start, end)
    if bound.has_jumps:
        raise ValueError(f"{name} has point masses from tied times; use a rate without them")
    return bound


def _own_bound(rate: Rate, start: float, end: float) -> Curve | None:
    """The bound that a user's subclass claims, if it claims one."""
    if type(rate).bound is Rate.bound and "bound" not in own_attributes(rate):
        return None
    bound = rate.bound
    return as_bound("bound", curve_of(bound) if isinstance(bound, Rate) else bound, start, end)
