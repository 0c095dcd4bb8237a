"""The rates that fitters return."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._util.check import Array
from .._util.text import show_summary
from ._band import Banded
from ._curves.piecewise_linear import PiecewiseLinear
from ._rate import BuiltIn
from ._tables import StepRate


@dataclass(frozen=True)
class Selection:
    """The models that `fit` tried, and the weight that it gave to each.

    It is the ``selection`` attribute of the rate that `fit` returns. Print it to see the reason and a table.

    Attributes
    ----------
    scores : dict of str to float
        The score of each model, best first. It is the log marginal likelihood, which measures how well the model
        predicts the data, plus a small fixed prior preference. Scores are relative to the best, which has 0.
    weights : dict of str to float
        The share of the fitted rate that comes from each model. The shares add up to 1. A model that is under 2% as
        probable as the best is left out.
    reason : str
        The choice in words, with any allowance that was made for overdispersion or for times rounded by hand.

    Notes
    -----
    The models have these names:

    - ``"steps"``: an average of piecewise-constant rates.
    - ``"spline"``: a smooth curve, as from `fit_spline`.
    - ``"adaptive spline"``: a spline whose smoothness varies with time, for a rush in an otherwise calm day.
    - ``"level spline"``: a spline that is shrunk towards the mean rate, for many ups and downs in little data.
    - ``"eptmp"`` and ``"power law"``: the formulas of `EPTMPRate` and `PowerLawRate`.
    - ``"repeating steps"`` and ``"repeating spline"``: one shape that repeats within the window.

    Both dicts are empty if the data has no arrivals.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> times = nhpp.sample(nhpp.StepRate([0, 3, 7], [20, 200]), rng=1)
    >>> selection = nhpp.fit(nhpp.Realizations(times, end=7)).selection
    >>> max(selection.weights, key=selection.weights.get), selection.scores["steps"]
    ('steps', 0.0)
    """

    scores: dict[str, float]
    weights: dict[str, float]
    reason: str

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        rows = [f"  {name:<17}{score:>9.1f}{self.weights.get(name, 0):>8.0%}" for name, score in self.scores.items()]
        return "\n".join([self.reason, *([f"  {'method':<17}    score   share", *rows] if rows else [])])


class StepFit(StepRate, Banded):
    """The piecewise-constant rate that `fit_steps` returns.

    It is a `StepRate` that also has a ``confidence_band`` method. Call `fit_steps` to make one.

    Attributes
    ----------
    edges : ndarray
        The edges of the steps, including those of any breaks.
    rates : ndarray
        The estimated rate in each step, in arrivals per time unit.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> fitted = nhpp.fit_steps(nhpp.Counts([9, 10, 12], [[4, 15], [6, 17]]))
    >>> fitted.rates.tolist()
    [5.0, 8.0]
    >>> [round(limit, 1) for limit in fitted.confidence_band(12)]
    [14.6, 27.4]
    """

    _kind = "step_fit"

    def __init__(self, edges: ArrayLike, rates: ArrayLike, band: Array) -> None:
        super().__init__(edges, rates)
        self._arguments["band"] = band


class _PiecewiseFit(BuiltIn):
    """A fit whose curve is piecewise linear. Saved files call that curve its `kernel`."""

    # Whether thinning is its default method.
    _thinned = False

    def __init__(self, kernel: PiecewiseLinear, **details: Any) -> None:
        # Built afresh from the four arrays that are saved, so that a loaded fit is the same in every respect.
        curve = PiecewiseLinear(**kernel.arrays(), thinned=self._thinned)
        self._set_up(curve, kernel=curve, **details)

    def _plain_arguments(self) -> dict[str, Any]:
        return self._arguments | {"kernel": self._arguments["kernel"].arrays()}

    @classmethod
    def _from_plain(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        return arguments | {"kernel": PiecewiseLinear(**arguments["kernel"])}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on [{self.start:g}, {self.end:g}]: total {self.total:g}>"


class LeemisFit(_PiecewiseFit, Banded):
    """The nonparametric estimate that `fit_leemis` returns.

    It is a `Rate` that also has a ``confidence_band`` method. Call `fit_leemis` to make one.

    Attributes
    ----------
    start, end : float
        The first and the last time of the data's window.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> fitted = nhpp.fit_leemis(nhpp.Realizations([[1, 2, 4], [2.5, 3, 5, 7]], end=8))
    >>> round(fitted.cumulative(4), 2)
    2.19
    >>> [round(limit, 2) for limit in fitted.confidence_band(4, level=0.9)]
    [0.47, 3.91]
    """

    _kind = "leemis_fit"

    def __init__(self, kernel: PiecewiseLinear, band: Array) -> None:
        super().__init__(kernel, band=band)


class WaveletFit(_PiecewiseFit):
    """The smooth rate that `fit_wavelet` returns.

    It is a `Rate`, and is sampled by thinning by default. Call `fit_wavelet` to make one.

    Attributes
    ----------
    wavelet : str
        The name of the wavelet that was used.
    resolution : float
        The resolution that was used: the basis functions are ``2**-resolution`` time units apart. It need not be a
        whole number if it was chosen by cross-validation.
    r : float
        The decay parameter of the positive basis that was used.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> fitted = nhpp.fit_wavelet(nhpp.Realizations([1, 2, 4], end=8), resolution=-1)
    >>> fitted.wavelet, fitted.resolution, fitted.r
    ('db4', -1, 0.28)
    """

    _kind = "wavelet_fit"
    _thinned = True
    _shown = ("wavelet", "resolution", "r")
    wavelet: str
    resolution: float
    r: float

    def __init__(self, kernel: PiecewiseLinear, wavelet: str, resolution: float, r: float) -> None:
        super().__init__(kernel, wavelet=wavelet, resolution=resolution, r=r)


class SplineFit(_PiecewiseFit):
    """The smooth rate that `fit_spline` returns.

    It is a `Rate`, and has no further methods. Call `fit_spline` to make one.

    Attributes
    ----------
    start, end : float
        The first and the last time of the data's window.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> fitted = nhpp.fit_spline(nhpp.Realizations([1, 2, 4], end=8))
    >>> round(fitted.total, 6)
    3.0
    """

    _kind = "spline_fit"

    def __init__(self, kernel: PiecewiseLinear) -> None:
        super().__init__(kernel)


class ChosenFit(_PiecewiseFit):
    """The rate that `fit` returns: a weighted average of the models that predict the data best.

    It is a `Rate`. Call `fit` to make one.

    Attributes
    ----------
    selection : Selection
        The models that were tried, their scores and their weights. Print it for a summary.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> times = nhpp.sample(nhpp.StepRate([0, 3, 7], [20, 200]), rng=1)
    >>> fitted = nhpp.fit(nhpp.Realizations(times, end=7))
    >>> round(fitted.total) == len(times)
    True
    >>> list(fitted.selection.weights)
    ['steps']
    """

    _kind = "chosen_fit"
    _shown = ("selection",)
    selection: Selection

    def __init__(self, kernel: PiecewiseLinear, selection: Selection) -> None:
        super().__init__(kernel, selection=selection)

    def _plain_arguments(self) -> dict[str, Any]:
        return super()._plain_arguments() | {"selection": asdict(self.selection)}

    @classmethod
    def _from_plain(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        return super()._from_plain(arguments) | {"selection": Selection(**arguments["selection"])}
