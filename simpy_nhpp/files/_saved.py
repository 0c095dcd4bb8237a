"""Rates as JSON. A file holds the arguments that build the rate again, and never any code."""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
import json
import math
import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._util import check
from .._util.writing import replacing
from ..errors import DataError
from ..rates import (
    BuiltIn,
    ChosenFit,
    EPTMPRate,
    LeemisFit,
    LinearRate,
    PiecewiseLinear,
    PowerLawRate,
    Rate,
    Selection,
    SplineFit,
    StepFit,
    StepRate,
    WaveletFit,
    curve_of,
)
from ._bytes import contents, decode

_FORMAT = "simpy-nhpp rate"
_VERSION = 1

_CLASSES = (StepRate, LinearRate, EPTMPRate, PowerLawRate, StepFit, LeemisFit, WaveletFit, SplineFit, ChosenFit)
_BUILDERS: dict[str, Callable[..., Any]] = {
    **{kind._kind: kind for kind in _CLASSES},
    "with_breaks": lambda rate, breaks: rate.with_breaks(breaks),
    "repeat": lambda rate, period, cycles, factors: rate.repeat(period, cycles=cycles, factors=factors),
    "shift": lambda rate, dt: rate.shift(dt),
    "scale": lambda rate, factor: rate * factor,
    "sum": lambda rate, other: rate + other,
    "bound": lambda rate: rate.bound,
}


def save(rate: Rate, path: str | os.PathLike[str]) -> None:
    """Write a rate as JSON. A failed write leaves an older file whole.

    Any rate that holds no Python function can be saved, combinations included.
    """
    curve_of(rate)
    body = _described(rate)
    text = json.dumps({"format": _FORMAT, "version": _VERSION, "sha256": _digest(body), "rate": body}, allow_nan=False)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def load(path: str | os.PathLike[str]) -> Rate:
    """Read a rate that `save` wrote. It gives the same arrivals as the original."""
    name, raw = contents(path)
    try:
        document = json.loads(decode(name, raw, None, []))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name} is damaged, or is not a saved rate ({error}); save or fit the rate again") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise DataError(f"{name} is not a saved rate; write one with save(), or read a table with read_rates()")
    version = document.get("version")
    if type(version) is int and version > _VERSION:
        raise DataError(
            f"{name} has format version {version}, newer than the {_VERSION} known here; upgrade simpy-nhpp"
        )
    try:
        if version != _VERSION:
            raise ValueError(f"its version is {version!r}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # given when the rate was first built
            rate = _built(document["rate"])
        if "sha256" in document and document["sha256"] != _digest(document["rate"]):
            raise ValueError('its numbers do not match "sha256"; remove that entry if you edited them on purpose')
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise DataError(f"{name} is damaged: {cause}. Save or fit the rate again") from None
    return rate


def _digest(body: Any) -> str:
    # Other JSON tools may write 1.0 as 1, or reorder the keys.
    floats = json.loads(json.dumps(body), parse_int=float)
    return hashlib.sha256(json.dumps(floats, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _described(value: Any) -> Any:
    if isinstance(value, Rate):
        if not isinstance(value, BuiltIn) or value._kind not in _BUILDERS:
            raise TypeError(
                f"{type(value).__name__} holds Python code, which is never saved; "
                "tabulate it first, as in LinearRate(times, rate(times))"
            )
        arguments = {name: _described(argument) for name, argument in value._arguments.items()}
        return {"kind": value._kind, "unit": value.unit, "cycle": value.cycle, **arguments}
    if isinstance(value, PiecewiseLinear):
        return {name: getattr(value, name).tolist() for name in ("x", "left", "right", "levels")}
    if isinstance(value, Selection):
        return dataclasses.asdict(value)
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else [_described(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _built(entry: dict[str, Any]) -> Rate:
    arguments = dict(entry)
    kind, unit, cycle = arguments.pop("kind"), arguments.pop("unit"), arguments.pop("cycle")
    if kind not in _BUILDERS:
        raise ValueError(f"{kind!r} is not a kind of rate")
    for name in inspect.signature(_BUILDERS[kind]).parameters:
        value = arguments[name]
        arguments[name] = _READERS[name](value) if name in _READERS else value
    return _BUILDERS[kind](**arguments)._on_clock(unit, cycle)


def _kernel(entry: dict[str, Any]) -> PiecewiseLinear:
    x = check.increasing("x", entry["x"], ties=True)
    left, right, levels = (check.numbers(name, entry[name], least=0) for name in ("left", "right", "levels"))
    if not len(x) == len(levels) == len(left) + 1 == len(right) + 1 or levels[0] or (np.diff(levels) < 0).any():
        raise ValueError("the kernel's arrays do not fit together")
    wide = np.diff(x) > 0
    if not np.allclose((np.diff(x) * (left + right) / 2)[wide], np.diff(levels)[wide], 1e-6, 1e-9 * levels[-1]):
        raise ValueError("the kernel's levels are not the integral of its rates")
    return PiecewiseLinear(x, left, right, levels)


def _band(rows: Any) -> Any:
    levels, variances = (check.numbers("band", row, least=0) for row in rows)
    return np.array([levels, variances])


_READERS: dict[str, Callable[[Any], Any]] = {
    "rate": _built,
    "other": _built,
    "kernel": _kernel,
    "band": _band,
    "selection": lambda entry: Selection(**entry),
    "end": float,
}
