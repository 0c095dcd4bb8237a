"""Observed arrival times."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from .._util.text import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..errors import DataError
from ..streams import Rng, Stream, as_stream
from . import _summary
from ._common import Blurs, Observations, Rows, as_record, is_position, selected
from ._lattice import ROUNDING_SLACK, noise_of
from ._rounding import Rounding, find_rounding
from ._watch import Watch

# The share of a step by which a true time may come before the rounded one.
_LOOKS_BACK = {"down": 0.0, "nearest": 0.5, "up": 1.0}


class Realizations(Observations):
    """Observed arrival times, from one or more days or other periods.

    A *realization* is one observation of the arrival process, such as one day's arrivals. All of them share one
    window of time. Pass the object to `fit` or another fitting function. `read_arrivals` makes one from a file.

    Parameters
    ----------
    times : sequence of sequences of float, or sequence of float
        The arrival times of each realization, or a flat sequence if there is only one. They need not be sorted.
        Include an empty sequence for a day on which nobody came, since it lowers the estimated rate.
    start : float, default 0.0
        The time at which the window starts. No arrival may be earlier.
    end : float
        The time at which the window ends. No arrival may be later.
    observed : sequence, optional
        For each realization, the (from, to) intervals in which arrivals were being recorded, or None if that was
        the whole window. Use it for a day whose log started late or has a gap. By default all time was observed.
    unit : {"s", "min", "h", "d"}, optional
        The time unit. Giving it says that times are clock times, counted from midnight, and summaries and plots
        then show them as such.
    cycle : float, optional
        The period after which the pattern repeats, such as 24 for a day in hours. A rate fitted to the data uses
        it as the default period of `Rate.repeat`. It must not be shorter than the window.
    labels : sequence, optional
        A name or a date for each realization. By default they are numbered from 0.
    heaps : {"spread", "keep"}, default "spread"
        How fits and checks treat heaping, which is an excess of times on round values such as multiples of five
        minutes. With ``"spread"``, they assume that people rounded the times, and spread them out again. Use
        ``"keep"`` if arrivals really come at round times, as bookings do.

    Attributes
    ----------
    times : tuple of ndarray
        The sorted arrival times of each realization.
    start, end : float
        The first and the last time of the window.
    observed : tuple of ndarray
        For each realization, an array with a (from, to) row for each observed interval.
    unit : str or None
        The time unit, if times are clock times.
    cycle : float or None
        The period after which the pattern repeats, if it was given.
    labels : tuple
        The name, date or number of each realization.
    heaps : str
        Either ``"spread"`` or ``"keep"``.

    Notes
    -----
    ``len(data)`` is the number of realizations. ``print(data)`` gives a summary, which a notebook shows too.

    ``data[3]`` is the array of times of one realization, and iterating gives each such array in turn.

    ``data[:10]``, ``data[[0, 3]]`` and ``data[mask]``, with True or False for each realization, return new
    `Realizations`. The selected ones keep their labels, breaks, observed intervals and kept columns. Selecting none is
    an error.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> data = nhpp.Realizations([[1, 4, 2], [], [3.5]], end=8, labels=["Mon", "Tue", "Wed"])
    >>> len(data)
    3
    >>> data[0].tolist()
    [1.0, 2.0, 4.0]
    >>> data[1:].labels
    ('Tue', 'Wed')
    """

    heaps = "spread"

    def __init__(
        self,
        times: Iterable[Any],
        *,
        start: float = 0.0,
        end: float,
        observed: Iterable[Any] | None = None,
        unit: str | None = None,
        cycle: float | None = None,
        labels: Iterable[Any] | None = None,
        heaps: str = "spread",
    ) -> None:
        self.start, self.end = check.window(start, end)
        check.choice("heaps", heaps, ("spread", "keep"))
        self.heaps = heaps
        rows, record = _rows(times), as_record(observed)
        super().__init__(len(rows), unit, cycle, labels, record)
        names = [f"times[{i}]" for i in range(len(rows))] if len(rows) > 1 else ["times"]
        self.times = tuple(map(self._checked_times, names, rows))
        self.observed = self._checked_watches(record.observed)
        if record.kept and not all(map(np.array_equal, rows, self.times)):
            order = np.lexsort((np.concatenate(rows), self._realization_of_each()))
            self._record = self._record._replace(kept={name: column[order] for name, column in record.kept.items()})

    def _realization_of_each(self) -> Array:
        return np.arange(len(self)).repeat([len(times) for times in self.times])

    def _checked_times(self, name: str, row: Any) -> Array:
        times = check.numbers(name, row, error=DataError)
        if (times[1:] < times[:-1]).any():
            times = check.frozen(np.sort(times))
        if len(times) and (times[0] < self.start or times[-1] > self.end):
            outside = times[(times < self.start) | (times > self.end)]
            raise DataError(
                f"{name} has {text.count(len(outside), 'time')} outside the window {self.start:g} to "
                f"{self.end:g}, the first at {outside[0]:.10g}; change start and end, or leave those times out"
            )
        return times

    def _checked_watches(self, observed: Iterable[Any] | None) -> tuple[Array, ...]:
        whole = check.frozen(np.array([[self.start, self.end]]))
        entries = [None] * len(self) if observed is None else list(observed)
        if len(self) == 1 and len(entries) != 1:
            entries = [entries]
        if len(entries) != len(self):
            raise DataError(f"observed has {len(entries)} entries for {len(self)} realizations; give one for each")
        return tuple(whole if entry is None else self._checked_watch(i, entry) for i, entry in enumerate(entries))

    def _checked_watch(self, i: int, entry: Any) -> Array:
        watched = intervals.join(intervals.parse(f"observed[{i}]", entry))
        if len(watched) and (watched[0, 0] < self.start or watched[-1, 1] > self.end):
            raise DataError(f"observed[{i}] reaches outside the window {self.start:g} to {self.end:g}; trim it")
        unseen = self.times[i][~intervals.covers(watched, self.times[i])]
        if len(unseen):
            raise DataError(
                f"realization {i} has an arrival at {unseen[0]:.10g}, when it was not observed; "
                f"widen observed[{i}], or leave the arrival out"
            )
        return check.frozen(watched)

    def __iter__(self) -> Iterator[Array]:
        return iter(self.times)

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Array: ...

    @overload
    def __getitem__(self, index: slice | Sequence[int] | Array) -> Realizations: ...

    def __getitem__(self, index: Any) -> Array | Realizations:
        """Select realizations, as in ``data[3]`` or ``data[:10]``.

        Parameters
        ----------
        index : int, slice, sequence of int or sequence of bool
            One position, a slice, a list of positions, or True or False for each realization. It must select at
            least one.

        Returns
        -------
        ndarray or Realizations
            For one position, that realization's times. Otherwise the selected realizations, with their labels,
            breaks and observed intervals.
        """
        rows = selected(index, len(self))
        if is_position(index):
            return self.times[rows[0]]
        return self._remade(rows, [self.times[i] for i in rows])

    def to_frame(self) -> Any:
        """Return the arrivals as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each arrival. The columns are ``realization`` (its position, from 0), ``label`` and
            ``time``, and then any that `read_arrivals` kept. One that has any of those three names is renamed, as to
            ``kept time``. A realization with no arrivals has no rows, so divide by ``len(data)`` to get a daily mean.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> nhpp.Realizations([[1, 4], [], [3.5]], end=8).to_frame()["realization"].tolist()
        [0, 0, 2]
        """
        frame = self._frame(self._realization_of_each(), {"time": np.concatenate([np.empty(0), *self.times])})
        for name, column in (self._record.kept or {}).items():
            frame[f"kept {name}" if name in frame else name] = column.copy()
        return frame

    def unround(
        self, resolution: float, *, rng: Rng = None, rounding: str = "down", breaks: Iterable[Sequence[float]] = ()
    ) -> Realizations:
        """Return a copy in which each rounded time is moved at random within its rounding interval.

        This is also called jittering. It removes the ties that rounding has made.

        Parameters
        ----------
        resolution : float
            The step to which the times were rounded, in the data's time unit. For times in minutes that were
            recorded to the second, it is ``1 / 60``.
        rng : None, int, SeedSequence, Generator or Stream, optional
            The source of random numbers. An int or a NumPy ``SeedSequence`` is a seed, and gives the same result each
            time. A NumPy ``Generator`` or a `Stream` is drawn from, so the next call gives a new result. By default
            the result differs on every call. No global random state is used.
        rounding : {"down", "nearest", "up"}, default "down"
            The direction in which the times were rounded. A clock rounds down: it shows 9:05 until 9:06.
        breaks : sequence of (float, float), optional
            The (from, to) intervals in which nobody can arrive. No time is moved into one of them, or out of the
            time that was observed.

        Returns
        -------
        Realizations
            The same realizations, each with as many arrivals as before. Any kept columns move with their times.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> data = nhpp.Realizations([2, 2, 5], end=8)
        >>> data.unround(1, rng=1)[0].round(2).tolist()
        [2.51, 2.95, 5.14]
        """
        step = check.positive("resolution", resolution)
        check.choice("rounding", rounding, _LOOKS_BACK)
        given = intervals.parse("breaks", breaks)
        self._refuse_arrivals_in(given)
        stream, back = as_stream(rng), step * _LOOKS_BACK[rounding]
        rooms = self._rooms(given)
        moved = [_spread(times, room, step, back, stream) for times, room in zip(self.times, rooms)]
        return self._remade(range(len(self)), moved)

    def _rooms(self, breaks: Array) -> list[Array]:
        """For each arrival, the observed interval without breaks that holds it, or (t, t) if there is none."""
        breaks = self._watch.with_breaks(breaks).breaks
        outside_breaks = intervals.complement(breaks, self.start, self.end)
        rooms = []
        for times, watched in zip(self.times, self.observed):
            stretches = intervals.intersect(watched, outside_breaks) if len(breaks) else watched
            has_room = intervals.covers(stretches, times)
            room = np.column_stack([times, times])
            room[has_room] = stretches[stretches[:, 0].searchsorted(times[has_room], "right") - 1]
            rooms.append(room)
        return rooms

    def _with_times(self, times: Sequence[Array]) -> Realizations:
        """The same log, with times that need not be its own arrivals', and so without its kept columns."""
        return self._remade(range(len(self)), times, keeps_columns=False)

    def _remade(self, rows: Sequence[int], times: Sequence[Array], keeps_columns: bool = True) -> Realizations:
        """These realizations of the log, with these times for their arrivals."""
        kept = None
        if keeps_columns and self._record.kept:
            firsts = np.cumsum([0, *map(len, self.times)])
            arrivals = np.concatenate([np.arange(firsts[i], firsts[i + 1]) for i in rows])
            kept = {name: column[arrivals] for name, column in self._record.kept.items()}
        observed = [self.observed[i] for i in rows] if self._is_partial else None
        record = self._record._replace(observed=observed, kept=kept)
        return Realizations(
            times,
            start=self.start,
            end=self.end,
            observed=record,
            unit=self.unit,
            cycle=self.cycle,
            labels=[self.labels[i] for i in rows],
            heaps=self.heaps,
        )

    def _refuse_arrivals_in(self, breaks: Array) -> None:
        first = self._pooled.searchsorted(breaks[:, 0], "right")
        inside = self._pooled.searchsorted(breaks[:, 1], "left") - first
        if inside.any():
            j = np.flatnonzero(inside)[0]
            raise DataError(
                f"the breaks hold {text.count(int(inside.sum()), 'arrival')}, the first at "
                f"{self._pooled[first[j]]:.10g}, inside ({breaks[j, 0]:g}, {breaks[j, 1]:g}); shorten the break"
                ", or fit without it and use rate.with_breaks(...) to turn those arrivals away"
            )

    @cached_property
    def _pooled(self) -> Array:
        return _pool(self.times)

    @cached_property
    def _rounding(self) -> Rounding:
        return find_rounding(self._pooled, self.start, self.unit, keep_heaps=self.heaps == "keep")

    @property
    def _is_partial(self) -> bool:
        return bool((self._watch.watchers < len(self)).any())

    def _watch_over(self, rows: Rows) -> Watch:
        watched = self.observed if rows is None else [self.observed[i] for i in rows]
        everyones = np.concatenate([intervals.NONE, *watched])
        return Watch.of_intervals(everyones, self.start, self.end, self._record.breaks)

    @cached_property
    def _last_moments(self) -> tuple[Array, ...]:
        """For each realization, the times that are at the very end of one of its watches."""
        found = []
        for times, watched in zip(self.times, self.observed):
            ends = watched[:, 1]
            found.append(ends.repeat(times.searchsorted(ends, "right") - times.searchsorted(ends)))
        return tuple(found)

    def _arrivals_before(self, t: Array, rows: Rows, slack: float = 0.0) -> Array:
        """Count the arrivals more than `slack` before each t. One at the very end of a watch counts as before it."""
        times = self._pooled if rows is None else _pool([self.times[i] for i in rows])
        last = _pool(self._last_moments if rows is None else [self._last_moments[i] for i in rows])
        at_an_end = last.searchsorted(t + slack, "right") - last.searchsorted(t - slack)
        return times.searchsorted(t - slack) + at_an_end

    def _cells(self, t: Array, rows: Rows) -> Blurs:
        step, origin = self._rounding.step, self._rounding.origin
        if not step:
            earlier = self._arrivals_before(t, rows, noise_of(np.array([self.start, self.end])))
            return Blurs(t, t, earlier, np.zeros(len(t)))
        slack = ROUNDING_SLACK * step
        low = origin + step * np.floor((t - origin) / step + ROUNDING_SLACK)
        written_early = max(slack, self._rounding.blur)
        earlier = self._arrivals_before(low, rows, written_early)
        inside = self._arrivals_before(low + step, rows, written_early) - earlier
        return Blurs(np.where(t - low < slack, t, low), low + step, earlier, inside)

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        clock, watch = Clock.of(self), self._watch
        totals = np.diff(self._arrivals_before(watch.edges, None))
        lines = [_summary.headline(totals, len(self), watch, clock), *self._record.notes]
        if watch.is_partial(len(self)):
            lines.append(_summary.watching(watch, clock))
        lines += _summary.rounding(self._pooled, self._rounding, self.unit, kept=self.heaps == "keep")
        if clock.is_daily or clock.is_weekly:
            lines += _summary.pile(self._pooled, clock)
            lines += _summary.empty_hours(self._pooled, watch, clock)
        if not self._is_partial:
            lines += _summary.holes(self.times, self._pooled, self.labels, watch, clock)
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Realizations: {len(self._pooled):,} arrivals in {len(self):,}, on [{self.start:g}, {self.end:g}]>"


