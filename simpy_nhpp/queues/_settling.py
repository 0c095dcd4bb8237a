"""How long a queue takes to forget its empty start, by formula.

It forgets at the slower of two paces. The servers fill as those of an infinite-server queue do, and the line grows as
a reflected Brownian motion does (Abate and Whitt 1987), unless people give up sooner.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ._durations import Durations
from ._span import Span

# An automatic warm-up leaves at most this shortfall. One that is given is too short if the span's is over _MATERIAL.
_SETTLED, _MATERIAL = 0.003, 0.05
# The line's shortfall is _SETTLED after this many of its relaxation times.
_RELAXATIONS = 3
# A span's shortfall is the mean over this many times in it.
_MOMENTS = 200


class Traffic(NamedTuple):
    """A queue with its rate and its staff averaged over the period."""

    rate: float
    servers: float
    service: Durations
    patience: Durations | None
    # The variance of the number who come in a long time, over its mean. It is 1 for Poisson arrivals.
    dispersion: float = 1.0

    @property
    def load(self) -> float:
        return self.rate * self.service.mean

    @property
    def is_overloaded(self) -> bool:
        """Whether the line grows for ever. It does even if the staff time just equals the work."""
        return self.patience is None and self.load > 0 and self.load >= self.servers * (1 - NEGLIGIBLE)

    def time_to_settle(self) -> float:
        """How long a warm-up must be. The line of an overloaded queue never settles, so it is left out."""
        filling = _time_to_fill(self.service, _SETTLED / self._sensitivity)
        if self.is_overloaded:
            return filling
        giving_up = math.inf if self.patience is None else _time_to_fill(self.patience, _SETTLED)
        return filling + min(_RELAXATIONS * self._relaxation_time, giving_up)

    def is_still_filling(self, since_start: Span) -> bool:
        """Whether the figures over a span, counted from the start of the run, would be materially too low."""
        t = since_start.begins + (np.arange(_MOMENTS) + 0.5) / _MOMENTS * (since_start.ends - since_start.begins)
        of_the_servers = _unfilled(self.service, t) * self._sensitivity
        of_the_line = _shortfall_of_a_line(t / self._relaxation_time) if self._relaxation_time else np.zeros(len(t))
        if self.patience is not None:
            of_the_line = np.minimum(of_the_line, _unfilled(self.patience, t))
        return bool(np.maximum(of_the_servers, of_the_line).mean() > _MATERIAL)

    @property
    def _sensitivity(self) -> float:
        """Waits depend on the spare servers in units of the root of the load, so a large queue must be nearer full."""
        return math.sqrt(max(self.load, 1))

    @property
    def _relaxation_time(self) -> float:
        """That of an M/M/c line, scaled by the variability of arrivals and service as in heavy traffic."""
        if not self.load:
            return 0.0
        if self.load >= self.servers:
            return math.inf
        variability = (self.dispersion + self.service.values.var() / self.service.mean**2) / 2
        return variability * self.service.mean / (math.sqrt(self.servers) - math.sqrt(self.load)) ** 2


def _unfilled(durations: Durations, t: Array) -> Array:
    """The share of an infinite-server queue's load that is still missing, t after an empty start: E(S - t)+ / E S."""
    values = durations.values
    if not values.any():
        return np.zeros(len(t))
    shorter = values.searchsorted(t)
    in_the_longer = values.sum() - np.r_[0, values.cumsum()][shorter]
    return (in_the_longer - t * (len(values) - shorter)) / values.sum()


def _time_to_fill(durations: Durations, missing: float) -> float:
    t = np.r_[0, durations.values][::-1]
    return float(np.interp(missing, _unfilled(durations, t), t))


def _shortfall_of_a_line(relaxations: Array) -> Array:
    """The share by which the mean of a reflected Brownian motion from zero is still under its limit."""
    from scipy.special import ndtr

    z = np.sqrt(2 * relaxations)
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    return 2 * (1 + z**2) * ndtr(-z) - 2 * z * density
