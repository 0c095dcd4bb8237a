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
from ._util.borrowing import with_arguments_of
from ._util.check import Array
from ._util.clock import Time, convert, elapsed, exact, plain
from ._util.landing import delay_until, delays
from .attributes import Attributes, Drawer, own_values
from .errors import Undecided, warn
from .observations import Counts, Data, Realizations, times_to_replay
from .rates import Playable
from .sampling import Block, path_in_blocks
from .streams import Rng, Stream, as_stream, beside, take

__all__ = ["ArrivalSource", "InversionSource", "ThinningSource", "TraceSource", "timeouts"]

OnArrival = Callable[[int], Any]
Batch = int | Callable[[float], float] | None
_Steps = Generator[simpy.Event, Any, Any]
# The substream of ``rng`` that draws attributes. A random rate has the low numbers, and seeds depend on this one.
_ATTRIBUTES = 100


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
        """Stop the arrivals now.

        Customers who have already arrived carry on. It is safe to call this from ``on_arrival``, or after the source
        has ended.
        """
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
    """A SimPy process that generates arrivals at a time-varying rate.

    It calls ``on_arrival`` at the times that `sample` would give. The process ends when the rate does, or at
    ``until`` or ``limit``, or when you call its ``stop`` method. Its value is the number of arrivals.

    Parameters
    ----------
    env : simpy.Environment
        The simulation in which the arrivals happen.
    rate : Rate or RandomRate
        The arrival rate. It is played from ``env.now``, or from its own start if that is later.
    on_arrival : callable
        Called as ``on_arrival(i)`` at each arrival, with ``i`` counting from 0, or as ``on_arrival(item)`` if there
        are ``items``. If it returns a generator, such as ``customer(env, i)``, that is started as a SimPy process.
    items : Attributes, optional
        What each arrival brings, such as a service time or a row of a log. Each member of a batch gets its own. They
        are drawn from ``rng`` too, and yet the arrival times are the same as without them.
    rng : None, int, SeedSequence, Generator or Stream, optional
        Where the random numbers come from; see `Streams`. By default every run differs. Arrival times are drawn ahead
        of the clock, so use a stream that nothing else draws from, such as ``streams["arrivals"]``.
    until : float, optional
        The last time at which anyone may arrive. Customers who have already arrived carry on after it.
    limit : int, optional
        Stop after this many arrivals. Each member of a batch counts as one.
    batch : int or callable, optional
        Make customers arrive in groups. Give the size of every group, or a function that takes the time and returns a
        size. The rate then counts groups, and ``on_arrival`` is called once for each member.
    scv : float, default 1.0
        The squared coefficient of variation of the gaps between arrivals. 1 gives a Poisson process, more gives
        burstier arrivals, and less gives more regular ones. Any value but 1 needs inversion, and a `RandomRate`
        refuses it.
    method : {"inversion", "thinning", "order_statistics"}, optional
        The algorithm that draws the times. By default wavelet and function rates are thinned, and all others are
        inverted. A `RandomRate` can only be inverted.

    Attributes
    ----------
    count : int
        The number of arrivals so far.

    See Also
    --------
    TraceSource : Replay observed arrival times.
    timeouts : Keep an arrival loop of your own.

    Notes
    -----
    With the same seed, a longer run begins with exactly the arrivals of a shorter one. The exception is
    ``method="order_statistics"``, which draws the whole window at once.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> def customer(i):
    ...     print(f"customer {i} arrives at {env.now:.2f}")
    ...     yield env.timeout(0.1)
    >>> rate = nhpp.StepRate([9, 12, 17], [6, 2])
    >>> source = nhpp.ArrivalSource(env, rate, customer, rng=1, limit=3)
    >>> env.run()
    customer 0 arrives at 9.12
    customer 1 arrives at 9.62
    customer 2 arrives at 9.65
    >>> source.count
    3
    """

    _method: str | None = None

    def __init__(
        self,
        env: simpy.Environment,
        rate: Playable,
        on_arrival: Callable[[Any], Any],
        *,
        items: Attributes | None = None,
        rng: Rng = None,
        until: float | None = None,
        limit: int | None = None,
        batch: Batch = None,
        scv: float = 1.0,
        method: str | None = None,
    ) -> None:
        if self._method and method not in (None, self._method):
            raise ValueError(f"{type(self).__name__} always uses {self._method}; use ArrivalSource to choose a method")
        method = self._method or method
        if items is None:
            super().__init__(env, _times(env, rate, rng, until, scv, method), on_arrival, limit, batch)
            return
        if not isinstance(items, Attributes):
            raise TypeError(f"items must be Attributes, not {items!r:.60}; a TraceSource takes one for each time")
        stream = as_stream(rng)
        for_items = beside(stream, _ATTRIBUTES)
        times = _times(env, rate, stream, until, scv, method)
        times, on_arrival, batch = _bringing(Drawer(items, rate), for_items, times, on_arrival, batch)
        super().__init__(env, times, on_arrival, limit, batch)


