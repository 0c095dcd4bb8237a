"""What ids and times show about the rows, which `_rows.py` weighs; and the first row of each id, for unique=."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.clock import LAST_WHOLE_FLOAT
from .._util.text import count
from ._table import headings
from ._table.cells import Cells, as_bytes, label_codes, paired, texts
from ._table.table import Table
from ._time.moments import Groups, Timed
from ._time.stamps import HOUR, SECOND

# An order that is still open at midnight is done within this long.
_LONGEST_ORDER = 6 * HOUR
# A number has fallen to the bottom if it keeps at most this share of its height above the lowest.
_NEAR_THE_BOTTOM = 0.2
_NEARLY_ALL, _MOST = 0.9, 0.85
# Fewer orders than this can rise and fall in step by chance, so their numbers must leave no gaps.
_FEW_ORDERS = 20
# A counter has at least so many numbers, and is seen to go round so many times.
_SHORTEST_COUNTER, _FEWEST_ROUNDS = 20, 3
_FEWEST_DAYS = 5
_ROWS_LOOKED_AT = 50_000
# Few cases are worked on for this many days each, on average.
_DAYS_FOR_A_CASE = 5


class _Sightings(NamedTuple):
    """Each id's first row and each row on which it comes back, in order of time within each series."""

    ids: Array
    numbers: Array
    days: Array
    is_return: Array
    # For each step from one visit to the next.
    is_same_series: Array


def one_for_each(rows: Timed, columns: Sequence[int], groups: Groups, restarts: bool | None) -> Timed:
    """Only the first row of each id."""
    rows, first = first_rows(rows, columns, groups, restarts)
    return rows.keep(first, f"with the same {rows.table.titles(columns)} as an earlier one")


def first_rows(rows: Timed, columns: Sequence[int], groups: Groups, restarts: bool | None) -> tuple[Timed, Array]:
    """The rows with any note added, and which are firsts. A row with a blank id is an arrival of its own."""
    labelled = [label_codes(rows.table.columns[j]) for j in columns]
    # With a till and a receipt number, the number is the column with more values. Each till has its own series.
    main = max(range(len(columns)), key=lambda i: len(labelled[i][1]))
    series = groups.codes
    for codes, _ in labelled[:main] + labelled[main + 1 :]:
        series = paired(series, codes + 1)
    codes, labels = labelled[main]
    ids = paired(series, codes + 1) if series.any() else codes
    is_blank = np.any([own < 0 for own, _ in labelled], axis=0)
    first, later_day, far_on = _repeats(rows, ids, is_blank, len(labels))
    if restarts is False or not (later_day | far_on).any():
        return rows, first
    numbers = _numbers_in(labels)[codes]
    back = later_day | _after_going_round(rows, numbers, series, far_on)
    may_restart = not headings.is_case(rows.table.names[columns[main]]) and not np.isnan(numbers[back]).any()
    if not back.any():
        return rows, first
    if restarts is None and may_restart:
        restarts = _plainly_restarts(_sightings(rows, ids, numbers, series, (first & ~is_blank) | back, back))
    fact = f"{rows.table.titles(columns)} comes back to an earlier value {count(int(back.sum()), 'time')}"
    if restarts:
        return rows.noted(f"{fact}, each a new arrival as its numbering restarts; see restarts=False."), first | back
    fact += ", and each value counts once; if its numbering starts again, pass restarts=True"
    is_odd = may_restart and back.sum() > _DAYS_FOR_A_CASE * first.sum()
    return rows.noted(f"{fact}.", doubts=(f"{fact}, and if not, restarts=False",) if is_odd else ()), first


def counts_up_within(table: Table, ids: int, tills: int) -> bool:
    """Whether the ids run 17, 18, 19 within each label of another column, as a till's own counter does."""
    codes, labels = label_codes(table.columns[ids][:_ROWS_LOOKED_AT])
    own = label_codes(table.columns[tills][:_ROWS_LOOKED_AT])[0]
    numbers = _numbers_in(labels)[codes]
    order = np.lexsort((numbers, own))
    steps = np.diff(numbers[order])[np.diff(own[order]) == 0]
    return bool(np.count_nonzero(steps == 1) > _MOST * np.count_nonzero(steps))


def _repeats(rows: Timed, ids: Array, is_blank: Array, distinct: int) -> tuple[Array, Array, Array]:
    """Which rows are their id's first; which come a day after its row before; and which come many rows after."""
    instants, days = rows.moments.instants(), rows.moments.days
    order = np.lexsort((instants, ids))
    is_repeat = (np.diff(ids[order]) == 0) & ~is_blank[order[1:]]
    earlier, later = order[:-1][is_repeat], order[1:][is_repeat]
    first, later_day, far_on = np.ones(len(ids), bool), np.zeros(len(ids), bool), np.zeros(len(ids), bool)
    first[later] = False
    far_on[later] = (np.abs(later - earlier) >= distinct / 2) & (distinct >= _SHORTEST_COUNTER)
    if days is not None:
        is_another_day = days[later] != days[earlier]
        earlier, later = earlier[is_another_day], later[is_another_day]
        later_day[later] = instants[later] - instants[earlier] > _LONGEST_ORDER
    return first, later_day, far_on


