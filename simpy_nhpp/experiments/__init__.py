"""Simulation studies: replications and comparisons."""

from ._progress import StudyError
from ._study import compare, replicate
from ._tally import Tally

__all__ = ["StudyError", "Tally", "compare", "replicate"]
