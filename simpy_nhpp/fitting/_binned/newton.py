"""Maximising a penalised Poisson likelihood."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._util.check import Array

# Given parameters: the objective, and a function that gives the gradient and the Newton step there.
Objective = Callable[[Array], tuple[float, Callable[[], tuple[Array, Array]]]]


def maximise(objective: Objective, theta: Array, tolerance: float, steps: int = 40) -> tuple[Array, float]:
    value, direction = objective(theta)
    for _ in range(steps):
        gradient, step = direction()
        if gradient @ step < tolerance:
            break
        for _ in range(25):
            trial, trial_direction = objective(theta + step)
            if trial >= value:
                break
            step = step / 2
        else:
            break
        theta, value, direction = theta + step, trial, trial_direction
    return theta, value


def safe_exp(exponent: Array) -> Array:
    return np.exp(np.clip(exponent, -200, 200))


def log_likelihood(counts: Array, expected: Array) -> float:
    return float(counts @ np.log(expected) - expected.sum())
