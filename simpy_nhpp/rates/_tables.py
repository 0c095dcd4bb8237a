"""Rates given by a table of numbers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from ._built_in import BuiltIn
from ._curves.piecewise_linear import PiecewiseLinear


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
    _shown = ("edges", "rates")
    edges: Array
    rates: Array

    def __init__(self, edges: ArrayLike, rates: ArrayLike) -> None:
        edges = check.increasing("edges", edges)
        rates = check.numbers("rates", rates, least=0)
        if len(edges) != len(rates) + 1:
            raise ValueError(
                f"{len(rates)} rates need {len(rates) + 1} edges, not {len(edges)}: "
                "one where each step starts, and one where the last step ends"
            )
        self._set_up(PiecewiseLinear(edges, rates, rates, spots={}), edges=edges, rates=rates)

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
    _shown = ("times", "rates")
    times: Array
    rates: Array

    def __init__(self, times: ArrayLike, rates: ArrayLike) -> None:
        times = check.increasing("times", times, ties=True)
        rates = check.numbers("rates", rates, least=0)
        if len(times) != len(rates):
            raise ValueError(f"each time needs one rate, but there are {len(times)} times, {len(rates)} rates")
        self._set_up(PiecewiseLinear.through(times, rates), times=times, rates=rates)

    def __repr__(self) -> str:
        return f"<LinearRate on [{self.start:g}, {self.end:g}]: {len(self.rates)} points, total {self.total:g}>"
