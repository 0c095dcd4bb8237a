"""Whether runs of a queue that never closes show that it had settled: as many should leave in the span as come."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util.check import Array

# A sound model is taken for one that is still filling at most this often.
_FALSE_ALARMS = 1e-5
# The variance between runs is raised to what Poisson numbers would have, which is worth this many degrees of freedom.
_FREEDOM_OF_THE_FLOOR = 4
# Growth matters if it is over this share of those who came, or in a span of whole periods that began with people
# there, over this share of those who were left. In any other span, some growth may be only the time of day.
_OF_THOSE_WHO_CAME, _OF_THOSE_LEFT, _AT_ANOTHER_TIME_OF_DAY = 0.01, 0.1, 0.1
# Servers who are this busy have next to no idle time.
_FLAT_OUT = 0.98
# In one run, a line that is balanced strays by about the root of the number who came. This many of those is no chance.
_BEYOND_CHANCE = 5
# The emptying matters if it is over this share of the span, in a study and in one run. A handful of customers, as in
# an example that is worked by hand, have no long-run averages to dilute.
_EMPTYING, _EMPTYING_IN_ONE_RUN, _HANDFUL = 0.02, 0.1, 15


class Balance(NamedTuple):
    """Each has an entry for each run."""

    came: Array
    # The number in line or in service, at each end of the span. They are equal if the ends cannot be compared.
    at_first: Array
    at_last: Array
    # Busy time over scheduled time.
    utilisation: Array
    # The share of the span that came after the arrivals had stopped.
    emptying: Array


def verdict_on(name: str, is_whole: bool, rows: Array) -> str | None:
    """What is wrong with these runs, if anything. ``is_whole`` says whether their span is of whole periods."""
    balance, is_one_run = Balance(*rows.T), len(rows) == 1
    came, at_first, at_last, utilisation, emptying = rows.mean(axis=0)
    queue, growth = f"the queue at {name!r}" if name else "the queue", at_last - at_first
    if came > _HANDFUL and emptying > (_EMPTYING_IN_ONE_RUN if is_one_run else _EMPTYING):
        return (
            f"{queue} was measured for long after the arrivals stopped. The time in which it emptied is averaged in, "
            "so its utilisation and its line are wrong for a queue that never closes. Give the Monitor until=, the "
            "time at which the arrivals stop"
        )
    if is_one_run:
        is_growing = utilisation > _FLAT_OUT and growth > _BEYOND_CHANCE * math.sqrt(came)
    else:
        is_growing = _matters(growth, came, at_first, is_whole) and _is_beyond_chance(balance)
    if not is_growing:
        return None
    # With no figures in it, the same warning from each run of a study is shown only once.
    change = "" if is_one_run else f", from {at_first:,.1f} people to {at_last:,.1f} on average"
    if utilisation > _FLAT_OUT:
        return (
            f"{queue} grew while it was measured{change}, though the servers were hardly ever idle. If they cannot "
            "keep up, there is no long-run wait: add staff, or let customers give up. Otherwise lengthen the warm-up"
        )
    return (
        f"{queue} was still filling while it was measured{change}, so its figures are too low for a queue that never "
        'closes. Give it a longer warm-up; a QueueModel with a period can choose its own, with warmup="auto"'
    )


def _matters(growth: float, came: float, at_first: float, is_whole: bool) -> bool:
    if not is_whole:
        return growth > _AT_ANOTHER_TIME_OF_DAY * came
    return growth > _OF_THOSE_WHO_CAME * came or (at_first > 0 and growth > _OF_THOSE_LEFT * (at_first + growth))


def _is_beyond_chance(balance: Balance) -> bool:
    from scipy.special import stdtrit

    growths = balance.at_last - balance.at_first
    variance = max(growths.var(ddof=1), np.mean(balance.at_first + balance.at_last))
    t = stdtrit(len(growths) - 1 + _FREEDOM_OF_THE_FLOOR, 1 - _FALSE_ALARMS)
    return growths.mean() > t * math.sqrt(variance / len(growths))
