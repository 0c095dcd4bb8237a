"""The base classes of the built-in rates, and of the rates that operations return."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, ClassVar

from ._curves.curve import Curve
from ._curves.operations import OPERATIONS
from ._rate import Rate, on_clock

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


class BuiltIn(Rate):
    """A rate that this library defines. It is immutable, and keeps its arguments so that it can be rebuilt."""

    _is_built_in = True
    _kind: str
    _arguments: dict[str, Any]
    # The arguments that users can read as attributes.
    _shown: ClassVar[tuple[str, ...]] = ()
    # None if the rate depends on a user's subclass, whose curve may change.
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


def _package() -> Any:
    """Return the `rates` package. Its pickle loaders import this module, so importing them here would be circular."""
    return sys.modules[__package__]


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
