"""The log as a table: a row for each day and a column for each fine cell, beside what the mean expects there."""

from __future__ import annotations

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from ..._util import intervals
from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, TINY
from ...observations import ROUNDING_SLACK, Counts, Data, Realizations, noise_of
from ...rates import Rate
from .._setting import Setting

# Cells in a typical gap between arrivals. Finer detail matters only to a queue that is nearly always empty.
_CELLS_IN_A_GAP = 16
# Shifts, slots and timetables change on round times. Blocks that shared those edges would see too little change
# within them and too much between, so cells are cut from a day that is longer by this odd factor.
_OUT_OF_STEP = 1.13
# For the same reason, a count or a coarse step is split in three, at random but in the same way every time.
_PARTS, _SEED = 3, 0
# The most cells in the whole table, which keeps it to tens of megabytes.
_MOST_CELLS = 2**22
# The typical gap is the median over this many slices of a day, each with an equal share of its arrivals.
_SLICES = 16


class Days(NamedTuple):
    """counts and expected have the axes (realization, day of the cycle, cell). The cells are a power of two."""

    counts: Array
    expected: Array
    # The length of a day and of a cell.
    day: float
    cell: float
    # The typical time between arrivals.
    gap: float
    # The effective length of the busy hours: that of a uniform distribution with the arrival times' variance.
    busy: float
    # The width of the data's bins or coarse rounding step, below which it shows no detail. 0 for finer times.
    hidden: float
    # Each day's place in the calendar, with the axes (realization, day of the cycle).
    dates: Array
    # Whether those are the ordinals of real dates.
    is_dated: bool
    # How long before the day's start its first cell begins.
    lead: float


def days_of(setting: Setting, mean: Rate) -> Days:
    """Tabulate the log by day and cell. The mean must be smooth, or it would absorb the variation to be measured."""
    data, length = setting.data, setting.end - setting.start
    day = setting.clock.day if data.unit else data.cycle or length
    if isinstance(data, Counts):
        # A count of several days shows only how such stretches differ.
        day = max(day, _typical_bin(data))
    days_in_a_cycle = math.ceil(length / day - NEGLIGIBLE)
    gap = _typical_gap(mean, days_in_a_cycle)
    if isinstance(data, Counts):
        cell, is_coarse = _typical_bin(data), True
        data = _in_even_bins(data, cell, mean)
        lead, edges, counts = 0.0, data.edges, data.counts
    else:
        cell, is_coarse = _cell_width(setting, day if data.unit else length, gap, len(data) * length)
        lead = _lead(setting)
        edges = _edges(setting, day, cell, lead)
        counts = counts_in(data, edges, setting)
    hidden = cell * is_coarse
    # A single count for the whole day is not split, since it has no inner edges for blocks to line up with.
    parts = _PARTS if is_coarse and cell < min(day, length) and counts.size * _PARTS <= _MOST_CELLS else 1
    edges = np.interp(np.arange(parts * (len(edges) - 1) + 1) / parts, np.arange(len(edges)), edges)
    cell, expected = cell / parts, expected_in(data, edges, mean)
    if parts > 1:
        counts = _split(counts, expected)
    # Anyone in a cell where nobody is expected came on the very edge of a break.
    counts = counts * (expected > 0)
    day_of_cell = np.floor((intervals.middles(edges) - setting.start) / day).astype(int)
    counts, expected = _by_day(counts, day_of_cell), _by_day(expected, day_of_cell)
    busy = cell * _busy_cells(expected.sum(axis=(0, 1)))
    return Days(counts, expected, day, cell, gap, busy, hidden, *_dates(setting, day, counts.shape[1]), lead)


def _typical_bin(data: Counts) -> float:
    """The width of the bin that the median arrival is in."""
    widths = np.diff(data.edges)
    order = np.argsort(widths, kind="stable")
    so_far = np.cumsum((data.counts * data.observed).sum(axis=0)[order])
    return float(widths[order[so_far.searchsorted(so_far[-1] / 2)]])


def _in_even_bins(data: Counts, width: float, mean: Rate) -> Counts:
    """The same counts in bins of about this width, since a lag in cells must be the same time all through the day.

    Narrower bins are joined. Wider ones are dealt out at random, in proportion to what their parts expect.
    """
    firsts, begins = [0], data.edges[:-1].tolist()
    for number, (begin, end) in enumerate(zip(begins, data.edges[1:].tolist())):
        # Start a new bin here if joining this one to the last would take that further from the wanted width.
        if number and (begin + end) / 2 - begins[firsts[-1]] > width:
            firsts.append(number)
    joined = np.r_[data.edges[firsts], data.end]
    parts = np.maximum(np.round(np.diff(joined) / width), 1).astype(int)
    if len(firsts) == len(begins) == parts.sum():
        return data
    places = np.r_[0, np.cumsum(parts)]
    edges = np.interp(np.arange(places[-1] + 1), places, joined)
    observed = np.logical_and.reduceat(data.observed, firsts, axis=1).repeat(parts, axis=1)
    counts = np.add.reduceat(data.counts, firsts, axis=1).repeat(parts, axis=1) * observed
    chances, generator = np.maximum(np.diff(mean.cumulative(edges)), 0) + TINY, np.random.default_rng(_SEED + 1)
    for low, high in zip(places[:-1][parts > 1], places[1:][parts > 1]):
        counts[:, low:high] = generator.multinomial(counts[:, low], chances[low:high] / chances[low:high].sum())
    return Counts(edges, counts, observed=observed)


