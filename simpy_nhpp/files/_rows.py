"""What a row is: an arrival, an item of an order, an event of a case, a gap, a count, or a copy of another row.

Mistaking that is the commonest way to a wrong rate, so every judgment of it is here.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._util.check import Array
from .._util.text import duration, some
from ..errors import DataError, LooksLikeRates
from ._ids import (
    Repeats,
    counts_up_within,
    first_rows,
    opened_by_one_event,
    over_in_a_while,
    rung_up_at_once,
    spacing_of,
    tells_arrivals_apart,
)
from ._table import headings
from ._table.cells import may_repeat
from ._table.layout import times_across
from ._table.numbers import (
    are_whole,
    count_columns,
    is_mostly_whole,
    may_be_a_part,
    numbers_the_rows,
    rough_numbers,
    value_columns,
)
from ._table.table import Outline, Table
from ._time.columns import When, as_option, rises, time_options
from ._time.moments import Groups, Timed
from ._time.stamps import MINUTE, SECOND

Taken = Collection[int | None]

_TRUST = 'if each row is one arrival, pass rows="arrivals"'


class Suspects(NamedTuple):
    """Columns that may name an order or a case; and those that may name tills, each of which has its own numbers."""

    ids: Sequence[int]
    tills: Sequence[int]


def doubts(rows: Timed, outline: Outline, taken: Taken, suspects: Suspects | None, groups: Groups) -> list[str]:
    """Why these rows may not each be an arrival. taken has the columns that play another part."""
    if found := intervals_in(rows, outline.sample, taken):
        return [interval_doubt(found, outline.sample)]
    of_items = []
    if suspects is not None:
        of_items = id_doubts(rows, suspects, outline, groups) or item_doubts(rows, outline.sample, taken, groups)
    return [*loose_number_doubts(rows), *of_items, *copy_doubts(rows)]


# Gaps.

# Fewer numbers than this can be out of order and skewed by chance.
_FEWEST_TO_JUDGE = 6
# Shuffled numbers fall at every other step. The median of exponential gaps is far below their middle.
_OFTEN, _SKEWED = 0.25, 0.25


def gap_column(sample: Table, taken: Taken, format: str | None) -> int | None:
    """A column whose heading says gaps, unless another column has the times themselves."""
    gaps = [j for j in sample.of_kind("number", "time") if headings.is_gap(sample.names[j]) and j not in taken]
    options = time_options(sample, taken, format, bins=False) if gaps else []
    times = [when for when in options if when.main not in gaps and _could_be_arrivals(sample, when)]
    if len(gaps) == 1 and not times:
        return gaps[0]
    if not gaps or any(sample.kinds[when.main] != "number" or when.date for when in times):
        return None
    if any(_are_the_sums(sample, when.main, gaps[0]) for when in times):
        return gaps[0] if len(times) > 1 or len(options) > 1 else None
    choices = [*(f"gap={sample.title(j)}" for j in gaps), *(as_option(sample, when) for when in times)]
    raise DataError(f"{sample.name}: more than one column could give the arrivals; pick one of {some(choices)}")


def _could_be_arrivals(sample: Table, when: When) -> bool:
    if headings.tells_days(sample.names[when.main]):
        return sample.kinds[when.main] == "stamp"
    if sample.kinds[when.main] == "number" and not when.date:
        is_counter = numbers_the_rows(sample, when.main) and not headings.is_time(sample.names[when.main])
        return not is_counter and (rises(sample, when.main) or headings.is_time(sample.names[when.main]))
    return sample.kinds[when.main] != "date"


def _are_the_sums(sample: Table, times: int, gaps: int) -> bool:
    sums, parts = rough_numbers(sample, times), rough_numbers(sample, gaps)
    steps = np.diff(sums)
    return len(parts) >= len(steps) > 0 and bool(np.isclose(steps, parts[-len(steps) :], rtol=0.05).mean() > 1 / 2)


def loose_number_doubts(rows: Timed) -> list[str]:
    """Plain numbers that are in no order may be no times at all."""
    values, title = rows.moments.values, rows.title
    if rows.moments.on_clock:
        return []
    if headings.meaning(rows.heading) == "gap":
        return [f"{title} is read as arrival times, but its name suggests gaps; if so, pass gap={title} instead"]
    if len(values) < _FEWEST_TO_JUDGE or not _OFTEN < (np.diff(values) < 0).mean() < 1 - _OFTEN:
        return []
    like_gaps = values.min() >= 0 and np.median(values) < _SKEWED * values.max()
    if headings.is_time(rows.heading) and not like_gaps:
        return []
    counts = "if they are counts, use read_counts with width=; " if are_whole(values) else ""
    return [
        f"the numbers in {title} are in no order, and are read as arrival times; if they are gaps between arrivals, "
        f"pass gap={title}; {counts}{_TRUST}"
    ]


# Counts.

# The rows that it takes to believe in counts: under a heading such as "calls", under any, and under "station".
_FEWEST_NAMED, _FEWEST_UNNAMED, _FEWEST_LABELLED = 3, 4, 12
# A till can serve one customer a minute, so only wider steps say anything by having no ties.
_WIDE_STEP = 5 * MINUTE
# A rate may climb all morning, but its counts do not rise so many times with no fall.
_RISES_IN_A_RUNNING_TOTAL = 24
# A count whose mean is no more than this is probably the size of each arrival's party.
_LARGEST_PARTY = 5


class IntervalRows(NamedTuple):
    """The rows are intervals, and these columns could hold their counts or rates."""

    step: str
    counts: list[int]
    rates: list[int]
    # Otherwise they could also be bookings, each with the size of its party.
    is_sure: bool = True

    def plain_column(self, sample: Table, taken: Taken) -> int | None:
        """The one that is named as a count, or the only one that there is."""
        named = [j for j in self.counts if headings.is_count(sample.names[j])]
        is_alone = value_columns(sample, taken) == self.counts and not sample.of_kind("text")
        plain = named or [j for j in self.counts if is_alone and not headings.is_measure(sample.names[j])]
        return plain[0] if len(plain) == 1 and not may_be_a_part(sample, plain[0], taken) else None


def refuse_tables(sample: Table, taken: Taken, format: str | None) -> None:
    """A table whose shape shows that it has no row for each arrival."""
    if has_interval_shape(sample, taken, format):
        what, error = ("rates", LooksLikeRates) if has_rates(sample) else ("counts", DataError)
        raise error(f"{sample.name} looks like {what} in intervals, not a row for each arrival; use read_{what}")


def has_rates(sample: Table) -> bool:
    meanings = {headings.meaning(name) for name in sample.names}
    return bool(meanings & {"rate", "gap"}) and "count" not in meanings


def refuse_dates_alone(rows: Timed, sample: Table, taken: Taken) -> None:
    """They give no shape to a day."""
    if rows.moments.days is None or rows.moments.values.any():
        return
    found = intervals_in(rows, sample, taken)
    counts = f"{_if_counts(sample, found.counts)}; if not, " if found and found.counts else ""
    raise DataError(
        f"{sample.name}: {rows.title} has dates but no times of day; {counts}add the time column, as in "
        f'time=[date, time], or pass cycle=None and unit="d"'
    )


def has_interval_shape(sample: Table, taken: Taken, format: str | None) -> bool:
    """Date,09:00,09:30; or 09:00-09:30,14"""
    options = time_options(sample, taken, format, bins=True)
    are_labelled = bool(options) and all(sample.kinds[when.main] == "range" for when in options)
    are_plain = not any(":" in cell or "m" in cell.lower() for when in options for cell in sample.glimpse(when.main))
    if are_labelled and are_plain:
        are_labelled = all(headings.is_time(sample.names[when.main]) for when in options)
    return times_across(sample) is not None or (are_labelled and len(sample.names) > 1)


def intervals_in(rows: Timed, sample: Table, taken: Taken) -> IntervalRows | None:
    """One row for each step of a regular clock, beside numbers that vary."""
    spacing = spacing_of(rows)
    if spacing is None or not (spacing.is_regular or spacing.has_too_few_ties):
        return None
    columns = [j for j in value_columns(sample, taken) if _varies(sample, j) and not headings.is_id(sample.names[j])]
    rates = [j for j in columns if _could_be_rates(sample, j, spacing.times)]
    counts = [j for j in columns if is_mostly_whole(sample, j) and spacing.times >= _fewest_rows(sample, j)]
    named = [j for j in counts if headings.is_count(sample.names[j])]
    step = duration(spacing.step / SECOND, "s") if rows.moments.on_clock else f"{spacing.step:g}"
    is_wide = spacing.step >= _WIDE_STEP
    if (counts or rates) and (spacing.is_one_for_each or (spacing.has_too_few_ties and (is_wide or named))):
        return IntervalRows(step, _worth_offering(sample, taken, named, counts), rates)
    is_counted = any(headings.meaning(sample.names[j]) == "count" for j in named)
    return IntervalRows(step, named, [], is_sure=False) if is_counted and is_wide and spacing.is_regular else None


def _could_be_rates(sample: Table, j: int, times: int) -> bool:
    name = sample.names[j]
    if headings.meaning(name) in ("rate", "gap") or headings.is_share(name):
        return True
    is_something_else = headings.is_measure(name) or headings.is_duration(name)
    return times >= _FEWEST_LABELLED and not is_something_else and not is_mostly_whole(sample, j)


def _worth_offering(sample: Table, taken: Taken, named: list[int], counts: list[int]) -> list[int]:
    """The columns that are named as counts, unless the whole may be in another."""
    if named and not all(may_be_a_part(sample, j, taken) for j in named):
        return named
    return [j for j in counts if j in count_columns(sample, taken)] if named else counts


def naming_unused_counts(rows: Timed, sample: Table, taken: Taken, *, may_warn: bool) -> Timed:
    """A column that is headed as a count gets a note, and a warning too if its numbers are too large for parties."""
    named = [j for j in sample.of_kind("number") if j not in taken and headings.is_count(sample.names[j])]
    for j in named:
        if _varies(sample, j) and is_mostly_whole(sample, j) and not rises(sample, j):
            mean = rough_numbers(sample, j).mean()
            fact = f"row is read as one arrival, though {sample.title(j)} averages {mean:,.1f} a row"
            advice = "if that counts the arrivals, add it up for each hour and use read_counts"
            doubts = (f"each {fact}; {advice}; {_TRUST}",) if may_warn and mean > _LARGEST_PARTY else ()
            rows = rows.noted(f"Each {fact}.", doubts=doubts)
    return rows


def running_total_doubts(rows: Timed, counted: Sequence[int], counts: Array) -> Iterator[str]:
    """A counter that is never reset. counts has a row for each column in counted."""
    in_order = counts[:, np.argsort(rows.moments.instants(), kind="stable")]
    for j, own in zip(counted, in_order):
        steps = np.diff(own[~np.isnan(own)])
        if (steps > 0).sum() >= _RISES_IN_A_RUNNING_TOTAL and steps.min() >= 0:
            yield (
                f"the counts in {rows.table.title(j)} never fall, like a running total, but each is read as one "
                "interval's arrivals; if they are a running total, subtract from each the one before"
            )


def interval_doubt(found: IntervalRows, sample: Table) -> str:
    if found.rates and not any(headings.is_count(sample.names[j]) for j in found.counts):
        advice = f"if {sample.titles(found.rates)} is a rate or a mean gap, use read_rates"
    else:
        advice = _if_counts(sample, found.counts)
    return f"each row is read as one arrival, but the rows come in steps of {found.step}; {advice}; {_TRUST}"


def _if_counts(sample: Table, columns: list[int]) -> str:
    return f"if {' or '.join(map(sample.title, columns))} counts the arrivals, use read_counts"


def interval_question(found: IntervalRows, sample: Table) -> DataError:
    """For a caller who could read the rows either way."""
    choices = some([f"count={sample.title(j)}" for j in found.counts])
    choices = f"one of {choices}" if len(found.counts) > 1 else choices
    advice = f"for counts, pass {choices}" if found.counts else "for rates, use read_rates"
    error = DataError if found.counts else LooksLikeRates
    return error(f"{sample.name} has rows in steps of {found.step}, as a table of intervals has; {advice}; {_TRUST}")


def _varies(sample: Table, j: int) -> bool:
    values = rough_numbers(sample, j)
    return len(np.unique(values)) > 1 and (headings.is_count(sample.names[j]) or not numbers_the_rows(sample, j))


def _fewest_rows(sample: Table, j: int) -> float:
    name = sample.names[j]
    if headings.is_count(name):
        return _FEWEST_NAMED
    if headings.part(name):
        return np.inf
    said = (headings.is_label, headings.is_order, headings.is_measure, headings.is_duration)
    return _FEWEST_LABELLED if any(test(name) for test in said) else _FEWEST_UNNAMED


# Items and events.

_MOST_SUSPECTS = 3
_CODE = re.compile(r"[\w#/-]*\d[\w#/-]*")


def suspect_ids(sample: Table, head: Timed | None, taken: Taken) -> Suspects:
    """head has the sample's times, if they could be read."""
    columns = [j for j in sample.of_kind("number", "text") if j not in taken]
    named = [j for j in columns if headings.is_order(sample.names[j]) and _holds_ids(sample, j)]
    others = [j for j in columns if j not in named and _holds_ids(sample, j) and not _is_an_amount(sample.names[j])]
    repeated = [Repeats.of(head, j) for j in others] if head else []
    rules = (rung_up_at_once, opened_by_one_event, over_in_a_while)
    shown = [own.column for own in repeated if own.is_common and any(rule(own) for rule in rules)]
    ids = (named + shown)[:_MOST_SUSPECTS]
    labels = [j for j in columns if j not in ids and not _is_an_amount(sample.names[j])]
    labels = [j for j in labels if not headings.is_state(sample.names[j])]
    shared = [k for k in ids if not (head and (own := Repeats.of(head, k)).is_common and rung_up_at_once(own))]
    return Suspects(ids, [j for j in labels if any(counts_up_within(sample, k, j) for k in shared)][:_MOST_SUSPECTS])


