"""What the times and the ids show about the rows. `_rows.py` weighs it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ._table import headings
from ._table.cells import label_codes
from ._time.moments import Timed
from ._time.stamps import SECOND

_MOST, _NEARLY_ALL = 0.7, 0.9
# Fewer times than this must be regular with no exception.
_FEWEST_TO_BE_SURE = 12
_ROWS_LOOKED_AT = 50_000
# Arrivals that fill this share of their clock's steps often share one. Rows for intervals keep to one number each.
_REGULAR = 0.7
# Arrivals would share a step this many times, so seeing hardly any do so is no accident.
_TIES_EXPECTED = 15
# Ties are no accident if there are so many, and they take this share of the rows beyond what rounding explains.
_FEWEST_TIES, _SPARE_TIES = 10, 0.1
_FIGURES = 9
# An id that drops less than this share of the rows is only repeated by accident.
_WORTH_A_WARNING = 0.02
# The rows of one order are rung up within this long.
_AT_ONCE = 2 * SECOND
# A case is over within this share of the log, and has at most so many rows. It takes so many cases to tell.
_BRIEF, _MOST_EVENTS, _FEWEST_CASES = 0.05, 20, 20


class Spacing(NamedTuple):
    # The number of distinct times, and the commonest step between them.
    times: int
    step: float
    is_regular: bool
    is_one_for_each: bool
    # As in a table that leaves out the intervals with no arrivals.
    has_too_few_ties: bool
    # As when several rows are written for one arrival.
    has_too_many_ties: bool


def spacing_of(rows: Timed) -> Spacing | None:
    moments = rows.moments[:_ROWS_LOOKED_AT]
    instants, first, repeats = np.unique(moments.instants(), return_index=True, return_counts=True)
    steps = np.diff(instants)
    if moments.days is not None and (within_a_day := np.diff(moments.days[first]) == 0).sum() > 1:
        steps = steps[within_a_day]
    if len(steps) < 2:
        return None
    sizes, seen = np.unique(np.round(steps / steps.min(), _FIGURES), return_counts=True)
    filled = seen.max() / len(steps)
    is_regular = filled >= (_REGULAR if len(instants) >= _FEWEST_TO_BE_SURE else 1)
    is_one_for_each = is_regular and np.bincount(repeats).max() >= _REGULAR * len(instants)
    # If this share of steps has a Poisson arrival, over half that share of those has a second.
    ties_expected = len(instants) * filled / 2
    has_too_few_ties = ties_expected >= _TIES_EXPECTED and (repeats > 1).sum() < (1 - _NEARLY_ALL) * ties_expected
    # Rounding ties a smaller share of Poisson arrivals than the share of steps that they fill.
    ties = repeats.sum() - len(instants)
    has_too_many_ties = ties >= max(_FEWEST_TIES, (filled + _SPARE_TIES) * repeats.sum())
    step = float(sizes[seen.argmax()] * steps.min())
    return Spacing(
        len(instants), step, is_regular, is_one_for_each, has_too_few_ties and rows.moments.on_clock, has_too_many_ties
    )


class Repeats(NamedTuple):
    """A column of the sample, in order of its values and then of time."""

    head: Timed
    column: int
    order: Array
    is_first: Array
    instants: Array

    @classmethod
    def of(cls, head: Timed, column: int) -> Repeats:
        codes, instants = label_codes(head.table.columns[column])[0], head.moments.instants()
        order = np.lexsort((instants, codes))
        order = order[codes[order] >= 0]
        return cls(head, column, order, np.diff(codes[order], prepend=-1) != 0, instants[order])

    @property
    def is_common(self) -> bool:
        return tells_arrivals_apart(int(self.is_first.sum()), len(self.order)) and (~self.is_first).sum() > 1


def tells_arrivals_apart(distinct: int, rows: int, *, is_sure: bool = False) -> bool:
    """A column with few values, each on very many rows, sorts rows into kinds, unless its heading is sure."""
    return 1 < distinct <= (1 - _WORTH_A_WARNING) * rows and (is_sure or distinct**2 >= rows)


def rung_up_at_once(repeats: Repeats) -> bool:
    """502,19:22,rice then 502,19:22,soup, under any heading"""
    since_the_last = np.diff(repeats.instants)[~repeats.is_first[1:]]
    return bool((since_the_last <= _AT_ONCE * repeats.head.moments.on_clock).mean() >= 1 - _WORTH_A_WARNING)


def opened_by_one_event(repeats: Repeats) -> bool:
    """17,arrive then 17,triage then 17,leave: most ids start with an event that they never have again"""
    table, is_first = repeats.head.table, repeats.is_first
    for j in (j for j, name in enumerate(table.names) if headings.is_state(name) and j != repeats.column):
        events = label_codes(table.columns[j])[0][repeats.order] + 1
        is_opening = events == np.bincount(events[is_first]).argmax()
        if is_opening[is_first].mean() >= _MOST and is_opening[~is_first].mean() <= 1 - _NEARLY_ALL:
            return True
    return False


def over_in_a_while(repeats: Repeats) -> bool:
    """Each id's rows lie close together, where a customer's or a product's run through the whole log"""
    firsts = np.flatnonzero(repeats.is_first)
    lasts = np.r_[firsts[1:], len(repeats.order)] - 1
    lives = (repeats.instants[lasts] - repeats.instants[firsts])[lasts > firsts]
    if headings.is_label(repeats.head.table.names[repeats.column]) or len(lives) < max(_FEWEST_CASES, len(firsts) / 2):
        return False
    is_brief = np.median(lives) <= _BRIEF * np.ptp(repeats.instants)
    return bool(is_brief and len(repeats.order) <= _MOST_EVENTS * len(firsts))
