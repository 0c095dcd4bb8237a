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
    """The points between two opposite corners, in any number of dimensions."""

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
    """The points of the plane within a radius of a centre."""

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
    """Poisson points in a region, one row for each point.

    Parameters
    ----------
    intensity : float or callable
        Points per unit of area or volume. A function takes the coordinates, as in ``f(x, y)``, and needs ``bound``.
    region : Box or Disc
    rng : None, int, SeedSequence, Generator or Stream
    n : int, optional
        Condition on exactly this many points. The intensity must then be a number.
    bound : float, optional
        Never below the function.

    Examples
    --------
    >>> sample_points(2.0, Disc((0, 0), 5), n=3, rng=1).shape
    (3, 2)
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
