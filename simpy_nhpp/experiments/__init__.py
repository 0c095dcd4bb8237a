"""Simulation studies: replications and comparisons."""

from ._design import Design
from ._estimates import Estimate, TallyEstimate, clock_of
from ._progress import StudyError
from ._results import Comparison, Figures, Result, figures_of, result_from_sums
from ._runner import progress_bar
from ._sketch import Sketch
from ._study import checked_workers, compare, design_of, replicate
from ._tables import in_columns
from ._tally import NO_WARMUP, About, RunFigures, Stretches, Sums, Tally, checked_warmup

__all__ = [
    "NO_WARMUP",
    "About",
    "Comparison",
    "Design",
    "Estimate",
    "Figures",
    "Result",
    "RunFigures",
    "Sketch",
    "Stretches",
    "StudyError",
    "Sums",
    "Tally",
    "TallyEstimate",
    "checked_warmup",
    "checked_workers",
    "clock_of",
    "compare",
    "design_of",
    "figures_of",
    "in_columns",
    "progress_bar",
    "replicate",
    "result_from_sums",
]
