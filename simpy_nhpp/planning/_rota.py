"""The shifts that may be worked, and the staff that they give in each of a plan's stretches."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._util import intervals, text
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock


class Rota(NamedTuple):
    """Shifts may change within a stretch, so each stretch is cut into *pieces* wherever one does."""

    # Each shift has a (from, to) row for each of its parts. With None, every stretch is a shift.
    shifts: list[Array] | None
    # The paid time of one person on each shift.
    lengths: Array
    # The edges of the pieces, and the stretch that each is in.
    cuts: Array
    stretch: Array
    # 1 where a shift covers a piece. The axes are (piece, shift).
    covers: Any

    @classmethod
    def of(cls, edges: tuple[float, ...], given: Iterable[Any] | None, clock: Clock) -> Rota:
        if given is None:
            stretches = len(edges) - 1
            return cls(
                None, np.diff(edges), np.array(edges), np.arange(stretches), sparse.identity(stretches, int, "csr")
            )
        # In a plan of one cycle, a shift also covers the same times a cycle earlier and later, which is how a night
        # shift covers the morning.
        is_one_cycle = clock.cycle and edges[-1] - edges[0] <= clock.cycle * (1 + NEGLIGIBLE)
        laps = clock.cycle * np.arange(-1, 2) if clock.cycle and is_one_cycle else np.zeros(1)
        shifts = _checked_shifts(given, edges, clock, bool(is_one_cycle))
        covered = [intervals.join(np.vstack([shift + lap for lap in laps])) for shift in shifts]
        cuts = np.unique(np.r_[edges, np.vstack(covered).clip(edges[0], edges[-1]).ravel()])
        cuts = cuts[np.r_[True, np.diff(cuts) > NEGLIGIBLE * (edges[-1] - edges[0])]]
        middles = intervals.middles(cuts)
        covers = sparse.csr_matrix(np.array([intervals.covers(times, middles) for times in covered], int).T)
        return cls(shifts, lengths_of(shifts), cuts, intervals.bin_of(np.array(edges), middles), covers)

    def staff_from(self, people: Array) -> Array:
        """The number on duty throughout each stretch. The tables have a row for each kind of staff."""
        firsts = np.unique(self.stretch, return_index=True)[1]
        return np.minimum.reduceat(self.covers @ people.T, firsts).T

    @property
    def is_covered(self) -> Array:
        """Whether each stretch can have staff."""
        return self.staff_from(np.ones((1, len(self.lengths)), int))[0] > 0

    @property
    def splits_a_stretch(self) -> bool:
        return len(self.stretch) > self.stretch[-1] + 1

    def refuse_gaps(self, is_needed: Array, clock: Clock) -> None:
        """Raise an error if no shift covers some part of a stretch that needs staff."""
        is_bare = is_needed[self.stretch] & (self.covers @ np.ones(len(self.lengths)) == 0)
        if is_bare.any():
            raise ValueError(
                f"no shift covers {text.spans(intervals.where(self.cuts, is_bare), clock)}, when the plan needs staff; "
                f"add one (in the model's own time, the plan runs from {self.cuts[0]:g} to {self.cuts[-1]:g}"
                f"{'; write a time of day as 08:00' * bool(clock.unit)})"
            )


def lengths_of(shifts: list[Array]) -> Array:
    return np.array([np.diff(shift).sum() for shift in shifts])


def _checked_shifts(given: Any, edges: tuple[float, ...], clock: Clock, is_one_cycle: bool) -> list[Array]:
    """Check the user's shifts. One in clock times becomes a shift on each day of the plan."""
    shifts: list[Array] = []
    for shift in given if np.iterable(given) and not isinstance(given, str) else ():
        shift = list(shift) if np.iterable(shift) and not isinstance(shift, str) else [shift]
        if all(isinstance(end, Real) for part in shift for end in np.array(part, object).ravel()):
            try:
                shifts.append(intervals.parse("shifts", shift))
            except ValueError as error:
                raise ValueError(f"{error}. A night shift runs past the end of the day, as in (1320, 1800)") from None
        else:
            shifts += _on_each_day(_from_the_clock(shift, clock), edges, clock, is_one_cycle)
    if not shifts or not all(len(shift) and np.isfinite(shift).all() for shift in shifts):
        raise ValueError(
            f'shifts must be (from, to) pairs, such as [("07:00", "15:00"), (600, 1080)], not {given!r:.60}'
        )
    return shifts


def _from_the_clock(shift: list[Any], clock: Clock) -> Array:
    """A shift's parts in model time on the first day. One that begins before the first is after midnight."""
    from ..files import hours_between

    if clock.unit is None:
        raise ValueError(
            f"the plan has no time unit, so it cannot read the shift {shift!r:.60}; give it in the model's own time, "
            "or give the arrivals or the Monitor a unit="
        )
    pairs = shift if np.iterable(shift[0]) and not isinstance(shift[0], str) else [shift]
    parts = np.array([hours_between("each of shifts", ends, clock.unit) for ends in pairs])
    return intervals.join(parts + clock.day * (parts[:, :1] < parts[0, 0]), touching=False)


def _on_each_day(parts: Array, edges: tuple[float, ...], clock: Clock, is_one_cycle: bool) -> list[Array]:
    first = math.floor(edges[0] / clock.day)
    if clock.cycle and is_one_cycle:
        return [parts + clock.day * (first + day) for day in range(math.ceil(clock.cycle / clock.day))]
    every = (parts + clock.day * day for day in range(first - 1, math.ceil(edges[-1] / clock.day)))
    return [shift for shift in every if shift[0, 0] < edges[-1] and shift[-1, 1] > edges[0]] or [parts]
