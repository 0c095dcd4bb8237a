"""How much the days vary at each scale, and how much each kind of variation would make them.

Each day is cut into blocks of 2, 4, 8 ... cells. A block's *contrast* is its first half's count against its
second's, weighted so that a factor on the whole block cancels. A scale's *ratio* is the variance of its contrasts
over what Poisson arrivals would give. The last scale is the day's total. The scales are nearly independent.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE, TINY
from .days import Days

# Each ratio is allowed a model error of this share of itself, or of 1 if that is more. Otherwise the finest scales,
# which have by far the most blocks, would decide the fit. The allowance is larger for a scale with a small `reach`.
_MODEL_ERROR = 0.03
# Widths are tried only in steps, which can put the excess over 1 out by this share at a scale within the day.
_WIDTH_ERROR = 0.06
# A ratio is a variance, but its estimate can be below zero.
LEAST_RATIO = 0.02
# Where a day has few blocks, it matters where they begin, so it is cut in this many ways, a quarter block apart.
_WAYS_TO_CUT, _FEW_HALVES = 4, 128
# What a variation would do is worked out on at most this many days' means.
_MOST_DAYS = 28


class Spectrum(NamedTuple):
    """An entry, or a row, for each scale that the log can show."""

    ratios: Array
    # A ratio varies by chance as a chi-squared with so many degrees of freedom, over that number.
    freedom: Array
    # Columns for lags of 0, 1, 2 ... cells. What a unit of covariance in the rate, at that lag, adds to the ratio.
    by_rate: Array
    # Columns for the same lags. What the ratio gains if each arrival has one other member of its group at that lag.
    by_companion: Array
    # What a variance of 1 in the day's factor adds.
    by_day: Array
    # by_companion for the day's total, which is there even if the log has too few days to show that scale.
    total_by_companion: Array


class _Scale(NamedTuple):
    ratio: float
    freedom: float
    # The effective number of arrivals in it: all if each block's halves expect equal counts, and few if not.
    reach: float


def spectrum_of(days: Days) -> Spectrum:
    scales = [*_scales_within_a_day(days), _scale_of_totals(days)]
    ratios, freedom, reach = np.array(scales).T
    by_rate, by_companion = np.array(list(_responses(*_typical_days(days)))).swapaxes(0, 1)
    # The mean was fitted to each day's total, so one realization cannot show how totals vary.
    shown = freedom > NEGLIGIBLE
    ratios = np.maximum(ratios[shown], LEAST_RATIO)
    is_a_total = np.arange(len(scales)) == len(scales) - 1
    errors = _MODEL_ERROR * np.maximum(ratios, 1) + _WIDTH_ERROR * np.maximum(ratios - 1, 0) * ~is_a_total[shown]
    model_errors = errors / ratios * days.expected.sum() / reach[shown]
    # A chi-squared over its degrees of freedom has a variance of 2 / freedom. The model's variance is added to that.
    trusted = 1 / (1 / freedom[shown] + model_errors**2 / 2)
    by_day = by_rate.sum(axis=1) * is_a_total
    return Spectrum(ratios, trusted, by_rate[shown], by_companion[shown], by_day[shown], by_companion[-1])


def _weights(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the weights of a contrast between halves with these expected counts. Equal halves get 1 and -1."""
    both = first + second + TINY
    return 2 * second / both, -2 * first / both