def _holds_ids(sample: Table, j: int) -> bool:
    """Not words, such as "adult" under "Ticket", nor fractions."""
    cells = [cell.removesuffix(".0") for cell in sample.glimpse(j)]
    name = sample.names[j]
    return headings.is_id(name) or headings.is_case(name) or all(map(_CODE.fullmatch, cells))


def _is_an_amount(name: str) -> bool:
    return any(test(name) for test in (headings.is_time, headings.is_measure, headings.is_duration, headings.is_count))


def id_doubts(rows: Timed, suspects: Suspects, outline: Outline, groups: Groups) -> list[str]:
    """For the first suspect that all of the rows bear out."""
    repeated = [j for j in suspects.ids if may_repeat(rows.table.columns[j])]
    table = outline.widened(rows.table, suspects.tills if repeated else ())
    rows = replace(rows, table=table)
    for j in repeated:
        # A number that two tills both give out is two arrivals.
        columns = [*islice((k for k in suspects.tills if k in table.columns and _gives_out(rows, k, j)), 1), j]
        arrivals = int(first_rows(rows, columns, groups, None)[1].sum())
        if tells_arrivals_apart(arrivals, len(table), is_sure=headings.is_surely_an_order(table.names[j])):
            return [_shared(f"rows share values of {table.title(j)}", table, columns, arrivals)]
        if len(columns) > 1 and not headings.is_counter(table.names[columns[0]]):
            return [
                f"rows share values of {table.title(j)}, but never within one {table.title(columns[0])}; if such rows "
                f"are the stages of one arrival, name that id in unique=; {_TRUST}"
            ]
    return []


