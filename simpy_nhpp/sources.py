"""SimPy processes that call a function at each arrival."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np
import simpy
from numpy.typing import ArrayLike
from simpy.resources.resource import Preempted

from ._util import check
from ._util.check import Array
from ._util.clock import Time, convert, elapsed, exact, plain
from ._util.landing import delay_until, delays
from .errors import Undecided, warn
from .observations import Counts, Data, Realizations, times_to_replay
from .rates import Playable
from .sampling import Block, path_in_blocks
from .streams import Rng

__all__ = ["ArrivalSource", "InversionSource", "ThinningSource", "TraceSource", "timeouts"]

OnArrival = Callable[[int], Any]
Batch = int | Callable[[float], float] | None
_Steps = Generator[simpy.Event, Any, Any]


class _Source(simpy.Process):
    count: int
    """How many arrivals there have been so far."""

    def __init__(
        self, env: simpy.Environment, times: Iterable[Block], on_arrival: OnArrival, limit: int | None, batch: Batch
    ) -> None:
        check.function("on_arrival", on_arrival, "lambda i: customer(env, i)")
        self._limit = math.inf if limit is None else check.whole("limit", limit)
        self._batch = batch if batch is None or callable(batch) else check.whole("batch", batch, least=1)
        self._due: list[float] = []
        self.count = 0
        super().__init__(env, self._arrivals(times, on_arrival))

    def stop(self) -> None:
        """Make no more arrivals. Those that have come carry on. Safe from on_arrival, and after the end."""
        self._limit = 0
        self._due.clear()
        if self.is_alive and self.env.active_process is not self:
            self.interrupt()

    def _arrivals(self, times: Iterable[Block], on_arrival: OnArrival) -> _Steps:
        env, timeout, count = self.env, self.env.timeout, 0
        try:
            for block in times if self._limit else ():
                # stop() empties this list, which ends the loop with no test at each arrival.
                self._due = delays(block, env.now)
                if self._batch is not None:
                    yield from self._groups(on_arrival)
                else:
                    if self._limit < math.inf:
                        del self._due[int(self._limit) - count :]
                    for delay in self._due:
                        yield timeout(delay)
                        i = count
                        self.count = count = i + 1
                        started = on_arrival(i)
                        if started is not None and hasattr(started, "throw"):
                            env.process(started)
                if self.count >= self._limit:
                    break
        except Undecided as error:
            try:
                yield from _fail_later(env, error)
            except simpy.Interrupt:
                return self.count
        except simpy.Interrupt as interrupt:
            if isinstance(interrupt.cause, Preempted):
                raise RuntimeError(
                    "the source itself was preempted, because on_arrival made a request before its customer's "
                    "process began; make the request inside the generator"
                ) from None
        return self.count

    def _groups(self, on_arrival: OnArrival) -> _Steps:
        env = self.env
        for delay in self._due:
            yield env.timeout(delay)
            size = self._batch(env.now) if callable(self._batch) else self._batch
            for _ in range(check.whole("a batch's size", size)):
                if self.count < self._limit:
                    self.count += 1
                    started = on_arrival(self.count - 1)
                    if hasattr(started, "throw"):
                        env.process(started)
            if self.count >= self._limit:
                return


class ArrivalSource(_Source):
    """A SimPy process that plays a rate. It ends when the rate does, and its value is the number of arrivals.

    Parameters
    ----------
    env : simpy.Environment
    rate : Rate or RandomRate
        Played from ``env.now``, or from its own start if that is later.
    on_arrival : callable
        Called with 0, 1, 2, ... If it returns a generator, that is started as a process.
    rng : None, int, SeedSequence, Generator or Stream
        The source draws ahead, so give it a stream of its own.
    until : float, optional
        The last time at which anyone may arrive.
    limit : int, optional
        The largest number of arrivals, counting each member of a group.
    batch : int or callable, optional
        The size of each group, or a function of the time that gives it. The rate then counts groups.
    scv, method
        As in `sample`.

    Examples
    --------
    >>> import simpy
    >>> from simpy_nhpp import StepRate
    >>> env = simpy.Environment()
    >>> env.run(ArrivalSource(env, StepRate([9, 17], [6]), lambda i: None, limit=5, rng=1))
    5
    """

    _method: str | None = None

    def __init__(
        self,
        env: simpy.Environment,
        rate: Playable,
        on_arrival: OnArrival,
        *,
        rng: Rng = None,
        until: float | None = None,
        limit: int | None = None,
        batch: Batch = None,
        scv: float = 1.0,
        method: str | None = None,
    ) -> None:
        if self._method and method not in (None, self._method):
            raise ValueError(f"{type(self).__name__} always uses {self._method}; use ArrivalSource to choose a method")
        super().__init__(env, _times(env, rate, rng, until, scv, self._method or method), on_arrival, limit, batch)


class InversionSource(ArrivalSource):
    """An `ArrivalSource` that always inverts the cumulative: one uniform for each arrival."""

    _method = "inversion"


class ThinningSource(ArrivalSource):
    """An `ArrivalSource` that always thins candidates drawn under the rate's bound."""

    _method = "thinning"


