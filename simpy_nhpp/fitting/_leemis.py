"""Leemis's (1991) estimate of the cumulative rate."""

from __future__ import annotations

import numpy as np

from .._util import check, intervals
from .._util.check import Array
from ..errors import DataError
from ..observations import Realizations, pooled
from ..rates import Breaks, LeemisFit, PiecewiseLinear, on_clock, with_spread
from ._self_check import finished
from ._setting import Setting
from ._spread import spread_between

# The spread between days is kept at this many even shares of the arrivals, and is smooth enough between them.
_SPREAD_POINTS = 64


def fit_leemis(
    data: Realizations, *, breaks: Breaks = (), break_rule: str = "slope", shape: str = "linear", conserve: bool = True
) -> LeemisFit:
    """Estimate the cumulative rate by Leemis's (1991) nonparametric method.

    The arrival times of all realizations are pooled and sorted. The estimate rises by the same amount from each one
    to the next, in a straight line, and ends at the mean number of arrivals per realization. It follows the data
    closely, so the cumulative is accurate but the rate itself is noisy. There is nothing to tune.

    Parameters
    ----------
    data : Realizations
        The observed arrival times. `Counts` cannot be used. If there are no arrivals, the fitted rate is zero.
    breaks : sequence of (float, float), optional
        The (from, to) intervals in which nobody can arrive, such as a lunch break. The fitted rate is zero in
        them. An arrival inside one raises a `DataError`.
    break_rule : {"slope", "midpoint"}, default "slope"
        How the cumulative is drawn between the last arrival before a break and the first one after it. ``"slope"``
        gives it the same slope on both sides of the break. ``"midpoint"`` holds it, throughout the break, at the
        value that an estimate with no break has at the break's midpoint.
    shape : {"linear", "quadratic"}, default "linear"
        The shape of the cumulative between arrivals. ``"linear"`` gives a piecewise-constant rate. ``"quadratic"``
        gives a continuous, piecewise-linear rate, and cannot take tied times: use `Realizations.unround` first.
    conserve : bool, default True
        Whether to rescale the quadratic shape so that its total matches the data. False gives the published form,
        whose total is often several times too large. It has no effect on the linear shape.

    Returns
    -------
    LeemisFit
        The estimated `Rate`. Its ``confidence_band(t)`` gives a confidence interval for the cumulative.

    Warns
    -----
    UserWarning
        If part of the window was never observed, or if the quadratic shape has a spike or a dip that the data does
        not support.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> fitted = nhpp.fit_leemis(nhpp.Realizations([1, 2, 4], end=8))
    >>> fitted.cumulative(3), fitted.total
    (1.875, 3.0)
    """
    check.choice("break_rule", break_rule, ("slope", "midpoint"))
    check.choice("shape", shape, ("linear", "quadratic"))
    setting = Setting(data, breaks)
    if not isinstance(setting.data, Realizations):
        raise TypeError("fit_leemis needs arrival times, not Counts; use fit, fit_steps or fit_spline")
    setting.warn_of_unwatched()
    regions = setting.regions
    watchers = np.maximum(regions.watchers, 1)
    times_in_each = np.split(pooled(setting.data), regions.arrivals.cumsum()[:-1])
    parts = []
    for low, high, k, times in zip(regions.edges, regions.edges[1:], watchers, times_in_each):
        points = np.concatenate([[low], times, [high]])
        levels = np.linspace(0, len(times) / k, len(points))
        if len(own_breaks := intervals.clip(setting.watch.breaks, low, high)):
            points, levels = _with_flats(points, levels, own_breaks, break_rule)
        part = PiecewiseLinear.from_levels(points, levels)
        parts.append(_join_middles(part, conserve) if shape == "quadratic" and len(times) else part)
    totals = np.array([part.total for part in parts])
    band = np.array([np.r_[0, np.cumsum(totals)], np.r_[0, np.cumsum(totals / watchers)]])
    rate = LeemisFit(_end_to_end(parts, band[0]), band)
    with_spread(rate, spread_between(setting, _spread_edges(pooled(setting.data), regions.edges)))
    # The linear shape interpolates the data, so it needs no check against the data.
    return on_clock(rate, *setting.clock) if shape == "linear" else finished(rate, setting)


