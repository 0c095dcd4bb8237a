"""Covering a plan with whole shifts, at the least paid time."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress, pairwise
from typing import Any

import numpy as np

from .._util import check, text
from .._util.check import Array
from .._util.text import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..errors import warn
from ..experiments import in_columns
from ._grid import Grid
from ._program import cheapest
from ._rota import Rota, lengths_of


class Cover:
    """The number of people on each shift that covers a staffing plan for the least paid time.

    A plan's ``cover`` method returns one. It prints as two tables: the people on each shift that is worked, and the
    staff that they provide in each stretch of time. If the plan has several kinds of staff, ``people`` and ``staff``
    are dicts with an entry for each kind.

    Attributes
    ----------
    people : tuple of int
        The number of people on each shift, in the order in which the shifts were given. A shift in clock times has an
        entry for each day of the plan.
    staff : tuple of int
        The number who can serve throughout each of the plan's stretches, after shrinkage. Pass it to a model as its
        ``staff``, to see what these shifts achieve.
    paid_time : float
        The length of each shift times its number of people, added up, in the model's unit of time.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> queue = nhpp.QueueModel(nhpp.StepRate([9, 10, 11], [20, 55]), service=0.1, within=0.05)
    >>> plan = nhpp.plan_staff(queue, at_least={"in time": 0.8}, seed=1)
    >>> cover = plan.cover([(9, 11), (10, 11)], shrinkage=0.2)
    >>> cover.people, cover.staff, cover.paid_time
    ((4, 5), (3, 7), 13.0)
    """

    _kinds: list[Any] | None = None

    def __init__(
        self,
        shifts: list[Array],
        people: Array,
        staff: Array,
        needed: Any,
        edges: Array,
        clock: Clock,
        kinds: list[Any] | None,
    ) -> None:
        self.people, self.staff = by_kind(people, kinds), by_kind(staff, kinds)
        self.paid_time = float((people @ lengths_of(shifts)).sum())
        self._shifts, self._needed, self._edges, self._clock, self._kinds = shifts, needed, edges, clock, kinds

    def to_frame(self) -> Any:
        """Give the shifts as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each shift, with its ``start``, its ``end``, the ``paid_time`` of one person, and the number of
            ``people``, or a column for each kind of staff. Lastly, ``breaks`` has its unpaid (from, to) pairs.
        """
        import pandas as pd

        starts, ends = [shift[0, 0] for shift in self._shifts], [shift[-1, 1] for shift in self._shifts]
        breaks = [tuple(zip(shift[:-1, 1].tolist(), shift[1:, 0].tolist())) for shift in self._shifts]
        times = {"start": starts, "end": ends, "paid_time": lengths_of(self._shifts)}
        return pd.DataFrame(times | named(self.people, "people") | {"breaks": pd.Series(breaks, dtype=object)})

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        staff, worked = named(self.staff, "staff"), sum(map(sum, named(self.people, "people").values()))
        needed = {
            "needed" if self._kinds is None else f"{kind} needed": own for kind, own in named(self._needed, "").items()
        }
        is_shown = np.any([*staff.values(), *needed.values()], axis=0)
        stretches = list(np.array(list(pairwise(self._edges)))[:, None])
        is_a_week = Grid.of(stretches, self._clock) is not None
        return "\n".join(
            [
                f"{text.count(worked, 'shift')}, paid for {staff_time(self.paid_time, self._clock)}",
                *shift_lines(self),
                "",
                *_lines("time", stretches, staff if is_a_week else staff | needed, is_shown, self._clock),
                "For a roster with rest days, skills or named people, take .to_frame() to a rostering tool.",
            ]
        )

    def __repr__(self) -> str:
        return f"<Cover: people {self.people if self._kinds else list(self.people)}>"


def has_the_same_shifts(first: Cover, second: Cover) -> bool:
    return [shift.tolist() for shift in first._shifts] == [shift.tolist() for shift in second._shifts]


def shift_lines(cover: Cover) -> list[str]:
    """A table of the people on each shift that is worked."""
    people = named(cover.people, "people")
    return _lines("shift", cover._shifts, people, np.any(list(people.values()), axis=0), cover._clock)


def _lines(heading: str, spans: list[Array], columns: dict[Any, Any], is_shown: Array, clock: Clock) -> list[str]:
    """One table with these columns, or for several days, a grid for each."""
    spans = list(compress(spans, is_shown))
    cells = {str(name): list(map(str, compress(numbers, is_shown))) for name, numbers in columns.items()}
    if grid := Grid.of(spans, clock):
        return [line for name, own in cells.items() for line in grid.lines(f"{name} by {heading}", own)]
    return in_columns(heading, [", ".join(clock.stretch(*part) for part in span) for span in spans], cells.items())


def by_kind(table: Array, kinds: list[Any] | None) -> Any:
    """A table with a row for each kind of staff, as users get it: a tuple, or a dict of them."""
    rows = list(map(tuple, table.tolist()))
    return rows[0] if kinds is None else dict(zip(kinds, rows))


def named(numbers: Any, name: str) -> dict[Any, Any]:
    """What `by_kind` gave, as a dict in either case."""
    return numbers if isinstance(numbers, dict) else {name: numbers}


def staff_time(total: float, clock: Clock) -> str:
    """An amount of staff time in words, such as "120 staff-hours"."""
    hours = total / (clock.day / 24) if clock.unit else total
    return f"{round(hours, 2):,g} {'staff-hours' if clock.unit else 'units of staff time'}"


def cover_of(edges: tuple[float, ...], staff: Any, given: Iterable[Any], shrinkage: float, clock: Clock) -> Cover:
    rota, present = Rota.of(edges, () if given is None else given, clock), 1 - _checked_shrinkage(shrinkage)
    needed = np.ceil(np.array(list(named(staff, "staff").values())) / present - NEGLIGIBLE).astype(int)
    rota.refuse_gaps(needed.any(axis=0), clock)
    found = cheapest(rota, np.ones(len(needed)), needed)
    if found is None or rota.shifts is None:
        raise ValueError("no cover was found before the search for one stopped; offer fewer shifts")
    if not found.is_proved:
        warn("the search for shifts stopped before it had tried them all, so a slightly cheaper cover may exist")
    on_duty = np.floor(found.staff * present + NEGLIGIBLE).astype(int)
    kinds = list(staff) if isinstance(staff, dict) else None
    return Cover(rota.shifts, found.people, on_duty, staff, np.array(edges), clock, kinds)


def _checked_shrinkage(shrinkage: float) -> float:
    return check.fraction("shrinkage", shrinkage) if check.number("shrinkage", shrinkage) else 0.0
