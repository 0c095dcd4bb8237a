"""`Attributes`, and what sources and queues ask of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, text
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import UNIT_NAMES, day_length, warn_of_another_unit
from ..errors import warn
from ..observations import Counts, Realizations, checked
from ..rates import Playable, RandomRate, curve_of, longest_cycle_of, mean_of, period_of
from ..streams import Rng, as_stream, take
from ._columns import columns_of, is_there
from ._pools import LoggedPool, TabledPool

_RAREST = 1e-9


class Attributes:
    """What each arrival brings with it, such as a service time or a kind of case, as in a log.

    A simulated arrival gets the values of a logged one who came in the same hour of the cycle. If the arrival times
    are from a `RandomRate`, and the log's busy days differ from its quiet ones, then that is also on a day about as
    busy. So the mean of each value and the share of each label are the log's own, hour by hour. Give the object to a
    source as ``items``, or to a `QueueModel` as ``service`` or ``patience``. There is nothing to tune.

    Parameters
    ----------
    data : Realizations
        The log of arrivals. For `Counts`, or with no log, use `Attributes.from_table`.
    values : str, list of str, array, Series or DataFrame
        The name of a column that `read_arrivals` kept, or a list of such names. Or give a value for each arrival, in
        the order of ``data.to_frame()``; a pandas index is not used. Times must be in the log's own unit.

    Notes
    -----
    One column gives plain values, and a missing one (NaN or None) is never drawn. Several columns give rows, whose
    entries stay together, with any gaps as they are. A row is a tuple that also has its columns' names:
    ``row.minutes`` and ``row["minutes"]`` are the same. A column called "talk time" or "class" is also
    ``row.talk_time`` or ``row.class_``.

    A time at which the log has nobody takes the rows of the nearest hour that has someone. How busy a simulated day
    is, is judged among the rate's own days, so scaling the rate to a forecast changes nothing. Times are read on the
    log's own clock, so shifting a rate does not move its attributes, and those of a weekly log begin on Monday.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> log = nhpp.Realizations([[1.5, 1.7, 14.2], [1.1, 14.8]], end=24, unit="h", cycle=24)
    >>> stays = nhpp.Attributes(log, [8.0, 9.0, 2.0, 7.0, 3.0])
    >>> stays.draw([1.2, 14.5, 25.5], rng=1).tolist()
    [8.0, 3.0, 7.0]
    """

    _pool: LoggedPool | TabledPool

    def __init__(self, data: Realizations, values: Any) -> None:
        if isinstance(checked(data), Counts):
            raise TypeError("counts have no row for each arrival; use read_arrivals, or Attributes.from_table")
        self._pool = LoggedPool(data, columns_of(data, values))
        self._unit, self._length = data.unit, data.end - data.start
        fits_in_a_day = data.unit and self._length <= day_length(data.unit)
        self._cycle = data.cycle or (day_length(data.unit) if data.unit and fits_in_a_day else None)

    @classmethod
    def from_table(cls, edges: ArrayLike, values: Iterable[Any], *, period: float | None = None) -> Attributes:
        """Make attributes from a table with an entry for each stretch of time, for when there is no log.

        Parameters
        ----------
        edges : sequence of float
            The times that bound the stretches, in increasing order. A time outside them takes the nearest stretch.
        values : sequence
            An entry for each stretch, so one fewer than there are edges. Each is the mean of an exponential
            distribution, a frozen SciPy distribution, observed values, or a dict of labels and their weights.
        period : float, optional
            The time after which the table repeats, such as 24 for a day in hours. By default it repeats only with
            a rate that was made by ``repeat``, and with that rate's period.

        Returns
        -------
        Attributes
            Attributes that give one plain value for each arrival.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> kinds = nhpp.Attributes.from_table([0, 8, 24], [{"urgent": 1}, {"urgent": 0.2, "minor": 0.8}], period=24)
        >>> kinds.draw([3, 12, 27], rng=1).tolist()
        ['urgent', 'minor', 'urgent']
        """
        times = check.increasing("edges", edges)
        if isinstance(values, (str, Mapping)) or not isinstance(values, Iterable):
            raise TypeError(f"values must be a list with an entry for each stretch, not {values!r:.60}")
        entries = list(values)
        if len(entries) != len(times) - 1:
            raise ValueError(f"values has {len(entries)} entries for the {len(times) - 1} stretches between the edges")
        table = object.__new__(cls)
        table._pool, table._unit, table._length = TabledPool(times, entries), None, float(np.ptp(times))
        table._cycle = None if period is None else check.positive("period", period)
        if table._cycle and table._cycle < table._length * (1 - NEGLIGIBLE):
            raise ValueError(f"period ({table._cycle:g}) is shorter than the edges, which span {table._length:g}")
        return table

    def draw(self, times: ArrayLike, *, rng: Rng, rate: Playable | None = None) -> Any:
        """Draw a value, or a row, for each of one run's arrival times.

        Parameters
        ----------
        times : sequence of float
            All the arrival times of one run, which may last for many days.
        rng : None, int, SeedSequence, Generator or Stream
            Where the random numbers come from; see `Streams`. Each arrival takes one.
        rate : Rate or RandomRate, optional
            The rate that the times came from. With a `RandomRate`, a busy day gets the values of the log's busy days.
            Otherwise the values are from all of its days.

        Returns
        -------
        numpy.ndarray or list
            An array of values for one column, and a list of rows for several.
        """
        if rate is not None:
            curve_of(mean_of(rate))
        checked_times = check.numbers("times", times)
        if isinstance(rate, RandomRate) and checked_times.max(initial=rate.start) > rate.end:
            rate = rate.repeat()
        drawer = Drawer(self, rate)
        values = drawer.pick(drawer.cells(checked_times), take(as_stream(rng), len(checked_times)))
        return values.tolist() if isinstance(self._pool, LoggedPool) and len(self._pool.columns) > 1 else values

    def __repr__(self) -> str:
        pool = self._pool
        if isinstance(pool, TabledPool):
            return f"<Attributes: a table of {len(pool.spans)} stretches>"
        by = "by the hour and by how busy the day is" if pool.follows_the_day else "by the hour"
        return f"<Attributes: {text.listed([repr(name) for name in pool.columns])}, {by}>"


class Drawer:
    """Attributes for the arrivals of one rate, or of observed data. Each arrival is first put in a numbered *cell*."""

    def __init__(
        self, attributes: Attributes, arrivals: Playable | Realizations | Counts | None, lap: float | None = None
    ) -> None:
        unit, self._pool = attributes._unit, attributes._pool
        if arrivals is not None and unit and arrivals.unit not in (None, unit):
            raise ValueError(
                f"the attributes are from a log in {UNIT_NAMES[unit]}s, but the arrivals are in "
                f"{UNIT_NAMES[str(arrivals.unit)]}s; read the log with unit={arrivals.unit!r}"
            )
        if arrivals is not None and not unit:
            _warn_of_another_clock(attributes, arrivals)
        self.pick = self._pool.pick
        self._rate = arrivals if isinstance(arrivals, RandomRate) else None
        if self._rate:
            # Imported here because it loads SciPy, which only a RandomRate needs. This runs before a simulation starts.
            from ._busy import simulated_ranks

            self._ranks = simulated_ranks
        self._cycle = attributes._cycle or _cycle_with(attributes, arrivals, lap)
        spans = self._pool.spans
        # Time between two hours that have rows is shared between them, and so is that between the last and the first.
        self._bounds = (spans[:-1, 1] + spans[1:, 0]) / 2
        self._turn = (spans[-1, 1] - (self._cycle or 0) + spans[0, 0]) / 2

    def hours(self, times: Array) -> Array:
        if self._cycle:
            times = times - self._cycle * np.floor((times - self._turn) / self._cycle)
        return self._bounds.searchsorted(times, "right")

    def cells(self, times: Array) -> Array:
        if not (self._rate and isinstance(self._pool, LoggedPool) and self._pool.follows_the_day and len(times)):
            return self.hours(times)
        return self._pool.cells(self.hours(times), self._ranks(times, self._rate))


def _warn_of_another_clock(attributes: Attributes, arrivals: Any) -> None:
    """Attributes with no unit cannot be checked against the arrivals', but a table in hours for minutes stands out."""
    spans = attributes._pool.spans
    if attributes._cycle:
        warn_of_another_unit(attributes._cycle, arrivals.unit)
    elif arrivals.start >= spans[-1, 1] or arrivals.end <= spans[0, 0]:
        warn(
            f"the attributes are for times from {spans[0, 0]:g} to {spans[-1, 1]:g}, but the arrivals are from "
            f"{arrivals.start:g} to {arrivals.end:g}; are both in the same time unit?"
        )


