"""The quantiles of a user's SciPy distribution, or of their observed values."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from . import check
from .check import Array


class Observed:
    """The empirical distribution of some values. They are sorted, so that a high uniform gives a high value."""

    def __init__(self, name: str, values: Any, least: float = -math.inf) -> None:
        self.values = np.sort(
            check.numbers(name, values.compressed() if np.ma.isMaskedArray(values) else values, least=least)
        )
        if not len(self.values):
            raise ValueError(f"{name} is empty, so there is nothing to draw from")

    def ppf(self, u: Array) -> Array:
        return self.values.take((u * len(self.values)).astype(np.intp), mode="clip")


def as_distribution(given: Any, name: str = "observed", least: float = -math.inf) -> Any:
    """Something with quantiles, from a distribution or from observed values."""
    if hasattr(type(given), "ppf") or hasattr(type(given), "icdf") or not hasattr(given, "__len__"):
        return given
    return Observed(name, given, least)


def identity_of(given: Any) -> Hashable:
    """A cache key for a distribution, valid while it is alive.

    A pandas Series is keyed by its data's address, because each look-up of a column makes a new Series.
    """
    if not (hasattr(given, "to_numpy") and isinstance(getattr(given, "dtype", None), np.dtype)):
        return id(given)
    values = given.to_numpy()
    return values.ctypes.data, values.shape, values.strides, values.dtype


def quantiles(distribution: Any, u: Array) -> Array:
    """The quantiles at u, from the distribution's ``ppf`` or ``icdf``. SciPy's cost about 50 microseconds a call."""
    quantile = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
    if quantile is None:
        raise TypeError(
            "distribution must be a frozen SciPy one, such as scipy.stats.gamma(2), or a sequence of observed values, "
            f"not {distribution!r}"
        )
    values = np.asarray(quantile(u), dtype=float)
    if values.shape != u.shape or np.isnan(values).any():
        raise ValueError("distribution gave NaN or several values for one draw; check its parameters")
    return values


def unchecked_quantile(distribution: Any, u: float) -> float:
    """One quantile from the formula behind a frozen distribution's ``ppf``, or NaN if there is none.

    Nearly all the cost of ``ppf`` is in checking its arguments. SciPy does not promise these names, so a caller must
    first see that this agrees with `quantiles`.
    """
    try:
        family = distribution.dist
        if not all(type(one).ppf.__module__.startswith("scipy.") for one in (distribution, family)):
            return math.nan
        shapes, location, scale = family._parse_args(*distribution.args, **distribution.kwds)
        # In arrays, as ppf would pass them.
        standard = family._ppf(np.array([u]), *[np.array([shape]) for shape in shapes])
        return float(standard.item() * float(scale) + float(location))
    except Exception:  # a real fault comes back from the public method
        return math.nan
