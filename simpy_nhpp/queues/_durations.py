"""A queue's service times or patience, in whichever form the user gave them."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np

from .._util import check
from .._util.check import Array
from .._util.quantiles import Observed, as_distribution, quantiles
from ..streams import Stream, take, unit_gaps

# A distribution is summarised by this many equally likely values.
_QUANTILES = 20_000
_RAREST = 1e-9


class Durations:
    """Service times or patience. ``values`` has equally likely ones in order, which stand for the distribution."""

    def __init__(self, name: str, given: Any) -> None:
        self._name = name
        self._scale = check.number(name, given, least=0) if isinstance(given, (Real, str)) else None
        self._distribution = as_distribution(given, name, least=0) if self._scale is None else None
        if self._scale is None and not any(hasattr(self._distribution, method) for method in ("ppf", "icdf")):
            raise TypeError(f"{name} must be a mean, a frozen SciPy distribution or observed values, not {given!r:.60}")
        if type(given).__name__.endswith("_gen"):
            raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2, scale=1.5)")
        self._quantiles_at(np.array([_RAREST]))  # so that a negative time is refused now, and not in some later run
        if isinstance(self._distribution, Observed):
            self.values = self._distribution.values
        else:
            self.values = self._quantiles_at((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        self.mean = self._exact_mean()

    def _exact_mean(self) -> float:
        """The values leave out the end of a long tail, so a distribution's own mean is better if it has one."""
        own = getattr(self._distribution, "mean", lambda: self._scale)()
        return float(own if own is not None and math.isfinite(own) else self.values.mean())

    def draw(self, stream: Stream, arrivals: Array) -> Array:
        """One for each of a run's arrivals. Each takes one uniform, so it is the same under any staff."""
        return self._quantiles_at(take(stream, len(arrivals)))

    def _quantiles_at(self, u: Array) -> Array:
        if self._scale is not None:
            return self._scale * unit_gaps(u)
        values = quantiles(self._distribution, u)
        if values.min(initial=0) < 0:
            raise ValueError(f"{self._name} can be negative; use a distribution that cannot, such as a gamma")
        return values
