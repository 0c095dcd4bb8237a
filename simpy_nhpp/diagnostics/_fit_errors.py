"""The error measures of Kuhl and Bhairgond (2000), section 4.1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util import intervals
from .._util.check import Array
from ..observations import Counts, Data, Watch, as_written, checked, pooled, watch_of
from ..rates import Rate, curve_of

# With both rates' own knots added, this many steps make the midpoint rule good to several figures.
_STEPS = 8192


class _Error(NamedTuple):
    mean: float
    most: float
    # The time average of the thing measured.
    scale: float


def fit_errors(fitted: Rate, truth: Rate | None = None, data: Data | None = None) -> dict[str, float]:
    """Measure how far a fitted rate is from the true rate, from the data, or from both.

    These are the absolute error measures of Kuhl and Bhairgond (2000). Give ``truth``, ``data`` or both.

    Parameters
    ----------
    fitted : Rate
        The rate to judge.
    truth : Rate, optional
        The true rate, which is known if the data was simulated. The two are compared over the window of ``fitted``.
    data : Realizations or Counts, optional
        Observed arrivals to compare with. If they are given, every measure covers only the time that was observed.

    Returns
    -------
    dict of str to float
        The mean and the largest absolute error, under these keys:

        ``"mean_rate_error"``, ``"max_rate_error"``
            With ``truth``: the fitted rate against the true rate.
        ``"mean_cumulative_error"``, ``"max_cumulative_error"``
            With ``truth``: the fitted cumulative rate against the true one.
        ``"mean_count_error"``, ``"max_count_error"``
            With ``data``: the fitted cumulative rate against the observed mean count so far. They are compared at
            each arrival, or at the end of each bin of `Counts`.

        Each also has a relative form, such as ``"relative_mean_rate_error"``. That is divided by the time average of
        the true rate, the true cumulative rate or the observed count so far.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> errors = nhpp.fit_errors(nhpp.StepRate([0, 2], [5]), truth=nhpp.StepRate([0, 1, 2], [4, 8]))
    >>> [round(errors[name], 2) for name in ("mean_rate_error", "max_rate_error", "relative_mean_rate_error")]
    [2.0, 3.0, 0.33]
    """
    curve_of(fitted, "fitted")
    if truth is None and data is None:
        raise ValueError("give truth, data, or both, to measure the fit against")
    refuse_mixed_units(fitted=fitted, truth=truth, data=data)
    watch = None if data is None else watch_of(checked(data))
    errors = {} if truth is None else _against_truth(fitted, truth, watch)
    if data is not None:
        errors["count"] = _against_data(fitted, data)
    found = {}
    for name, error in errors.items():
        for measure, value in (("mean", error.mean), ("max", error.most)):
            found[f"{measure}_{name}_error"] = float(value)
            found[f"relative_{measure}_{name}_error"] = float(value / error.scale) if error.scale else math.nan
    return found


def refuse_mixed_units(**things: object) -> None:
    """Raise if the rates and data have different time units. The message calls each by its keyword."""
    units = {name: unit for name, thing in things.items() if (unit := getattr(thing, "unit", None))}
    if len(set(units.values())) > 1:
        given = " and ".join(f"{name} is in {unit!r}" for name, unit in units.items())
        raise ValueError(f"{given}, so they cannot be compared; read them all with one unit")


def _seen(rate: Rate, watched: Array, t: Array) -> Array:
    """The arrivals that the rate expects in the watched intervals, up to and including each t."""
    begins, ends = watched.T
    # A point mass at the beginning of a watch is seen.
    before = rate.cumulative(np.nextafter(begins, -np.inf))
    in_each = rate.cumulative(ends) - before
    i = np.maximum(begins.searchsorted(t, "right") - 1, 0)
    in_earlier_ones = np.cumsum(in_each) - in_each
    return in_earlier_ones[i] + np.clip(rate.cumulative(t) - before[i], 0, in_each[i])


def _watched(watch: Watch) -> Array:
    """The intervals that were observed. Breaks count as observed, since it is known that nobody came."""
    watched = intervals.complement(watch.unwatched, watch.start, watch.end)
    if not len(watched):
        raise ValueError("data watched no time at all, so there is nothing to measure; check its observed=")
    return watched


def _against_truth(fitted: Rate, truth: Rate, watch: Watch | None) -> dict[str, _Error]:
    true_curve = curve_of(truth, "truth")
    watched = np.array([[fitted.start, fitted.end if fitted.end < math.inf else truth.end]])
    if watch is not None:
        watched = intervals.intersect(watched, _watched(watch))
    if not len(watched):
        raise ValueError("the fit's window holds no time that truth covers and data watched; check their windows")
    start, end = watched[0, 0], watched[-1, 1]
    if end == math.inf:
        raise ValueError("both rates are endless; give one an end")
    knots = np.r_[curve_of(fitted).knots(start, end), true_curve.knots(start, end), watched.ravel()]
    edges = np.union1d(np.linspace(start, end, _STEPS + 1), knots)
    is_watched = intervals.covers(watched, intervals.middles(edges))
    lows, highs = edges[:-1][is_watched], edges[1:][is_watched]
    weights = (highs - lows) / (highs - lows).sum()
    # A row for the middle of each step, and for both ends: the largest error is often on one side of a jump.
    t = np.array([lows + (highs - lows) / 2, np.nextafter(lows, np.inf), np.nextafter(highs, -np.inf)])

    def error(ours: Array, theirs: Array) -> _Error:
        gaps = np.abs(ours - theirs)
        return _Error(weights @ gaps[0], gaps.max(), weights @ theirs[0])

    return {
        "rate": error(fitted(t), truth(t)),
        "cumulative": error(_seen(fitted, watched, t), _seen(truth, watched, t)),
    }


def _against_data(fitted: Rate, data: Data) -> _Error:
    watch = watch_of(data)
    watched = _watched(watch)
    counts, weights = as_written(data, watch.edges), 1 / np.maximum(watch.watchers, 1)
    if isinstance(data, Counts):
        is_watched = watch.watchers > 0
        t, so_far = watch.edges[1:][is_watched], np.cumsum(counts * weights)[is_watched]
    else:
        times = pooled(data)
        # Tied arrivals all count at their time, as they do in the cumulative.
        t, so_far = times, np.cumsum(np.repeat(weights, counts))[times.searchsorted(times, "right") - 1]
    if not len(t):
        return _Error(math.nan, math.nan, 0.0)
    gaps = np.abs(_seen(fitted, watched, t) - so_far)
    lasts_for = intervals.overlap(watched, np.r_[t, data.end])
    return _Error(gaps.mean(), gaps.max(), lasts_for @ so_far / np.diff(watched).sum())
