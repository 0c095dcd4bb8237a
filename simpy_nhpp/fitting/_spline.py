"""`fit_spline`: one smooth, positive curve."""

from __future__ import annotations

from ..observations import Data
from ..rates import Breaks, SplineFit
from ._binned import log_spline
from ._binned.binning import Binning
from ._self_check import finished
from ._setting import Setting


def fit_spline(data: Data, *, breaks: Breaks = ()) -> SplineFit:
    """Estimate a smooth arrival rate with a penalised spline.

    The logarithm of the rate is a cubic spline, so the rate is positive. The amount of smoothing is chosen from the
    data, by marginal likelihood. If the window is a whole day or week, the end of the curve joins its start.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. If it has no arrivals, the fitted rate is zero.
    breaks : sequence of (float, float), optional
        The (from, to) intervals in which nobody can arrive, such as a lunch break. The fitted rate is zero in
        them. An arrival inside one raises a `DataError`.

    Returns
    -------
    SplineFit
        The estimated `Rate`. Its total matches the observed mean total.

    Warns
    -----
    UserWarning
        If the fit has a spike or a dip that the data does not support, or if part of the window was never
        observed.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> truth = nhpp.LinearRate([0, 4, 8], [10, 30, 10])
    >>> data = nhpp.Realizations(nhpp.sample_paths(truth, 10, rng=1), end=8)
    >>> fitted = nhpp.fit_spline(data)
    >>> [round(fitted(t)) for t in (1, 4, 7)]
    [15, 26, 16]
    """
    setting = Setting(data, breaks)
    setting.warn_of_unwatched()
    curve = setting.flat(0)
    if setting.has_arrivals:
        curve = setting.conform(log_spline.on_bins(Binning(setting).weighted).curve)
    return finished(SplineFit(curve), setting)
