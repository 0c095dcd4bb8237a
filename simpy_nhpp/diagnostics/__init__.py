"""Whether data is Poisson, and how close a fit is."""

from ._fit_errors import fit_errors
from ._poisson import check_poisson, paragraphs_of

__all__ = ["check_poisson", "fit_errors", "paragraphs_of"]
