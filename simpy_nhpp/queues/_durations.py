"""A queue's service times or patience, in whichever form the user gave them."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np

from .._util import check, intervals
from .._util.check import Array
from .._util.quantiles import Observed, as_distribution, quantiles
from .._util.tolerances import TINY
from ..attributes import Attributes, Drawer, means_at, own_values, refuse_as_durations
from ..streams import Stream, take, unit_gaps
from ._arrivals import Arrivals, Drawn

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

    def means(self, arrivals: Arrivals) -> Array:
        """The mean for those who come in each stretch."""
        return np.full(len(arrivals.stretches.edges) - 1, self.mean)

    def draw(self, stream: Stream, arrivals: Drawn) -> Array:
        """One for each of a run's arrivals. Each takes one uniform, so it is the same under any staff."""
        return self._quantiles_at(take(stream, len(arrivals.times)))

    def _quantiles_at(self, u: Array) -> Array:
        if self._scale is not None:
            return self._scale * unit_gaps(u)
        values = quantiles(self._distribution, u)
        if values.min(initial=0) < 0:
            raise ValueError(f"{self._name} can be negative; use a distribution that cannot, such as a gamma")
        return values


class DurationsByTime(Durations):
    """Those of `Attributes`. The values and the mean are those of the customers whom these arrivals bring."""

    def __init__(self, name: str, given: Attributes, arrivals: Arrivals) -> None:
        refuse_as_durations(given, name)
        self._drawer = Drawer(given, arrivals.played, arrivals.lap if arrivals.is_data else None)
        self._own = own_values(given, arrivals.given)
        times, counts = arrivals.profile
        self._means, counts = means_at(given, self._drawer, times), counts + TINY
        self.mean = float(np.average(self._means, weights=counts))
        steps = np.arange(_QUANTILES) + 0.5
        typical_times = times.take(counts.cumsum().searchsorted(steps / _QUANTILES * counts.sum()), mode="clip")
        self.values = np.sort(
            self._drawer.pick(self._drawer.hours(typical_times), intervals.scattered(_QUANTILES))
        ).astype(float)

    def means(self, arrivals: Arrivals) -> Array:
        (times, counts), edges = arrivals.profile, np.array(arrivals.stretches.edges)
        if arrivals.period:
            times = edges[0] + (times - edges[0]) % arrivals.period
        stretch = intervals.bin_of(edges, times)
        work, came = (np.bincount(stretch, one, len(edges) - 1) for one in (counts * self._means, counts))
        return np.divide(work, came, out=np.full(len(came), self.mean), where=came > 0)

    def draw(self, stream: Stream, arrivals: Drawn) -> Array:
        drawn = self._drawer.pick(self._drawer.cells(arrivals.times), take(stream, len(arrivals.times)))
        if self._own is None or arrivals.rows is None:
            return drawn.astype(float, copy=False)
        own = self._own[arrivals.rows].astype(float)
        return np.where(np.isnan(own), drawn, own)


def durations_of(name: str, given: Any, arrivals: Arrivals) -> Durations:
    return DurationsByTime(name, given, arrivals) if isinstance(given, Attributes) else Durations(name, given)
