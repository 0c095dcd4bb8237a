"""Leemis's (1991) estimate of the cumulative rate."""

from __future__ import annotations

import numpy as np

from .._util import check, intervals
from .._util.check import Array
from ..errors import DataError
from ..observations import Realizations
from ..rates import Breaks, LeemisFit, PiecewiseLinear
from ._setting import Setting, times_of


def fit_leemis(
    data: Realizations, *, breaks: Breaks = (), break_rule: str = "slope", shape: str = "linear", conserve: bool = True
) -> LeemisFit:
    """Estimate the cumulative rate by straight lines through the pooled arrivals. There is nothing to tune.

    Parameters
    ----------
    data : Realizations
    breaks : sequence of (from, to)
        Times at which nobody can arrive.
    break_rule : {"slope", "midpoint"}
        Give both sides of a break one slope, or keep the unbroken estimate's value at its middle.
    shape : {"linear", "quadratic"}
        The shape of the cumulative. "quadratic" makes the rate continuous, and needs untied times.
    conserve : bool
        Rescale the quadratic shape to the observed total. False is the published form, whose total is often
        several times too large.

    Returns
    -------
    Rate
        With ``confidence_band(t, level=0.95)``.

    Examples
    --------
    >>> fit_leemis(Realizations([1, 2, 4], end=8)).cumulative(3)
    1.875
    """
    check.choice("break_rule", break_rule, ("slope", "midpoint"))
    check.choice("shape", shape, ("linear", "quadratic"))
    setting = Setting(times_of(data, "fit_leemis"), breaks)
    edges, watchers = setting.regions
    counts = data._binned(edges)[0].astype(int) if len(watchers) > 1 else np.array([len(data._pooled)])
    parts = []
    for low, high, k, times in zip(edges, edges[1:], watchers, np.split(data._pooled, counts.cumsum()[:-1])):
        x = np.concatenate([[low], times, [high]])
        levels = np.linspace(0, len(times) / max(k, 1), len(x))
        pauses = intervals.clip(setting.breaks, low, high)
        if len(pauses):
            x, levels = _flatten(x, levels, pauses, break_rule)
        part = PiecewiseLinear.from_levels(x, levels)
        parts.append(_join_middles(part, conserve) if shape == "quadratic" and len(times) else part)
    totals = np.array([part.total for part in parts])
    band = np.array([np.r_[0, np.cumsum(x)] for x in (totals, totals / np.maximum(watchers, 1))])
    return setting.on_clock(LeemisFit(_end_to_end(parts, band[0]), band))


def _flatten(x: Array, levels: Array, breaks: Array, rule: str) -> tuple[Array, Array]:
    """Add both ends of each break to the points, at one level."""
    # An arrival between two touching breaks parts them again.
    inner = np.unique(x[intervals.surrounds(breaks, x)])
    breaks = np.sort(np.r_[breaks.ravel(), inner, inner]).reshape(-1, 2)
    gaps = x.searchsorted(breaks[:, 0], "right") - 1
    flats = []
    for j, (gap, (a, b)) in enumerate(zip(gaps, breaks)):
        low, high = x[gap], x[gap + 1]
        if a == low and b == high:
            # No time is left for the gap's share, so it joins an arrival on the edge, as a tie would.
            share = 0.0 if gap == 0 else 1.0
        elif a == low or b == high:
            share = float(b == high)
        elif rule == "midpoint":
            share = ((a + b) / 2 - low) / (high - low)
        else:
            closed = np.diff(breaks).ravel() * (gaps == gap)
            share = (a - low - closed[:j].sum()) / (high - low - closed.sum())
        flats.append(levels[gap + 1] if share == 1 else levels[gap] + share * (levels[gap + 1] - levels[gap]))
    at = np.repeat(gaps + 1, 2)
    return np.insert(x, at, breaks.ravel()), np.insert(levels, at, np.repeat(flats, 2))


def _join_middles(steps: PiecewiseLinear, conserve: bool) -> PiecewiseLinear:
    if steps.has_jumps:
        tie = steps.x[1:][(np.diff(steps.x) == 0) & (np.diff(steps.levels) > 0)][0]
        raise DataError(
            f"the quadratic shape needs untied times, but there is a tie, or an arrival on the window's edge, at "
            f'{tie:.10g}; use data.unround(...) first, or shape="linear"'
        )
    x, rates = np.unique(steps.x), steps.left[np.diff(steps.x) > 0]
    # The outer half-gaps stay flat, and so do those beside a break.
    cuts = np.flatnonzero((rates[:-1] == 0) | (rates[1:] == 0)) + 1
    middles = np.insert(intervals.middles(x), np.repeat(cuts, 2), np.repeat(x[cuts], 2))
    heights = np.insert(rates, np.repeat(cuts, 2), np.column_stack([rates[cuts - 1], rates[cuts]]).ravel())
    joined = PiecewiseLinear.through(np.r_[x[0], middles, x[-1]], np.r_[rates[0], heights, rates[-1]])
    return joined.moved(0.0, steps.total / joined.total) if conserve else joined


def _end_to_end(parts: list[PiecewiseLinear], offsets: Array) -> PiecewiseLinear:
    if len(parts) == 1:
        return parts[0]
    return PiecewiseLinear(
        np.concatenate([parts[0].x[:1], *(part.x[1:] for part in parts)]),
        np.concatenate([part.left for part in parts]),
        np.concatenate([part.right for part in parts]),
        np.concatenate([[0.0], *(part.levels[1:] + offset for part, offset in zip(parts, offsets))]),
    )
