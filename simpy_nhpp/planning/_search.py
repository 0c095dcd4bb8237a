"""The search for the fewest staff. Every stretch is searched at once, since each trial measures them all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.check import Array
from ..experiments import Result
from ..streams import Streams
from ._targets import MOST_STAFF
from ._trials import FEWEST_RUNS, Trials

# In the search, a target must be met with this share of its 95% half-width to spare, about one standard error. Staff
# that only just passed would often have passed by luck.
_CAUTION = 0.5
# The search is made on a few runs first, and then again from there on more. Each stage has this share of the runs.
_STAGES = (1 / 16, 1 / 4, 1)
# The first stage's first step, as a share of the root of the staff. Later stages begin with steps of one.
_FIRST_STEP = 0.5
_MOST_TRIALS_IN_A_STAGE, _MOST_CONFIRMATIONS = 60, 5


class Found(NamedTuple):
    staff: Array
    # From runs that played no part in choosing the staff, and the seed of those.
    result: Result
    seed: int
    # For each stretch: whether one fewer might have done.
    is_unsure: Array
    # For each stretch: whether even the last fresh runs missed a target.
    is_missed: Array


def search(trials: Trials, seed: int) -> Found:
    staff = np.maximum(trials.guess, trials.fewest)
    steps = np.ceil(_FIRST_STEP * np.sqrt(staff + 1)).astype(int)
    for share in _STAGES:
        stage = _Stage(trials, max(round(share * trials.most_runs), FEWEST_RUNS), seed)
        staff = stage.settled(staff, steps, takes_turns=share == _STAGES[-1])
        steps = np.ones_like(steps)
    is_unsure = staff > stage.fewest_that_passed
    for attempt in range(_MOST_CONFIRMATIONS):
        fresh_seed = Streams(seed, replication=attempt).seed_for("simpy_nhpp: confirming a plan")
        result = trials.result(staff, trials.most_runs, fresh_seed, in_full=True)
        is_missed = ~_is_met(trials, result, 0)
        if not is_missed.any() or attempt == _MOST_CONFIRMATIONS - 1:
            break
        # These runs have now helped to choose, so the next plan needs others.
        staff, is_unsure = staff + is_missed, is_unsure | is_missed
    return Found(staff, result, fresh_seed, is_unsure, is_missed)


def _is_met(trials: Trials, result: Result, caution: float) -> Array:
    return np.all([target.is_met(result, caution) for target in trials.targets], axis=0) | ~trials.has_customers


class _Stage:
    """A search on one set of runs. For each stretch, it narrows the gap between too few staff and enough."""

    def __init__(self, trials: Trials, runs: int, seed: int) -> None:
        self.trials, self.runs, self.seed = trials, runs, seed
        # The fewest staff that met each stretch's targets in any trial, with no margin required.
        self.fewest_that_passed = np.full(len(trials.guess), MOST_STAFF)

    def settled(self, staff: Array, steps: Array, takes_turns: bool) -> Array:
        """The cheapest staff that met every target.

        Too few in one stretch also spoil those beside it. With takes_turns, neighbours are never cut in the same
        trial, so that neither is blamed for the other.
        """
        lengths = np.diff(self.trials.edges)
        too_few, enough, best = self.trials.fewest - 1, np.full(len(staff), MOST_STAFF), None
        for trial in range(_MOST_TRIALS_IN_A_STAGE):
            is_met = self._tried(staff)
            if is_met.all() and (best is None or staff @ lengths < best @ lengths):
                best = staff
            too_few = np.where(is_met, too_few, staff)
            # A number that was enough may no longer be, now that its neighbours have fewer.
            enough = np.where(is_met, np.minimum(staff, enough), np.where(enough > staff, enough, MOST_STAFF))
            if is_met.all() and (enough - too_few <= 1).all():
                break
            halfway = (too_few + enough + 1) // 2
            wanted = np.where(is_met, np.maximum(staff - steps, halfway), np.minimum(staff + steps, halfway))
            if takes_turns:
                wanted = _in_turn(staff, wanted, trial)
            steps = _next_steps(steps, np.abs(wanted - staff))
            staff = wanted
        if best is None:
            worst = self.trials.edges[is_met.argmin()]
            raise ValueError(
                f"in {_MOST_TRIALS_IN_A_STAGE} trials, no number of staff met the targets in the stretch that starts "
                f"at {worst:g}. Check that adding staff to a stretch improves each targeted metric in that stretch"
            )
        return best

    def _tried(self, staff: Array) -> Array:
        if not self.trials.keeps_up(staff):
            return ~self.trials.has_customers
        result = self.trials.result(staff, self.runs, self.seed)
        passed = _is_met(self.trials, result, 0)
        self.fewest_that_passed[passed] = np.minimum(self.fewest_that_passed, staff)[passed]
        return _is_met(self.trials, result, _CAUTION)


def _in_turn(staff: Array, wanted: Array, trial: int) -> Array:
    """Odd and even stretches are cut in alternate trials, unless that would leave nothing to try."""
    must_wait = (wanted < staff) & (np.arange(len(staff)) % 2 == trial % 2)
    allowed = np.where(must_wait, staff, wanted)
    return wanted if np.array_equal(allowed, staff) else allowed


def _next_steps(steps: Array, moves: Array) -> Array:
    """A step doubles each time that it is taken in full, and starts again from one when it is cut short."""
    return np.select([moves == steps, moves == 0], [2 * steps, steps], 1)
