"""The last step of every fit: checking that the data supports its peaks and dips.

The window is cut into cells, at every scale. A cell is a *feature* if the fit stands well above, or well below, the
cells on both sides. Each feature is asked one thing: does a flat line through the three explain the data better?
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar, cast

import numpy as np

from .._util import text
from .._util.check import Array
from .._util.tolerances import TINY
from ..errors import warn
from ..observations import Data, Realizations, binned, pooled
from ..rates import Rate, on_clock
from ._binned.binning import Binning
from ._binned.bins import Bins
from ._binned.edges import usual_size
from ._setting import Setting

AnyRate = TypeVar("AnyRate", bound=Rate)

# A feature is this many times above or below its neighbours. Less is a bend, which a fit may fairly smooth.
_CONTRAST = 1.5
# Warn if a flat line fits better by this much log-likelihood. For a true rate, the chance is below e**-15.
_MOST_LOSS = 15.0
# The data matches a feature if it comes within this factor of it, with enough arrivals for that to mean something.
_NEARLY, _FEWEST_TO_MATCH = 1.3, 5
# A cell can count towards this many features: its own, and those of its two neighbours.
_OVERLAP = 3
# A peak is put down to ties (a *pile*) if one recorded time has this many of its arrivals, and this share of them.
_PILE, _PILE_SHARE = 5, 2 / 3
# More such peaks than this suggest rounding (a *comb*). A few may be real, such as a queue at opening time.
_MOST_PILES = 3
# Any narrower cell has too few written times in it for one to stand out.
_STEPS_IN_A_CELL = 2


class _Cells(NamedTuple):
    edges: Array
    counts: Array
    exposure: Array
    expected: Array


class _Features(NamedTuple):
    low: Array
    high: Array
    is_peak: Array
    counts: Array
    expected: Array
    # The log-likelihood by which a flat line beats the fit.
    loss: Array


def finished(rate: AnyRate, setting: Setting) -> AnyRate:
    """Give a fit the data's unit and cycle, and warn if it has a peak or a dip that the data does not support."""
    if setting.has_arrivals:
        scales = [_features(cells) for cells in _scales(rate, setting)]
        if doubt := _unsupported(scales, setting) or _comb(scales, setting):
            warn(doubt)
    return on_clock(rate, *setting.clock)


