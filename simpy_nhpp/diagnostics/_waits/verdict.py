"""From the two sides' waits to a ratio, its range, and what to do."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._util import text
from ..._util.check import Array
from ..._util.units import Clock
from .queue import Waits

# Standard errors on each side of a 95% range.
_Z = 1.96
# Waits within this share of the real ones are close enough to staff by.
_CLOSE = 0.15
# A range wider than this factor, from end to end, leaves the question open.
_VAGUE = 3.0
# Mean counts further apart than this share point to the mean rate, and not to how days vary round it.
_WRONG_VOLUME = 0.05
# The real days' own spread is used from this many on.
_FEWEST_DAYS = 3
# Staffing that is set from k realizations follows 1 / k of their own variance. Below this many, the ratio shows it.
_ENOUGH_TO_STAFF_FROM = 10


class Trial(NamedTuple):
    """One reference queue. The ratio is the simulated mean wait over the real one."""

    service: float
    load: float
    ratio: float
    low: float
    high: float
    # If the model were right, the ratio would be within this factor of 1.
    chance: float

    @property
    def is_off(self) -> bool:
        """By enough to matter, and by more than chance. If nobody really waited, the log is too short to say."""
        if self.ratio == math.inf:
            return False
        return abs(self.ratio - 1) > _CLOSE and not 1 / self.chance <= self.ratio <= self.chance


def trial_of(service: float, load: float, real: Waits, simulated: Waits) -> Trial:
    """The range is worked out on the log of the ratio."""
    if not real.totals.any() or not simulated.totals.any():
        ratio = math.inf if simulated.totals.any() else 0.0 if real.totals.any() else math.nan
        return Trial(service, load, ratio, math.nan, math.nan, math.nan)
    (real_wait, real_shares), (wait, shares) = _mean_and_shares(real), _mean_and_shares(simulated)
    real_days, days = (int(np.count_nonzero(side.people)) for side in (real, simulated))
    # Two plays of one day have only its arrivals in common, so this is how much so few days would vary by chance.
    by_the_model = max(float(shares[:, 0] @ shares[:, 1]), 0) * days / real_days
    # Real days may vary more than the model's do.
    by_the_log = (real_shares.mean(axis=1) ** 2).sum() if real_days >= _FEWEST_DAYS else 0.0
    by_the_runs = (shares.mean(axis=1) ** 2).sum()
    doubt = math.exp(_Z * math.sqrt(max(by_the_model, by_the_log) + by_the_runs))
    chance = math.exp(
        _Z * math.sqrt(by_the_model + by_the_runs + _replay_variance(real_shares, shares, days / real_days))
    )
    ratio = wait / real_wait
    return Trial(service, load, ratio, ratio / doubt, ratio * doubt, chance)


def _replay_variance(real_shares: Array, shares: Array, days_for_a_real_one: float) -> float:
    """What the service times add to the real mean, which is little when its days were played many times."""
    in_one_play = ((shares[:, 0] - shares[:, 1]) ** 2).sum() / 2
    return float(in_one_play * days_for_a_real_one / real_shares.shape[1])


def _mean_and_shares(waits: Waits) -> tuple[float, Array]:
    """The mean wait for each person, and each day's relative pull on it in each play."""
    total = float(waits.totals.mean(axis=1).sum())
    mean = total / float(waits.people.sum())
    return mean, (waits.totals - mean * waits.people[:, None]) / total


def paragraphs(
    trials: list[Trial], volume: float, is_random: bool, clock: Clock, resolution: float, realizations: int
) -> tuple[str, ...]:
    """volume is the simulated mean count over the real one. The staffing was set from so many realizations."""
    is_flattered = realizations < _ENOUGH_TO_STAFF_FROM
    advice = _advice(trials, volume, is_random, is_flattered)
    main = trials[len(trials) // 2]
    lines = [_headline(main), *(f"  {_row(trial, clock)}" for trial in trials), advice]
    if is_flattered:
        lines.append(
            f"The queues are staffed from only {text.count(realizations, clock.noun)}, which shortens the real waits, "
            "so the ratio is likely to be too high."
        )
    if main.service < resolution:
        lines.append(
            f"The log shows nothing briefer than {text.roughly(resolution, clock.unit)}, so bursts within that time "
            "are not checked."
        )
    return tuple(lines)


def _headline(trial: Trial) -> str:
    if math.isnan(trial.ratio):
        return "Nobody waited, on the real days or the simulated ones."
    if math.isnan(trial.low):
        return f"Nobody waited on the {'real' if trial.ratio else 'simulated'} days, though some did on the others."
    return (
        f"Wait ratio {trial.ratio:.2f}: simulated waits are {trial.ratio:.0%} of those on the real days. "
        f"If the arrivals were right, chance alone could give {1 / trial.chance:.0%} to {trial.chance:.0%}."
    )


def _row(trial: Trial, clock: Clock) -> str:
    found = (
        "no ratio" if math.isnan(trial.low) else f"{trial.ratio:.2f} (95% range {trial.low:.2f} to {trial.high:.2f})"
    )
    return f"Service of {text.roughly(trial.service, clock.unit)}, {trial.load:,.1f} busy at the peak: {found}"


def _advice(trials: list[Trial], volume: float, is_random: bool, is_flattered: bool) -> str:
    """Where the staffing flatters the real days, even the true arrivals would wait too long, so that is no fault."""
    off = [trial for trial in trials if trial.is_off and not (is_flattered and trial.ratio > 1)]
    check_the_mean = f"The mean count is {volume:.0%} of the log's, so check the rate's scale, unit and window first."
    if not off:
        # Too many arrivals that vary too little can wait just as long as the real ones.
        return check_the_mean if abs(volume - 1) > _CLOSE else _without_a_fault(trials, is_flattered)
    worst = max(off, key=lambda trial: abs(math.log(max(trial.ratio, 1 / _VAGUE**2))))
    finding = "too short, so you would understaff" if worst.ratio < 1 else "too long, so you would overstaff"
    if abs(volume - 1) > _WRONG_VOLUME:
        remedy = check_the_mean
    elif is_random:
        remedy = 'Fit unlike days apart, with days= or cycle="week", or replay the real days with TraceSource.'
    else:
        remedy = "Use fit_random_rate(data), which also finds how days and rushes vary."
    return f"Waits are {finding}. {remedy}"


def _without_a_fault(trials: list[Trial], is_flattered: bool) -> str:
    if is_flattered or any(not trial.high / trial.low < _VAGUE for trial in trials):
        return "No fault shows, but the log is too short to rule one out. More days would settle it."
    if all(abs(trial.ratio - 1) <= _CLOSE for trial in trials):
        return "That is close enough to staff by."
    return "The differences could be chance. More days would narrow the range."
