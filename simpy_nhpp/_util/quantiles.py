"""The quantiles of a user's SciPy distribution, of their observed values, or of their labels."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from numbers import Number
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


class Labels:
    """Labels with weights. In their given order, each takes its share of the uniforms from 0 to 1."""

    def __init__(self, name: str, labels: Sequence[Any], weights: Any) -> None:
        so_far = check.numbers(f"{name}'s weights", weights, least=0).cumsum()
        if not len(so_far) or not so_far[-1]:
            raise ValueError(f"{name} has no label with a weight above 0, so there is nothing to draw")
        self._ends = so_far / so_far[-1]
        are_numbers = all(type(label) in (int, float) or isinstance(label, np.number) for label in labels)
        self.labels = np.array(labels) if are_numbers else np.fromiter(labels, object, len(labels))

    def ppf(self, u: Array) -> Array:
        return self.labels.take(self._ends.searchsorted(u, "right"), mode="clip")


def as_drawable(given: Any, name: str = "distribution") -> Any:
    """As `as_distribution`, but labels will do too: a dict of their weights, or a sequence of them."""
    if isinstance(given, Mapping):
        return Labels(name, list(given), list(given.values()))
    try:
        return as_distribution(given, name)
    except ValueError:
        is_a_column = isinstance(given, (list, tuple)) or getattr(getattr(given, "dtype", None), "kind", "") in (
            "O",
            "U",
        )
        if not is_a_column or not np.ndim(np.asarray(given, object)) or not _is_a_label(next(iter(given), None)):
            raise
    labels = given.tolist() if hasattr(given, "tolist") else list(given)
    if strays := [label for label in labels if not _is_a_label(label)]:
        raise ValueError(f"{name} has labels such as {labels[0]!r}, but also {strays[0]!r}; drop it, or make it text")
    return Labels(name, labels, np.ones(len(labels)))


def _is_a_label(value: Any) -> bool:
    """Text, or any other single thing that is neither a number nor a gap."""
    return isinstance(value, str) or not (
        is_a_gap(value) or isinstance(value, (Number, np.generic)) or np.iterable(value)
    )


def is_a_gap(value: Any) -> bool:
    """None, NaN, or pandas's NA, which cannot say whether it equals itself."""
    return value is None or not isinstance(is_itself := value == value, (bool, np.bool_)) or not is_itself


def as_distribution(given: Any, name: str = "observed", least: float = -math.inf) -> Any:
    """Something with quantiles, from a distribution or from observed values."""
    if hasattr(type(given), "ppf") or hasattr(type(given), "icdf") or not hasattr(given, "__len__"):
        return given
    return Observed(name, given, least)


def identity_of(given: Any) -> Hashable:
    """A cache key for a distribution, valid while it is alive.

    A pandas Series is keyed by its data's address, because each look-up of a column makes a new Series. A dict of
    weights is keyed by its contents, because it is usually written anew for each draw, and may be changed.
    """
    if isinstance(given, Mapping):
        return tuple(given), tuple(map(type, given)), tuple(given.values())
    if not (hasattr(given, "to_numpy") and isinstance(getattr(given, "dtype", None), np.dtype)):
        return id(given)
    values = given.to_numpy()
    return values.ctypes.data, values.shape, values.strides, values.dtype


def quantiles(distribution: Any, u: Array) -> Array:
    """The quantiles at u, from the distribution's ``ppf`` or ``icdf``. SciPy's cost about 50 microseconds a call."""
    if isinstance(distribution, Labels):
        return distribution.ppf(u)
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
