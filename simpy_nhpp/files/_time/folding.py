"""Step 5 for arrivals: moments become realizations, each with its times and the time that it watched."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.text import count
from ...errors import DataError, warn
from .._table.cells import is_number, kind
from .._table.table import dropped
from .calendar import Calendar, Frame, pair
from .dates import OpenDays, closed_rows, date, empty_day_notes, empty_notes, open_days, weigh_closed_days
from .moments import Groups, Moments, Timed, midnights
from .reading import one_moment
from .stamps import DAY

# Over 2,700 years. Each day may become a realization.
_MOST_DAYS = 1_000_000
# A guessed window is rounded outward to this many figures of its length.
_FIGURES = 3
# Half a night is cut off, and not just empty, if it usually has more arrivals than this.
_BUSY_HALF = 5
# A log runs by day as well if it has this many times the rows that the night's window keeps.
_BY_DAY_TOO = 1.5


class ArrivalRows(NamedTuple):
    """All that is needed of the rows, so that their table can be let go."""

    name: str
    moments: Moments
    # Of every readable row, if options dropped some.
    every: Moments | None
    # The position of each row's label among the labels, which are None where no column names realizations.
    groups: Array
    labels: list[Any] | None
    notes: tuple[str, ...]
    # The columns in keep=, with an entry for each row.
    kept: dict[str, Array]

    @property
    def rows(self) -> Array:
        return np.arange(len(self.moments.values), dtype=np.int32)


class Run(NamedTuple):
    """One realization, in model time."""

    label: Any
    times: Array
    # The row that each time is from.
    rows: Array
    watched: Array

    def in_order(self) -> Run:
        """Tied times stay in the order of their rows."""
        if not (self.times[1:] < self.times[:-1]).any():
            return self
        order = self.times.argsort(kind="stable")
        return self._replace(times=self.times[order], rows=self.rows[order])


@dataclass(frozen=True)
class Folded:
    runs: list[Run]
    frame: Frame
    notes: tuple[str, ...]
    # Arrivals on days that were not watched.
    unwatched: int = 0

    def noted(self, *notes: str) -> Folded:
        return replace(self, notes=(*self.notes, *notes))


def arrivals_of(rows: Timed, groups: Groups, kept: dict[str, Array]) -> ArrivalRows:
    every = None if rows.whole is None else rows.whole.moments
    if every is not None and every.missing.any():
        every = every[~every.missing]
    return ArrivalRows(rows.table.name, rows.moments, every, *groups, rows.table.notes, kept)


def fold(arrivals: ArrivalRows, calendar: Calendar, watched: Array | None) -> Folded:
    """watched is when the log was on, in microseconds since 1970, if the user said so by dates."""
    if arrivals.moments.days is not None:
        return _by_date(arrivals, calendar, watched)
    if watched is not None:
        raise ValueError("observed gives dates, but the log has none; give intervals for each realization")
    return _by_label(arrivals, calendar)


def fold_gaps(arrivals: ArrivalRows, calendar: Calendar) -> Folded:
    """A stopwatch stops at the last arrival, so nothing after that was watched, unless window= says so."""
    if calendar.window is not None:
        return _by_label(arrivals, calendar)
    last = float(arrivals.moments.values.max())
    if not last:
        raise DataError(f"{arrivals.name}: the gaps add up to 0; give the time that was watched in window=")
    folded = _by_label(arrivals, replace(calendar, window=(0, last)))
    runs = [run._replace(watched=np.array([[0, run.times[-1]]])) for run in folded.runs if run.times.any()]
    return replace(folded, runs=runs).noted("Watching is taken to stop at the last arrival; window= says otherwise.")


def _by_label(arrivals: ArrivalRows, calendar: Calendar) -> Folded:
    """For times with no dates: one realization for each label."""
    times, groups, labels = arrivals.moments.values, arrivals.groups, arrivals.labels or [0]
    notes = list(arrivals.notes)
    if arrivals.moments.on_clock:
        times = calendar.place(groups, times)[1] / calendar.tick
        frame = Frame(calendar.hours.opens / calendar.tick, calendar.hours.closes / calendar.tick)
    elif window := calendar.numbers():
        frame = Frame(*window)
    else:
        frame = _guessed_window(times, (arrivals.every or arrivals.moments).values)
        notes.append(f"The window, {frame.start:g} to {frame.end:g}, is taken from the rows; set it by window=.")
    totals = np.bincount(groups, minlength=len(labels))
    closed = closed_rows(totals, calendar.empty)
    skipped, counted = (np.flatnonzero(which).tolist() for which in (closed, (totals == 0) & ~closed))
    inside = (times >= frame.start) & (times <= frame.end)
    notes += empty_notes("realization", skipped, counted, labels.__getitem__)
    notes += dropped(int((~inside).sum()), "outside the window")
    whole = np.array([[frame.start, frame.end]])
    parts = (_split(column[inside], groups[inside], np.arange(len(labels))) for column in (times, arrivals.rows))
    every = [Run(label, own, rows, whole).in_order() for label, own, rows in zip(labels, *parts)]
    runs = [run for run, is_closed in zip(every, closed) if not is_closed]
    return Folded(runs, frame, tuple(notes))


def _guessed_window(kept: Array, every: Array) -> Frame:
    low, high = every.min(), every.max()
    digits = _FIGURES - 1 - math.floor(math.log10(high - low or abs(high) or 1))
    scale = 10.0**digits
    from_zero = 0 <= low <= high / 2 or 0 <= low == high
    start = 0.0 if from_zero else min(low, round(math.floor(low * scale) / scale, digits))
    # A row that is not an arrival, after the last one, marks the end of the log.
    end = high if high > kept.max() else max(high, round(math.ceil(high * scale) / scale, digits))
    return Frame(start, max(end, start + 10.0**-digits))


class _Dated(NamedTuple):
    """Rows, with the small hours moved to the day whose window they belong to."""

    written: Array
    days: Array
    clock: Array
    numbers: Array
    # On a chosen weekday, and in the window.
    inside: Array

    def only(self, is_wanted: Array) -> _Dated:
        return self if is_wanted.all() else _Dated(*(column[is_wanted] for column in self))


def _by_date(arrivals: ArrivalRows, calendar: Calendar, watched: Array | None) -> Folded:
    moments = arrivals.moments
    assert moments.days is not None
    days, clock = calendar.place(moments.days, moments.values)
    wanted = calendar.wants(days)
    inside = wanted & (clock >= calendar.hours.opens) & (clock <= calendar.hours.closes)
    notes = dropped(int((~wanted).sum()), "on other weekdays")
    notes += dropped(int((wanted & ~inside).sum()), "outside the window")
    rows = _Dated(moments.days, days, clock, arrivals.rows, inside)
    logs = _logs(arrivals, rows, calendar)
    parts, judged = zip(*(_one_log(label, own, wider, calendar, watched) for label, own, wider in logs))
    notes += [*dict.fromkeys(note for part in parts for note in part.notes), *empty_day_notes(judged)]
    runs = [run for part in parts for run in part.runs]
    weigh_closed_days(arrivals.name, judged, sum(len(run.times) for run in runs), calendar.empty)
    frame = max((part.frame for part in parts), key=lambda frame: frame.end)
    return Folded(runs, frame, (*arrivals.notes, *notes), sum(part.unwatched for part in parts))


def _logs(arrivals: ArrivalRows, rows: _Dated, calendar: Calendar) -> list[tuple[Any, _Dated, list[Array]]]:
    """Each label's rows, since each has its own first and last day. With no labels, dropped rows show those too."""
    if arrivals.labels:
        columns = [_split(column, arrivals.groups, np.arange(len(arrivals.labels))) for column in rows]
        return [(label, _Dated(*own), []) for label, *own in zip(arrivals.labels, *columns) if len(own[0])]
    every = arrivals.every
    if every is None or every.days is None:
        return [(None, rows, [])]
    return [(None, rows, [calendar.place(every.days, every.values)[0]])]


