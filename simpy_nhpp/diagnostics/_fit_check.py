"""`check_fit`: does a queue wait as long on simulated days as on the real ones?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._util import check, drawing, text
from .._util.check import Array
from .._util.text import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..errors import DataError
from ..observations import Data, checked
from ..rates import Playable, RandomRate, curve_of, mean_of
from ..streams import Rng, as_stream
from ._fit_errors import refuse_mixed_units
from ._waits import picture, verdict
from ._waits.queue import Demand, ReferenceQueue
from ._waits.replay import PlayedDays, real_days, resolution_of, simulated_days

# The mean number in service in the busiest hour: one server, a few, and a team.
_LOADS = np.array([0.7, 3, 10])
# A busy log would get services of seconds, which no real queue has. The middle one is at least this share of an hour.
_SHORTEST_MIDDLE_SERVICE = 1 / 20
# Outside these loads nobody waits, or a mistaken unit is far likelier than such a queue.
_LEAST_LOAD, _MOST_LOAD = 0.01, 100_000
# A longer window than a week is judged in stretches of several hours.
_MOST_HOURS = 168
# An hour is busy if it has this share of the busiest one's arrivals.
_BUSY = 1 / 3


@dataclass(frozen=True)
class FitCheck:
    """The result of comparing the waits under a fitted model with those on the real days.

    `check_fit` returns one. Print it to read the verdict and what to do about it. If any busy hour is wrong by more
    than chance explains, it names the worst.

    Attributes
    ----------
    wait_ratio : float
        The mean wait with simulated arrivals, divided by the mean wait with the real ones. Near 1 is good. Below 1,
        the model understates waits, so you would understaff. If no ``service`` was given, this is the ratio for the
        middle one of the three queues.
    low : float
        The lower end of the ratio's 95% confidence interval, which allows for the limited number of days in the log.
    high : float
        The upper end of that interval.
    service : float
        The mean service time of the queue that these figures are for.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.StepRate([0, 4, 8], [10, 20])
    >>> days = nhpp.Realizations(nhpp.sample_paths(rate, 40, rng=1), end=8)
    >>> check = nhpp.check_fit(rate, days, service=0.5, rng=1)
    >>> check.service
    0.5
    >>> check.low < 1 < check.high  # the true rate gives the right waits
    True
    """

    wait_ratio: float
    low: float
    high: float
    service: float
    _paragraphs: tuple[str, ...] = field(repr=False)
    _dispersions: picture.Dispersions = field(repr=False, compare=False)
    _verdict: verdict.Verdict = field(repr=False, compare=False)

    def plot(self, axes: Any = None) -> Any:
        """Draw the mean wait by hour and the variance of the counts, for the real and the simulated days.

        Parameters
        ----------
        axes : pair of matplotlib.axes.Axes, optional
            The two axes to draw on. The first gets the waits. The second gets the variance of the counts divided by
            their mean, in windows of several widths. By default a new figure is made.

        Returns
        -------
        pair of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return picture.draw(self._dispersions, self._verdict, axes)

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        return text.wrapped(self._paragraphs)


