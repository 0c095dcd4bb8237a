"""How a log's times were rounded: by a clock to one step, or by hand to a mix of steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._util.check import Array
from .._util.units import SECONDS
from ._heaps import Heap, RoundTimes, heaps_in
from ._lattice import ALLOWANCE, ROUNDING_SLACK, lattice_step, noise_of

# The steps that clocks and people round to, in seconds. Six minutes is a tenth of an hour.
_ROUND_SECONDS = np.array([1, 5, 10, 15, 30, *(60 * np.array([1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60]))])
# For plain numbers: the same steps, as multiples of a second, a minute, five minutes or a quarter of an hour.
_ROUND_MULTIPLES = np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 300, 600, 900, 1800, 3600])
# A step is the log's own if this share of the times is on it. The rest are strays, such as a corrected entry.
_NEARLY_ALL = 0.95
# With this many distinct times on it, that happens by chance once in a thousand logs at the most.
_FEWEST_ON_A_STEP = 10
# A step must span at least this many points of the log's lattice. Whole minutes written as hours to two decimals span
# 1.67, and so take three points in five. Such a narrow step needs more times as evidence: 0.6**14 < 0.001.
_LEAST_POINTS_IN_A_STEP, _FEWEST_ON_A_NARROW_STEP = 1.5, 14
# Enough times to see any rounding that matters. More would only be slower.
_MOST_LOOKED_AT = 10_000


class Rounding(NamedTuple):
    """How times were rounded: to intervals that are `step` wide and start at `origin`. Exact times have step 0.

    Some of them were rounded further, to origin plus a multiple of one of `heaps`.
    """

    step: float = 0.0
    origin: float = 0.0
    heaps: tuple[float, ...] = ()
    # How near to such a multiple a time must be to be on it.
    reach: float = 0.0
    # How far from its own point a time may have been written: 09:05 is 9.08 hours, which is 12 seconds early.
    blur: float = 0.0
    # Heaps that were written just beside those multiples.
    slipped: tuple[Heap, ...] = ()


def find_rounding(times: Array, start: float, unit: str | None, keep_heaps: bool) -> Rounding:
    """The rounding of these sorted times, whose window begins at start."""
    # People and clocks count from midnight. Plain numbers may count from the start instead.
    origins = [0.0] if unit or not start else [0.0, start]
    plain = _lattice(times, origins)
    if len(times) < _FEWEST_ON_A_STEP:
        return Rounding() if keep_heaps else plain
    sample = times[:: math.ceil(len(times) / _MOST_LOOKED_AT)]
    candidates = _round_steps(times, plain.step, unit)
    # A step with a single mark among the times cannot be told from a rush there.
    candidates = candidates[candidates <= (times[-1] - times[0]) / 2]
    for origin in origins:
        found = _about(origin, sample, plain, candidates)
        if found != plain:
            break
    return _as_written(found, unit) if keep_heaps else found


def _lattice(times: Array, origins: list[float]) -> Rounding:
    """Find the step that all times are on. Times off its round multiples, such as 9:07:30, are taken as midpoints."""
    step = lattice_step(times)
    if not step:
        return Rounding()
    is_round = any(abs(math.remainder(times[0] - origin, step)) < ROUNDING_SLACK * step for origin in origins)
    return Rounding(step, float(times[0]) if is_round else origins[-1])


def _round_steps(times: Array, finest: float, unit: str | None) -> Array:
    """The steps worth trying, finest first."""
    if unit:
        return _ROUND_SECONDS / SECONDS[unit]
    base = finest or lattice_step(times[1:][np.diff(times) <= noise_of(times)])
    # Plain numbers are most often minutes or hours.
    steps = np.sort(np.r_[base * _ROUND_MULTIPLES, _ROUND_SECONDS / SECONDS["min"], _ROUND_SECONDS / SECONDS["h"]])
    return steps[np.diff(steps, prepend=0) > ALLOWANCE * steps]


def _about(origin: float, times: Array, plain: Rounding, candidates: Array) -> Rounding:
    """Look for round steps that count from this origin. plain is the answer if there are none."""
    noise = noise_of(times)
    marks = RoundTimes(origin, plain.step or 2 * noise)
    candidates = candidates[candidates > _LEAST_POINTS_IN_A_STEP * marks.grain]
    is_on = marks.holds(times[:, None], candidates)
    if not is_on.any():
        return plain
    found = plain
    if step := _step_of_nearly_all(times, marks, candidates):
        found = Rounding(step, origin, blur=plain.step / 2)
        times = times[marks.holds(times, step)]
        marks = RoundTimes(origin, step)
    elif is_on.all(axis=0).any():
        # All times are on this step, but too few to prove rounding. Look for heaps only on coarser steps.
        marks = RoundTimes(origin, float(candidates[is_on.all(axis=0)][-1]))
    if heaps := heaps_in(times, marks, marks.coarser(candidates)):
        steps, slipped = tuple(sorted({heap.step for heap in heaps})), tuple(heap for heap in heaps if heap.slip)
        return found._replace(origin=origin, heaps=steps, reach=marks.reach, slipped=slipped)
    return found


def _step_of_nearly_all(times: Array, marks: RoundTimes, candidates: Array) -> float:
    """The coarsest step that nearly all of the times are on, or 0."""
    values, repeats = np.unique(times, return_counts=True)
    # One rush at a round time must not outvote the rest of the day.
    votes = np.minimum(repeats, np.sort(repeats)[-min(len(values), _FEWEST_ON_A_STEP)])
    for step in candidates[::-1]:
        is_on = marks.holds(values, step)
        fewest = _FEWEST_ON_A_STEP if step in marks.coarser(candidates) else _FEWEST_ON_A_NARROW_STEP
        if is_on.sum() >= fewest and votes[is_on].sum() >= _NEARLY_ALL * votes.sum():
            return float(step)
    return 0.0


def _as_written(found: Rounding, unit: str | None) -> Rounding:
    """The rounding for ``heaps="keep"``: no heaps, and a step only if it is a clock's resolution."""
    is_a_clocks = is_clock_step(found.step, unit) if unit else bool(found.heaps)
    return Rounding(found.step, found.origin, blur=found.blur) if is_a_clocks else Rounding()


def is_clock_step(step: float, unit: str | None) -> bool:
    """Whether this is a minute or less. A clock rounds down to such a step; people round to coarser ones."""
    return unit is not None and step * SECONDS[unit] <= SECONDS["min"] * (1 + ALLOWANCE)
