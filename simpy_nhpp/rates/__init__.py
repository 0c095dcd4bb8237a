"""Rates: what users build and combine, and what the other packages need in order to fit, play and save them."""

from ._curves.curve import Curve
from ._curves.piecewise_linear import PiecewiseLinear
from ._curves.roots import solve
from ._fitted import ChosenFit, LeemisFit, Selection, SplineFit, StepFit, WaveletFit
from ._functions import CumulativeRate, FunctionRate
from ._parametric import EPTMPRate, PowerLawRate
from ._rate import Breaks, BuiltIn, Rate, curve_of, on_clock, origin_of, upper_bound
from ._tables import LinearRate, StepRate

__all__ = [
    "Breaks",
    "BuiltIn",
    "ChosenFit",
    "CumulativeRate",
    "Curve",
    "EPTMPRate",
    "FunctionRate",
    "LeemisFit",
    "LinearRate",
    "PiecewiseLinear",
    "PowerLawRate",
    "Rate",
    "Selection",
    "SplineFit",
    "StepFit",
    "StepRate",
    "WaveletFit",
    "curve_of",
    "on_clock",
    "origin_of",
    "solve",
    "upper_bound",
]