def _pool(rows: Sequence[Array]) -> Array:
    """Sorted rows as one sorted array."""
    if len(rows) == 1:
        return rows[0]
    pooled = np.concatenate([np.empty(0), *rows])
    pooled.sort()
    return check.frozen(pooled)


def _spread(times: Array, room: Array, step: float, back: float, stream: Stream) -> Array:
    """Each time at a random place in the step that begins `back` before it, and within its room."""
    has_room = room[:, 0] < room[:, 1]
    first, last = room[has_room].T
    earliest = times[has_room] - back
    low, high = np.maximum(earliest, first), np.minimum(earliest + step, last)
    # If a time's rounding interval lies outside its room, as at closing time, use the neighbouring interval.
    is_cramped = high - low < NEGLIGIBLE * step
    low, high = np.maximum(low - is_cramped * step, first), np.minimum(high + is_cramped * step, last)
    moved = times.copy()
    moved[has_room] = np.minimum(low + (high - low) * stream.random(len(low)), high)
    return moved


def _rows(times: Iterable[Any]) -> list[Any]:
    """One entry for each realization, whether times is nested or flat."""
    if isinstance(times, (str, bytes, dict)) or hasattr(times, "columns") or not isinstance(times, Iterable):
        raise TypeError(
            f"times must be a sequence of numbers, or one for each realization, not {type(times).__name__}; "
            "read_arrivals takes files and DataFrames"
        )
    if not hasattr(times, "__len__"):
        times = list(times)
    first = next(iter(times), 0.0)
    return list(times) if isinstance(first, Iterable) and not isinstance(first, str) else [times]