@with_arguments_of(ArrivalSource)
class InversionSource(ArrivalSource):
    """An `ArrivalSource` that always draws its times by inversion.

    Inversion draws a Poisson process of rate 1, and maps it through the inverse of the cumulative rate. Each arrival
    takes one uniform random number, which suits common random numbers and antithetic pairs.

    Parameters
    ----------
    scv : float, default 1.0
        The squared coefficient of variation of the gaps between arrivals. 1 gives a Poisson process, more gives
        burstier arrivals, and less gives more regular ones. A `RandomRate` refuses any value but 1.
    method : {"inversion"}, optional
        Leave this out. Any other method is an error.

    Attributes
    ----------
    count : int
        The number of arrivals so far.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> rate = nhpp.LinearRate([0, 4], [0, 50])  # 100 arrivals are expected
    >>> source = nhpp.InversionSource(env, rate, lambda i: None, rng=1)
    >>> env.run()
    >>> source.count
    100
    """

    _method = "inversion"


@with_arguments_of(ArrivalSource)
class ThinningSource(ArrivalSource):
    """An `ArrivalSource` that always draws its times by thinning.

    Thinning draws candidate arrivals at a higher rate, ``rate.bound``. It keeps a candidate at time ``t`` with
    probability equal to the rate at ``t`` divided by the bound at ``t``.

    Parameters
    ----------
    rate : Rate
        The arrival rate. It is played from ``env.now``, or from its own start if that is later. A `RandomRate` cannot
        be thinned.
    scv : float, default 1.0
        The squared coefficient of variation of the gaps between arrivals. Thinning gives only Poisson arrivals, so
        any value but 1 is an error.
    method : {"thinning"}, optional
        Leave this out. Any other method is an error.

    Attributes
    ----------
    count : int
        The number of arrivals so far.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> rate = nhpp.FunctionRate(lambda t: 12.5 * t, end=4, bound=50)  # 100 arrivals are expected
    >>> source = nhpp.ThinningSource(env, rate, lambda i: None, rng=1)
    >>> env.run()
    >>> source.count
    108
    """

    _method = "thinning"


@with_arguments_of(ArrivalSource)
class TraceSource(_Source):
    """A SimPy process that replays observed arrival times, for trace-driven simulation.

    The process ends after the last time, or at ``until`` or ``limit``, or when you call its ``stop`` method. Its
    value is the number of arrivals.

    Parameters
    ----------
    times : sequence of float, Realizations or Counts
        The arrival times, in any order. None may be earlier than ``env.now``. From observed data, pass one
        realization, such as ``data[3]``. A row of `Counts` is played at random times within each bin.
    on_arrival : callable
        Called as ``on_arrival(i)`` at each arrival, with ``i`` counting from 0, or as ``on_arrival(item)`` if there
        are ``items``. If it returns a generator, that generator is started as a SimPy process.
    items : sequence, DataFrame or Attributes, optional
        One item for each time, such as that customer's service time, paired with ``times`` by position. A DataFrame
        gives its rows as named tuples. Items whose times are tied keep their order. This needs plain times, and not
        a `Realizations` or `Counts` object. From `Attributes`, an item is drawn for each arrival, unless they are from
        this very log and it has a value for everyone, in which case each keeps their own.
    rng : None, int, SeedSequence, Generator or Stream, optional
        The random numbers that place a row of `Counts` within its bins, and draw from `Attributes`; see `Streams`.
    batch : int or callable, optional
        Make a group arrive at each time. Give the size of every group, or a function that takes the time and returns
        a size. ``on_arrival`` is called once for each member, and they share their time's item, unless it is drawn.

    Attributes
    ----------
    count : int
        The number of arrivals so far.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> env = simpy.Environment()
    >>> def greet(name):
    ...     print(f"{name} arrives at {env.now:.1f}")
    >>> source = nhpp.TraceSource(env, [4.0, 1.5], greet, items=["Ada", "Ben"])
    >>> env.run()
    Ben arrives at 1.5
    Ada arrives at 4.0
    """

    def __init__(
        self,
        env: simpy.Environment,
        times: ArrayLike | Data,
        on_arrival: Callable[[Any], Any],
        *,
        items: Iterable[Any] | Attributes | None = None,
        rng: Rng = None,
        until: float | None = None,
        limit: int | None = None,
        batch: Batch = None,
    ) -> None:
        drawer = for_items = None
        if (
            isinstance(items, Attributes)
            and (own := own_values(items, times)) is not None
            and (own == own).all()
            and None not in own.tolist()
        ):
            times, items = times_to_replay(times, rng), own.tolist()  # type: ignore[arg-type]
        if isinstance(items, Attributes):
            rng = as_stream(rng)
            drawer, for_items = Drawer(items, times if isinstance(times, Data) else None), beside(rng, _ATTRIBUTES)
            items = None
        if isinstance(times, (Realizations, Counts)):
            if items is not None:
                raise ValueError(
                    "items needs plain times to pair with, because data need not keep its rows' order; give "
                    "Attributes, or take both from data.to_frame()"
                )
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
        blocks: Iterable[Block] = [trace]
        if drawer and for_items:
            blocks, on_arrival, batch = _bringing(drawer, for_items, blocks, on_arrival, batch)
        super().__init__(env, blocks, on_arrival, limit, batch)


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
    """The times as an array of floats or integers. Other types, such as Fraction, are kept as objects."""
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
    """Wrap the callback and the batch, so that each arrival gets its item. A group's members share one item."""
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


