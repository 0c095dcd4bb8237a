"""From files to observations or rates, and back."""

from typing import TYPE_CHECKING

from .._util.lazy import loader
from ._saved import is_saved, load, save

__all__ = [
    "breaks_for",
    "hours_between",
    "is_saved",
    "load",
    "read_arrivals",
    "read_counts",
    "read_either",
    "read_rates",
    "save",
]

if TYPE_CHECKING:
    from ._arrivals import read_arrivals
    from ._counts import read_counts
    from ._either import read_either
    from ._rate_tables import read_rates
    from ._time.calendar import breaks_for, hours_between
else:
    # The readers need pandas, which a model that only loads a saved rate should not wait for.
    __getattr__ = loader(
        __name__,
        {
            "breaks_for": "_time.calendar",
            "hours_between": "_time.calendar",
            "read_arrivals": "_arrivals",
            "read_counts": "_counts",
            "read_either": "_either",
            "read_rates": "_rate_tables",
        },
    )
