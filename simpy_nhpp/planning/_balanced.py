"""Runs that stand for all the days of a random rate.

In a large centre, nearly all the noise in a plan is in which days were drawn. How busy a run will be can be found far
more quickly than its arrivals can. So many runs are looked at, and a few are picked that have each stretch's spread.
"""

from __future__ import annotations

import numpy as np

from .._util.check import Array
from ..queues import Queue, Span
from ..rates import RandomRate
from ..sampling import expected_in_a_path
from ..streams import Streams

# Looking at one day costs about as much as simulating this many customers over a whole search.
_A_LOOK = 1500
# Runs are balanced only if this many can be looked at for each that is picked, and more than that many are not needed.
_FEWEST_LOOKS, _MOST_LOOKS = 2, 20
# The picked runs match the others in how often each stretch is over these quantiles. Busy days matter most.
_QUANTILES = (0.25, 0.5, 0.65, 0.75, 0.85, 0.93)
# The share of the variance that is left because the match is not exact, nor the count known from the rate alone.
_LEFT_OVER = 0.1


def balanced_runs(queue: Queue, span: Span, runs: int, seed: int) -> tuple[tuple[int, ...], float]:
    """The replication numbers to use, and the share of the variance from the days' volumes that remains with them.

    There are no numbers if balancing would not pay.
    """
    rate, end = queue.arrivals.played, span.ends if queue.period else queue.arrivals.end
    if not isinstance(rate, RandomRate) or not (rate.cv or rate.swings):
        return (), 1.0
    looks = min(queue.customers_in(span) / max((end - queue.start) / rate.day, 1) / _A_LOOK, _MOST_LOOKS)
    if looks < _FEWEST_LOOKS:
        return (), 1.0
    edges = np.array(queue.edges)
    cycles = (
        np.arange((span.begins - edges[0]) // queue.period, (end - edges[0]) / queue.period) if queue.period else [0]
    )
    times = (edges + (queue.period or 0) * np.array(cycles)[:, None]).clip(span.begins, end)
    streams = (Streams(seed, replication=number)["arrivals"] for number in range(int(looks * runs)))
    volumes = np.array([np.diff(expected_in_a_path(rate, times, stream)).sum(axis=0) for stream in streams])
    return tuple(_herded(volumes, runs)), _LEFT_OVER + (1 - _LEFT_OVER) / looks


def _herded(volumes: Array, count: int) -> list[int]:
    """Pick rows one by one, each time the one that brings their features' mean nearest to that of all (herding)."""
    are_over = [volumes > quantile for quantile in np.quantile(volumes, _QUANTILES, axis=0)]
    features = np.hstack([volumes, *are_over]).astype(np.float32)
    features -= features.mean(axis=0)
    features /= np.where(features.any(axis=0), features.std(axis=0), 1)
    # Each row's squared distance from the point that would balance those picked so far, up to a constant.
    distances, picked = (features**2).sum(axis=1), []
    for _ in range(count):
        picked.append(int(distances.argmin()))
        distances += 2 * features @ features[picked[-1]]
        distances[picked[-1]] = np.inf
    return picked
