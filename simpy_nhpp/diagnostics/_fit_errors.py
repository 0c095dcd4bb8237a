"""The error measures of Kuhl and Bhairgond (2000), section 4.1."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._util import intervals
from .._util.check import Array
from ..observations import Counts, Data, checked
from ..rates import Rate, curve_of


def fit_errors(fitted: Rate, truth: Rate | None = None, data: Data | None = None) -> dict[str, float]:
    """Absolute errors of a fit, against the true rate, the data, or both.

    Returns
    -------
    dict
        With ``truth``: "mean_rate_error", "max_rate_error", "mean_cumulative_error" and "max_cumulative_error",
        over the fitted window. With ``data``: "mean_count_error" and "max_count_error", between the cumulative
        and the mean count so far, at the arrivals (at the edges, for Counts). Each also comes as
        "relative_...", divided by the time average of what it measures.

    Examples
    --------
    >>> from simpy_nhpp import StepRate
    >>> round(fit_errors(StepRate([0, 2], [5]), StepRate([0, 1, 2], [4, 8]))["mean_rate_error"], 9)
    2.0
    """
    curve = curve_of(fitted, "fitted")
    if truth is None and data is None:
        raise ValueError("give truth, data, or both, to measure the fit against")
    errors: dict[str, float] = {}

    def add(name: str, mean: Any, most: float, scale: Any) -> None:
        for measure, value in (("mean", mean), ("max", most)):
            errors[f"{measure}_{name}_error"] = float(value)
            errors[f"relative_{measure}_{name}_error"] = float(value / scale) if scale else math.nan

    if truth is not None:
        true = curve_of(truth, "truth")
        start, end = fitted.start, fitted.end if fitted.end < math.inf else truth.end
        if end == math.inf:
            raise ValueError("both rates are endless; give one an end")
        edges = np.unique(np.r_[np.linspace(start, end, 8193), curve.knots(start, end), true.knots(start, end)])
        t, weights = intervals.middles(edges), np.diff(edges) / (end - start)
        # The largest error is often at a corner, or on one side of a jump.
        corners: Array = np.r_[t, edges[1:-1], np.nextafter(edges[1:], -np.inf), np.nextafter(start, np.inf)]
        before = truth.cumulative(np.nextafter(start, -np.inf))
        for name, ours, theirs in (
            ("rate", fitted(corners), truth(corners)),
            ("cumulative", fitted.cumulative(corners), truth.cumulative(corners) - before),
        ):
            gaps = np.abs(ours - theirs)
            add(name, weights @ gaps[: len(t)], gaps.max(), weights @ theirs[: len(t)])
    if data is not None:
        t, counts = _counts_so_far(checked(data))
        gaps = np.abs(fitted.cumulative(t) - counts) if len(t) else np.full(1, np.nan)
        add("count", gaps.mean(), gaps.max(), np.diff(np.r_[t, data.end]) @ counts / (data.end - data.start))
    return errors


def _counts_so_far(data: Data) -> tuple[Array, Array]:
    edges, watchers = data._watch
    counts, weights = data._binned(edges)[0], 1 / np.maximum(watchers, 1)
    if isinstance(data, Counts):
        return edges[1:], np.cumsum(counts * weights)
    return data._pooled, np.cumsum(np.repeat(weights, counts.astype(int)))
