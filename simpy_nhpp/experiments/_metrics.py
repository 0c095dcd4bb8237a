"""What a model may return."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from ._means import Metric
from ._results import Run
from ._tally import RunFigures, Sums, Tally, sums_of


class BadReturn(Exception):
    """Its message completes the sentence "the model ..."."""


def run_of(returned: Any, run: object) -> Run:
    """Check what a model returned, and turn it into metrics. ``run`` is any object that is unique to this run."""
    pairs = _pairs(returned)
    if not pairs and hasattr(returned, "metrics"):
        raise BadReturn("returned a Monitor; return its .metrics(), which is a dict")
    if not pairs:
        raise BadReturn(f'returned {returned!r:.60}, not a dict of numbers or tallies such as {{"wait": 2.5}}')
    if len(dict(pairs)) < len(pairs):
        raise BadReturn("returned two metrics with one name")
    return {name: _metric(name, value, run) for name, value in pairs}


def _pairs(returned: Any) -> list[tuple[Any, Any]]:
    """The (name, value) pairs of a dict, a Series or a one-row DataFrame. Anything else has none."""
    if isinstance(returned, Mapping):
        return list(returned.items())
    if hasattr(returned, "iloc") and returned.ndim == 1:
        return list(returned.items())
    if hasattr(returned, "iloc"):
        if len(returned) != 1:
            raise BadReturn(f"returned a DataFrame of {len(returned)} rows, not one; for each customer, use a Tally")
        return [(name, column.iloc[0]) for name, column in returned.items()]
    return []


def _metric(name: Any, value: Any, run: object) -> Metric:
    if isinstance(value, RunFigures):
        return value._sums
    if isinstance(value, Tally):
        if (sums := sums_of(value, run)) is None:
            raise BadReturn(f"returned an earlier run's Tally for {name!r}; make a new one inside the model")
        return sums
    is_many = isinstance(value, (list, tuple)) or bool(getattr(value, "ndim", 0))
    number = math.nan
    if not is_many and not isinstance(value, (str, bytes)):
        with contextlib.suppress(TypeError, ValueError):
            number = float(value)
    if math.isfinite(number):
        return number
    hint = ""
    if is_many:
        hint = "; for a value for each customer, add them to a Tally and return that"
    elif str(value) == "nan":
        hint = " (the mean of an empty list is NaN; a Tally may be empty)"
    raise BadReturn(f"returned {value!r:.60} for {name!r}, which must be a finite number{hint}")


def mismatch(run: Run, earlier: Run, same_scenario: bool) -> str | None:
    """How a run differs from an earlier one in what it returned, to complete "the model ..."."""
    for name in earlier:
        if name not in run:
            return f"left the metric {name!r} missing; every run must return the same ones"
        if same_scenario and _shape(run[name]) != _shape(earlier[name]):
            return f"changed the kind of {name!r}; in every run it must be a number, or a Tally with the same edges"
    extra = [name for name in run if name not in earlier]
    return f"added the metric {extra[0]!r}; every run must return the same ones" if extra else None


def _shape(metric: Metric) -> Any:
    return metric.stretches if isinstance(metric, Sums) else None
