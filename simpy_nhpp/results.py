"""The kinds of result that the library returns, for use in type annotations. Users never make one themselves."""

from .diagnostics import FitCheck, PoissonCheck
from .experiments import Comparison, Estimate, Result, RunFigures, TallyEstimate
from .planning import Cover, Plan
from .rates import ChosenFit, LeemisFit, Selection, SplineFit, StepFit, WaveletFit

__all__ = [
    "ChosenFit",
    "Comparison",
    "Cover",
    "Estimate",
    "FitCheck",
    "LeemisFit",
    "Plan",
    "PoissonCheck",
    "Result",
    "RunFigures",
    "Selection",
    "SplineFit",
    "StepFit",
    "TallyEstimate",
    "WaveletFit",
]