class TraceSource(_Source):
    """A source that replays observed times, in any order. The other arguments are those of `ArrivalSource`.

    Parameters
    ----------
    times : sequence of float, or one realization of data
        A row of `Counts`, such as ``counts[0]``, is played at random times within each bin, drawn from ``rng``.
    items : sequence or DataFrame, optional
        One for each time, in the order of ``times``. ``on_arrival`` then gets each time's own item, and not a
        number. Tied times keep their order. A DataFrame gives its rows as named tuples.

    Examples
    --------
    >>> import simpy
    >>> env = simpy.Environment()
    >>> env.run(TraceSource(env, [1.5, 4], lambda i: print(i, env.now)))
    0 1.5
    1 4.0
    2
    """

    def __init__(
        self,
        env: simpy.Environment,
        times: ArrayLike | Data,
        on_arrival: Callable[[Any], Any],
        *,
        items: Iterable[Any] | None = None,
        rng: Rng = None,
        until: float | None = None,
        limit: int | None = None,
        batch: Batch = None,
    ) -> None:
        if isinstance(times, (Realizations, Counts)):
            if items is not None:
                raise ValueError("items needs plain times to pair with, because data does not keep its rows' order")
            times = times_to_replay(times, rng)
        _warn_of_unlike_rows(times, items)
        given = _as_trace(times)
        order = _time_order(given)
        # Whole times are played as Python's ints, which a float could round.
        trace = given[order].astype(object) if given.dtype.kind in "iu" else given[order]
        if items is not None:
            on_arrival, batch = _handing_out(_in_order(items, order), on_arrival, batch)
        now = _time_in(env)
        if len(trace) and elapsed(now, convert(trace[0], type(now))) < 0:
            raise ValueError(
                f"times begins at {float(trace[0]):g}, but the clock is already at {float(now):g}; "
                "leave out the earlier times, or start the environment with a lower initial_time"
            )
        if until is not None:
            trace = _up_to(trace, until)
        super().__init__(env, [trace], on_arrival, limit, batch)


def _warn_of_unlike_rows(times: Any, items: Any) -> None:
    """Items are paired with times by position. pandas would pair them by index, so its users may expect that."""
    if hasattr(times, "iloc") and hasattr(items, "iloc") and len(times) == len(items):
        is_shuffled = not times.index.equals(items.index) and times.index.isin(items.index).all()
        if is_shuffled:
            warn(
                "times and items have the same index in different orders, but they are paired by position. Pass "
                "items.loc[times.index] to pair them by index, or times.to_numpy() if their positions are right"
            )


def _as_trace(times: ArrayLike) -> Array:
    """An array of floats or integers, or of objects where the times are of another kind, which they keep."""
    times = check.reusable(times)
    as_floats = check.numbers("times", times)
    given = np.asarray(times)
    if given.dtype.kind in "iu":
        return given
    if np.can_cast(given.dtype, float):
        return as_floats
    return np.array([plain(time) for time in given], dtype=object)


