"""Step 5, the observed= option: when each realization was watched."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.text import count
from ...errors import DataError, warn
from .._table.cells import kind
from .._table.table import dropped
from .calendar import Calendar, is_number, pair
from .folding import Folded, Run
from .reading import one_moment
from .stamps import DAY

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
    (first_day, opens), (last_day, closes) = (
        one_moment("observed", end) for end in pair("each entry of observed", entry)
    )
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
    return replace(folded, runs=[run for run in runs if len(run.watched)]).noted(
        *dropped(lost, "outside the observed time")
    )


def _entries(runs: list[Run], observed: Any) -> list[Any]:
    """For each run, its intervals as the user would give them, or None for all of its time."""
    if observed is None or isinstance(observed, str):
        if observed not in (None, "span", "all"):
            raise ValueError(f'observed must be "span", "all", or the intervals that were watched, not {observed!r}')
        return [_span(run) if observed == "span" else None for run in runs]
    if isinstance(observed, dict):
        return _by_label(runs, observed)
    entries = list(observed)
    if len(runs) == 1 and len(entries) != 1:
        return [entries]
    if len(entries) != len(runs):
        raise DataError(f"observed has {len(entries)} entries for {len(runs)} realizations; give one for each")
    return entries


def _by_label(runs: list[Run], observed: dict[Any, Any]) -> list[Any]:
    given, labels = {str(label): entry for label, entry in observed.items()}, [str(run.label) for run in runs]
    for label in given.keys() - set(labels) if labels else ():
        raise DataError(f"observed names {label!r}, but the realizations are like {labels[0]!r}")
    return [given.get(label) for label in labels]


def _span(run: Run) -> Array:
    return intervals.clip(run.times[[[0, -1]]], -np.inf, np.inf) if len(run.times) else intervals.NONE


def _narrowed(run: Run, entry: Any, calendar: Calendar | None) -> Run:
    watched = run.watched
    if entry is not None:
        rows = [one if is_number(one[0]) else _in_model_time(one, calendar) for one in _pairs(entry)]
        watched = intervals.intersect(watched, intervals.join(intervals.parse("observed", rows)))
    inside = intervals.covers(watched, run.times)
    return Run(run.label, run.times if inside.all() else run.times[inside], watched)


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
