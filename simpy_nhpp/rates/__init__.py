"""Rates: what users build and combine, and what the other packages need in order to fit, sample and save them."""

from . import _first_release  # noqa: F401 - importing it lets old pickles load
from ._band import Spread, spread_of, with_spread
from ._curves.curve import Curve
from ._curves.operations import upper_bound
from ._curves.piecewise_linear import PiecewiseLinear
from ._day_kinds import SCORES, DayKinds, table_of
from ._factors import day_table, factor_correlations, gamma_table, normal_scores
from ._fitted import ChosenFit, LeemisFit, Selection, SplineFit, StepFit, WaveletFit
from ._functions import CumulativeRate, FunctionRate
from ._parametric import EPTMPRate, PowerLawRate
from ._random_rate import MOST_CV, Playable, RandomRate, arguments_of, kinds_of, mean_of, unpickle_random
from ._rate import Breaks, BuiltIn, Rate, curve_of, on_clock, origin_of, unpickle
from ._recipes import Recipe, argument_names, longest_cycle_of, period_of, recipe_of
from ._tables import LinearRate, StepRate

__all__ = [
    "MOST_CV",
    "SCORES",
    "Breaks",
    "BuiltIn",
    "ChosenFit",
    "CumulativeRate",
    "Curve",
    "DayKinds",
    "EPTMPRate",
    "FunctionRate",
    "LeemisFit",
    "LinearRate",
    "PiecewiseLinear",
    "Playable",
    "PowerLawRate",
    "RandomRate",
    "Rate",
    "Recipe",
    "Selection",
    "SplineFit",
    "Spread",
    "StepFit",
    "StepRate",
    "WaveletFit",
    "argument_names",
    "arguments_of",
    "curve_of",
    "day_table",
    "factor_correlations",
    "gamma_table",
    "kinds_of",
    "longest_cycle_of",
    "mean_of",
    "normal_scores",
    "on_clock",
    "origin_of",
    "period_of",
    "recipe_of",
    "spread_of",
    "table_of",
    "unpickle",
    "unpickle_random",
    "upper_bound",
    "with_spread",
]