def check_fit(arrivals: Playable, data: Data, *, service: float | None = None, rng: Rng = None) -> FitCheck:
    """Check whether a fitted arrival model gives the same waits as the real days do.

    The real days and days simulated from the model go through the same test queues, and the waits are compared, over
    the whole day and hour by hour. The queues have random service times, customers who give up (reneging), and hourly
    staffing that suits the real days.

    Parameters
    ----------
    arrivals : Rate or RandomRate
        The arrival model to check, such as the result of `fit` or `fit_random_rate`.
    data : Realizations or Counts
        The real days, in the same unit of time as ``arrivals``.
    service : float, optional
        The mean service time of your own system, in the data's unit. By default three queues are tried, with short,
        medium and long services.
    rng : None, int, SeedSequence, Generator or Stream, optional
        The random numbers for the simulated days and the queues; see `Streams`. Give a seed to get the same figures
        each time.

    Returns
    -------
    FitCheck
        Its ``wait_ratio`` is the simulated mean wait divided by the real one. Print it for advice, or plot it.

    See Also
    --------
    check_poisson : Test whether the arrivals are Poisson.

    Examples
    --------
    These days are either quiet or busy. One average rate gives waits that are far too short.

    >>> import simpy_nhpp as nhpp
    >>> days = nhpp.Counts([0, 8], [[40], [160]] * 20)
    >>> check = nhpp.check_fit(nhpp.fit_steps(days), days, service=0.25, rng=1)
    >>> check.wait_ratio < 0.5
    True
    """
    mean = mean_of(arrivals)
    curve_of(mean, "arrivals")
    refuse_mixed_units(arrivals=arrivals, data=checked(data))
    demand = Demand.of(data)
    if not demand.peak:
        raise DataError("data holds no arrivals, so there is no real wait to compare with")
    if mean.end <= data.start or mean.start >= data.end:
        raise ValueError(
            f"arrivals runs from {mean.start:g} to {mean.end:g}, which misses the data's window of {data.start:g} to "
            f"{data.end:g}; check its time unit, or shift it"
        )
    services = _services(demand, service)
    generator = np.random.default_rng(int(as_stream(rng).random() * 2**53))
    real = real_days(data, generator)
    simulated = simulated_days(arrivals, data, real, generator)
    clock, resolution = Clock.of(data), resolution_of(data)
    width = max(demand.hour, resolution, (data.end - data.start) / _MOST_HOURS)
    hours = drawing.even_bars(data.start, data.end, width * (1 - NEGLIGIBLE), clock)
    if width >= (data.end - data.start) * (1 - NEGLIGIBLE):
        hours = hours[[0, -1]]
    found = verdict.Verdict(
        trials=[_trial(demand, one, hours, real, simulated, generator) for one in services],
        edges=hours,
        busy=_busy(real, hours),
        volume=_mean_count(simulated) / _mean_count(real),
        is_random=isinstance(arrivals, RandomRate),
        clock=clock,
        resolution=resolution,
        shows_hours=resolution <= demand.hour * (1 + NEGLIGIBLE) if data.unit else len(hours) > 2,
        realizations=demand.realizations,
    )
    dispersions = picture.dispersions_of(real, simulated, data.start, data.end, resolution)
    ratio = found.main.overall
    return FitCheck(ratio.value, ratio.low, ratio.high, found.main.service, found.paragraphs(), dispersions, found)


def _services(demand: Demand, service: float | None) -> list[float]:
    if service is None:
        services = _LOADS / demand.peak
        return (services * max(_SHORTEST_MIDDLE_SERVICE * demand.hour / services[1], 1)).tolist()
    service = check.positive("service", service)
    if not _LEAST_LOAD <= service * demand.peak <= _MOST_LOAD:
        raise ValueError(
            f"service={service:g} would keep {service * demand.peak:.2g} servers busy in the busiest hour, which "
            "makes no queue worth checking; give the mean service time in the data's own unit"
        )
    return [service]


def _trial(
    demand: Demand,
    service: float,
    hours: Array,
    real: PlayedDays,
    simulated: PlayedDays,
    generator: np.random.Generator,
) -> verdict.Trial:
    queue = ReferenceQueue(demand, service, hours, real, simulated)
    # Each simulated day is played at least twice, to separate the arrivals' variance from the service times'.
    waits = queue.waits(real, generator, fewest_plays=1), queue.waits(simulated, generator, fewest_plays=2)
    return verdict.trial_of(service, service * demand.peak, *waits)


def _busy(real: PlayedDays, hours: Array) -> list[int]:
    counts = np.histogram(np.concatenate(real.times), hours)[0]
    return np.flatnonzero(counts >= _BUSY * counts.max()).tolist()


def _mean_count(days: PlayedDays) -> float:
    return sum(map(len, days.times)) / len(days.times)
