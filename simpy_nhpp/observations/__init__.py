"""Observed data: arrival times, or counts in bins."""

from ._access import (
    Data,
    as_written,
    binned,
    by_volume,
    checked,
    kept_of,
    pooled,
    rehomed,
    rooms_of,
    rounding_of,
    times_to_replay,
    times_within_bins,
    unobserved_in,
    was_reordered,
    watch_of,
    with_times,
    wraps,
)
from ._by_realization import ByRealization, by_realization, dispersion_of, is_overdispersed
from ._counts import Counts
from ._heaps import without_rushes
from ._lattice import ROUNDING_SLACK, noise_of
from ._realizations import Realizations
from ._rounding import Rounding, is_clock_step
from ._summary import heap_steps
from ._watch import Record, Watch

__all__ = [
    "ROUNDING_SLACK",
    "ByRealization",
    "Counts",
    "Data",
    "Realizations",
    "Record",
    "Rounding",
    "Watch",
    "as_written",
    "binned",
    "by_realization",
    "by_volume",
    "checked",
    "dispersion_of",
    "heap_steps",
    "is_clock_step",
    "is_overdispersed",
    "kept_of",
    "noise_of",
    "pooled",
    "rehomed",
    "rooms_of",
    "rounding_of",
    "times_to_replay",
    "times_within_bins",
    "unobserved_in",
    "was_reordered",
    "watch_of",
    "with_times",
    "without_rushes",
    "wraps",
]