def _typical_gap(mean: Rate, days: int) -> float:
    levels = np.linspace(0, mean.total, _SLICES * days + 1)
    widths = np.diff(mean.inverse(levels))
    return float(np.median(widths) / levels[1])


def _busy_cells(expected: Array) -> float:
    """The width, in cells, of a uniform distribution with the same variance as the expected arrival times."""
    places = np.arange(len(expected))
    middle = np.average(places, weights=expected)
    # A uniform distribution of width w has a variance of w**2 / 12. The 1 is for the width of a cell itself.
    return math.sqrt(12 * np.average((places - middle) ** 2, weights=expected) + 1)


def _cell_width(setting: Setting, day: float, gap: float, all_the_time: float) -> tuple[float, bool]:
    """Return the cell width, a whole number of rounding steps if any, and whether coarse rounding set that width."""
    day *= _OUT_OF_STEP
    halvings = min(
        round(math.log2(_CELLS_IN_A_GAP * day / gap)), math.floor(math.log2(_MOST_CELLS * day / all_the_time))
    )
    width, step = day / 2 ** max(halvings, 0), setting.rounding.step
    if not step or setting.rounding.heaps:
        return width, False
    return step * max(math.ceil(width / step - ROUNDING_SLACK), 1), step > 2 * width


def _lead(setting: Setting) -> float:
    """How far the window starts after a point of the rounding. Cells that cut its steps would see rushes in them."""
    step, since = setting.rounding.step, setting.start - setting.rounding.origin
    if not step or setting.rounding.heaps or abs(math.remainder(since, step)) < ROUNDING_SLACK * step:
        return 0.0
    return since % step


def _edges(setting: Setting, day: float, cell: float, lead: float) -> Array:
    """Cells from just before the start of each day."""
    length = setting.end - setting.start
    in_a_day = np.maximum(cell * np.arange(math.ceil((min(day, length) + lead) / cell - ROUNDING_SLACK)) - lead, 0)
    starts = (day * np.arange(math.ceil(length / day))[:, None] + in_a_day).ravel()
    return np.r_[setting.start + starts[starts < length - ROUNDING_SLACK * cell], setting.end]


def counts_in(data: Realizations, edges: Array, setting: Setting) -> Array:
    """Count the arrivals between the edges, with a row for each realization."""
    slack = noise_of(edges) if setting.rounding.heaps else max(noise_of(edges), ROUNDING_SLACK * setting.rounding.step)
    return np.array([np.bincount(intervals.bin_of(edges, t + slack), minlength=len(edges) - 1) for t in data.times])


def _split(counts: Array, expected: Array) -> Array:
    """Each count, dealt among its parts in proportion to what they expect."""
    chances = expected.reshape(*counts.shape, _PARTS) + TINY
    chances /= chances.sum(axis=-1, keepdims=True)
    return np.random.default_rng(_SEED).multinomial(counts, chances).reshape(expected.shape)


def expected_in(data: Data, edges: Array, mean: Rate) -> Array:
    """A row for each realization: the mean's arrivals in the part of each cell that it watched."""
    levels, by_watch = mean.cumulative(edges), {}
    if isinstance(data, Counts):
        return data.observed[:, intervals.bin_of(data.edges, intervals.middles(edges))] * np.diff(levels)
    for watched in data.observed:
        if watched.tobytes() not in by_watch:
            in_levels = mean.cumulative(watched)
            seen = sum((np.diff(np.clip(levels, low, high)) for low, high in in_levels), np.zeros(len(edges) - 1))
            by_watch[watched.tobytes()] = seen
    return np.array([by_watch[watched.tobytes()] for watched in data.observed])


def _by_day(table: Array, day_of_cell: Array) -> Array:
    """Each realization's row cut into days, and padded with empty cells."""
    place = np.arange(len(day_of_cell)) - day_of_cell.searchsorted(day_of_cell)
    cells = 2 ** math.ceil(math.log2(place.max() + 1))
    result = np.zeros((len(table), day_of_cell[-1] + 1, cells))
    result[:, day_of_cell, place] = table
    return result


def _dates(setting: Setting, day: float, days_in_a_cycle: int) -> tuple[Array, bool]:
    """Return each day's number, and whether the labels were dates. If not, realizations are taken as consecutive."""
    data = setting.data
    firsts = [label.toordinal() for label in data.labels if isinstance(label, dt.date)]
    is_dated = len(set(firsts)) == len(data)
    if not is_dated:
        days_apart = max(round((data.cycle or 0) / day), days_in_a_cycle)
        firsts = [days_apart * i for i in range(len(data))]
    return np.array(firsts)[:, None] + np.arange(days_in_a_cycle), is_dated
