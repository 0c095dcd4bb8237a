"""`Rate`: the interface that all rates share, the operations on them, and what those return."""

from __future__ import annotations

import math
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


class Rate:
    """An arrival rate that varies with time, and the base class of all rates.

    A rate, or intensity function, gives the expected number of arrivals per time unit. It is defined on a
    *window* from ``start`` to ``end``, and is zero outside it. Most models use a built-in rate, such as `StepRate`,
    or the result of `fit`. Subclass this one to write your own.

    Parameters
    ----------
    start : float, optional
        The time at which the window starts. By default 0, or the subclass's own ``start`` attribute.
    end : float, optional
        The time at which the window ends. By default the subclass's own ``end`` attribute, or else ``inf``.

    Attributes
    ----------
    start, end : float
        The first and the last time of the window. ``end`` is ``inf`` if the rate goes on for ever.
    unit : {"s", "min", "h", "d"} or None
        The time unit, if the rate came from data with clock times. Otherwise None.
    cycle : float or None
        The length of the day or the week, if the rate came from daily or weekly data. Otherwise None. It is the
        default period of `Rate.repeat`.

    Notes
    -----
    Every rate supports these operations. The last three return a new rate.

    - ``rate(t)`` is the rate at time ``t``. A number gives a float, and an array gives an array.
    - ``a + b`` merges the arrivals of two rates (superposition). ``sum(rates)`` works too.
    - ``1.2 * a`` has 20% more arrivals at every time.
    - ``a / 2`` has half as many.

    Built-in rates cannot be changed once they are made. They can be pickled, provided that any functions you gave
    them can be.

    A subclass defines ``__call__(self, t)``, ``cumulative(self, t)`` or both, and the rest is computed numerically.
    These methods need only handle single numbers, and are called only inside the window. Add ``inverse(self, y)``
    or a ``bound`` attribute if you know them. Your ``cumulative`` need not be 0 at ``start``, since its value there
    is subtracted. Your ``inverse`` should undo ``cumulative`` as you wrote it. If you later change an attribute of
    your rate, its results change to match, and so do those of every rate made from it.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> class Ramp(nhpp.Rate):
    ...     def __call__(self, t):
    ...         return 2 * t
    >>> ramp = Ramp(end=3)
    >>> round(ramp.total, 6)
    9.0
    >>> round((ramp + 0.5 * ramp).cumulative(2), 6)
    6.0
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
        """Return the arrival rate at a time.

        Parameters
        ----------
        t : float or array_like
            The time or times at which to evaluate the rate.

        Returns
        -------
        float or ndarray
            Arrivals per time unit, which is 0 outside the window. A number gives a float, and an array an array.
        """
        return pointwise(self._current_curve().value, t, lambda: (0.0, 0.0))

    @overload
    def cumulative(self, t: float) -> float: ...
    @overload
    def cumulative(self, t: Sequence[float] | Array) -> Array: ...
    def cumulative(self, t: ArrayLike) -> float | Array:
        """Return the expected number of arrivals up to and including a time.

        This is the integral of the rate, also called the cumulative intensity or the mean-value function.

        Parameters
        ----------
        t : float or array_like
            The time or times up to which to count, from the start of the window.

        Returns
        -------
        float or ndarray
            The expected count: 0 before the window, and ``total`` after it. A number gives a float, and an array
            an array.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> nhpp.StepRate([0, 2, 4], [5, 10]).cumulative([1, 3]).tolist()
        [5.0, 20.0]
        """
        return pointwise(self._current_curve().cumulative, t, lambda: (0.0, self.total))

    @overload
    def inverse(self, y: float) -> float: ...
    @overload
    def inverse(self, y: Sequence[float] | Array) -> Array: ...
    def inverse(self, y: ArrayLike) -> float | Array:
        """Return the earliest time by which a given number of arrivals is expected.

        This is the inverse of `Rate.cumulative`.

        Parameters
        ----------
        y : float or array_like
            The expected count or counts to reach.

        Returns
        -------
        float or ndarray
            The time, or ``inf`` if ``y`` is more than ``total``. A number gives a float, and an array an array.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> nhpp.StepRate([0, 2, 4], [5, 10]).inverse([20, 31]).tolist()
        [3.0, inf]
        """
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
        """The upper bound on this rate from which thinning draws its candidate arrivals.

        It is a `Rate`, unless your own subclass sets it to a number. On average, thinning keeps the share
        ``total / bound.total`` of the candidates.
        """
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
        """Return a copy of this rate that is zero during the given breaks.

        The arrivals that would have come in a break are lost. They do not come later.

        Parameters
        ----------
        breaks : sequence of (float, float)
            The (from, to) intervals in which nobody arrives. Each includes its start but not its end.

        Returns
        -------
        Rate
            The rate with the breaks, on the same window.

        Notes
        -----
        A Leemis fit to tied times has a jump in its cumulative at each tie. A jump exactly on the edge of a break
        is kept, unless two of the breaks touch there.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> nhpp.StepRate([9, 17], [6]).with_breaks([(12, 13)]).total
        42.0
        """
        pairs = parse_breaks(breaks, self.start, self.end)
        return on_clock(Derived("with_breaks", rate=self, breaks=pairs), self.unit, self.cycle)

    def repeat(
        self, period: float | None = None, *, cycles: int | None = None, factors: ArrayLike | None = None
    ) -> Rate:
        """Return a rate that repeats this one periodically, such as every day.

        Parameters
        ----------
        period : float, optional
            The time from the start of one cycle to the start of the next. By default it is the rate's ``cycle``, or
            else the length of its window. If it is longer than the window, the rate is zero between cycles.
        cycles : int, optional
            The number of cycles in all, including the first. By default they go on for ever.
        factors : sequence of float, optional
            A multiplier for each cycle in turn, such as seven for the days of a week. After the last one, the list
            starts again. Giving more factors than ``cycles`` causes a warning.

        Returns
        -------
        Rate
            The repeating rate, which starts when this one does.

        Examples
        --------
        Open from 9 to 17 on five days of the week:

        >>> import simpy_nhpp as nhpp
        >>> day = nhpp.StepRate([9, 17], [6])
        >>> day.repeat(24, cycles=7, factors=[1, 1, 1, 1, 1, 0, 0]).total
        240.0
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
        """Return a copy of this rate that is moved in time.

        Parameters
        ----------
        dt : float
            How much later everything happens. A negative value moves the rate earlier.

        Returns
        -------
        Rate
            The moved rate. Its window moves too.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> nhpp.StepRate([9, 17], [6]).shift(-9).end
        8.0
        """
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
        return sum_of(self, other)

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