def _gives_out(rows: Timed, till: int, ids: int) -> bool:
    """Ids also count up within each line of an order or event of a case, but those come at once or are soon over."""
    table = rows.table
    if headings.is_case(table.names[ids]) or not counts_up_within(table, ids, till) or len(table.codes(till)[1]) == 1:
        return False
    repeats, is_a_place = Repeats.of(rows, ids), headings.is_label(table.names[till]) or table.kinds[till] == "number"
    return not rung_up_at_once(repeats) and (is_a_place or not over_in_a_while(repeats))


def _shared(sign: str, table: Table, columns: Sequence[int], arrivals: int) -> str:
    unique = table.titles(columns) if len(columns) == 1 else f"[{table.titles(columns)}]"
    return (
        f"{sign}, like the items of an order or the events of a case, but each is read as an arrival; "
        f"unique={unique} keeps {arrivals:,} of the {len(table):,} rows; {_TRUST}"
    )


def item_doubts(rows: Timed, sample: Table, taken: Taken, groups: Groups) -> list[str]:
    """19:22:05,rice then 19:22:05,soup under Time,Item. With no id, only their time shows that they are one order."""
    items = [j for j, name in enumerate(sample.names) if headings.is_item(name) and j not in taken]
    spacing = spacing_of(rows) if items else None
    if spacing is None or not spacing.has_too_many_ties:
        return []
    columns, table = rows.when.needed, rows.table
    arrivals = int(first_rows(rows, columns, groups, None)[1].sum())
    if not tells_arrivals_apart(arrivals, len(table)):
        return []
    return [_shared(f"rows of {sample.title(items[0])} share their times", table, columns, arrivals)]


# Copies.


def copy_doubts(rows: Timed) -> Iterator[str]:
    """Exports that overlap have the same arrivals in the time that they share."""
    if not rows.table.files or rows.moments.days is None:
        return
    files = pd.Series(rows.moments.instants()).groupby(rows.table.file_of_each_row())
    in_order = sorted(((own.to_numpy(), rows.table.files[n][0]) for n, own in files), key=lambda file: file[0].min())
    for (earlier, first_name), (later, second_name) in pairwise(in_order):
        shared = later[later <= earlier.max()]
        is_copy = np.isin(shared, earlier)
        # Two busy shops' logs, kept to the minute, share their minutes too, but not their counts in each.
        is_same_count = len(shared) == ((earlier >= later.min()) & (earlier <= later.max())).sum()
        if len(np.unique(shared)) > 1 and is_copy.all() and is_same_count:
            yield (
                f"{len(shared):,} rows of {second_name} have the same times as rows of {first_name}, and count twice; "
                "if the files overlap, trim one, or name an id in unique="
            )
