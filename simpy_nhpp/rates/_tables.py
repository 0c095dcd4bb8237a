"""Rates given by a table of numbers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from ._curves.piecewise_linear import PiecewiseLinear
from ._rate import BuiltIn


class StepRate(BuiltIn):
    """A piecewise-constant arrival rate, such as a table of arrivals per hour.

    It is zero before the first edge and after the last, and has all the methods of `Rate`.

    Parameters
    ----------
    edges : sequence of float
        The times at which the steps begin, followed by the time at which the last one ends. They must increase, and
        need not be evenly spaced. Each step includes its left edge but not its right.
    rates : sequence of float
        The rate in each step, in arrivals per time unit. There is one fewer than there are edges.

    Attributes
    ----------
    edges : ndarray
        The n + 1 edges of the steps.
    rates : ndarray
        The n rates.

    Examples
    --------
    Six customers an hour from 9 to 12, and then ten an hour until 17:

    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.StepRate([9, 12, 17], [6, 10])
    >>> rate(12), rate.total
    (10.0, 68.0)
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
    """A piecewise-linear arrival rate, which joins given points by straight lines.

    It is zero before the first time and after the last, and has all the methods of `Rate`.

    Parameters
    ----------
    times : sequence of float
        The times of the points, in increasing order. Give a time twice to make the rate jump there.
    rates : sequence of float
        The rate at each of those times, in arrivals per time unit.

    Attributes
    ----------
    times : ndarray
        The times of the points.
    rates : ndarray
        The rate at each point.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
    >>> rate(3.5), rate.total
    (10.0, 48.75)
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
