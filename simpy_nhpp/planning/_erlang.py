"""The textbook answer: Erlang C for each stretch, as if it were a steady queue on its own in which nobody gives up."""

from __future__ import annotations

import math

from ..queues import GAVE_UP, IN_LINE, IN_TIME, UTILISATION, WAIT
from ._targets import MOST_STAFF, Target


def erlang_staff(load: float, service: float, within: float, targets: list[Target]) -> int:
    """The fewest who meet the targets by the formula. load is the arrival rate times the mean service time."""
    blocking = 1.0
    for staff in range(1, MOST_STAFF):
        # Erlang B, by its recursion.
        blocking = load * blocking / (staff + load * blocking)
        if staff <= load:
            continue
        waiting, spare = blocking / (1 - load / staff * (1 - blocking)), staff - load
        metrics = {
            WAIT: waiting * service / spare,
            IN_TIME: 1 - waiting * math.exp(-spare * within / (service or math.inf)),
            GAVE_UP: 0.0,
            IN_LINE: waiting * load / spare,
            UTILISATION: load / staff,
        }
        if all(target.slack(metrics[target.metric]) >= 0 for target in targets):
            return staff
    raise ValueError(f"these targets need over {MOST_STAFF:,} staff; ease them, or check the unit of the service time")
