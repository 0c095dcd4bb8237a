"""One realization as times that can be replayed."""

from __future__ import annotations

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from .._util.units import Clock
from ..errors import warn
from ..streams import Rng, as_stream
from ._access import Data
from ._counts import Counts


def times_to_replay(data: Data, rng: Rng) -> Array:
    """The times of data that has one realization. Counts get times at random within their bins."""
    if len(data) != 1:
        raise ValueError(f"a trace is one realization, but this data has {len(data):,}; pick one, as in data[0]")
    if len(unwatched := data._watch.unwatched):
        warn(f"{text.spans(unwatched, Clock.of(data))} was not observed, so nobody arrives then in this replay")
    return times_within_bins(data, 0, rng) if isinstance(data, Counts) else data.times[0]


def times_within_bins(data: Counts, row: int, rng: Rng) -> Array:
    """Each bin's count of times in one realization, uniform on the bin's open time."""
    counts, stretches = data.counts[row], data._watch.open
    check.fits_in_memory(counts.sum(), "arrivals", "replay fewer bins at a time")
    if not counts.any():
        return np.empty(0)
    at_edges = intervals.length_before(stretches, data.edges)
    bins = np.arange(len(counts)).repeat(counts)
    drawn = at_edges[bins] + np.diff(at_edges)[bins] * as_stream(rng).random(len(bins))
    times = np.interp(drawn, intervals.running_length(stretches), stretches.ravel())
    # Rounding must not carry a time into the next bin.
    return np.clip(times, data.edges[bins], np.nextafter(data.edges[bins + 1], -np.inf))
