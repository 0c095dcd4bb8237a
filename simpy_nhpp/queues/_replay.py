"""Which of a log's days each run replays, so that a study weighs them all alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.intervals import GOLDEN
from ..streams import Streams, run_of_study


class Turn(NamedTuple):
    """The first day that a run measures, and the run's weight in its study."""

    day: int
    weight: float = 1.0


def turn_of(streams: Streams, volumes: Array) -> Turn:
    """``volumes`` has the number of customers that a run would measure, if it began on each day of the log.

    With at least as many runs as days, the days are taken in turn, and one that comes round once more than the others
    has less weight each time. With fewer runs, days are picked evenly from the quietest to the busiest.
    """
    days, replication, run = len(volumes), streams.replication, run_of_study(streams)
    if run is None:
        return Turn(replication % days)
    if run.runs >= days and not run.may_stop_early:
        rounds, more = divmod(run.runs, days)
        day = run.number % days
        return Turn(day, run.runs / days / (rounds + (day < more)))
    # The offset gives every day the same chance, and other days to a study with another seed.
    offset = Streams(streams.seed)["simpy_nhpp: days to replay"].random()
    by_volume = volumes.argsort(kind="stable")
    if run.may_stop_early:
        return Turn(int(by_volume[int((offset + run.number * GOLDEN) % 1 * days)]))
    picked = by_volume[((np.arange(run.runs) + offset) * days / run.runs).astype(int)]
    return Turn(int(np.sort(picked)[run.number % run.runs]))
