"""Arrival times as arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._util import check
from .._util.borrowing import with_arguments_of
from .._util.check import Array
from ..rates import Playable, RandomRate, Rate, mean_of
from ..streams import Rng, as_stream
from ._blocks import Block, blocks, in_order
from ._order_statistics import exactly, order_statistics
from ._paths import together
from ._random_request import RandomRequest
from ._request import BLOCK, Request

# Larger than a source's, as there are no lists of delays to share the cache with, and no run to hold up.
_SAMPLE_BLOCK = 4 * BLOCK


def sample(
    rate: Playable,
    *,
    rng: Rng = None,
    method: str | None = None,
    start: float | None = None,
    end: float | None = None,
    n: int | None = None,
    scv: float = 1.0,
) -> Array:
    """Generate one sample path of arrival times.

    Parameters
    ----------
    rate : Rate or RandomRate
        The arrival rate. By default a `Rate` gives a nonhomogeneous Poisson process.
    rng : None, int, SeedSequence, Generator or Stream, optional
        The source of random numbers. An int or a NumPy ``SeedSequence`` is a seed, and gives the same result each
        time. A NumPy ``Generator`` or a `Stream` is drawn from, so the next call gives a new result. By default
        the result differs on every call. No global random state is used.
    method : {"inversion", "thinning", "order_statistics"}, optional
        The algorithm. All three give the same distribution. Inversion maps a Poisson process of rate 1 through
        the inverse of the cumulative rate. Thinning draws candidates from a higher rate, and keeps each with
        probability rate / bound. Order statistics draws the number of arrivals, and then sorts that many
        independent times. By default a `FunctionRate` or a wavelet fit is thinned, unless ``n`` or ``scv`` is
        given, and every other rate is inverted.
    start, end : float, optional
        Draw only the arrivals after ``start`` and up to ``end``. They default to the ends of the rate's window. A
        rate that goes on for ever needs ``end``.
    n : int, optional
        Condition on exactly this many arrivals in a path. By default the number is random.
    scv : float, default 1.0
        The squared coefficient of variation (variance / mean ** 2) of the times between arrivals, where the rate
        is constant. 1 gives Poisson arrivals, more gives burstier ones, and less gives more regular ones. The
        expected count does not change. A value other than 1 works only by inversion, and not with ``n``.

    Returns
    -------
    ndarray
        The arrival times, in increasing order.

    Raises
    ------
    ValueError
        If more than 100 million values would be drawn. Also if a `RandomRate` is given with ``n``, ``scv`` or any
        method but inversion.

    See Also
    --------
    sample_paths : Generate many paths at once.
    ArrivalSource : Generate the same arrivals in a SimPy model.

    Notes
    -----
    By inversion, a seed gives the same times in every release of this library. On another NumPy version or
    processor, they may differ by a rounding error.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.StepRate([0, 1, 2], [1, 4])
    >>> nhpp.sample(rate, rng=1).round(2).tolist()
    [0.72, 1.68, 1.72]
    >>> len(nhpp.sample(rate, n=10, rng=1))
    10
    """
    start, end = _finite_stretch(rate, start, end)
    if isinstance(rate, RandomRate):
        return _joined(_random_plan(rate, method, start, end, scv, n).blocks(as_stream(rng)))
    request = _request(rate, method, start, end, scv, n)
    stream = as_stream(rng)
    if n is not None:
        return exactly(request, stream, 1, int(n))[0]
    return _joined(blocks(request, stream, _SAMPLE_BLOCK))


@with_arguments_of(sample)
def sample_paths(
    rate: Playable,
    paths: int,
    *,
    rng: Rng = None,
    method: str | None = None,
    start: float | None = None,
    end: float | None = None,
    n: int | None = None,
    scv: float = 1.0,
) -> list[Array]:
    """Generate many independent sample paths of arrival times.

    This is faster than calling `sample` in a loop. The paths share out one sequence of random numbers, so changing
    the number of paths can change all of them, even with the same seed.

    Parameters
    ----------
    rate : Rate or RandomRate
        The arrival rate. With a `RandomRate`, each path gets its own random factors.
    paths : int
        The number of paths to generate.

    Returns
    -------
    list of ndarray
        The arrival times of each path, in increasing order.

    Raises
    ------
    ValueError
        If more than 100 million values would be drawn. Also if a `RandomRate` is given with ``n``, ``scv`` or any
        method but inversion.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> days = nhpp.sample_paths(nhpp.StepRate([9, 17], [6]), 5, rng=1)
    >>> [len(day) for day in days]
    [59, 47, 53, 38, 46]
    """
    paths = check.whole("paths", paths)
    start, end = _finite_stretch(rate, start, end)
    if isinstance(rate, RandomRate):
        return _random_plan(rate, method, start, end, scv, n, paths).paths(as_stream(rng), paths)
    request = _request(rate, method, start, end, scv, n, paths)
    stream = as_stream(rng)
    if not paths:
        return []
    if n is not None:
        return exactly(request, stream, paths, int(n))
    if request.method == "order_statistics":
        return order_statistics(request, stream, paths)
    return together(request, stream, paths)


def path_in_blocks(
    rate: Playable, rng: Rng, start: float, end: float | None, scv: float, method: str | None
) -> Iterator[Block]:
    """The times of `sample`, a block at a time, for a source. There need be no end."""
    if isinstance(rate, RandomRate):
        return RandomRequest(rate, method, start, end, scv, None).blocks(as_stream(rng))
    return blocks(Request(rate, method, start, end, scv), as_stream(rng))


def _joined(some: Iterator[Block]) -> Array:
    return in_order(np.concatenate([np.empty(0), *some]))


def _finite_stretch(rate: Playable, start: float | None, end: float | None) -> tuple[float | None, float | None]:
    """The user's start and end, if they leave a finite stretch of the rate."""
    start = None if start is None else check.number("start", start)
    end = None if end is None else check.number("end", end, infinite=True)
    if start is not None and end is not None and end < start:
        raise ValueError(f"end ({end:g}) must not come before start ({start:g})")
    mean = mean_of(rate)  # the request refuses what is not a rate
    if end in (None, math.inf) and isinstance(mean, Rate) and mean.end == math.inf:
        raise ValueError("the rate is endless, so the sample would be too; give end=, or repeat with cycles=")
    return start, end


def _request(
    rate: Rate, method: str | None, start: float | None, end: float | None, scv: float, n: int | None, paths: int = 1
) -> Request:
    """A request whose arrivals can all be held in memory."""
    n = None if n is None else check.whole("n", n)
    request = Request(rate, method, start, end, scv, n)
    request.must_fit(paths, n)
    return request


def _random_plan(
    rate: RandomRate,
    method: str | None,
    start: float | None,
    end: float | None,
    scv: float,
    n: int | None,
    paths: int = 1,
) -> RandomRequest:
    """The same, for a random rate."""
    request = RandomRequest(rate, method, start, end, scv, n)
    request.mean.must_fit(paths)
    return request
