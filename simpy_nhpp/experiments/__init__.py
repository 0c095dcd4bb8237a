"""Simulation studies: replications and comparisons."""

from ._results import Comparison, Estimate, Result
from ._study import StudyError, compare, replicate

__all__ = ["Comparison", "Estimate", "Result", "StudyError", "compare", "replicate"]