def _scales(rate: Rate, setting: Setting) -> Iterator[_Cells]:
    """Cells of each width in powers of two, and again moved by half a cell, so that no feature is always split."""
    # The finest are about one bin wide, since no fit places detail closer. A narrower spike shows by its mass.
    size = 2 ** math.ceil(math.log2(usual_size(setting.data)))
    edges = np.linspace(setting.start, setting.end, size + 1)
    counts, exposure = binned(setting.data, edges, breaks=setting.watch.breaks)
    finest = np.array([counts, exposure, setting.watch.expected(rate.cumulative, edges)])
    yield _Cells(edges, *finest)
    for width in 2 ** np.arange(1, int(math.log2(size)) - 1):
        for offset in (0, width // 2):
            firsts = np.union1d(0, np.arange(offset, size, width))
            yield _Cells(edges[np.r_[firsts, size]], *np.add.reduceat(finest, firsts, axis=1))


def _with_neighbours(values: Array) -> Array:
    """Three rows: each cell's left neighbour, itself, and its right neighbour."""
    padded = np.concatenate([[0], values, [0]])
    return np.array([padded[:-2], values, padded[2:]])


def _features(cells: _Cells) -> _Features:
    is_open = cells.exposure > 0
    rates = np.divide(cells.expected, cells.exposure, out=np.zeros(len(is_open)), where=is_open)
    left, _, right = _with_neighbours(rates)
    # Beside a break or an end, the rate counts as zero: a peak there is a feature, and a fall to it is not.
    is_peak = rates > _CONTRAST * np.maximum(left, right)
    is_dip = is_open & (_CONTRAST * rates < np.minimum(left, right))
    at = np.flatnonzero(is_peak | is_dip)
    counts, exposure, expected = (_with_neighbours(x)[:, at] for x in (cells.counts, cells.exposure, cells.expected))
    flat_shares = exposure / exposure.sum(axis=0)
    fitted_shares = expected / expected.sum(axis=0)
    loss = (counts * (np.log(flat_shares + TINY) - np.log(np.maximum(fitted_shares, 0) + TINY))).sum(axis=0)
    is_excused = _is_nearly_matched(is_peak[at], counts, rates[at] * exposure)
    loss[is_excused] = np.minimum(loss[is_excused], 0)
    return _Features(cells.edges[at], cells.edges[at + 1], is_peak[at], counts[1], expected[1], loss)


def _is_nearly_matched(is_peak: Array, counts: Array, at_its_rate: Array) -> Array:
    """Whether the data goes about as high, or as low, in one of the three cells. The feature is then only misplaced."""
    as_high = (_NEARLY * counts >= at_its_rate) & (counts >= _FEWEST_TO_MATCH)
    as_low = (counts <= _NEARLY * at_its_rate) & (at_its_rate >= _FEWEST_TO_MATCH)
    return np.where(is_peak, as_high.any(axis=0), as_low.any(axis=0))


def _unsupported(scales: list[_Features], setting: Setting) -> str | None:
    """Return a warning about the least supported feature, if it fails alone or together with others of its width."""

    def loss_of(features: _Features) -> float:
        return float(max(features.loss.max(initial=0), features.loss.sum() / _OVERLAP))

    # This spares most fits the cost of binning.
    if max(map(loss_of, scales)) < _MOST_LOSS:
        return None
    binning = Binning(setting)
    if binning.is_coarse:
        scales = [_excusing_climbs(features, binning.raw) for features in scales]
    features = max(scales, key=loss_of)
    if loss_of(features) < _MOST_LOSS * binning.dispersion:
        return None
    i = features.loss.argmax()
    place = setting.clock.label((features.low[i] + features.high[i]) / 2)
    return (
        f"the fit has a {'spike' if features.is_peak[i] else 'dip'} near {place} that the data does not support: it "
        f"expects {features.expected[i]:,.1f} arrivals there in all, and the log has {features.counts[i]:,.1f}. Look "
        f"at it with plot_rate(rate, data), and try another fitter, such as fit_steps"
    )


def _excusing_climbs(features: _Features, bins: Bins) -> _Features:
    """Excuse a peak inside the last bin before a break or an end, if coarse data itself rises steeply towards it."""
    rates = np.divide(bins.counts, bins.exposure, out=np.zeros(len(bins.counts)), where=bins.exposure > 0)
    left, _, right = _with_neighbours(rates)
    left_is_open, _, right_is_open = _with_neighbours(bins.exposure) > 0
    is_peak = rates > _CONTRAST * np.maximum(left, right)
    tops = np.union1d(bins.edges[:-1][is_peak & ~left_is_open], bins.edges[1:][is_peak & ~right_is_open])
    holds_a_top = tops.searchsorted(features.high, "right") > tops.searchsorted(features.low)
    # A wider cell is judged by the data itself, and not by an even sharing out of one bin.
    is_inside_a_bin = features.high - features.low < np.diff(bins.edges)[bins.exposure > 0].max()
    is_excused = features.is_peak & holds_a_top & is_inside_a_bin
    return features._replace(loss=np.where(is_excused, 0.0, features.loss))


def _comb(scales: list[_Features], setting: Setting) -> str | None:
    """Return a warning if many peaks each come from one repeated time, which suggests undetected rounding."""
    data = setting.data
    if not isinstance(data, Realizations) or data.heaps == "keep":
        return None
    piles, sizes = _piles(pooled(data))
    if len(piles) <= _MOST_PILES:
        return None
    for features in scales:
        is_wide = features.high - features.low >= _STEPS_IN_A_CELL * setting.rounding.step
        low, high, counts = (x[features.is_peak & is_wide] for x in (features.low, features.high, features.counts))
        if len(low) <= _MOST_PILES:
            continue
        peak = np.maximum(low.searchsorted(piles, "right") - 1, 0)
        carries_it = (piles >= low[peak]) & (piles < high[peak]) & (sizes > _PILE_SHARE * counts[peak])
        if carries_it.sum() > _MOST_PILES:
            places = text.some([setting.clock.label(t) for t in piles[carries_it]])
            return (
                f"the fit has spikes that each rest on one repeated time, at {places}. If the times were rounded, "
                f'use data.unround(...) first; if arrivals really come then, read the log with heaps="keep"'
            )
    return None


def _piles(times: Array) -> tuple[Array, Array]:
    """The much repeated values among these sorted times, and how often each comes."""
    later = times[_PILE - 1 :]
    piles, beyond_the_first_few = np.unique(later[later == times[: len(later)]], return_counts=True)
    return piles, beyond_the_first_few + _PILE - 1


# Steps shared by the parametric fits. A formula extends through unobserved time, but is zero in breaks.


def formula_setting(data: Data) -> Setting:
    setting = Setting(data)
    setting.warn_of_unwatched("there is extrapolated from the formula")
    return setting


def finished_formula(rate: AnyRate, setting: Setting) -> AnyRate:
    """Make the formula zero in the data's breaks, and check the fit. Its parameters remain as attributes."""
    if len(setting.watch.breaks):
        rate = cast(AnyRate, rate.with_breaks(setting.watch.breaks))
    return finished(rate, setting)
