"""Observed data: arrival times, or counts in bins."""

from typing import Any

from ._counts import Counts
from ._realizations import Realizations

__all__ = ["Counts", "Realizations"]

Data = Realizations | Counts


def checked(data: Any) -> Data:
    if not isinstance(data, (Realizations, Counts)):
        raise TypeError(
            f"data must be Realizations or Counts, not {type(data).__name__}; "
            "wrap plain times as Realizations(times, end=...), or use read_arrivals"
        )
    return data
