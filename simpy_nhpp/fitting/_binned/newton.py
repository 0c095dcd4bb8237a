"""Maximising a penalised Poisson likelihood by Newton's method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from ..._util.check import Array

# In log-likelihood units. Families are told apart by differences of about 1, so this is close enough to compare them.
ROUGH_TOLERANCE = 1e-2
# Chosen to be ample: from a fair start, Newton's method needs a handful.
MOST_STEPS = 40
# By then a step is 3e-8 of what it was, and only rounding is left to gain.
_MOST_HALVINGS = 25
# exp(200) is 7e86, so sums, squares and ratios of such rates are all finite and above zero.
_LARGEST_EXPONENT = 200


class Iterate(Protocol):
    """An objective at one set of coefficients. Only a trial that is accepted is asked for its direction."""

    coefficients: Array
    value: float

    def direction(self) -> tuple[Array, Array]:
        """The gradient, and the Newton step."""


_T = TypeVar("_T", bound=Iterate)


def maximise(
    trial_at: Callable[[Array], _T], start: Array, tolerance: float = ROUGH_TOLERANCE, steps: int = MOST_STEPS
) -> _T:
    """The best trial found by climbing from `start`."""
    best = trial_at(start)
    for _ in range(steps):
        gradient, step = best.direction()
        # Twice what the step would gain if the objective were quadratic.
        if gradient @ step < tolerance:
            break
        better = _no_worse(trial_at, best, step)
        if better is None:
            break
        best = better
    return best


def _no_worse(trial_at: Callable[[Array], _T], best: _T, step: Array) -> _T | None:
    """Halve the step until it does not lead downhill."""
    for _ in range(_MOST_HALVINGS):
        trial = trial_at(best.coefficients + step)
        if trial.value >= best.value:
            return trial
        step = step / 2
    return None


def safe_exp(exponent: Array) -> Array:
    """An exponential that a wild step cannot take to zero or infinity."""
    return np.exp(np.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def log_likelihood(counts: Array, expected: Array) -> float:
    """The Poisson log-likelihood, without the factorials, which are the same for every fit."""
    return float(counts @ np.log(expected) - expected.sum())