def _numbers_in(labels: Cells) -> Array:
    """17 for "17" or "A-017", and NaN where there is none. One more NaN at the end serves blank ids."""
    written = as_bytes(labels)
    try:
        numbers = written.astype(float)
    except ValueError:
        matches = (re.fullmatch(r"\D*(\d+)", text) for text in texts(written))
        numbers = np.array([float(match[1]) if match else np.nan for match in matches])
    # As floats, longer ids would seem equal. No counter that restarts is so long.
    return np.r_[np.where(np.abs(numbers) < LAST_WHOLE_FLOAT, numbers, np.nan), np.nan]


def _falls_to_the_bottom(numbers: Array) -> Array:
    heights = numbers - np.nanmin(numbers)
    return heights[1:] <= _NEAR_THE_BOTTOM * heights[:-1]


def _after_going_round(rows: Timed, numbers: Array, series: Array, far_on: Array) -> Array:
    """A counter that runs from 1 to 99 may go round several times in a day."""
    if not far_on.any() or np.isnan(numbers).all():
        return np.zeros(len(far_on), bool)
    in_order = numbers[np.lexsort((rows.moments.instants(), series))]
    in_order = in_order[np.r_[True, np.diff(in_order) != 0]]
    rounds = _falls_to_the_bottom(in_order) & (in_order[:-1] >= _NEARLY_ALL * np.nanmax(numbers))
    goes_round = rounds.sum() >= _FEWEST_ROUNDS and ((np.diff(in_order) > 0) | rounds).mean() >= _NEARLY_ALL
    return far_on & goes_round


def _sightings(rows: Timed, ids: Array, numbers: Array, series: Array, is_visit: Array, is_return: Array) -> _Sightings:
    chosen = np.flatnonzero(is_visit & ~np.isnan(numbers))
    moments = rows.moments[chosen]
    order = np.lexsort((numbers[chosen], moments.instants(), series[chosen]))
    days = np.zeros(len(order), int) if moments.days is None else moments.days[order]
    chosen = chosen[order]
    return _Sightings(ids[chosen], numbers[chosen], days, is_return[chosen], np.diff(series[chosen]) == 0)


def _plainly_restarts(sightings: _Sightings) -> bool:
    """One id that comes back is a case that was reopened."""
    several_return = len(np.unique(sightings.ids[sightings.is_return])) > 1
    return several_return and any(rule(sightings) for rule in (_counts_up_from_the_bottom, _each_day_has_the_lowest))


def _counts_up_from_the_bottom(sightings: _Sightings) -> bool:
    """1, 2, 3, then 1, 2"""
    steps = np.diff(sightings.numbers)
    starts_again = _falls_to_the_bottom(sightings.numbers) | ~sightings.is_same_series
    if len(steps) < _FEW_ORDERS:
        ups = steps[~starts_again]
        is_in_order = bool(len(ups)) and ups.min() == ups.max() > 0
    else:
        is_in_order = ((steps > 0) | starts_again).mean() >= _MOST
    # An id may come back only once the numbering has started again.
    in_each_round = paired(np.r_[0, np.cumsum(starts_again)], sightings.ids)
    back_too_soon = len(in_each_round) - (in_each_round.max() + 1)
    return bool(is_in_order and back_too_soon <= (1 - _NEARLY_ALL) * sightings.is_return.sum())


def _each_day_has_the_lowest(sightings: _Sightings) -> bool:
    """1, 501, 2, 502 every day, from two tills"""
    days = len(np.unique(sightings.days))
    with_the_lowest = len(np.unique(sightings.days[sightings.numbers == sightings.numbers.min()]))
    return days >= _FEWEST_DAYS and with_the_lowest >= _MOST * days and sightings.is_return.mean() > 1 / 2


# Signs that several rows are one arrival, or that each is an interval.

_MOSTLY = 0.7
# Fewer times than this must be regular with no exception.
_FEWEST_TO_BE_SURE = 12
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
    has_too_few_ties &= rows.moments.on_clock
    return Spacing(len(instants), step, is_regular, is_one_for_each, has_too_few_ties, has_too_many_ties)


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
        if is_opening[is_first].mean() >= _MOSTLY and is_opening[~is_first].mean() <= 1 - _NEARLY_ALL:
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
