"""`fit_spline`: one smooth, positive curve."""

from __future__ import annotations

from ..observations import Data
from ..rates import Breaks, SplineFit
from ._binned import log_spline
from ._binned.binning import Binning
from ._self_check import finished
from ._setting import Setting


def fit_spline(data: Data, *, breaks: Breaks = ()) -> SplineFit:
    """Estimate a smooth, positive rate. The data sets the smoothness.

    The spline is cyclic when the window is a whole day or week.

    Parameters
    ----------
    data : Realizations or Counts
    breaks : sequence of (from, to)
        Times at which nobody can arrive.

    Examples
    --------
    >>> from simpy_nhpp import Realizations
    >>> round(fit_spline(Realizations([1, 2, 4], end=8)).total, 9)
    3.0
    """
    setting = Setting(data, breaks)
    setting.warn_of_unwatched()
    curve = setting.flat(0)
    if setting.has_arrivals:
        curve = setting.conform(log_spline.on_bins(Binning(setting).weighted).curve)
    return finished(SplineFit(curve), setting)
