"""Simulation studies: replications and comparisons."""

from ._study import StudyError, compare, replicate

__all__ = ["StudyError", "compare", "replicate"]
