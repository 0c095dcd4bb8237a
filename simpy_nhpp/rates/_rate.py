"""The `Rate` contract, and the rates that its operations return."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, ClassVar, TypeVar, overload

from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from .._util.intervals import parse_breaks
from .._util.units import SECONDS
from ..errors import warn
from ._curves.curve import Constant, Curve, pointwise
from ._curves.operations import OPERATIONS
from ._subclasses import METHODS, UnderContract, current_curve, own_attributes

Breaks = Iterable[Sequence[float]]

# What a built-in rate keeps in its vars, beside the arguments that it shows.
_OURS = (
    "start",
    "end",
    "unit",
    "cycle",
    "_kind",
    "_arguments",
    "_fixed_curve",
    "_parts",
    "_latest",
    "_terms",
    "_shown",
)
# Those of the parametric rates.
_PARAMETERS = ("alpha", "beta", "gamma", "omega", "phi", "origin")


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
            if issubclass(cls, BuiltIn):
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
        bound = Derived("bound", rate=self)
        curve_of(bound)  # a rate that has no bound says so now
        return on_clock(bound, self.unit, self.cycle)

    @bound.setter
    def bound(self, value: Rate | float) -> None:
        own_attributes(self)["bound"] = value

    def with_breaks(self, breaks: Breaks) -> Rate:
        """This rate, but zero on each (from, to) pair. The arrivals there are lost, not put off."""
        pairs = parse_breaks(breaks, self.start, self.end)
        return on_clock(Derived("with_breaks", rate=self, breaks=pairs), self.unit, self.cycle)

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
        repeated = Derived("repeat", rate=self, period=period, cycles=cycles, factors=factors)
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
        return on_clock(Derived("shift", rate=self, dt=dt), self.unit, self.cycle)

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
        if not isinstance(factor, (float, Real)):  # float first, as an abstract class is slow to test
            return NotImplemented
        scaled = Derived("scale", rate=self, factor=check.number("a rate's factor", factor, least=0))
        return on_clock(scaled, self.unit, self.cycle)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Rate:
        return self * (1 / check.positive("a rate's divisor", divisor))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on [{self.start:g}, {self.end:g}]>"


class BuiltIn(Rate):
    """A rate of ours. It cannot be set, and it knows the arguments that would build it again."""

    _kind: str
    _arguments: dict[str, Any]
    # The arguments that users can read as attributes.
    _shown: ClassVar[tuple[str, ...]] = ()
    # The curve, unless it rests on a user's subclass and so may change.
    _fixed_curve: Curve | None = None

    def _set_up(self, curve: Curve, **arguments: Any) -> None:
        vars(self).update({name: arguments[name] for name in self._shown})
        vars(self).update(_arguments=arguments, _fixed_curve=curve, start=curve.start, end=curve.end)

    def _current_curve(self) -> Curve:
        assert self._fixed_curve is not None
        return self._fixed_curve

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(type(self), name) or name in vars(self):
            raise AttributeError(f"a rate cannot be changed, so {name} cannot be set; make a new rate")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the arguments are pickled or copied, never a curve."""
        user_class = None if type(self).__module__.startswith(f"{__package__}.") else type(self)
        arguments = (self._kind, self._plain_arguments(), self.unit, self.cycle, user_class)
        return _package().unpickle, arguments, self.__getstate__() or None

    def _plain_arguments(self) -> dict[str, Any]:
        """The arguments, in a form that names no private class."""
        # A new dict each time: if an argument refers back to this rate, pickle would pass a half-filled one.
        return dict(self._arguments)

    def __getstate__(self) -> dict[str, Any]:
        """The attributes that a user has added."""
        return {name: value for name, value in vars(self).items() if name not in (*_OURS, *self._shown)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_curve" in state:
            _package()._first_release.migrate(self, state)
        else:
            vars(self).update(state)


class Composite(BuiltIn):
    """A rate whose arguments may include other rates, its parts. Its curve follows theirs."""

    _parts: dict[str, Rate]
    # The parts' curves when ours was last made, and ours.
    _latest: tuple[dict[str, Curve], Curve] | None = None

    def _curve_from(self, **arguments: Any) -> Curve:
        """Our curve, from our arguments with each part replaced by its curve."""
        raise NotImplementedError

    def _compose(self, **arguments: Any) -> None:
        """Keep the arguments. The curve is made now if no part can change, and otherwise when it is needed."""
        parts = {name: value for name, value in arguments.items() if isinstance(value, Rate)}
        vars(self).update(_arguments=arguments, _parts=parts)
        # Finding a bound calls the user's function, which may not work until the rest of a pickle has been loaded.
        if self._has_fixed_parts() and self._kind != "bound":
            curves = {name: part._current_curve() for name, part in parts.items()}
            vars(self)["_fixed_curve"] = self._curve_from(**(arguments | curves))

    def _has_fixed_parts(self) -> bool:
        return all(isinstance(part, BuiltIn) and part._fixed_curve for part in self._parts.values())

    def _current_curve(self) -> Curve:
        if self._fixed_curve:
            return self._fixed_curve
        curves = {name: part._current_curve() for name, part in self._parts.items()}
        latest = self._latest
        if latest is None or latest[0] != curves:
            curve = self._curve_from(**(self._arguments | curves))
            latest = curves, curve
            vars(self).update(_latest=latest, _fixed_curve=curve if self._has_fixed_parts() else None)
        return latest[1]

    @property
    def start(self) -> float:  # type: ignore[override]
        return self._current_curve().start

    @property
    def end(self) -> float:  # type: ignore[override]
        return self._current_curve().end


class Derived(Composite):
    """What an operation returns. kind is a key of OPERATIONS."""

    def __init__(self, kind: str, **arguments: Any) -> None:
        vars(self).update(_kind=kind)
        if kind == "sum":
            vars(self).update(_terms=_terms(arguments["rate"]) + _terms(arguments["other"]))
        if kind == "with_breaks" and isinstance(arguments["rate"], BuiltIn):
            # Outside its breaks a formula is unchanged, so it keeps its parameters.
            parameters = {name: value for name, value in vars(arguments["rate"]).items() if name in _PARAMETERS}
            vars(self).update(parameters, _shown=tuple(parameters))
        self._compose(**arguments)

    def _curve_from(self, **arguments: Any) -> Curve:
        operation: Callable[..., Curve] = OPERATIONS[self._kind]
        return operation(**arguments)

    def __repr__(self) -> str:
        return f"<Rate on [{self.start:g}, {self.end:g}]: {self._kind} of {type(origin_of(self)).__name__}>"


_Derived = Derived  # its name in the first release's pickles


def _package() -> Any:
    """The modules that load pickles know every kind of rate, so they cannot be imported from this one."""
    return sys.modules[__package__]


def _terms(rate: Rate) -> int:
    """How many rates were added to make this one."""
    return vars(rate).get("_terms", 1) if isinstance(rate, Derived) else 1


def _sum(first: Rate, second: Rate) -> Rate:
    """Regrouped so that a sum of thousands of rates is a shallow tree, which can be evaluated, pickled and saved."""
    if isinstance(first, Derived) and first._kind == "sum":
        left, right = first._arguments["rate"], first._arguments["other"]
        # Like a carry in binary counting: the right branch grows until it is as big as the left.
        if _terms(right) < _terms(left) and _terms(right) <= _terms(second):
            return _sum(left, _sum(right, second))
    longer_cycle = max(first.cycle or 0, second.cycle or 0) or None
    return on_clock(Derived("sum", rate=first, other=second), first.unit or second.unit, longer_cycle)


_AnyRate = TypeVar("_AnyRate", bound=Rate)


def on_clock(rate: _AnyRate, unit: str | None, cycle: float | None) -> _AnyRate:
    """Give a built-in rate that has just been made its unit and its cycle."""
    check.choice("unit", unit, (None, *SECONDS))
    vars(rate).update(unit=unit, cycle=None if cycle is None else check.positive("cycle", cycle))
    return rate


def origin_of(rate: Rate) -> Rate:
    """The rate that a chain of operations started from."""
    while isinstance(rate, Derived):
        rate = rate._arguments["rate"]
    return rate


def period_of(rate: Rate) -> float:
    """The shortest period of any repeat that went into a rate, or else the length of its window."""
    periods, parts = [], [rate]
    while parts:
        if isinstance(part := parts.pop(), Derived):
            periods += [part._arguments["period"]] if part._kind == "repeat" else []
            parts += part._parts.values()
    return min(periods, default=rate.end - rate.start)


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
