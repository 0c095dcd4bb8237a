"""Step rates: arrivals over time watched, between given edges or edges found from the data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._util import check, intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from ..errors import DataError
from ..observations import Counts, Data, as_written, binned, rehomed
from ..rates import Breaks, StepFit, with_spread
from ._binned.binning import Binning
from ._binned.edges import change_points
from ._self_check import finished
from ._setting import Setting
from ._spread import spread_between


def fit_steps(data: Data, edges: ArrayLike | None = None, *, breaks: Breaks = ()) -> StepFit:
    """Estimate a piecewise-constant arrival rate.

    The rate in each step is the number of arrivals in it, divided by the time for which it was observed. Both are
    summed over all realizations.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. If it has no arrivals, the fitted rate is zero.
    edges : sequence of float, optional
        The times at which the steps begin, followed by the time at which the last one ends. They must lie in the
        data's window and cover every arrival. For `Counts`, each must be an edge of a bin. By default `Counts` keep
        their own bins, and for `Realizations` the change points are estimated from the data.
    breaks : sequence of (float, float), optional
        The (from, to) intervals in which nobody can arrive, such as a lunch break. The fitted rate is zero in
        them. An arrival inside one raises a `DataError`.

    Returns
    -------
    StepFit
        A `StepRate` with the estimated ``edges`` and ``rates``. Its ``confidence_band(t)`` gives a confidence
        interval for the cumulative.

    Warns
    -----
    UserWarning
        If the fit has a spike or a dip that the data does not support, or if part of the window was never
        observed.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> data = nhpp.Realizations([[0.5, 2.2, 3.1], [2.4, 2.9, 3.3, 3.8]], end=4)
    >>> nhpp.fit_steps(data, edges=[0, 2, 4]).rates.tolist()
    [0.25, 1.5]
    """
    setting = Setting(data, breaks)
    setting.warn_of_unwatched()
    steps = _own_edges(setting) if edges is None else _checked(data, edges)
    exposure = setting.watch.exposure(steps)
    # Undoing the rounding may carry an arrival past the outer edges. It stays in the step that it was written in.
    to_the_ends = np.r_[data.start, steps[1:-1], data.end]
    counts = rehomed(binned(setting.data, to_the_ends, breaks=setting.watch.breaks)[0], exposure)
    exposure[exposure == 0] = np.inf
    # The pieces of a step on either side of a break share its rate.
    pieces = np.union1d(steps, np.clip(setting.watch.not_open, steps[0], steps[-1]))
    step = intervals.bin_of(steps, pieces[:-1])
    is_open = ~intervals.covers(setting.watch.not_open, intervals.middles(pieces))
    rates = (counts / exposure)[step] * is_open
    masses = rates * np.diff(pieces)
    # A step's mass is its count over its mean number of watchers, so its variance is the mass over that number.
    open_widths = np.bincount(step, np.diff(pieces) * is_open)
    variances = masses * (open_widths / exposure)[step]
    band = np.array([np.r_[0, np.cumsum(masses)], np.r_[0, np.cumsum(variances)]])
    return finished(with_spread(StepFit(pieces, rates, band), spread_between(setting, steps)), setting)


def steady_stretches(setting: Setting) -> tuple[Array, float]:
    """Edges between which the rate is not seen to change, and the width of the bins that they were chosen from."""
    binning = Binning(setting)
    return binning.edges[change_points(binning.weighted)], float(np.median(np.diff(binning.edges)))


def _own_edges(setting: Setting) -> Array:
    if isinstance(setting.data, Counts):
        return setting.data.edges
    return np.union1d(steady_stretches(setting)[0], setting.days)


def _checked(data: Data, given: ArrayLike) -> Array:
    """Check the user's edges. Any that is within rounding error of one of the data's edges is moved onto it."""
    edges = check.increasing("edges", given)
    known = data.edges if isinstance(data, Counts) else np.array([data.start, data.end])
    nearest = known[intervals.middles(known).searchsorted(edges)]
    hair = NEGLIGIBLE * (data.end - data.start)
    edges = np.where(np.abs(edges - nearest) < hair, nearest, edges)
    if edges[0] < data.start or edges[-1] > data.end:
        raise ValueError(f"edges must stay within the data's window, {data.start:g} to {data.end:g}")
    if isinstance(data, Counts) and (edges != nearest).any():
        edge = edges[edges != nearest][0]
        raise ValueError(f"edges can only join the bins of Counts, but {edge:g} would split one; use its own edges")
    outer = edges[[0, -1]] if isinstance(data, Counts) else edges[[0, -1]] + [-hair, hair]
    if left_out := as_written(data, known[[0, -1]])[0] - as_written(data, outer)[0]:
        raise DataError(f"edges leave out {left_out:,.0f} arrivals; run them from {data.start:g} to {data.end:g}")
    return edges
