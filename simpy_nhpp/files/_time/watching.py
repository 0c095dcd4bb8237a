"""The reader's observed= option: when each realization was watched."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.text import count
from ...errors import DataError, warn
from .._table.kinds import kind
from .calendar import is_number, pair
from .stamps import DAY, one_stamp


@dataclass
class Run:
    """One realization, in model time."""

    label: Any
    times: Array
    watched: Array


def dated_intervals(observed: Any) -> Array | None:
    """observed as microseconds since 1970, if it is given by dates. A date alone includes its whole day."""
    if observed is None or isinstance(observed, (str, dict)):
        return None
    entries = list(observed)
    entries = [entries] if entries and _is_end(entries[0]) else entries
    first = next(iter(entries[0]), None) if entries and entries[0] is not None else None
    if first is None or not _is_end(first) or kind(str(first)) not in ("date", "stamp"):
        return None
    rows = []
    for entry in entries:
        ends = [one_stamp("observed", end) for end in pair("each entry of observed", entry)]
        for i, end in enumerate(ends):
            if end.days is None:
                raise ValueError(f"observed mixes dates with times of day, in {entry!r}; give each time its date")
            rows.append(end.days[0] * DAY + (i * DAY if end.clock is None else end.clock[0]))
        if rows[-1] <= rows[-2]:
            raise ValueError(f"each pair in observed must end after it starts, but one is {entry!r}")
    return intervals.join(np.array(rows, float).reshape(-1, 2))


def _is_end(value: Any) -> bool:
    return isinstance(value, str) or (value is not None and not isinstance(value, Iterable))


def apply(runs: list[Run], observed: Any, clock: Callable[[Any], tuple[float, float]] | None, notes: list[str]) -> None:
    """Narrow each run's watch. clock turns a pair of times of day into model time."""
    if observed is None and _look_like_sessions(runs):
        observed = "span"
        warn(
            "the realizations cover different stretches of time, so each is taken as watched only from its first "
            'arrival to its last. Pass observed="span" to agree, the true times in observed=, or observed="all"'
        )
    if observed is None or (isinstance(observed, str) and observed == "all"):
        return
    if isinstance(observed, str):
        if observed != "span":
            raise ValueError(f'observed must be "span", "all", or the intervals that were watched, not {observed!r}')
        entries: list[Any] = [_span(run) for run in runs]
        notes.append("Each realization counts as watched from its first arrival to its last.")
    elif isinstance(observed, dict):
        entries, labels = [None] * len(runs), {str(run.label): i for i, run in enumerate(runs)}
        for label, entry in observed.items():
            if str(label) not in labels:
                raise DataError(f"observed names {label!r}, but the realizations are like {next(iter(labels))!r}")
            entries[labels[str(label)]] = entry
    else:
        entries = list(observed)
        if len(runs) == 1 and len(entries) != 1:
            entries = [entries]
        if len(entries) != len(runs):
            raise DataError(f"observed has {len(entries)} entries for {len(runs)} realizations; give one for each")
    for run, entry in zip(runs, entries):
        if entry is not None:
            pairs = [entry] if len(entry) and _is_end(entry[0]) else entry
            rows = [one if clock is None or is_number(one[0]) else clock(one) for one in pairs]
            run.watched = intervals.intersect(run.watched, intervals.join(intervals.parse("observed", rows)))


def _span(run: Run) -> Array:
    return intervals.clip(run.times[[[0, -1]]], -np.inf, np.inf) if len(run.times) else intervals.NONE


def _look_like_sessions(runs: list[Run]) -> bool:
    """Whether most realizations miss far more of the others' arrivals than chance allows."""
    busy = [run.times for run in runs if len(run.times) >= 20]
    if len(busy) < 2 or len(busy) < 0.75 * len(runs):
        return False
    pooled = np.sort(np.concatenate(busy))
    inside = np.array([pooled.searchsorted(t[-1], "right") - pooled.searchsorted(t[0]) - len(t) for t in busy])
    others = len(pooled) - np.array([len(t) for t in busy])
    # Only a log that is whole in other respects: partial weeks miss arrivals for a reason that we know.
    same = len({run.watched.tobytes() for run in runs}) == 1
    return same and bool((inside < 0.6 * others).mean() > 0.6)


def drop_unwatched(runs: list[Run], already: int, notes: list[str]) -> None:
    for run in runs:
        inside = intervals.covers(run.watched, run.times)
        run.times, already = run.times[inside], already + int((~inside).sum())
    if already:
        notes.append(f"Dropped {count(already, 'row')} outside the observed time.")
        warn(f"dropped {count(already, 'row')} outside the observed time")
    runs[:] = [run for run in runs if len(run.watched)]