def _one_log(
    label: Any, rows: _Dated, wider: list[Array], calendar: Calendar, watched: Array | None
) -> tuple[Folded, OpenDays]:
    """wider has the days of all rows, if some were dropped: a day on which none of them came was closed."""
    logs = [*wider, rows.days]
    inside = rows.only(rows.inside)
    days, clock = inside.days, inside.clock
    if watched is not None:
        cover = _Extent(_days_watched(watched, calendar), watched)
    elif calendar.hours.closes > DAY and len(days):
        cover = _nights(rows.written, days, clock)
    else:
        cover = _Extent(_days_from(logs[0].min(), logs[0].max()))
    judged = open_days(cover.days[calendar.wants(cover.days)], [(log, None) for log in logs], calendar.empty)
    folded = _realizations(judged.days, inside, calendar, cover.watched).noted(*cover.notes)
    if label is None:
        return folded, judged
    runs = [run._replace(label=label if len(folded.runs) == 1 else f"{label} {run.label}") for run in folded.runs]
    return replace(folded, runs=runs), judged


class _Extent(NamedTuple):
    """The days that a log runs over, and the time within them that it was on, if that is not all of it."""

    days: Array
    watched: Array | None = None
    notes: tuple[str, ...] = ()


def _days_from(first: float, last: float) -> Array:
    if last - first > _MOST_DAYS:
        span = f"the dates span {last - first:,.0f} days"
        raise DataError(f"{span}, and the limit is {_MOST_DAYS:,}; check them, and observed=")
    return np.arange(first, last + 1).astype(np.int64)


