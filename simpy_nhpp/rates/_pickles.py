"""The one function that a pickled rate names."""

from __future__ import annotations

from typing import Any

from ._curves.piecewise_linear import PiecewiseLinear
from ._fitted import Selection
from ._rate import BuiltIn, Derived, on_clock
from ._recipes import CLASSES

# The arguments that are pickled as plain dicts.
_FROM_DICTS = {"kernel": PiecewiseLinear, "selection": Selection}


def unpickle(
    kind: str, arguments: dict[str, Any], unit: str | None, cycle: float | None, user_class: type[BuiltIn] | None
) -> BuiltIn:
    """Build a pickled rate again. Pickles hold this function's name and arguments, so neither may ever change.

    user_class is a user's subclass of a built-in rate, whose own ``__init__`` may take anything and is not called.
    """
    arguments = {
        name: _FROM_DICTS[name](**value) if name in _FROM_DICTS else value for name, value in arguments.items()
    }
    rate = object.__new__(user_class or CLASSES.get(kind, Derived))
    fill(rate, kind, arguments)
    return on_clock(rate, unit, cycle)


unpickle.__module__ = __name__.rpartition(".")[0]  # the package, so that this module is free to move


def fill(rate: Any, kind: str, arguments: dict[str, Any]) -> None:
    """Make an empty object into a rate of this kind."""
    if kind in CLASSES:
        CLASSES[kind].__init__(rate, **arguments)
    else:
        Derived.__init__(rate, kind, **arguments)
