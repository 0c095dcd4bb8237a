"""Observed data: arrival times, or counts in bins."""

from typing import Any

from ._counts import Counts
from ._realizations import Realizations
from ._rounding import heaping, resolution
from ._summary import of_rate, unwatched

__all__ = ["Counts", "Realizations", "heaping", "of_rate", "resolution", "unwatched"]

Data = Realizations | Counts


def checked(data: Any) -> Data:
    if not isinstance(data, (Realizations, Counts)):
        raise TypeError(
            f"data must be Realizations or Counts, not {type(data).__name__}; "
            "wrap plain times as Realizations(times, end=...), or use read_arrivals"
        )
    return data
