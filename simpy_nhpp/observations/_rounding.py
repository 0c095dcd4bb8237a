"""Finding the step that times were rounded to."""

from __future__ import annotations

import numpy as np

from .._util.check import Array


def resolution(times: Array) -> float | None:
    """The spacing of the lattice that these sorted times lie on, if they do. The answer scales with the time unit."""
    if len(times) < 2:
        return None
    # Folding by day leaves equal clock times a few rounding steps apart.
    noise = max(1e-11 * (times[-1] - times[0]), 8 * np.spacing(np.abs(times[[0, -1]]).max()))
    values = times[np.r_[True, np.diff(times) > noise]]
    if len(values) < (4 if len(values) < len(times) else 8):
        return None
    gaps = np.diff(values)
    smallest = gaps.min()
    small = gaps[gaps < 8 * smallest][:1000]
    # Sparse data need not hold two neighbouring points of the lattice.
    for parts in range(1, 61 if len(values) >= 12 else 2):
        step = small.sum() / np.round(small / (smallest / parts)).sum()
        if step > 100 * noise and _lie_on(values[:50], step) and (found := _lie_on(values, step)):
            return found
    return None


def heaping(times: Array) -> float | None:
    """The resolution of all of these sorted times or, failing that, of the many that pile up on a few values."""
    step = resolution(times)
    piled = times[2:][times[2:] == times[:-2]]
    coarse = resolution(piled) if len(piled) > 0.2 * len(times) else None
    return max(step or 0, coarse or 0) or None


def _lie_on(values: Array, step: float) -> float | None:
    steps = np.cumsum(np.round(np.diff(values) / step))
    step = (values[-1] - values[0]) / steps[-1]
    # The allowance is for times such as 9.0167 hours, which were rounded again when they were written.
    return float(step) if np.abs(values[1:] - values[0] - steps * step).max() < 0.02 * step else None
