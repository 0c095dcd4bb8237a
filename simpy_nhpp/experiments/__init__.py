"""Simulation studies: replications and comparisons."""

from ._progress import StudyError
from ._sketch import Sketch
from ._study import compare, replicate
from ._tally import NO_WARMUP, Reading, Stretches, Sums, Tally, checked_warmup

__all__ = [
    "NO_WARMUP",
    "Reading",
    "Sketch",
    "Stretches",
    "StudyError",
    "Sums",
    "Tally",
    "checked_warmup",
    "compare",
    "replicate",
]
