"""Finding the evenly spaced points that all of some times lie on."""

from __future__ import annotations

import numpy as np

from .._util.check import Array

# How far from its point a time may be, as a share of the step: 9.0167 hours was rounded again when it was written.
ALLOWANCE = 0.02
# A time this near to a point, as a share of the step, is on it. The point as we found it has its own error too.
ROUNDING_SLACK = 1.5 * ALLOWANCE
# Fewer distinct times than these can fall on a lattice by chance. Ties are evidence in themselves.
_FEWEST_WITH_TIES, _FEWEST_WITHOUT = 4, 8
# Sparse times need not hold two neighbouring points, so with this many, parts of the smallest gap are tried too.
_FEWEST_FOR_PARTS, _MOST_PARTS = 12, 60
# A step is first estimated from gaps this short, in smallest gaps, whose number of steps is in no doubt.
_SHORT_GAP, _MOST_SHORT_GAPS = 8, 1000
# Wrong steps are weeded out on this many times, before one is tried on them all.
_FIRST_LOOK = 50
# A step must be this many times the floating-point noise, or it could be just the spacing of the floats.
_LEAST_STEP = 100
# One much smaller gap rules out any lattice. Checking this many gaps first is a quick exit for exact times.
_FIRST_GAPS = 50_000
# Folding a log by day leaves equal clock times apart by this share of their range, or by this many rounding steps.
_NOISE_SHARE, _NOISE_STEPS = 1e-11, 8


def noise_of(times: Array) -> float:
    """How far apart two of these sorted times may be, and still be the same time."""
    largest = max(abs(times[0]), abs(times[-1]))
    return float(max(_NOISE_SHARE * (times[-1] - times[0]), _NOISE_STEPS * np.spacing(largest)))


def lattice_step(times: Array) -> float:
    """The spacing of the lattice that all of these sorted times lie on, or 0. It scales with the time unit."""
    if len(times) < _FEWEST_WITH_TIES:
        return 0.0
    noise = noise_of(times)
    first_gaps = np.diff(times[:_FIRST_GAPS])
    if ((first_gaps > noise) & (first_gaps < _LEAST_STEP / 2 * noise)).any():
        return 0.0
    is_new = np.diff(times) > noise
    has_ties = not is_new.all()
    values = times[np.r_[True, is_new]] if has_ties else times
    if len(values) < (_FEWEST_WITH_TIES if has_ties else _FEWEST_WITHOUT):
        return 0.0
    guesses = _guesses(values)
    guesses = guesses[guesses > _LEAST_STEP * noise]
    promising = guesses[_refined(values[:_FIRST_LOOK], guesses) > 0]
    for guess in promising:
        if step := _refined(values, np.array([guess]))[0]:
            return float(step)
    return 0.0


def _guesses(values: Array) -> Array:
    """The step, if the smallest gap is one step, two steps, and so on."""
    gaps = np.diff(values)
    smallest = gaps.min()
    short = gaps[gaps < _SHORT_GAP * smallest][:_MOST_SHORT_GAPS]
    parts = np.arange(1, (_MOST_PARTS if len(values) >= _FEWEST_FOR_PARTS else 1) + 1)
    steps_in_each = np.round(short / (smallest / parts[:, None]))
    return short.sum() / steps_in_each.sum(axis=1)


def _refined(values: Array, guesses: Array) -> Array:
    """Each guess, made exact over the whole range, or 0 where the values do not lie on it."""
    points = np.cumsum(np.round(np.diff(values) / guesses[:, None]), axis=1)
    steps = (values[-1] - values[0]) / points[:, -1]
    misses = np.abs(values[1:] - values[0] - points * steps[:, None])
    return np.where(misses.max(axis=1) < ALLOWANCE * steps, steps, 0.0)
