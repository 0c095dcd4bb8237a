"""A built-in rate as its kind and its arguments, which is how it is saved and pickled."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from typing import Any

from ._fitted import ChosenFit, LeemisFit, SplineFit, StepFit, WaveletFit
from ._parametric import EPTMPRate, PowerLawRate
from ._rate import BuiltIn, Derived, Rate, on_clock
from ._tables import LinearRate, StepRate

_WITHOUT_CODE = (StepRate, LinearRate, EPTMPRate, PowerLawRate, StepFit, LeemisFit, WaveletFit, SplineFit, ChosenFit)

# Through the public methods, so that the arguments are checked.
_BUILDERS: dict[str, Any] = {
    **{kind._kind: kind for kind in _WITHOUT_CODE},
    "with_breaks": lambda rate, breaks: rate.with_breaks(breaks),
    "repeat": lambda rate, period, cycles, factors: rate.repeat(period, cycles=cycles, factors=factors),
    "shift": lambda rate, dt: rate.shift(dt),
    "scale": lambda rate, factor: rate * factor,
    "sum": lambda rate, other: rate + other,
    "bound": lambda rate: rate.bound,
}


@dataclass(frozen=True)
class Recipe:
    """All that it takes to build a rate again. An argument may be a rate in its turn."""

    kind: str
    arguments: dict[str, Any]
    unit: str | None
    cycle: float | None

    def build(self) -> Rate:
        """The rate. The arguments may come from a file, so each is checked."""
        return on_clock(_BUILDERS[self.kind](**self.arguments), self.unit, self.cycle)


def recipe_of(rate: Rate) -> Recipe | None:
    """How to build the rate again, or None if that would take a user's code."""
    if not isinstance(rate, BuiltIn) or rate._kind not in _BUILDERS:
        return None
    return Recipe(rate._kind, dict(rate._arguments), rate.unit, rate.cycle)


def argument_names(kind: str) -> list[str]:
    """The arguments that a recipe of this kind must have."""
    if kind not in _BUILDERS:
        raise ValueError(f"{kind!r} is not a kind of rate")
    return list(inspect.signature(_BUILDERS[kind]).parameters)


def period_of(rate: Rate) -> float:
    """The shortest period of any repeat that went into a rate, or else the length of its window."""
    return min((repeat["period"] for repeat in _repeats_in(rate)), default=rate.end - rate.start)


def longest_cycle_of(rate: Rate) -> float | None:
    """The longest time that any repeat in a rate takes to come round, with all of its factors."""
    return max((repeat["period"] * max(len(repeat["factors"]), 1) for repeat in _repeats_in(rate)), default=None)


def _repeats_in(rate: Rate) -> list[dict[str, Any]]:
    """The arguments of each repeat that went into a rate."""
    repeats, parts = [], [rate]
    while parts:
        if isinstance(part := parts.pop(), Derived):
            repeats += [part._arguments] if part._kind == "repeat" else []
            parts += part._parts.values()
    return repeats
