"""Whether data is Poisson, how close a fit is, and whether a queue can trust it."""

from ._fit_check import FitCheck, check_fit
from ._fit_errors import fit_errors
from ._poisson import PoissonCheck, check_poisson
from ._waits.replay import replayable

__all__ = ["check_fit", "check_poisson", "fit_errors", "paragraphs_of", "replayable"]


def paragraphs_of(result: PoissonCheck | FitCheck) -> tuple[str, ...]:
    """A check's words, not yet wrapped. The first paragraph is the verdict."""
    return result._paragraphs