def _cycle_with(attributes: Attributes, arrivals: Any, lap: float | None) -> float | None:
    """Attributes with no cycle of their own repeat with the arrivals. With none known, a log repeats its window."""
    if lap is None and arrivals is not None and not isinstance(arrivals, (Realizations, Counts)):
        lap = period_of(mean_of(arrivals)) if longest_cycle_of(mean_of(arrivals)) else math.inf
    if lap is None:
        return attributes._length if isinstance(attributes._pool, LoggedPool) else None
    return lap if attributes._length * (1 - NEGLIGIBLE) <= lap < math.inf else None


def means_at(attributes: Attributes, drawer: Drawer, times: Array) -> Array:
    """The mean value of those who come at each time."""
    return attributes._pool.means()[drawer.hours(times)]


def own_values(attributes: Attributes, data: Any) -> Array | None:
    """Each arrival's own value or row, in the order of ``data.to_frame()``, if this is the attributes' own log."""
    pool = attributes._pool
    if not isinstance(pool, LoggedPool) or not isinstance(data, Realizations) or len(data) != len(pool.times):
        return None
    return pool.values if all(map(np.array_equal, data.times, pool.times)) else None


def refuse_as_durations(attributes: Attributes, name: str) -> None:
    """Raise an error unless the attributes are one column of numbers, none of them negative or infinite."""
    pool = attributes._pool
    if isinstance(pool, TabledPool):
        what, values = "the table", pool.pick(np.arange(len(pool.spans)), np.full(len(pool.spans), _RAREST))
    elif len(pool.columns) > 1:
        raise ValueError(f"{name} needs Attributes of one column, not of {text.listed([*map(repr, pool.columns)])}")
    else:
        [(column, values)] = pool.columns.items()
        what, values = repr(column), values[is_there(values)]
    if values.dtype == object:
        stray = next((value for value in values if not str(value).replace(".", "").isdigit()), values[0])
        raise ValueError(
            f"{name} must be numbers, but {what} holds text such as {stray!r}; convert it, as pandas.to_numeric or "
            "to_timedelta does"
        )
    if np.isinf(values).any():
        raise ValueError(f"{name} must be finite, but {what} is not; for a wait with no limit, give a large number")
    if values.min() < 0:
        way_out = "; to leave such values out, make them NaN, as in column.where(column >= 0)"
        raise ValueError(
            f"{name} cannot be negative, but {what} has {values.min():g}{way_out * isinstance(pool, LoggedPool)}"
        )
