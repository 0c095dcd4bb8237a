"""What a run measures. Monitors, the ready-made queue and plans all take their span from here."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ..experiments import Stretches


class Span(NamedTuple):
    """Customers count if they come from ``begins`` up to just before ``ends``, and are followed until they leave.

    The line and the servers are averaged over the same time. If ``ends`` is infinite, each run decides: its span ends
    when it is stopped, or else at its `closing` or its last departure, whichever is later.
    """

    begins: float
    ends: float = math.inf

    def holds_whole_periods(self, stretches: Stretches) -> bool:
        periods = (self.ends - self.begins) / (stretches.period or math.inf)
        return NEGLIGIBLE < periods < math.inf and abs(math.remainder(periods, 1)) < NEGLIGIBLE

    def closing(self, stretches: Stretches, last_arrivals: Array) -> Array:
        """When each run's measured day, or its last measured period, is over."""
        edges, period = stretches.edges, stretches.period
        if not period:
            return np.full(len(last_arrivals), edges[-1] if edges else -math.inf)
        if fills_the_period(stretches):
            return self.begins + period * (np.floor((last_arrivals - self.begins) / period) + 1)
        return edges[-1] + period * np.floor((last_arrivals - edges[0]) / period)


def span_of(stretches: Stretches, begins: float, until: float) -> Span:
    """The span up to a time, cut back to a whole number of periods so that every time of day has the same weight.

    Time outside the edges is not needed to complete a period, and a span of under one period is left as it is.
    """
    edges, period = stretches.edges, stretches.period
    if not period or until == math.inf:
        return Span(begins, until)
    since_opening = (until - edges[0]) % period
    is_closed = since_opening >= (edges[-1] - edges[0]) * (1 - NEGLIGIBLE)
    reopening = until + (period - since_opening) * is_closed
    periods = math.floor((reopening - begins) / period + NEGLIGIBLE)
    return Span(begins, min(begins + periods * period, until) if periods else until)


def fills_the_period(stretches: Stretches) -> bool:
    """Whether the edges go right round the clock."""
    edges, period = stretches.edges, stretches.period
    return period is not None and edges[-1] - edges[0] >= period * (1 - NEGLIGIBLE)
