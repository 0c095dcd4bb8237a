"""From the real and the simulated waits to their ratio, its interval, and advice."""

from __future__ import annotations

import math
from statistics import NormalDist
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
# Only a range within this factor can show that the waits are close.
_NARROW = 1.75
# Mean counts further apart than this share point to the mean rate, and not to how days vary round it.
_WRONG_VOLUME = 0.05
# The real days' own spread is used from this many on.
_FEWEST_DAYS = 3
# Staffing set from k days is fitted to 1 / k of their noise, which shortens their waits. It matters below this many.
_ENOUGH_TO_STAFF_FROM = 10


class Ratio(NamedTuple):
    """The simulated mean wait over the real one."""

    real: float
    simulated: float
    # Standard errors of the ratio's log: its own, and the one that it would have if the model were right.
    error: float = math.nan
    by_chance: float = math.nan

    @property
    def value(self) -> float:
        return self.simulated / self.real if self.real else math.inf if self.simulated else math.nan

    @property
    def low(self) -> float:
        return self.value * math.exp(-_Z * self.error)

    @property
    def high(self) -> float:
        return self.value * math.exp(_Z * self.error)

    @property
    def chance(self) -> float:
        """If the model were right, the ratio would be within this factor of 1."""
        return math.exp(_Z * self.by_chance)

    @property
    def is_close(self) -> bool:
        return abs(self.value - 1) <= _CLOSE

    @property
    def distance(self) -> float:
        """How far the ratio is from 1, on the log scale. It is capped, so it is finite if only one side had waits."""
        return abs(math.log(min(max(self.value, _VAGUE**-2), _VAGUE**2)))

    def is_beyond_chance(self, errors: float = _Z) -> bool:
        """Whether the ratio is more than this many standard errors from 1. It is not, if the real days had no wait."""
        if not self.real or not self.simulated:
            return bool(self.real)
        return abs(math.log(self.value)) > errors * self.by_chance


class Trial(NamedTuple):
    """One reference queue, over the whole day and in each hour."""

    service: float
    load: float
    overall: Ratio
    hours: list[Ratio]


def trial_of(service: float, load: float, real: Waits, simulated: Waits) -> Trial:
    parts = [slice(None), *(slice(hour, hour + 1) for hour in range(real.people.shape[1]))]
    overall, *hours = (_ratio(real.in_hours(part), simulated.in_hours(part)) for part in parts)
    return Trial(service, load, overall, hours)


def _ratio(real: Waits, simulated: Waits) -> Ratio:
    real_wait, wait = (float(side.totals.mean(axis=1).sum() / max(side.people.sum(), 1)) for side in (real, simulated))
    if not real_wait or not wait:
        return Ratio(real_wait, wait)
    real_shares, shares = _shares(real, real_wait), _shares(simulated, wait)
    real_days, days = (max(int(np.count_nonzero(side.people)), 1) for side in (real, simulated))
    # Two plays of a day share only its arrivals, so their covariance is the arrivals' variance. Scale it to the log.
    by_the_model = max(float(shares[:, 0] @ shares[:, 1]), 0) * days / real_days
    # Real days may vary more than the model's do.
    by_the_log = (real_shares.mean(axis=1) ** 2).sum() if real_days >= _FEWEST_DAYS else 0.0
    by_the_runs = (shares.mean(axis=1) ** 2).sum()
    by_the_replay = _replay_variance(real_shares, shares, days / real_days)
    error = math.sqrt(max(by_the_model, by_the_log) + by_the_runs)
    return Ratio(real_wait, wait, error, math.sqrt(by_the_model + by_the_runs + by_the_replay))


def _replay_variance(real_shares: Array, shares: Array, days_for_a_real_one: float) -> float:
    """The variance that random service times add to the real mean wait. More plays of each day reduce it."""
    in_one_play = ((shares[:, 0] - shares[:, 1]) ** 2).sum() / 2
    return float(in_one_play * days_for_a_real_one / real_shares.shape[1])


def _shares(waits: Waits, mean: float) -> Array:
    """Each day's contribution to the relative error of the mean wait, in each play."""
    return (waits.totals - mean * waits.people[:, None]) / waits.totals.mean(axis=1).sum()