def _bringing(
    drawer: Drawer, stream: Stream, times: Iterable[Block], on_arrival: Callable[[Any], Any], batch: Batch
) -> tuple[Iterator[Block], OnArrival, Batch]:
    """Wrap the times, the callback and the batch, so that each arrival draws an item. They are drawn block by block."""
    check.function("on_arrival", on_arrival, "lambda item: customer(env, item)")
    size = batch if batch is None or callable(batch) else check.whole("batch", batch, least=1)
    # Both are held last first. A group's items wait for its size to be known.
    items: list[Any] = []
    cells_of_groups: list[int] = []

    def draw(cells: Array) -> None:
        items[:] = drawer.pick(cells, take(stream, len(cells)))[::-1].tolist()

    def blocks() -> Iterator[Block]:
        for block in times:
            cells = drawer.cells(np.asarray(block, float))
            if size is None:
                draw(cells)
            else:
                cells_of_groups[:] = cells[::-1].tolist()
            yield block

    def next_group(now: float) -> int:
        members = check.whole("a batch's size", size(now) if callable(size) else size)
        draw(np.full(members, cells_of_groups.pop()))
        return members

    next_item = items.pop
    return blocks(), lambda _: on_arrival(next_item()), None if size is None else next_group


def _up_to(trace: Array, until: Time) -> Array:
    last = check.number("until", until, infinite=True)
    if trace.dtype.hasobject and math.isfinite(last):
        return trace[: bisect_right(trace, exact(until), key=exact)]
    return trace[trace <= last]


@with_arguments_of(ArrivalSource)
def timeouts(
    env: simpy.Environment,
    rate: Playable,
    *,
    rng: Rng = None,
    until: float | None = None,
    scv: float = 1.0,
    method: str | None = None,
) -> Iterator[simpy.Event]:
    """Give one SimPy timeout for each arrival, for a model that has its own arrival loop.

    Parameters
    ----------
    env : simpy.Environment
        The simulation in which the arrivals happen.

    Returns
    -------
    iterator of simpy.Event
        Yield each one in turn, to wait for the next arrival.

    Warns
    -----
    UserWarning
        If an arrival comes late because the loop waited for something else. Start each customer with
        ``env.process(...)``, and do not yield that process.

    See Also
    --------
    ArrivalSource : The same arrivals, with the loop written for you.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import simpy
    >>> def arrivals(env, rate):
    ...     for timeout in nhpp.timeouts(env, rate, rng=1):
    ...         yield timeout
    ...         print(f"arrival at {env.now:.2f}")
    >>> env = simpy.Environment()
    >>> process = env.process(arrivals(env, nhpp.StepRate([9, 10], [4])))
    >>> env.run()
    arrival at 9.18
    arrival at 9.93
    arrival at 9.97
    """
    return _timeouts(env, _times(env, rate, rng, until, scv, method), env.now)


def _timeouts(env: simpy.Environment, times: Iterable[Block], landed: Time) -> Iterator[simpy.Event]:
    """Yield a timeout for each time. ``landed`` is the time that the last timeout should have brought the clock to."""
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
    """Raise the error only when the clock reaches the end of the time that was searched for an arrival.

    Arrivals are drawn ahead of the clock, so a run that stops before then should not fail.
    """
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
