"""The lines of a summary of data: the things about it that would change a fitted rate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util import intervals, text
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import SECONDS, Clock
from ._rounding import Rounding
from ._watch import Watch

_HOURS = 24
# An hour counts as watched if this share of it was.
_WHOLE_HOUR = 0.99
# A silence is judged against the other realizations, which takes a few; with very many, the search is too slow.
_FEWEST_FOR_HOLES, _MOST_FOR_HOLES = 3, 20_000
# A gap is reported if other realizations average this many arrivals in it, and this share of their total.
_HOLE_ARRIVALS, _HOLE_SHARE = 25, 0.1
# A pile has this many times the arrivals of any other time of day, this many at least, and this share of them all.
_PILE, _PILE_ARRIVALS, _PILE_SHARE = 3, 10, 0.005


def headline(totals: Array, realizations: int, watch: Watch, clock: Clock) -> str:
    """Return the summary's first line. `totals` holds the arrivals between each pair of the watch's edges."""
    mean = float((totals / np.maximum(watch.watchers, 1)).sum())
    window = f"{clock.label(watch.start)} to {clock.label(watch.end)}"
    if clock.unit:
        window += f" ({watch.start:g} to {watch.end:g} {clock.unit})"
    return (
        f"{text.count(int(totals.sum()), 'arrival')} in {text.count(realizations, clock.noun)}, {window}: "
        f"{mean:,.{2 if mean >= 1 else 4}f} in a mean {clock.noun}."
    )


def watching(watch: Watch, clock: Clock) -> str:
    """For data that was not all watched throughout."""
    most = watch.watchers.max()
    least = watch.watchers[watch.watchers > 0].min(initial=most)
    watchers = least if least == most else f"{least} to {most}"
    line = f"Observed in part: the rate at each time is averaged over the {watchers} that observed it."
    if len(watch.unwatched):
        line += f" Nobody watched {text.spans(watch.unwatched, clock)}, so there is no estimate there."
    return line


def heap_steps(found: Rounding, unit: str | None) -> str:
    """List the steps that times heap on, as in "15 min, 30 min and 1 h"."""
    return text.listed([text.duration(step, unit) for step in found.heaps])


def rounding(pooled: Array, found: Rounding, unit: str | None, kept: bool) -> list[str]:
    """Rounding, heaps, and ties that rounding does not explain."""
    sentences = [f"Times are rounded to {text.duration(found.step, unit)}."] if found.step else []
    ties = int((np.diff(pooled) == 0).sum())
    if found.heaps:
        sentences.append(
            f"Times heap on multiples of {heap_steps(found, unit)}, as when they are written by hand, so fits and "
            'checks spread the heaps out. If arrivals really come then, as bookings do, pass heaps="keep".'
        )
    elif kept:
        sentences.append("Any heaps on round times are kept as real.")
    elif ties and not found.step:
        sentences.append(f"Ties: {text.count(ties, 'arrival')} at the same time as another, once pooled.")
    return [" ".join(sentences)] if sentences else []


def pile(pooled: Array, clock: Clock) -> list[str]:
    """One time of day that holds far more arrivals than any other, as midnight does when it stands for "unknown"."""
    seconds = np.round(pooled * SECONDS[clock.unit or "s"] % SECONDS["d"], 3) % SECONDS["d"]
    values, repeats = np.unique(seconds, return_counts=True)
    if len(values) < 2:
        return []
    second, most = np.sort(repeats)[-2:]
    if most < max(_PILE * second, _PILE_ARRIVALS, _PILE_SHARE * len(pooled)):
        return []
    time = Clock("s", SECONDS["d"]).label(values[repeats.argmax()])
    return [
        f"{text.count(int(most), 'arrival')} are at exactly {time.replace('00:00', 'midnight')}, and no other time has "
        f"over {second:,}. A fit takes them for a real rush. If that time stands for an unknown one, drop those rows."
    ]


def empty_hours(pooled: Array, watch: Watch, clock: Clock) -> list[str]:
    """Hours of the day that were watched, and in which nobody ever came."""
    hour = clock.day / _HOURS
    whole_hours = np.arange(np.ceil(watch.start / hour - NEGLIGIBLE), np.floor(watch.end / hour + NEGLIGIBLE) + 1)
    if len(whole_hours) < 2 or not len(pooled):
        return []
    is_watched = intervals.overlap(watch.open, whole_hours * hour) > _WHOLE_HOUR * hour
    is_empty = np.zeros(_HOURS, bool)
    is_empty[whole_hours[:-1][is_watched].astype(int) % _HOURS] = True
    is_empty[np.floor(pooled / hour + NEGLIGIBLE).astype(int) % _HOURS] = False
    if not is_empty.any():
        return []
    hours = text.spans(intervals.where(np.arange(_HOURS + 1.0), is_empty), Clock("h", _HOURS))
    return [f"Always empty: {hours}. If it is closed then, set window= or breaks= to keep arrivals out."]


def holes(times: Sequence[Array], pooled: Array, labels: Sequence[Any], watch: Watch, clock: Clock) -> list[str]:
    """Silences far longer than the other realizations would lead one to expect."""
    if not _FEWEST_FOR_HOLES <= len(times) <= _MOST_FOR_HOLES:
        return []
    least_missed = max(_HOLE_ARRIVALS, _HOLE_SHARE * len(pooled) / len(times))
    found = []
    for label, own in zip(labels, times):
        ends = np.r_[watch.start, own, watch.end]
        in_the_others = pooled.searchsorted(ends[1:]) - pooled.searchsorted(ends[:-1], "right")
        usual = in_the_others / (len(times) - 1)
        i = int(usual.argmax())
        if usual[i] > least_missed:
            found.append((usual[i], f"{label}, {clock.label(ends[i])} to {clock.label(ends[i + 1])}"))
    if not found:
        return []
    most, place = max(found)
    return [
        f"Long silences in {text.count(len(found), 'realization')}; the worst is {place}, when about {most:,.0f} "
        "arrivals are usual. If the log was off then, say so with observed=."
    ]