class Verdict(NamedTuple):
    """Everything that is needed to write the report of `check_fit`."""

    trials: list[Trial]
    # The edges of the trials' hours, and the numbers of the busy ones.
    edges: Array
    busy: list[int]
    # The simulated mean count over the real one.
    volume: float
    is_random: bool
    clock: Clock
    # The log's time resolution, and whether that is fine enough to tell hours apart.
    resolution: float
    shows_hours: bool
    # The number of real days that the staffing was set from.
    realizations: int

    @property
    def main(self) -> Trial:
        return self.trials[len(self.trials) // 2]

    @property
    def is_flattered(self) -> bool:
        """Whether the staffing follows the real days so closely that even the true arrivals would wait too long."""
        return self.realizations < _ENOUGH_TO_STAFF_FROM

    def paragraphs(self) -> tuple[str, ...]:
        lines = [_headline(self.main.overall), *(f"  {_row(trial, self.clock)}" for trial in self.trials)]
        worst_hour = self._worst_hour()
        lines += [*worst_hour, self._advice(bool(worst_hour))]
        if self.is_flattered:
            lines.append(
                f"The queues are staffed from only {text.count(self.realizations, self.clock.noun)}, which shortens "
                "the real waits, so the ratio is likely to be too high."
            )
        if self.main.service < self.resolution:
            lines.append(
                f"The log shows nothing briefer than {text.roughly(self.resolution, self.clock.unit)}, so bursts "
                "within that time are not checked."
            )
        return tuple(lines)

    def _is_a_fault(self, ratio: Ratio, errors: float = _Z) -> bool:
        """Whether a ratio is far enough from 1 to matter, and further than chance or the staffing explains."""
        return not ratio.is_close and ratio.is_beyond_chance(errors) and not (self.is_flattered and ratio.value > 1)

    def _hour(self, number: int) -> str:
        return text.spans(self.edges[None, number : number + 2], self.clock)

    def _worst_hour(self) -> list[str]:
        if len(self.busy) < 2:
            return []
        # A Bonferroni correction: among many hours, one would fall outside a 95% range by chance alone.
        errors = NormalDist().inv_cdf(1 - NormalDist().cdf(-_Z) / len(self.busy))
        faults = [hour for hour in self.busy if self._is_a_fault(self.main.hours[hour], errors)]
        if not faults:
            return []
        worst = max(faults, key=lambda hour: self.main.hours[hour].distance)
        return [
            f"The worst hour is {self._hour(worst)}, when simulated waits are {self.main.hours[worst].value:.0%} of "
            f"the real ones. {len(faults)} of the {len(self.busy)} busy hours {'is' if len(faults) == 1 else 'are'} "
            "out by more than chance."
        ]

    def _advice(self, an_hour_is_out: bool) -> str:
        faults = [trial.overall for trial in self.trials if self._is_a_fault(trial.overall)]
        check_the_mean = (
            f"The mean count is {self.volume:.0%} of the log's, so check the rate's scale, unit and window first."
        )
        if not faults and not an_hour_is_out:
            # Too many arrivals that vary too little can wait just as long as the real ones.
            return check_the_mean if abs(self.volume - 1) > _CLOSE else self._without_a_fault()
        finding = "right over the day but not in each hour, so you would put staff in the wrong hours"
        if faults:
            is_short = max(faults, key=lambda ratio: ratio.distance).value < 1
            finding = "too short, so you would understaff" if is_short else "too long, so you would overstaff"
        if abs(self.volume - 1) > _WRONG_VOLUME:
            remedy = check_the_mean
        elif not self.is_random:
            remedy = "Use fit_random_rate(data), which also finds how days and rushes vary."
        elif self.clock.is_daily:
            remedy = 'Fit unlike days apart, with days= or cycle="week", or replay the real days with TraceSource.'
        else:
            remedy = "Fit unlike parts of the log apart, or replay the real days with TraceSource."
        return f"Waits are {finding}. {remedy}"

    def _without_a_fault(self) -> str:
        overall = [trial.overall for trial in self.trials]
        if not self.shows_hours:
            return "The log cannot show when in the day people come, so it is no basis for staffing by the hour."
        if self.is_flattered and any(ratio.is_beyond_chance() for ratio in overall):
            return "The log is too short to tell whether the arrivals or the staffing make that gap."
        if self.is_flattered or any(not ratio.high / ratio.low < _VAGUE for ratio in overall):
            return "No clear fault shows, but the log is too short to rule one out. More days would settle it."
        if not all(ratio.is_close for ratio in overall) or self.main.overall.high / self.main.overall.low > _NARROW:
            return "Any difference could be chance. More days would narrow the range."
        if unclear := [hour for hour in self.busy if not self.main.hours[hour].is_close]:
            worst = max(unclear, key=lambda hour: self.main.hours[hour].distance)
            return (
                f"That is close over the whole day. Single hours differ by more, most of all {self._hour(worst)} "
                f"({self.main.hours[worst].value:.0%}), but that could be chance."
            )
        return "That is close enough to staff by, in each busy hour."


def _headline(ratio: Ratio) -> str:
    if math.isnan(ratio.value):
        return "Nobody waited, on the real days or the simulated ones."
    if math.isnan(ratio.error):
        return f"Nobody waited on the {'real' if ratio.value else 'simulated'} days, though some did on the others."
    return (
        f"Wait ratio {ratio.value:.2f}: simulated waits are {ratio.value:.0%} of those on the real days. "
        f"If the arrivals were right, chance alone could give {1 / ratio.chance:.0%} to {ratio.chance:.0%}."
    )


def _row(trial: Trial, clock: Clock) -> str:
    ratio, found = trial.overall, "no ratio"
    if not math.isnan(ratio.error):
        found = f"{ratio.value:.2f} (95% range {ratio.low:.2f} to {ratio.high:.2f})"
    return f"Service of {text.roughly(trial.service, clock.unit)}, {trial.load:,.1f} busy at the peak: {found}"
