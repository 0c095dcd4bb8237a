"""Loads the pickles of the first release, which held each rate's curve and caches beside its arguments.

The curves' classes have since moved or changed. They are loaded as inert `Relic` objects, and the rate is built
again from its arguments.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

from . import _rate
from ._curves.algebra import Cut, Sum
from ._curves.curve import Constant, Curve
from ._curves.formula import Formula
from ._curves.piecewise_linear import PiecewiseLinear
from ._curves.repeat import Repeat
from ._parametric import _PowerLaw
from ._rate import Composite, Derived

# The modules that are gone, and the classes that a pickle may look for in each.
_GONE = {
    "_algebra": ("_Sum", "_Cut", "Repeat"),
    "_curve": ("Constant", "_Moved"),
    "_formula": ("Formula",),
    "_kernel": ("Kernel",),
    "_quadrature": ("_Table", "_Panels", "_Chain"),
    "_search": ("Finder", "Marks"),
}


class Relic:
    """The attributes of an old curve, or of one of its caches."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        waiting = vars(self).pop("_waiting", [])
        vars(self).update(state, _is_loaded=True)
        for action in waiting:
            action()

    def when_loaded(self, action: Callable[[], None]) -> None:
        """Act now or later: if a user's function refers back to its rate, the rate can be loaded before its curve."""
        if "_is_loaded" in vars(self):
            action()
        else:
            vars(self).setdefault("_waiting", []).append(action)

    def value(self) -> None:
        """An old table held this method of its curve, so pickle looks it up. It is never called."""

    def renewed(self) -> Curve:
        """Today's curve for this old one."""
        return _CURVES[type(self).__name__](self)

    def formula_arguments(self, kind: str) -> dict[str, Any]:
        """The arguments of a FunctionRate or a CumulativeRate, which only its curve kept."""
        formula = vars(self)
        window = {"start": formula["start"], "end": formula["end"]}
        if kind == "cumulative":
            return {"F": formula["F"], "inverse": formula["G"], **window}
        bound, lower_bound = (old and OldBound(old) for old in (formula["bound"], formula["floor"]))
        return {"f": formula["f"], "bound": bound, "lower_bound": lower_bound, **window}

    def forget_cached(self, rate: Any) -> None:
        """Take this curve, and the results cached from it, out of a user's subclass. What the user set stays."""
        own, cached = vars(rate), vars(self)
        del own["_curve"]
        if "total" in cached and own.get("total") == cached["total"] and not _sets_own_total(rate):
            del own["total"]
        bound = own.get("bound")
        if isinstance(bound, Derived) and bound._kind == "bound" and bound._arguments["rate"] is rate:
            del own["bound"]


def _sets_own_total(rate: Any) -> bool:
    """Whether `total` is a parameter that the class sets, as in ``self.total * density(t)``, and so no cache."""
    initializers = (vars(owner).get("__init__") for owner in type(rate).__mro__)
    return any("total" in method.__code__.co_names for method in initializers if isinstance(method, FunctionType))


class OldBound(Composite):
    """A FunctionRate's bound. The first release kept its curve, but not the rate or the number that the user gave."""

    _kind = "old_bound"

    def __init__(self, relic: Any) -> None:
        vars(self).update(_arguments={"relic": relic}, _parts={})

    def _curve_from(self, **arguments: Any) -> Curve:
        return _curve(arguments["relic"])

    def __reduce__(self) -> tuple[Any, ...]:
        return OldBound, (self._arguments["relic"],)


def _curve(old: Any) -> Any:
    """Today's curve for an old one. None stays None."""
    return old and _CURVES[type(old).__name__](old)


_CURVES: dict[str, Callable[[Any], Curve]] = {
    "Kernel": lambda old: PiecewiseLinear(old.x, old.left, old.right, old.levels, old.spots, old.thinned),
    "Constant": lambda old: Constant(old.rate, old.start, old.end),
    "_PowerLaw": lambda old: _PowerLaw(old.alpha, old.beta, old.start, old.end),
    "Formula": lambda old: Formula(old.start, old.end, f=old.f, F=old.F, G=old.G, bound=_curve(old.bound)),
    "_Moved": lambda old: _curve(old.base).moved(old.dt, old.factor),
    "_Sum": lambda old: Sum(_curve(old.a), _curve(old.b)),
    "_Cut": lambda old: Cut(_curve(old.base), old.breaks, _curve(old.window)),
    "Repeat": lambda old: Repeat(_curve(old.base), old.period, old.cycles, old.factors),
    # The bound that was found for an endless curve, whose `value` it held.
    "_Chain": lambda old: _curve(old.panels.f.__self__).upper,
}


def _stand_in_for_gone_modules() -> None:
    for short_name, class_names in _GONE.items():
        name = f"{__package__}.{short_name}"
        module = sys.modules[name] = ModuleType(name)
        for class_name in class_names:
            setattr(module, class_name, type(class_name, (Relic,), {"__module__": name}))


_stand_in_for_gone_modules()


vars(_rate).update(_Derived=Derived)  # its name and place in those pickles