_AnyRate = TypeVar("_AnyRate", bound=Rate)


def on_clock(rate: _AnyRate, unit: str | None, cycle: float | None) -> _AnyRate:
    """Give a built-in rate that has just been made its unit and its cycle."""
    check.choice("unit", unit, (None, *SECONDS))
    vars(rate).update(unit=unit, cycle=None if cycle is None else check.positive("cycle", cycle))
    return rate


def curve_of(rate: Any, name: str = "rate") -> Curve:
    """Return the curve that does a rate's arithmetic. If it is not a Rate, the error calls the argument `name`."""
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


# The base classes of the built-in rates. An operation on a Rate returns a subclass of Rate, so they share a file.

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
# The names of the parametric rates' parameters.
_PARAMETERS = ("alpha", "beta", "gamma", "omega", "phi", "origin")
# What a built-in rate held in the first release that is now worked out afresh.
_ONCE_CACHED = ("_curve", "_arguments", "_kind", "_rates_summed", "start", "end", "total", "bound")
# The class of each kind of built-in rate. Every other kind is an operation.
_CLASSES: dict[str, type[BuiltIn]] = {}


class BuiltIn(Rate):
    """A rate that this library defines. It is immutable, and keeps its arguments so that it can be rebuilt."""

    _is_built_in = True
    _kind: str
    _arguments: dict[str, Any]
    # The arguments that users can read as attributes.
    _shown: ClassVar[tuple[str, ...]] = ()
    # None if the rate depends on a user's subclass, whose curve may change.
    _fixed_curve: Curve | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "_kind" in vars(cls):
            _CLASSES.setdefault(cls._kind, cls)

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
        return unpickle, arguments, self.__getstate__() or None

    def _plain_arguments(self) -> dict[str, Any]:
        """The arguments, in a form that names no private class."""
        # A new dict each time: if an argument refers back to this rate, pickle would pass a half-filled one.
        return dict(self._arguments)

    @classmethod
    def _from_plain(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        """Undo `_plain_arguments`."""
        return arguments

    def __getstate__(self) -> dict[str, Any]:
        """The attributes that a user has added."""
        return {name: value for name, value in vars(self).items() if name not in (*_OURS, *self._shown)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_curve" in state:
            self._migrate(state)
        else:
            vars(self).update(state)

    def _migrate(self, state: dict[str, Any]) -> None:
        """Fill this empty rate from the vars that the first release pickled, in which curves load as a `Relic`."""
        kind = state.get("_kind") or self._kind
        old_curve, arguments = state["_curve"], dict(state["_arguments"])
        if "kernel" in arguments:
            arguments["kernel"] = arguments["kernel"].renewed()
        vars(self).update({name: value for name, value in state.items() if name not in (*_ONCE_CACHED, *self._shown)})
        if kind in ("function", "cumulative"):
            old_curve.when_loaded(lambda: _fill(self, kind, arguments | old_curve.formula_arguments(kind)))
        else:
            _fill(self, kind, arguments)


class Composite(BuiltIn):
    """A rate whose arguments may include other rates, its parts. Its curve follows theirs."""

    _parts: dict[str, Rate]
    # A cache: the parts' curves, and the curve that was last built from them.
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


def _terms(rate: Rate) -> int:
    """How many rates were added to make this one."""
    return vars(rate).get("_terms", 1) if isinstance(rate, Derived) else 1


def sum_of(first: Rate, second: Rate) -> Rate:
    """Add two rates, keeping the tree of sums balanced so that thousands of terms do not hit the recursion limit."""
    if isinstance(first, Derived) and first._kind == "sum":
        left, right = first._arguments["rate"], first._arguments["other"]
        # Like a carry in binary counting: the right branch grows until it is as big as the left.
        if _terms(right) < _terms(left) and _terms(right) <= _terms(second):
            return sum_of(left, sum_of(right, second))
    longer_cycle = max(first.cycle or 0, second.cycle or 0) or None
    return on_clock(Derived("sum", rate=first, other=second), first.unit or second.unit, longer_cycle)


def origin_of(rate: Rate) -> Rate:
    """The rate that a chain of operations started from."""
    while isinstance(rate, Derived):
        rate = rate._arguments["rate"]
    return rate


def unpickle(
    kind: str, arguments: dict[str, Any], unit: str | None, cycle: float | None, user_class: type[BuiltIn] | None
) -> BuiltIn:
    """Build a pickled rate again. Pickles hold this function's name and arguments, so neither may ever change.

    user_class is a user's subclass of a built-in rate, whose own ``__init__`` may take anything and is not called.
    """
    our_class = _CLASSES.get(kind, Derived)
    rate = object.__new__(user_class or our_class)
    _fill(rate, kind, our_class._from_plain(arguments))
    return on_clock(rate, unit, cycle)


unpickle.__module__ = __name__.rpartition(".")[0]  # the package, so that this module is free to move


def _fill(rate: Any, kind: str, arguments: dict[str, Any]) -> None:
    """Make an empty object into a rate of this kind."""
    if kind in _CLASSES:
        _CLASSES[kind].__init__(rate, **arguments)
    else:
        Derived.__init__(rate, kind, **arguments)
