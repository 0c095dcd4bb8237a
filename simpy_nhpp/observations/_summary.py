"""Summaries in words: things about the data that would change a fitted rate, and the fit itself."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._util import intervals, units
from .._util.check import Array
from .._util.text import Label, count, duration, spans
from ._rounding import resolution


def unwatched(edges: Array, watchers: Array, closed: Array) -> Array:
    """The time that nobody watched, apart from time known to be closed."""
    gaps = intervals.intersect(intervals.where(edges, watchers == 0), intervals.complement(closed, edges[0], edges[-1]))
    return gaps[gaps[:, 1] - gaps[:, 0] > 1e-9 * (edges[-1] - edges[0])]


def watching(edges: Array, watchers: Array, closed: Array, at: Label) -> str:
    least, most = watchers[watchers > 0].min(initial=watchers.max()), watchers.max()
    text = f"Observed in part: each time is averaged over the {least if least == most else f'{least} to {most}'} "
    text += "that watched it."
    gaps = unwatched(edges, watchers, closed)
    return f"{text} Nobody watched {spans(gaps, at)}, so there is no estimate there." if len(gaps) else text


def ties(pooled: Array, unit: str | None) -> list[str]:
    tied, step = int((np.diff(pooled) == 0).sum()), resolution(pooled)
    lines = [f"Times are rounded to {duration(step, unit)}."] if step else []
    if tied:
        exact = (
            "resolution" if not step else f"1/{1 / step:.0f}" if f"{1 / step:.4f}".endswith("0000") else f"{step:.6g}"
        )
        lines.append(
            f"Ties: {count(tied, 'arrival')} at the same time as another, once pooled. fit_leemis plays ties as "
            f"simultaneous arrivals; data.unround({exact.removesuffix('/1')}, rng=1) spreads them out."
        )
    return [" ".join(lines)] if lines else []


def empty_hours(pooled: Array, edges: Array, watchers: Array, unit: str) -> list[str]:
    hour = units.day_length(unit) / 24
    hours = np.arange(np.ceil(edges[0] / hour - 1e-9), np.floor(edges[-1] / hour + 1e-9) + 1) * hour
    if len(hours) < 2 or not len(pooled):
        return []
    watched = intervals.overlap(intervals.where(edges, watchers > 0), hours) > 0.99 * hour
    is_empty = np.zeros(24, bool)
    is_empty[np.round(hours[:-1][watched] / hour).astype(int) % 24] = True
    is_empty[np.floor(pooled / hour + 1e-9).astype(int) % 24] = False
    if not is_empty.any():
        return []
    text = spans(intervals.where(np.arange(25.0), is_empty), lambda t: f"{t:02.0f}:00")
    return [f"Always empty: {text}. If it is closed then, set window= or breaks= to keep arrivals out."]


def holes(
    times: Sequence[Array], pooled: Array, labels: Sequence[Any], start: float, end: float, at: Label
) -> list[str]:
    """Silences far longer than the other realizations would lead one to expect."""
    if not 3 <= len(times) <= 20_000:
        return []
    found = []
    for label, own in zip(labels, times):
        marks = np.r_[start, own, end]
        expected = (pooled.searchsorted(marks[1:]) - pooled.searchsorted(marks[:-1], "right")) / (len(times) - 1)
        i = int(expected.argmax())
        if expected[i] > max(25, 0.1 * len(pooled) / len(times)):
            found.append((expected[i], f"{label}, {at(marks[i])} to {at(marks[i + 1])}"))
    if not found:
        return []
    most, place = max(found)
    return [
        f"Long silences in {count(len(found), 'realization')}; the worst is {place}, when about {most:,.0f} arrivals "
        "are usual. If the log was off then, say so with observed=."
    ]


def of_rate(rate: Any, data: Any) -> str:
    """The total, the peak, and the expected arrivals in each hour, day or tenth of the window."""
    start, end, at, unit = data.start, data.end, data._at, data.unit
    # Over a stretch, since a Leemis rate at a single time is a spike.
    edges = np.linspace(start, end, 11)
    if unit is not None:
        hour = units.day_length(unit) / 24
        step = next((n * hour for n in (1, 24, 168) if end - start <= 32 * n * hour), None)
        if step and end - start > 2 * step:
            inner = step * np.arange(np.floor(start / step + 1e-9) + 1, np.ceil(end / step - 1e-9))
            edges = np.r_[start, inner, end]
    means = np.diff(np.r_[0, rate.cumulative(np.nextafter(edges[1:-1], -np.inf)), rate.total])
    cells = [f"{at(low)} to {at(high)}" for low, high in pairwise(edges)]
    width, levels = max(map(len, cells)), means / np.diff(edges)
    peak = f"; the busiest stretch is {cells[levels.argmax()]}" if levels.max() > 1.05 * np.median(levels) else ""
    lines = [f"{rate.total:,.2f} arrivals are expected in a {data._noun}{peak}."]
    cuts, watchers = data._watch
    missed = intervals.overlap(unwatched(cuts, watchers, data._closed), edges) / np.diff(edges)
    for cell, mean, share in zip(cells, means, missed):
        bar = "#" * round(40 * mean / (means.max() or 1)) + " (observed in part)" * bool(share > 1e-9)
        row = "not observed" if share > 1 - 1e-9 else f"{mean:>10,.2f}  {bar}"
        lines.append(f"  {cell:<{width}} {row}".rstrip())
    return "\n".join(lines)
