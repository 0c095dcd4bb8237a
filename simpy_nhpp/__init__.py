"""Time-varying Poisson arrivals for SimPy. The public names are those in ``__all__``, here and in ``results``."""

import typing as _typing

from ._util.lazy import loader as _loader
from .attributes import Attributes
from .errors import DataError
from .observations import Counts, Realizations
from .rates import CumulativeRate, EPTMPRate, FunctionRate, LinearRate, PowerLawRate, RandomRate, Rate, StepRate
from .resources import ScheduledPreemptiveResource, ScheduledPriorityResource, ScheduledResource
from .sampling import Box, Disc, sample, sample_paths, sample_points
from .sources import ArrivalSource, InversionSource, ThinningSource, TraceSource, timeouts
from .streams import Stream, Streams

if _typing.TYPE_CHECKING:
    from .diagnostics import check_fit, check_poisson, fit_errors
    from .experiments import StudyError, Tally, compare, replicate
    from .files import load, read_arrivals, read_counts, read_rates, save
    from .fitting import fit, fit_eptmp, fit_leemis, fit_power_law, fit_random_rate, fit_spline, fit_steps, fit_wavelet
    from .planning import plan_staff
    from .plots import plot_cumulative, plot_rate
    from .queues import Monitor, QueueModel

__version__ = "0.4.0"

__all__ = [
    "ArrivalSource",
    "Attributes",
    "Box",
    "Counts",
    "CumulativeRate",
    "DataError",
    "Disc",
    "EPTMPRate",
    "FunctionRate",
    "InversionSource",
    "LinearRate",
    "Monitor",
    "PowerLawRate",
    "QueueModel",
    "RandomRate",
    "Rate",
    "Realizations",
    "ScheduledPreemptiveResource",
    "ScheduledPriorityResource",
    "ScheduledResource",
    "StepRate",
    "Stream",
    "Streams",
    "StudyError",
    "Tally",
    "ThinningSource",
    "TraceSource",
    "check_fit",
    "check_poisson",
    "compare",
    "fit",
    "fit_eptmp",
    "fit_errors",
    "fit_leemis",
    "fit_power_law",
    "fit_random_rate",
    "fit_spline",
    "fit_steps",
    "fit_wavelet",
    "load",
    "plan_staff",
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
    "check_fit": "diagnostics",
    "check_poisson": "diagnostics",
    "fit_errors": "diagnostics",
    "StudyError": "experiments",
    "Tally": "experiments",
    "compare": "experiments",
    "replicate": "experiments",
    "read_arrivals": "files",
    "read_counts": "files",
    "read_rates": "files",
    "load": "files",
    "save": "files",
    "fit": "fitting",
    "fit_eptmp": "fitting",
    "fit_leemis": "fitting",
    "fit_power_law": "fitting",
    "fit_random_rate": "fitting",
    "fit_spline": "fitting",
    "fit_steps": "fitting",
    "fit_wavelet": "fitting",
    "plot_cumulative": "plots",
    "plot_rate": "plots",
    "Monitor": "queues",
    "QueueModel": "queues",
    "plan_staff": "planning",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not _typing.TYPE_CHECKING:
    __getattr__ = _loader(__name__, _LAZY)
