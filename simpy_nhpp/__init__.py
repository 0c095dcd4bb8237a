"""Time-varying Poisson arrivals for SimPy. The names in ``__all__`` are the whole public interface."""

import importlib as _importlib
import typing as _typing

from .errors import DataError
from .observations import Counts, Realizations
from .rates._functions import CumulativeRate, FunctionRate
from .rates._parametric import EPTMPRate, PowerLawRate
from .rates._rate import Rate
from .rates._tables import LinearRate, StepRate
from .sampling._sample import sample, sample_paths
from .sampling._space import Box, Disc, sample_points
from .sources import ArrivalSource, InversionSource, ThinningSource, TraceSource, timeouts
from .staffing import ScheduledResource
from .streams import Stream, Streams

if _typing.TYPE_CHECKING:
    from .diagnostics import check_poisson, fit_errors
    from .experiments import StudyError, compare, replicate
    from .files._arrivals import read_arrivals
    from .files._counts import read_counts
    from .files._rate_tables import read_rates
    from .files._saved import load, save
    from .fitting._choose import fit
    from .fitting._eptmp import fit_eptmp
    from .fitting._leemis import fit_leemis
    from .fitting._power_law import fit_power_law
    from .fitting._spline import fit_spline
    from .fitting._steps import fit_steps
    from .fitting._wavelet import fit_wavelet
    from .plots import plot_cumulative, plot_rate

__version__ = "0.1.0"

__all__ = [
    "ArrivalSource",
    "Box",
    "Counts",
    "CumulativeRate",
    "DataError",
    "Disc",
    "EPTMPRate",
    "FunctionRate",
    "InversionSource",
    "LinearRate",
    "PowerLawRate",
    "Rate",
    "Realizations",
    "ScheduledResource",
    "StepRate",
    "Stream",
    "Streams",
    "StudyError",
    "ThinningSource",
    "TraceSource",
    "check_poisson",
    "compare",
    "fit",
    "fit_eptmp",
    "fit_errors",
    "fit_leemis",
    "fit_power_law",
    "fit_spline",
    "fit_steps",
    "fit_wavelet",
    "load",
    "plot_cumulative",
    "plot_rate",
    "read_arrivals",
    "read_counts",
    "read_rates",
    "replicate",
    "sample",
    "sample_paths",
    "sample_points",
    "save",
    "timeouts",
]

# Loaded on first use, so that a model pays for SciPy, pandas and the rest only if it needs them.
_LAZY = {
    "check_poisson": "diagnostics",
    "fit_errors": "diagnostics",
    "StudyError": "experiments",
    "compare": "experiments",
    "replicate": "experiments",
    "read_arrivals": "files._arrivals",
    "read_counts": "files._counts",
    "read_rates": "files._rate_tables",
    "load": "files._saved",
    "save": "files._saved",
    "fit": "fitting._choose",
    "fit_eptmp": "fitting._eptmp",
    "fit_leemis": "fitting._leemis",
    "fit_power_law": "fitting._power_law",
    "fit_spline": "fitting._spline",
    "fit_steps": "fitting._steps",
    "fit_wavelet": "fitting._wavelet",
    "plot_cumulative": "plots",
    "plot_rate": "plots",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> _typing.Any:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f".{_LAZY[name]}", __name__), name)
        return globals()[name]
