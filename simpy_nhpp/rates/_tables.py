"""Rates given by a table of numbers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._util import check
from ._curves.piecewise_linear import PiecewiseLinear
from ._rate import BuiltIn


class StepRate(BuiltIn):
    """A rate that is constant between edges.

    Parameters
    ----------
    edges : sequence of float
        n + 1 increasing times, at any spacing. Each step is [left, right).
    rates : sequence of float
        n rates, in arrivals per time unit.

    Examples
    --------
    >>> StepRate([0, 9, 17], [0, 6]).inverse(3)
    9.5
    """

    _kind = "step"

    def __init__(self, edges: ArrayLike, rates: ArrayLike) -> None:
        self.edges = check.increasing("edges", edges)
        self.rates = check.numbers("rates", rates, least=0)
        if len(self.edges) != len(self.rates) + 1:
            raise ValueError(
                f"{len(self.rates)} rates need {len(self.rates) + 1} edges, not {len(self.edges)}: "
                "one where each step starts, and one where the last step ends"
            )
        self._set_up(PiecewiseLinear(self.edges, self.rates, self.rates, spots={}), edges=self.edges, rates=self.rates)

    def __repr__(self) -> str:
        return f"<StepRate on [{self.start:g}, {self.end:g}]: {len(self.rates)} steps, total {self.total:g}>"


class LinearRate(BuiltIn):
    """A rate that runs in straight lines between points.

    Parameters
    ----------
    times : sequence of float
        In order. A time given twice makes a jump.
    rates : sequence of float
        The rate at each time.

    Examples
    --------
    >>> LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4]).total
    48.75
    """

    _kind = "linear"

    def __init__(self, times: ArrayLike, rates: ArrayLike) -> None:
        self.times = check.increasing("times", times, ties=True)
        self.rates = check.numbers("rates", rates, least=0)
        if len(self.times) != len(self.rates):
            raise ValueError(
                f"each time needs one rate, but there are {len(self.times)} times, {len(self.rates)} rates"
            )
        self._set_up(PiecewiseLinear.through(self.times, self.rates), times=self.times, rates=self.rates)

    def __repr__(self) -> str:
        return f"<LinearRate on [{self.start:g}, {self.end:g}]: {len(self.rates)} points, total {self.total:g}>"