def _halves(cells: int) -> Iterator[tuple[int, list[int]]]:
    """For each scale: the cells in half a block, and how early the first begins in each way of cutting the day."""
    for half in (2**power for power in range(int(np.log2(cells)))):
        ways = min(_WAYS_TO_CUT, 2 * half) if cells // half <= _FEW_HALVES else 1
        yield half, [2 * half * way // ways for way in range(ways)]


def _in_halves(table: Array, half: int, early: int) -> Array:
    """The last axis cut into (block, first or second half, cell), with empty cells added at both ends."""
    late = -(table.shape[-1] + early) % (2 * half)
    padded = np.pad(table, [(0, 0)] * (table.ndim - 1) + [(early, late)]) if early or late else table
    return padded.reshape(*table.shape[:-1], -1, 2, half)


def _scales_within_a_day(days: Days) -> Iterator[_Scale]:
    cells = days.counts.shape[-1]
    # With cells on the first axis, the sum over any run of them is the difference of two rows.
    so_far = np.zeros((2, cells + 1, *days.dates.shape))
    np.cumsum(np.moveaxis(np.array([days.counts, days.expected]), -1, 1), axis=1, out=so_far[:, 1:])
    for half, earlies in _halves(cells):
        begins = np.concatenate([np.arange(-early, cells, 2 * half) for early in earlies])
        begin, middle, end = (so_far.take(np.clip(begins + part * half, 0, cells), axis=1) for part in range(3))
        first, first_expected = (middle - begin).swapaxes(1, 2)
        second, second_expected = (end - middle).swapaxes(1, 2)
        up, down = _weights(first_expected, second_expected)
        own_parts = up**2 * first + down**2 * second
        variances = up**2 * first_expected + down**2 * second_expected
        ratio, freedom, reach = _scale(up * first + down * second, own_parts, variances)
        # Each way of cutting the day uses the same arrivals, so together they have only the information of one.
        yield _Scale(ratio, freedom / len(earlies), reach / len(earlies))


def _scale(contrasts: Array, own_parts: Array, variances: Array) -> _Scale:
    """Estimate one scale's ratio. `own_parts` holds each contrast's sum of squared weights over its arrivals.

    The part of a contrast that is common to all realizations was either absorbed by the fitted mean, or is lack of fit.
    We use the larger of its observed size and the size that the differences between realizations imply, since lack of
    fit affects a queue too.
    """
    total, squares = variances.sum(axis=0), (variances**2).sum(axis=0)
    if not squares.any():
        return _Scale(1.0, 0.0, 0.0)
    # One over the number of realizations, for each block, allowing for those that watched only part of it.
    one_over_k = squares / (total**2 + TINY)
    shared = contrasts.sum(axis=0) ** 2 * one_over_k
    unshared = (contrasts**2).sum(axis=0) - shared
    is_alone = one_over_k > 1 - NEGLIGIBLE
    should_be = np.where(is_alone, shared, unshared * one_over_k / np.maximum(1 - one_over_k, NEGLIGIBLE))
    excess = unshared.sum() + max(shared.sum(), should_be.sum()) - own_parts.sum()
    satterthwaite_freedom = total.sum() ** 2 / squares.sum()
    return _Scale(1 + excess / total.sum(), satterthwaite_freedom, total.sum())


def _scale_of_totals(days: Days) -> _Scale:
    """Estimate the ratio for daily totals, allowing for each day's contribution to the fitted mean."""
    counts, expected = days.counts.sum(axis=-1), days.expected.sum(axis=-1)
    # As in regression, a residual's variance is reduced by the day's leverage: its share of the data behind the mean.
    leverages = (days.expected**2 / (days.expected.sum(axis=0) + TINY)).sum(axis=-1) / (expected + TINY)
    variances = expected * (1 - leverages) * (1 - leverages > NEGLIGIBLE)
    if not variances.any():
        return _Scale(1.0, 0.0, 0.0)
    ratio = ((counts - expected)[variances > 0] ** 2).sum() / variances.sum()
    satterthwaite_freedom = variances.sum() ** 2 / (variances * expected).sum()
    return _Scale(ratio, satterthwaite_freedom, expected[variances > 0].sum())


def _typical_days(days: Days) -> tuple[Array, Array]:
    """Rows of what a day expects, evenly spread from quiet to busy, and how many days each stands for."""
    rows = days.expected.reshape(-1, days.expected.shape[-1])
    totals = rows.sum(axis=1)
    order = np.argsort(totals, kind="stable")[np.count_nonzero(totals == 0) :]
    spread = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_DAYS)).round().astype(int)]
    # Most logs have only one or two different rows.
    _, firsts, repeats = np.unique(totals[spread], return_index=True, return_counts=True)
    return rows[spread[firsts]], repeats


def _responses(expected: Array, repeats: Array) -> Iterator[tuple[Array, Array]]:
    """For each scale, its rows of `by_rate` and `by_companion`."""
    cells, roots = expected.shape[-1], np.sqrt(repeats)[:, None]
    for half, earlies in _halves(cells):
        halves = np.concatenate([_in_halves(expected, half, early) for early in earlies], axis=1)
        # Closed and unwatched blocks add nothing, and may be most of them.
        day, block = np.nonzero(halves.any(axis=(2, 3)))
        halves = halves[day, block]
        weights = (roots[day] * np.column_stack(_weights(*halves.sum(axis=2).T))).repeat(half, axis=1)
        yield _response(weights, halves.reshape(-1, 2 * half), cells)
    yield _response(roots, expected, cells)


def _response(weights: Array, expected: Array, lags: int) -> tuple[Array, Array]:
    """Return one scale's `by_rate` and `by_companion` rows. `weights` and `expected` have a row for each block."""
    poisson = (weights**2 * expected).sum() + TINY
    return _lag_sums(weights * expected, lags) / poisson, _lag_sums(weights * np.sqrt(expected), lags) / poisson


def _lag_sums(blocks: Array, lags: int) -> Array:
    """For each lag, the sum of the products of two cells of one block that are so far apart, in either order."""
    size = blocks.shape[1]
    # By the Wiener-Khinchin theorem, these sums are the inverse transform of the power. Padding stops them wrapping.
    power = (np.abs(np.fft.rfft(blocks, 2 * size)) ** 2).sum(axis=0)
    sums = np.zeros(lags)
    sums[:size] = np.fft.irfft(power)[:size]
    sums[1:] *= 2
    return sums


def triangles(widths: Array, lags: int) -> Array:
    """Return max(1 - lag / width, 0), averaged over two cells at each lag, with a column for each width in cells.

    This is the autocorrelation of a swing of that length. Divided by the width, it is the distribution of the lag
    between two members of a group with that spread.
    """
    x = np.abs(np.arange(-1, lags + 1))[:, None]
    inside = np.minimum(x, widths)
    # The triangle integrated twice, less a straight line, which its second difference does not see.
    curved = (widths - inside) ** 3 / (6 * widths)
    result = np.diff(curved, 2, axis=0)
    result[0] += widths
    return result
