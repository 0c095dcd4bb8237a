"""Rates as JSON. A file holds the arguments that build the rate again, and never any code."""

import dataclasses
import hashlib
import inspect
import json
import math
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._util import check
from .._util.tolerances import NEGLIGIBLE
from .._util.writing import replacing
from ..errors import DataError
from ..rates import (
    PiecewiseLinear,
    Playable,
    RandomRate,
    Rate,
    Recipe,
    Selection,
    Spread,
    argument_names,
    arguments_of,
    curve_of,
    recipe_of,
    spread_of,
    with_spread,
)
from ._table.decoding import text_of
from ._table.opening import open_source

_FORMAT = "simpy-nhpp rate"
# The format's name comes within this many bytes, even if the file has been laid out anew.
_FIRST_BYTES = 200
_RANDOM = "random"
# The newest version that can be read.
_VERSION = 3
# How far, relatively, a piece's saved mass may be from the integral of its rates. A fit's levels and rates are
# rounded apart, most in its narrowest pieces.
_MASS_TOLERANCE = 1e-6


def save(rate: Playable, path: str | os.PathLike[str]) -> None:
    """Write a rate to a JSON file, which `load` reads in this or any later release.

    Parameters
    ----------
    rate : Rate or RandomRate
        Any rate that holds no Python function, including sums, repeats and rates with breaks.
    path : str or path
        The file to write. If the write fails, an older file of that name is left whole.

    Examples
    --------
    >>> import tempfile
    >>> import simpy_nhpp as nhpp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nhpp.save(nhpp.StepRate([9, 17], [5]), f"{folder}/rate.json")
    """
    version, body = _version_and_body(rate)
    document = {"format": _FORMAT, "version": version, "sha256": _digest(body), "rate": body}
    if (spread := spread_of(rate)) is not None:
        # The first release refuses an entry that it does not know inside "rate", but passes over one beside it.
        entry = {name: _described(value) for name, value in spread._asdict().items()}
        document |= {"spread": entry, "spread_sha256": _digest(entry)}
    text = json.dumps(document, allow_nan=False)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def load(path: str | os.PathLike[str]) -> Any:
    """Read the `Rate` or `RandomRate` that `save` wrote. From the same seed, it gives the same arrivals.

    Parameters
    ----------
    path : str, path or open file
        The saved rate. A file that is damaged, or is from a newer release, raises `DataError`.

    Examples
    --------
    >>> import tempfile
    >>> import simpy_nhpp as nhpp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nhpp.save(nhpp.StepRate([9, 17], [5]), f"{folder}/rate.json")
    ...     nhpp.load(f"{folder}/rate.json").total
    40.0
    """
    opened = open_source(path)
    name = opened.name
    try:
        document = json.loads(text_of(opened, None).contents())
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
        if version not in _BODY_READERS:
            raise ValueError(f"its version is {version!r}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # given when the rate was first built
            rate = _BODY_READERS[version](document["rate"])
        _check_digest(document, "rate", "sha256")
        if "spread" in document:
            with_spread(cast(Any, rate), _spread(document["spread"]))
            _check_digest(document, "spread", "spread_sha256")
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise DataError(f"{name} is damaged: {cause}. Save or fit the rate again") from None
    return rate


def is_saved(path: str) -> bool:
    """Whether a file on disk begins as a saved rate does."""
    file = Path(path).expanduser()
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return json.dumps(_FORMAT).encode() in stream.read(_FIRST_BYTES)


def _version_and_body(rate: Playable) -> tuple[int, Any]:
    """The oldest version of the format that can hold the rate, so that older releases can read it, and its entry."""
    if isinstance(rate, RandomRate):
        entry = {name.lstrip("_"): _described(value) for name, value in arguments_of(rate).items()}
        return 3 if "kinds" in entry else 2, {"kind": _RANDOM, **entry}
    curve_of(rate)  # refuses what is not a rate
    return 1, _described(rate)


def _digest(body: Any) -> str:
    """The SHA-256 of an entry, however it was laid out."""
    # Other JSON tools may write 1.0 as 1, or reorder the keys.
    floats = json.loads(json.dumps(body), parse_int=float)
    return hashlib.sha256(json.dumps(floats, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _check_digest(document: dict[str, Any], entry: str, digest: str) -> None:
    if digest in document and document[digest] != _digest(document[entry]):
        raise ValueError(f'its numbers do not match "{digest}"; remove that entry if you edited them on purpose')


def _described(value: Any) -> Any:
    """A rate, or one of its arguments, as JSON can hold it."""
    if isinstance(value, Rate):
        recipe = recipe_of(value)
        if recipe is None:
            raise TypeError(
                f"{type(value).__name__} holds Python code, which is never saved; "
                "tabulate it first, as in LinearRate(times, rate(times))"
            )
        arguments = {name: _described(argument) for name, argument in recipe.arguments.items()}
        return {"kind": recipe.kind, "unit": recipe.unit, "cycle": recipe.cycle, **arguments}
    if isinstance(value, PiecewiseLinear):
        return {name: array.tolist() for name, array in value.arrays().items()}
    if isinstance(value, Selection):
        return dataclasses.asdict(value)
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else [_described(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _built(entry: dict[str, Any]) -> Rate:
    """The rate that an entry describes."""
    arguments = dict(entry)
    kind, unit, cycle = arguments.pop("kind"), arguments.pop("unit"), arguments.pop("cycle")
    for name in argument_names(kind):
        value = arguments[name]
        arguments[name] = _READERS[name](value) if name in _READERS else value
    return Recipe(kind, arguments, unit, cycle).build()


def _built_in_version_2(entry: dict[str, Any], kinds: dict[str, Any] | None = None) -> Playable:
    """Version 2 adds the random rate, which only ever stands at the top."""
    if entry["kind"] != _RANDOM:
        return _built(entry)
    # A missing entry must not quietly take its default.
    arguments = {name: entry[name] for name in inspect.signature(RandomRate).parameters if name != "_kinds"}
    return RandomRate(_built(arguments.pop("mean")), **arguments, _kinds=kinds)


def _built_in_version_3(entry: dict[str, Any]) -> Playable:
    """Version 3 adds a fitted random rate's kinds of day."""
    return _built_in_version_2(entry, dict(entry["kinds"]) if entry["kind"] == _RANDOM else None)


def _kernel(entry: dict[str, Any]) -> PiecewiseLinear:
    """A fit's curve, if its four arrays agree with each other."""
    x = check.increasing("x", entry["x"], ties=True)
    left, right, levels = (check.numbers(name, entry[name], least=0) for name in ("left", "right", "levels"))
    if not len(x) == len(levels) == len(left) + 1 == len(right) + 1 or levels[0] or (np.diff(levels) < 0).any():
        raise ValueError("the kernel's arrays do not fit together")
    wide = np.diff(x) > 0
    integrals, masses = np.diff(x) * (left + right) / 2, np.diff(levels)
    if not np.allclose(integrals[wide], masses[wide], rtol=_MASS_TOLERANCE, atol=NEGLIGIBLE * levels[-1]):
        raise ValueError("the kernel's levels are not the integral of its rates")
    return PiecewiseLinear(x, left, right, levels)


def _band(rows: Any) -> Any:
    levels, variances = (check.numbers("band", row, least=0) for row in rows)
    return np.array([levels, variances])


def _spread(entry: dict[str, Any]) -> Spread:
    levels, errors = (check.numbers(name, entry[name], least=0) for name in ("levels", "errors"))
    freedoms = check.numbers("freedoms", entry["freedoms"], least=1)
    if not len(levels) == len(errors) == len(freedoms) or (np.diff(levels) < 0).any():
        raise ValueError("the spread's arrays do not fit together")
    check.choice("overdispersed", entry["overdispersed"], (True, False))
    return Spread(levels, errors, freedoms, check.number("dispersion", entry["dispersion"]), entry["overdispersed"])


# What reads the entry "rate" in each version of the format.
_BODY_READERS: dict[Any, Callable[[Any], Playable]] = {1: _built, 2: _built_in_version_2, 3: _built_in_version_3}

# The arguments that JSON does not hold as they are.
_READERS: dict[str, Callable[[Any], Any]] = {
    "rate": _built,
    "other": _built,
    "kernel": _kernel,
    "band": _band,
    "selection": lambda entry: Selection(**entry),
    "end": float,
}
