"""Poisson points in a region of space."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from ..streams import Rng, as_stream


class Box:
    """A rectangular region for `sample_points`, in any number of dimensions.

    Parameters
    ----------
    low : sequence of float
        The smallest value of each coordinate. In the plane, this is the lower left corner.
    high : sequence of float
        The largest value of each coordinate. Each must be above the matching one in ``low``.

    Attributes
    ----------
    low, high : ndarray
        The lowest and the highest corner.
    volume : float
        The size of the box: its length, area or volume.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> nhpp.Box((0, 0), (4, 2.5)).volume
    10.0
    """

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low = check.numbers("low", np.atleast_1d(low))
        self.high = check.numbers("high", np.atleast_1d(high))
        if not len(self.low) or len(self.low) != len(self.high) or (self.high <= self.low).any():
            raise ValueError(f"high must be above low in every coordinate, but the corners are {low!r} and {high!r}")
        self.volume = float(np.prod(self.high - self.low))
        self._dimensions = len(self.low)

    def _place(self, u: Array) -> Array:
        return self.low + u * (self.high - self.low)

    def __repr__(self) -> str:
        return f"Box({self.low.tolist()}, {self.high.tolist()})"


class Disc:
    """A circular region of the plane, for `sample_points`.

    Parameters
    ----------
    centre : (float, float)
        The x and y coordinates of the centre.
    radius : float
        The distance from the centre to the edge, which must be above 0.

    Attributes
    ----------
    centre : ndarray
        The coordinates of the centre.
    radius : float
        The radius.
    volume : float
        The area of the disc.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> round(nhpp.Disc((0, 0), 2).volume, 2)
    12.57
    """

    _dimensions = 2

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        self.centre = check.numbers("centre", centre)
        self.radius = check.positive("radius", radius)
        if len(self.centre) != 2:
            raise ValueError(f"centre must be (x, y), not {centre!r}")
        self.volume = math.pi * self.radius**2

    def _place(self, u: Array) -> Array:
        distance = self.radius * np.sqrt(u[:, :1])  # the area within a distance grows as its square
        angle = 2 * np.pi * u[:, 1:]
        return self.centre + distance * np.hstack([np.cos(angle), np.sin(angle)])

    def __repr__(self) -> str:
        return f"Disc({self.centre.tolist()}, {self.radius})"


def sample_points(
    intensity: float | Callable[..., float],
    region: Box | Disc,
    *,
    rng: Rng = None,
    n: int | None = None,
    bound: float | None = None,
) -> Array:
    """Generate the points of a spatial Poisson process in a region.

    Parameters
    ----------
    intensity : float or callable
        The expected number of points per unit of area or volume. If it varies with position, give a function with
        one argument for each coordinate, such as ``f(x, y)``, and give ``bound`` too.
    region : Box or Disc
        The region in which the points lie.
    rng : None, int, SeedSequence, Generator or Stream, optional
        The source of random numbers. An int or a NumPy ``SeedSequence`` is a seed, and gives the same result each
        time. A NumPy ``Generator`` or a `Stream` is drawn from, so the next call gives a new result. By default
        the result differs on every call. No global random state is used.
    n : int, optional
        Condition on exactly this many points. ``intensity`` must then be a number. By default the count is Poisson.
    bound : float, optional
        A number that the intensity function never exceeds in the region. Candidates are drawn at this intensity and
        then thinned. It is ignored if ``intensity`` is a number.

    Returns
    -------
    ndarray
        One row for each point, and one column for each coordinate.

    Raises
    ------
    ValueError
        If more than 100 million coordinates would be drawn, or if the function is negative or above ``bound`` at a
        candidate.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> nhpp.sample_points(2.0, nhpp.Disc((0, 0), 5), n=3, rng=1).shape
    (3, 2)
    >>> points = nhpp.sample_points(lambda x, y: 100 * x, nhpp.Box((0, 0), (1, 1)), bound=100, rng=1)
    >>> len(points)
    56
    """
    from scipy.stats import poisson

    if not isinstance(region, (Box, Disc)):
        raise TypeError(f"region must be a Box or a Disc, not {region!r}")
    if callable(intensity) and (bound is None or n is not None):
        raise ValueError("an intensity function needs bound=, a number that it never exceeds, and cannot take n")
    if callable(intensity):
        top = check.number("bound", bound, least=0)
    else:
        top = check.number("intensity", intensity, least=0)
    mean = top * region.volume if n is None else check.whole("n", n)
    check.fits_in_memory(mean * region._dimensions, "coordinates", "use a smaller region")
    stream = as_stream(rng)
    count_is_random = n is None and mean > 0
    count = int(poisson.ppf(stream.random(), mean) if count_is_random else mean)
    points = region._place(stream.random((count, region._dimensions)))
    if not callable(intensity):
        return points
    values = _intensities(intensity, points, top)
    return points[stream.random(count) * top < values]


def _intensities(intensity: Callable[..., float], points: Array, top: float) -> Array:
    """The function at each point, checked against its bound."""
    values = np.array([intensity(*point) for point in points.tolist()], dtype=float)
    allowed = (values >= 0) & (values <= top)
    if not allowed.all():
        i = allowed.argmin()
        raise ValueError(f"the intensity is {values[i]:g} at {points[i]}, outside 0 to its bound of {top:g}")
    return values
