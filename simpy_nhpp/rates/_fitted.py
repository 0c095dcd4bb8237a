"""The rates that fitters return."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._util.check import Array
from .._util.notebook import show_summary
from ._band import Banded
from ._built_in import BuiltIn
from ._curves.piecewise_linear import PiecewiseLinear
from ._tables import StepRate


@dataclass(frozen=True)
class Selection:
    """What `fit` tried, and why it chose as it did.

    Attributes
    ----------
    scores : dict
        Each method's log predictive (marginal) likelihood, less the best one's, best first.
    weights : dict
        Each method's share of the fitted rate.
    reason : str
        The choice, in words.
    """

    scores: dict[str, float]
    weights: dict[str, float]
    reason: str

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        rows = [f"  {name:<17}{score:>9.1f}{self.weights.get(name, 0):>8.0%}" for name, score in self.scores.items()]
        return "\n".join([self.reason, *([f"  {'method':<17}    score   share", *rows] if rows else [])])


class StepFit(StepRate, Banded):
    """What `fit_steps` returns."""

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

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on [{self.start:g}, {self.end:g}]: total {self.total:g}>"


class LeemisFit(_PiecewiseFit, Banded):
    """What `fit_leemis` returns."""

    _kind = "leemis_fit"

    def __init__(self, kernel: PiecewiseLinear, band: Array) -> None:
        super().__init__(kernel, band=band)


class WaveletFit(_PiecewiseFit):
    """What `fit_wavelet` returns."""

    _kind = "wavelet_fit"
    _thinned = True
    _shown = ("wavelet", "resolution", "r")
    wavelet: str
    resolution: float
    r: float

    def __init__(self, kernel: PiecewiseLinear, wavelet: str, resolution: float, r: float) -> None:
        super().__init__(kernel, wavelet=wavelet, resolution=resolution, r=r)


class SplineFit(_PiecewiseFit):
    """What `fit_spline` returns."""

    _kind = "spline_fit"

    def __init__(self, kernel: PiecewiseLinear) -> None:
        super().__init__(kernel)


class ChosenFit(_PiecewiseFit):
    """What `fit` returns."""

    _kind = "chosen_fit"
    _shown = ("selection",)
    selection: Selection

    def __init__(self, kernel: PiecewiseLinear, selection: Selection) -> None:
        super().__init__(kernel, selection=selection)

    def _plain_arguments(self) -> dict[str, Any]:
        return super()._plain_arguments() | {"selection": asdict(self.selection)}