def _days_watched(watched: Array, calendar: Calendar) -> Array:
    """Those whose window has any of the watched time."""
    span = _days_from(watched[0, 0] // DAY - 1, watched[-1, 1] // DAY)
    watched_by = intervals.length_before(watched, calendar.hours.on(span))
    return span[(watched_by[:, 1] - watched_by[:, 0]).round() > 0]


def _nights(written: Array, days: Array, clock: Array) -> _Extent:
    """An export that is cut at midnight holds only half of its first night and of its last."""
    first, last, late = days.min(), days.max(), clock >= DAY
    busy = _BUSY_HALF * (last - first + 1)
    cut_first = late[days == first].all() and (~late).sum() > busy
    cut_last = not late[days == last].any() and late.sum() > busy
    if len(written) > _BY_DAY_TOO * len(days):
        first, last, cut_first, cut_last = written.min() - 1, written.max(), True, True
    note = "The log starts or stops at midnight, so its first or last night counts in part."
    watched = np.array([[first + cut_first, last + 2 - cut_last]], float) * DAY
    return _Extent(_days_from(first, last), watched, (note,) if cut_first or cut_last else ())


def _realizations(span: Array, rows: _Dated, calendar: Calendar, watched: Array | None) -> Folded:
    """span has the days that count."""
    known = np.isin(rows.days, span)
    if not len(span):
        return Folded([], Frame(0, 0), (), len(rows.days))
    rows = rows.only(known)
    origins = np.unique(calendar.origins(span))
    runs = []
    parts = (_split(column, rows.days, origins) for column in (rows.days, rows.clock, rows.numbers))
    for origin, own, own_days, own_clock, numbers in zip(origins, _split(span, span, origins), *parts):
        hours = intervals.join(calendar.hours.on(own - origin).astype(float))
        if watched is not None:
            hours = intervals.intersect(hours, watched - origin * DAY)
        times = (midnights(own_days - origin) + own_clock) / calendar.tick
        runs.append(Run(date(origin), times, numbers, hours / calendar.tick).in_order())
    frame = calendar.frame(calendar.days_in_a_realization(int(span[-1] - span[0]) + 1), origins[0], calendar.hours)
    return Folded(runs, frame, (), int((~known).sum()))


def _split(values: Array, keys: Array, firsts: Array) -> list[Array]:
    """The values whose keys run from each of the firsts to the next, in their own order."""
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        values, keys = values[order], keys[order]
    return np.split(values, keys.searchsorted(firsts[1:].astype(keys.dtype)))


# The observed= option.

# A realization shows its own hours once it has this many arrivals, and this share of them must have so many.
_BUSY, _MOSTLY_BUSY = 20, 0.75
# Sessions differ if over this share of them hold under this share of the others' arrivals within their own hours.
_MOST = 0.6


def dated_intervals(observed: Any) -> Array | None:
    """observed as microseconds since 1970, if it is given by dates. A date alone includes its whole day."""
    if observed is None or isinstance(observed, (str, dict)):
        return None
    entries = _pairs(list(observed))
    first = next(iter(entries[0]), None) if entries and entries[0] is not None else None
    if not _is_end(first) or kind(str(first)) not in ("date", "stamp"):
        return None
    return intervals.join(np.array([_dated_pair(entry) for entry in entries], float))


def _dated_pair(entry: Any) -> tuple[int, int]:
    ends = pair("each entry of observed", entry)
    (first_day, opens), (last_day, closes) = (one_moment("observed", end) for end in ends)
    if first_day is None or last_day is None:
        raise ValueError(f"observed mixes dates with times of day, in {entry!r}; give each time its date")
    start, end = first_day * DAY + (opens or 0), last_day * DAY + (DAY if closes is None else closes)
    if end <= start:
        raise ValueError(f"each pair in observed must end after it starts, but one is {entry!r}")
    return start, end


def _is_end(value: Any) -> bool:
    return isinstance(value, str) or (value is not None and not isinstance(value, Iterable))


def _pairs(entry: Any) -> Any:
    """One pair may stand for a list of them."""
    return [entry] if len(entry) and _is_end(entry[0]) else entry


def as_watched(folded: Folded, observed: Any, calendar: Calendar | None) -> Folded:
    """With each watch narrowed, and no arrivals outside it. calendar is for times that are on the clock."""
    if observed is None and _look_like_sessions(folded.runs):
        observed = "span"
        warn(
            "the realizations cover different stretches of time, so each is taken as watched only from its first "
            'arrival to its last. Pass observed="span" to agree, the true times in observed=, or observed="all"'
        )
    if isinstance(observed, str) and observed == "span":
        folded = folded.noted("Each realization counts as watched from its first arrival to its last.")
    runs = [_narrowed(run, entry, calendar) for run, entry in zip(folded.runs, _entries(folded.runs, observed))]
    lost = folded.unwatched + sum(len(before.times) - len(after.times) for before, after in zip(folded.runs, runs))
    if lost:
        warn(f"dropped {count(lost, 'row')} outside the observed time")
    folded = replace(folded, runs=[run for run in runs if len(run.watched)])
    return folded.noted(*dropped(lost, "outside the observed time"))


def _entries(runs: list[Run], observed: Any) -> list[Any]:
    """For each run, its intervals as the user would give them, or None for all of its time."""
    if observed is None or isinstance(observed, str):
        if observed not in (None, "span", "all"):
            raise ValueError(f'observed must be "span", "all", or the intervals that were watched, not {observed!r}')
        spans = (run.times[[[0, -1]]] if len(run.times) else intervals.NONE for run in runs)
        return [intervals.clip(span, -np.inf, np.inf) if observed == "span" else None for span in spans]
    if isinstance(observed, dict):
        return _entries_by_label(runs, observed)
    entries = list(observed)
    if len(runs) == 1 and len(entries) != 1:
        return [entries]
    if len(entries) != len(runs):
        raise DataError(f"observed has {len(entries)} entries for {len(runs)} realizations; give one for each")
    return entries


def _entries_by_label(runs: list[Run], observed: dict[Any, Any]) -> list[Any]:
    given, labels = {str(label): entry for label, entry in observed.items()}, [str(run.label) for run in runs]
    for label in given.keys() - set(labels) if labels else ():
        raise DataError(f"observed names {label!r}, but the realizations are like {labels[0]!r}")
    return [given.get(label) for label in labels]


def _narrowed(run: Run, entry: Any, calendar: Calendar | None) -> Run:
    watched = run.watched
    if entry is not None:
        rows = [one if is_number(one[0]) else _in_model_time(one, calendar) for one in _pairs(entry)]
        watched = intervals.intersect(watched, intervals.join(intervals.parse("observed", rows)))
    inside = intervals.covers(watched, run.times)
    if not inside.all():
        run = run._replace(times=run.times[inside], rows=run.rows[inside])
    return run._replace(watched=watched)


def _in_model_time(ends: Any, calendar: Calendar | None) -> tuple[float, float]:
    if calendar is None or calendar.cycle == "week":
        raise ValueError(f"observed needs model times here, or timestamps with dates, not {ends!r}")
    low, high = calendar.read_hours("observed", ends)
    late = DAY * (high <= calendar.hours.opens)
    return (low + late) / calendar.tick, (high + late) / calendar.tick


def _look_like_sessions(runs: list[Run]) -> bool:
    """Whether most realizations miss far more of the others' arrivals than chance allows."""
    busy = [run.times for run in runs if len(run.times) >= _BUSY]
    # Only a log that is whole in other respects: partial weeks miss arrivals for a reason that we know.
    if len(busy) < max(2, _MOSTLY_BUSY * len(runs)) or len({run.watched.tobytes() for run in runs}) > 1:
        return False
    pooled = np.concatenate(busy)
    pooled.sort()
    own = np.array([len(times) for times in busy])
    firsts, lasts = np.array([times[[0, -1]] for times in busy]).T
    others_inside = pooled.searchsorted(lasts, "right") - pooled.searchsorted(firsts) - own
    return bool((others_inside < _MOST * (len(pooled) - own)).mean() > _MOST)
