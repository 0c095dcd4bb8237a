"""Covering a plan with whole shifts, at the least paid time."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from .._util.notebook import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..errors import warn
from ..experiments import in_columns

# After this long, the solver gives the best cover that it has found.
_MOST_SECONDS = 60


class Cover:
    """The number of people on each shift that covers a staffing plan for the least paid time.

    A plan's ``cover`` method returns one. It prints as two tables: the people on each shift, and the staff that they
    provide in each stretch of time, beside the number needed.

    Attributes
    ----------
    people : tuple of int
        The number of people on each shift, in the order in which the shifts were given.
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

    def __init__(
        self, shifts: list[Array], people: Array, staff: Array, needed: tuple[int, ...], edges: Array, clock: Clock
    ) -> None:
        self.people, self.staff = tuple(people.tolist()), tuple(staff.tolist())
        self.paid_time = float(_lengths(shifts) @ people)
        self._shifts, self._needed, self._edges, self._clock = shifts, needed, edges, clock

    def to_frame(self) -> Any:
        """Give the shifts as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each shift, with its ``start``, its ``end``, the ``paid_time`` of one person, and the number of
            ``people``.
        """
        import pandas as pd

        starts, ends = [shift[0, 0] for shift in self._shifts], [shift[-1, 1] for shift in self._shifts]
        return pd.DataFrame({"start": starts, "end": ends, "paid_time": _lengths(self._shifts), "people": self.people})

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        clock = self._clock
        shifts = [text.spans(shift, clock) for shift in self._shifts]
        stretches = [f"{clock.label(low)} to {clock.label(high)}" for low, high in pairwise(self._edges)]
        return "\n".join(
            [
                f"{sum(self.people):,} people, who are paid for {staff_time(self.paid_time, clock)}",
                *in_columns("shift", shifts, {"people": list(map(str, self.people))}),
                "",
                *in_columns(
                    "time", stretches, {"staff": list(map(str, self.staff)), "needed": list(map(str, self._needed))}
                ),
                "For a roster with rest days, skills or named people, take .to_frame() to a rostering tool.",
            ]
        )

    def __repr__(self) -> str:
        return f"<Cover: people {list(self.people)}>"


def staff_time(total: float, clock: Clock) -> str:
    """An amount of staff time in words, such as "120 staff-hours"."""
    hours = total / (clock.day / 24) if clock.unit else total
    return f"{round(hours, 2):,g} {'staff-hours' if clock.unit else 'units of staff time'}"


def cover_of(
    edges: tuple[float, ...], staff: tuple[int, ...], given: Iterable[Any], shrinkage: float, clock: Clock
) -> Cover:
    from scipy.optimize import LinearConstraint, milp

    shifts, present = _checked_shifts(given), 1 - _checked_shrinkage(shrinkage)
    # A shift also covers the same times in the cycle before and after, which is how a night shift covers the morning.
    laps = clock.cycle * np.arange(-1, 2) if clock.cycle else np.zeros(1)
    covered = [intervals.join(np.vstack([shift + lap for lap in laps])) for shift in shifts]
    # Shifts may change within a stretch, so it is cut into pieces wherever one does.
    cuts = np.unique(np.r_[edges, np.vstack(covered).clip(edges[0], edges[-1]).ravel()])
    cuts = cuts[np.r_[True, np.diff(cuts) > NEGLIGIBLE * (edges[-1] - edges[0])]]
    middles = intervals.middles(cuts)
    stretch = intervals.bin_of(np.array(edges), middles)
    covers = np.array([intervals.covers(times, middles) for times in covered], int).T
    needed = np.ceil(np.array(staff)[stretch] / present - NEGLIGIBLE)
    if (is_bare := (needed > 0) & ~covers.any(axis=1)).any():
        raise ValueError(
            f"no shift covers {text.spans(intervals.where(cuts, is_bare), clock)}, when the plan needs staff; add one, "
            f"in the model's own time (the plan runs from {edges[0]:g} to {edges[-1]:g})"
        )
    options = {"time_limit": _MOST_SECONDS, "mip_rel_gap": 0}
    best = milp(_lengths(shifts), constraints=LinearConstraint(covers, needed), integrality=1, options=options)
    if best.x is None:
        raise ValueError(f"no cover was found in {_MOST_SECONDS} seconds; offer fewer shifts")
    if not best.success:
        warn(f"the search for shifts stopped after {_MOST_SECONDS} seconds, so a cheaper cover may exist")
    people = best.x.round().astype(int)
    on_duty = np.minimum.reduceat(covers @ people, np.unique(stretch, return_index=True)[1])
    return Cover(shifts, people, np.floor(on_duty * present + NEGLIGIBLE).astype(int), staff, np.array(edges), clock)


def _lengths(shifts: list[Array]) -> Array:
    return np.array([np.diff(shift).sum() for shift in shifts])


def _checked_shifts(given: Any) -> list[Array]:
    """Check the user's shifts. Each becomes an array with a (from, to) row for each of its parts."""
    try:
        shifts = [intervals.parse("shifts", shift) for shift in given] if np.iterable(given) else []
    except ValueError as error:
        raise ValueError(f"{error}. A night shift runs past the end of the day, as in (1320, 1800)") from None
    if not shifts or not all(len(shift) and np.isfinite(shift).all() for shift in shifts):
        raise ValueError(f"shifts must be (from, to) pairs, such as [(420, 900), (600, 1080)], not {given!r:.60}")
    return shifts


def _checked_shrinkage(shrinkage: float) -> float:
    return check.fraction("shrinkage", shrinkage) if check.number("shrinkage", shrinkage) else 0.0