def _time_order(times: Array) -> Array:
    """The positions of the times, earliest first. Ties keep their order."""
    comparable = np.array([exact(time) for time in times], dtype=object) if times.dtype.hasobject else times
    return comparable.argsort(kind="stable")


def _in_order(items: Any, order: Array) -> list[Any]:
    if isinstance(items, (str, bytes, Mapping, Set)) or not isinstance(items, Iterable):
        raise TypeError(f"items must be a sequence with an entry for each time, or a DataFrame, not {items!r:.60}")
    entries = list(items.itertuples() if hasattr(items, "itertuples") else items)
    if len(entries) != len(order):
        raise ValueError(f"items has {len(entries):,} entries for {len(order):,} times; give one for each")
    return [entries[i] for i in order.tolist()]


def _handing_out(items: list[Any], on_arrival: Callable[[Any], Any], batch: Batch) -> tuple[OnArrival, Batch]:
    """The callback and the batch that give each arrival its item. The members of a group share their time's."""
    check.function("on_arrival", on_arrival, "lambda item: customer(env, item)")
    if batch is None:
        return lambda i: on_arrival(items[i]), None
    size = batch if callable(batch) else check.whole("batch", batch, least=1)
    group = -1

    def next_group(now: float) -> float:
        nonlocal group
        group += 1
        return size(now) if callable(size) else size

    return lambda _: on_arrival(items[group]), next_group


def _up_to(trace: Array, until: Time) -> Array:
    last = check.number("until", until, infinite=True)
    if trace.dtype.hasobject and math.isfinite(last):
        return trace[: bisect_right(trace, exact(until), key=exact)]
    return trace[trace <= last]


def timeouts(
    env: simpy.Environment,
    rate: Playable,
    *,
    rng: Rng = None,
    until: float | None = None,
    scv: float = 1.0,
    method: str | None = None,
) -> Iterator[simpy.Event]:
    """One timeout for each arrival, for a model that has its own arrival loop. The options are `ArrivalSource`'s.

    Examples
    --------
    >>> def arrivals(env, rate):
    ...     for timeout in timeouts(env, rate, rng=1):
    ...         yield timeout
    ...         env.process(customer(env))
    """
    return _timeouts(env, _times(env, rate, rng, until, scv, method), env.now)


def _timeouts(env: simpy.Environment, times: Iterable[Block], landed: Time) -> Iterator[simpy.Event]:
    """`landed` is where the clock should stand when the loop asks for its next timeout."""
    warned = False
    try:
        for block in times:
            for time in np.asarray(block).tolist():
                now = env.now
                if type(now) is not float:
                    time = convert(time, type(now))
                if time < now and now != landed and not warned:
                    warned = True
                    warn(
                        f"the arrival due at {float(time):g} comes late, at {float(now):g}, because the loop waited "
                        "for something else; start that work with env.process(...) and do not yield it"
                    )
                landed = time if time > now else now
                yield env.timeout(delay_until(time, now))
    except Undecided as error:
        yield env.process(_fail_later(env, error))


def _fail_later(env: simpy.Environment, error: Undecided) -> _Steps:
    """We looked ahead of the clock. A run that stops before the silence ends has nothing wrong with it."""
    yield env.timeout(delay_until(error.silent_until, env.now))
    raise RuntimeError(*error.args)


def _time_in(env: simpy.Environment) -> Time:
    if not isinstance(env, simpy.Environment):
        raise TypeError(f"the first argument must be a simpy.Environment, not {type(env).__name__}")
    return env.now


def _times(
    env: simpy.Environment, rate: Playable, rng: Rng, until: float | None, scv: float, method: str | None
) -> Iterator[Block]:
    end = None if until is None else check.number("until", until, infinite=True)
    return path_in_blocks(rate, rng, float(_time_in(env)), end, scv, method)