def _spread_edges(times: Array, region_edges: Array) -> Array:
    """Edges that share out the sorted times evenly, with the regions' own."""
    stride = len(times) // _SPREAD_POINTS + 1
    return np.unique(np.concatenate([times[stride::stride], region_edges]))


def _with_flats(points: Array, levels: Array, breaks: Array, rule: str) -> tuple[Array, Array]:
    """Add both ends of each break to the points, at one level."""
    # Two breaks that touch were merged. Split them again if someone arrived exactly where they meet.
    partings = np.unique(points[intervals.surrounds(breaks, points)])
    breaks = np.sort(np.r_[breaks.ravel(), partings, partings]).reshape(-1, 2)
    gaps = points.searchsorted(breaks[:, 0], "right") - 1
    flats = []
    for gap, one in zip(gaps, breaks):
        share = _share_before(one, breaks[gaps == gap], points[gap : gap + 2], rule, is_first_gap=gap == 0)
        below, above = levels[gap : gap + 2]
        flats.append(above if share == 1 else below + share * (above - below))
    places = np.repeat(gaps + 1, 2)
    return np.insert(points, places, breaks.ravel()), np.insert(levels, places, np.repeat(flats, 2))


def _share_before(one: Array, in_the_gap: Array, gap: Array, rule: str, is_first_gap: bool) -> float:
    """The share of a gap's rise that comes before one of the breaks in it."""
    (begins, ends), (low, high) = one, gap
    if begins == low and ends == high:
        # The break fills the whole gap, so the rise becomes a jump at an arrival on the break's edge.
        return 0.0 if is_first_gap else 1.0
    if begins == low or ends == high:
        return float(ends == high)
    if rule == "midpoint":
        return ((begins + ends) / 2 - low) / (high - low)
    lengths = in_the_gap[:, 1] - in_the_gap[:, 0]
    return (begins - low - lengths[in_the_gap[:, 0] < begins].sum()) / (high - low - lengths.sum())


def _join_middles(steps: PiecewiseLinear, conserve: bool) -> PiecewiseLinear:
    """The quadratic shape: a rate that runs in straight lines between the middles of these steps."""
    if steps.has_jumps:
        tie = steps.x[1:][(np.diff(steps.x) == 0) & (np.diff(steps.levels) > 0)][0]
        raise DataError(
            f"the quadratic shape needs untied times, but there is a tie, or an arrival on the window's edge, at "
            f'{tie:.10g}; use data.unround(...) first, or shape="linear"'
        )
    edges, rates = np.unique(steps.x), steps.left[np.diff(steps.x) > 0]
    # The outer half-gaps stay flat, and so do those beside a break: the rate keeps its jump there.
    jumps = np.flatnonzero((rates[:-1] == 0) | (rates[1:] == 0)) + 1
    both_sides = np.column_stack([rates[jumps - 1], rates[jumps]]).ravel()
    times = np.insert(intervals.middles(edges), jumps.repeat(2), edges[jumps].repeat(2))
    heights = np.insert(rates, jumps.repeat(2), both_sides)
    joined = PiecewiseLinear.through(np.r_[edges[0], times, edges[-1]], np.r_[rates[0], heights, rates[-1]])
    return joined.moved(0.0, steps.total / joined.total) if conserve else joined


def _end_to_end(parts: list[PiecewiseLinear], offsets: Array) -> PiecewiseLinear:
    """One curve from neighbouring ones, each raised to the level at which it starts."""
    if len(parts) == 1:
        return parts[0]
    return PiecewiseLinear(
        np.concatenate([parts[0].x[:1], *(part.x[1:] for part in parts)]),
        np.concatenate([part.left for part in parts]),
        np.concatenate([part.right for part in parts]),
        np.concatenate([[0.0], *(part.levels[1:] + offset for part, offset in zip(parts, offsets))]),
    )
