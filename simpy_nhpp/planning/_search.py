"""The search for the cheapest staff.

Each round tries one staffing, the *anchor*, and notes what it achieves on the response curves. A linear program then
finds the cheapest staffing near it that those curves expect to meet every target, and that is the next anchor. Where
several posts move one cell, *probes* round the anchor tell their effects apart. The rounds are made on a few runs,
then on all of them, and lastly on fresh ones, where staff are only added.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._util import intervals, text
from .._util.check import Array
from ..experiments import Figures, Result
from ..streams import Streams
from ._program import Rule, Staffing, cheapest
from ._response import Response
from ._rota import Rota
from ._targets import MOST_STAFF, Target
from ._trials import Trials

# A target must be met by this many standard errors, since staff that only just passed would often have passed by luck.
# Staff that are added after a miss on fresh runs aim at the second margin.
_CAUTION, _ON_A_MISS = 1.0, 0.5
# A move needs no trial if it changes no cell by more than this many standard errors, or under an overall target, if it
# changes no more than this share of the staff. The fresh runs will try it.
_SLIGHT, _SLIGHT_SHARE = 2.0, 0.005
# The most rounds on a few runs, on all of them, and on fresh ones.
_FIRST_ROUNDS, _ROUNDS, _CONFIRMATIONS = 16, 16, 6
# Probes may use this share of a budget of runs in the first stage, and must leave this many trials at the end.
_FIRST_SHARE, _LAST_TRIALS = 0.45, 4
# A move is at most this many times the post's step. A cut is of one step if probes went no further, or if the harm that
# it does would show in other stretches.
_REACH = 3
# Probes move a whole kind at once, so they overstate what one cut alone would lose. A last try expects this share.
_HOPED_LOSS = 0.4
# A rule knows each post at these distances from the anchor, as far as the post may move.
_DISTANCES = np.unique(np.round(1.4 ** np.arange(42))).astype(int)


class Found(NamedTuple):
    staffing: Staffing
    result: Result
    # For each stretch: whether one fewer might have done, and whether a target is still missed there.
    is_unsure: Array
    is_missed: Array
    # The overall targets that are still missed.
    missed: list[Target]

    @property
    def is_met(self) -> bool:
        return not self.is_missed.any() and not self.missed


class _Stage(NamedTuple):
    runs: int
    seed: int
    rounds: int
    # The stage ends when the search has made this many runs in all.
    budget: float
    is_first: bool = False
    is_fresh: bool = False


class Search:
    """``best`` is the latest staffing that met every target, or else the latest of all, with what it achieved."""

    def __init__(self, trials: Trials, rota: Rota, costs: Array) -> None:
        self.trials, self.rota, self.costs, self.edges = trials, rota, costs, np.array(trials.edges)
        self.best: Found | None = None
        self._responses: dict[object, Response] = {}
        # The latest staff that were tried in full, their figures, and the margin by which those had to pass.
        self._anchor, self._margin = np.zeros(trials.guess.shape, int), _CAUTION
        self._figures: dict[object, Figures] = {}
        # For each post: how far it is probed, and whether its last move went as far as it might, up (1) or down (-1).
        self._steps, self._was_at_a_limit = np.ones_like(self._anchor), np.zeros_like(self._anchor)

    def run(self, start: Array, seed: int) -> Found:
        trials = self.trials
        staffing = self._covering(np.maximum(start * self.rota.is_covered, self._fewest))
        self._steps = np.ceil(np.sqrt(staffing.staff + 1) / (_REACH if len(self.costs) > 1 else 1)).astype(int)
        few = _Stage(trials.first_runs, seed, _FIRST_ROUNDS, _FIRST_SHARE * trials.budget, is_first=True)
        staffing = self._settled(staffing, few)
        to_confirm = (_LAST_TRIALS + len(list(self._probe_groups()))) * trials.runs
        staffing = self._settled(staffing, _Stage(trials.runs, seed, _ROUNDS, trials.budget - to_confirm))
        is_unsure = self._might_do_with_fewer(staffing.staff)
        fresh_seed = Streams(seed).seed_for("simpy_nhpp: confirming a plan")
        found = self._confirmed(staffing, _Stage(trials.runs, fresh_seed, _CONFIRMATIONS, trials.budget, is_fresh=True))
        was_raised = (found.staffing.staff > staffing.staff).any(axis=0)
        return found._replace(is_unsure=(is_unsure | was_raised) & self.is_by_stretch)

    # The rounds.

    def _settled(self, staffing: Staffing, stage: _Stage) -> Staffing:
        """The cheapest staffing for one set of runs."""
        self._begin(staffing.staff)
        tried: set[bytes] = set()
        met: Staffing | None = None
        for number in range(stage.rounds):
            tried.add(staffing.staff.tobytes())
            if self._tried(staffing, stage).is_met:
                met = staffing
            wanted = self._probed(stage, met)
            if met and self.trials.waits_for_later_staff and (wanted.staff > met.staff).any():
                # A stretch that misses with staff who were once enough was let down by later ones, so go halfway back.
                wanted = self._covering((met.staff + staffing.staff + 1) // 2)
            if met and wanted.cost >= met.cost:
                return met if stage.is_first else self._after_last_tries(met, stage)
            if self._is_slight(wanted.staff):
                return wanted
            if not stage.is_first and self.trials.stretches_interact and self.is_by_stretch:
                wanted = self._in_turn(wanted, number)
            if wanted.staff.tobytes() in tried or not self._can_afford(1, stage):
                break
            self._adapt_the_steps(wanted.staff)
            staffing = wanted
        return met if met and (self._needs_probes or met.cost <= wanted.cost) else wanted

    def _after_last_tries(self, met: Staffing, stage: _Stage) -> Staffing:
        """Try cuts that the probes did not quite promise, for as long as they succeed."""
        while self._needs_probes and self._anchor is met.staff and self._can_afford(1, stage):
            hoped = self._next(_CAUTION, may_cut=True, loss=_HOPED_LOSS)
            if hoped.cost >= met.cost or not self._tried(hoped, stage).is_met:
                break
            met = hoped
        return met

    def _can_afford(self, trials: int, stage: _Stage) -> bool:
        return self.trials.spent + trials * stage.runs <= stage.budget

    def _probed(self, stage: _Stage, met: Staffing | None) -> Staffing:
        """The next staffing, after any probes. If long steps show nothing cheaper, shorter ones may."""
        while True:
            self._probe(stage)
            wanted = self._next(_CAUTION, may_cut=True)
            if not (self._needs_probes and met and wanted.cost >= met.cost and self._steps.max() > 1):
                return wanted
            self._steps = np.maximum(self._steps // 2, 1)

    def _confirmed(self, staffing: Staffing, stage: _Stage) -> Found:
        self._begin(staffing.staff)
        found = self._tried(staffing, stage)
        for _ in range(stage.rounds - 1):
            if found.is_met:
                break
            groups = list(self._probe_groups())
            if groups and not self._can_afford(len(groups) + 1, stage):
                # With no probes to say which post would help, each gets one more.
                staffing = self._covering(
                    self._anchor + np.any(groups, axis=0) * (found.is_missed | bool(found.missed))
                )
            else:
                self._probe(stage)
                staffing = self._next(_ON_A_MISS, may_cut=False)
            self._adapt_the_steps(staffing.staff)
            found = self._tried(staffing, stage)
        return found

    def _begin(self, staff: Array) -> None:
        self._anchor = staff
        for response in self._responses.values():
            response.forget(staff)

    def _tried(self, staffing: Staffing, stage: _Stage) -> Found:
        """Make this staffing the anchor."""
        result = self.trials.result(staffing.staff, stage.runs, stage.seed, in_full=stage.is_fresh)
        self._figures = {target.metric: self.trials.figures(result, target.metric) for target in self.trials.targets}
        for target in self.trials.targets:
            if target.metric not in self._responses:
                figures, kinds = self._figures[target.metric], self.trials.kinds_behind(target.metric)
                self._responses[target.metric] = Response(target, figures, self.edges, staffing.staff, kinds)
        for metric, response in self._responses.items():
            response.note(staffing.staff, self._anchor, self._figures[metric])
        self._anchor, self._margin = staffing.staff, 0.0 if stage.is_fresh else _CAUTION
        is_missed, missed = np.zeros(len(self.edges) - 1, bool), []
        for target in self.trials.targets:
            response = self._responses[target.metric]
            if target.is_overall:
                if self._misses(target, 0):
                    missed.append(target)
            else:
                cells = [cell for cell in self._cells(response) if self._misses(target, response.columns[cell])]
                is_missed[response.stretches[cells]] = True
        found = Found(staffing, result, np.zeros(len(is_missed), bool), is_missed, missed)
        if found.is_met or not (self.best and self.best.is_met):
            self.best = found
        return found

    def _probe(self, stage: _Stage) -> None:
        """Move posts that share no cell together, a step down and a step up. Levels already tried are not probed."""
        for group in self._probe_groups():
            for direction in (1,) if stage.is_fresh else (-1, 1):
                staff = np.maximum(self._anchor + direction * self._steps * group, self._fewest)
                if not self._can_afford(2, stage) or self._is_known(staff):
                    continue
                result = self.trials.result(staff, stage.runs, stage.seed)
                for metric, response in self._responses.items():
                    response.note_a_probe(staff, self._anchor, self.trials.figures(result, metric))

    def _probe_groups(self) -> Iterator[Array]:
        is_free = np.broadcast_to(self.rota.is_covered & self.trials.has_customers, self._anchor.shape)
        posts = np.arange(is_free.size).reshape(is_free.shape)
        by_kind = all(response.has_stretches for response in self._responses.values())
        groups = posts // is_free.shape[1] if by_kind else posts
        for group in np.unique(groups[is_free]) if self._needs_probes else ():
            yield is_free & (groups == group)

    def _is_known(self, staff: Array) -> bool:
        curves = (one.items() for response in self._responses.values() for one in response.curves)
        return all(staff.flat[post] in curve.scores or not curve.scores for own in curves for post, curve in own)

    def _adapt_the_steps(self, wanted: Array) -> None:
        """A step doubles when a post moves as far as it may twice running, and halves when it stops short."""
        low, high = self._limits
        is_at_a_limit = (wanted >= high).astype(int) - ((wanted <= low) & (low > self._fewest))
        least = 1 if self._needs_probes else np.ceil(np.sqrt(wanted + 1) / _REACH).astype(int)
        cases = [is_at_a_limit == 0, is_at_a_limit == self._was_at_a_limit]
        self._steps = np.select(cases, [np.maximum(self._steps // 2, least), 2 * self._steps], self._steps)
        self._was_at_a_limit = is_at_a_limit

    def _in_turn(self, wanted: Staffing, number: int) -> Staffing:
        """Odd and even stretches are cut in alternate rounds, so that neither is blamed for the other."""
        must_wait = np.arange(wanted.staff.shape[1]) % 2 == number % 2
        allowed = np.where(must_wait, np.maximum(wanted.staff, self._anchor), wanted.staff)
        return wanted if np.array_equal(allowed, self._anchor) else self._covering(allowed)

    # From the curves to the next staffing.

    def _next(self, caution: float, may_cut: bool, loss: float = 1.0) -> Staffing:
        """The cheapest staffing within reach. In a rule, each move has the share ``loss`` of its curve's effect."""
        low, high = self._limits
        lows = low.copy() if may_cut else self._anchor.copy()
        for target in self.trials.targets:
            response = self._responses[target.metric]
            for cell in self._cells(response):
                if not target.is_overall and len(response.posts[cell]) == 1:
                    [post] = response.posts[cell]
                    lows.flat[post] = max(lows.flat[post], self._enough(target, cell, caution, low, high))
        levels = {post: _levels(*ends) for post, ends in enumerate(zip(lows.flat, self._anchor.flat, high.flat))}
        rules = list(self._rules(levels, caution, loss))
        in_a_rule = {post: levels[post] for rule in rules for post in rule.gains}
        found = cheapest(self.rota, self.costs, lows, self.trials.work, in_a_rule, rules)
        if found is None:
            return self._covering(self._raised(lows, high, rules))
        return found if self.trials.keeps_up(found.staff).all() else self._covering(found.staff)

    def _enough(self, target: Target, cell: int, caution: float, low: Array, high: Array) -> int:
        """The fewest staff who are expected to meet a target in a cell that has only one post."""
        response = self._responses[target.metric]
        [(post, curve)], column = response.curves[cell].items(), response.columns[cell]
        limit, error = response.scores(np.array(target.limit)), self._error_in_scores(response, column)
        anchor = self._anchor.flat[post]
        if target in self.trials.caps and not self._misses(target, column):
            # Busy staff stay at about 100% however many go, so only a trial can show where the cap is passed.
            return 1 + max((staff for staff, score in curve.scores.items() if score < limit), default=-1)
        staff = np.arange(anchor + 1 if self._misses(target, column) else low.flat[post], high.flat[post] + 1)
        is_enough = (curve.at(staff) >= limit + caution * error) | (staff == anchor)
        # Where one person makes a clear difference, a close call is settled by a trial and not by the curve. A perfect
        # score hides how much there is to spare, so that is a close call too.
        fewer, now = curve.at(anchor + np.array([-1, 0]))
        is_close = now - fewer > _SLIGHT * error and (fewer > limit - _SLIGHT * error or response.is_perfect(now))
        if is_close and anchor - 1 not in curve.scores:
            is_enough |= staff == anchor - 1
        return int(staff[is_enough.argmax()] if is_enough.any() else staff[-1])

    def _rules(self, levels: dict[int, Array], caution: float, loss: float) -> Iterator[Rule]:
        """A rule for each overall target, and for each cell that has several posts."""
        for target in self.trials.targets:
            response, figures = self._responses[target.metric], self._figures[target.metric]
            cells = self._cells(response, target.is_overall)
            if target.is_overall:
                parts = {0: {cell: figures.counts[response.columns[cell]] / figures.counts[0] for cell in cells}}
            else:
                parts = {response.columns[cell]: {cell: 1.0} for cell in cells if len(response.posts[cell]) > 1}
            for column, weights in parts.items():
                gains: dict[int, Array] = {}
                for cell, weight in weights.items():
                    for post, curve in response.curves[cell].items():
                        values = response.values(curve.at(np.r_[self._anchor.flat[post], levels[post]]))
                        gains[post] = gains.get(post, 0) + weight * response.sign * (values[1:] - values[0])
                needed = caution * figures.errors[column] - target.slack(figures.means[column])
                if not self._misses(target, column):
                    needed = min(needed, 0)
                concave = {post: _concave(levels[post], own, self._anchor.flat[post]) for post, own in gains.items()}
                hoped = {post: loss * own / response.scale for post, own in concave.items()}
                yield Rule(hoped, needed / response.scale)

    def _raised(self, lows: Array, high: Array, rules: list[Rule]) -> Array:
        """For when no move within reach would do: raise the posts that do most for each rule that is broken."""
        staff = np.maximum(lows, self._anchor)
        for rule in rules:
            most = max((gains[-1] for gains in rule.gains.values()), default=0)
            for post, gains in rule.gains.items() if rule.needed > 0 else ():
                if gains[-1] >= most / len(rule.gains):
                    staff.flat[post] = high.flat[post]
        return staff

    def _covering(self, staff: Array) -> Staffing:
        """The cheapest staffing with at least these staff, and more staff time than work."""
        if staff.max() > MOST_STAFF:
            when = text.spans(intervals.where(self.edges, staff.max(axis=0) > MOST_STAFF), self.trials.clock)
            raise ValueError(f"even {MOST_STAFF:,} staff would not meet the targets at {when}; ease them")
        found = cheapest(self.rota, self.costs, staff, self.trials.work)
        assert found
        if (keeps_up := self.trials.keeps_up(found.staff)).all():
            return found
        # With no shifts to say where the missing time goes, it goes to the busiest staff.
        staff, kind = found.staff.copy(), keeps_up.argmin()
        while not self.trials.keeps_up(staff)[kind]:
            staff[kind, np.argmax(self.rota.is_covered * self.trials.loads[kind] / (staff[kind] + 1))] += 1
        return self._covering(staff)

    # What the latest trial shows.

    def _cells(self, response: Response, even_if_quiet: bool = False) -> list[int]:
        """The cells that have a figure, and enough customers for a target of their own."""
        has_one = ~np.isnan(self._figures[response.metric].means[response.columns])
        has_customers = self.trials.has_customers[response.stretches] | (even_if_quiet or not response.has_stretches)
        return np.flatnonzero(has_one & has_customers).tolist()

    def _misses(self, target: Target, column: int) -> bool:
        figures = self._figures[target.metric]
        return bool(target.slack(figures.means[column]) < self._margin * figures.errors[column])

    def _error_in_scores(self, response: Response, column: int) -> float:
        figures = self._figures[response.metric]
        ends = response.scores(figures.means[column] + figures.errors[column] * np.array([-1, 1]))
        return float(abs(ends[1] - ends[0])) / 2

    def _is_slight(self, wanted: Array) -> bool:
        if self._needs_probes:
            return False
        if any(target.is_overall for target in self.trials.targets):
            moves = np.abs(wanted - self._anchor)
            return bool(moves.sum() <= _SLIGHT_SHARE * self._anchor.sum() and (moves <= self._steps).all())
        for response in self._responses.values():
            for cell in self._cells(response):
                [(post, curve)] = response.curves[cell].items()
                rise = np.ptp(curve.at(np.array([self._anchor.flat[post], wanted.flat[post]])))
                if rise > _SLIGHT * self._error_in_scores(response, response.columns[cell]):
                    return False
        return True

    def _might_do_with_fewer(self, staff: Array) -> Array:
        """For each stretch, whether the curves expect one fewer to meet its targets, though with no margin."""
        might_do = staff[0] > self._fewest[0]
        for target in self.trials.targets if self.is_by_stretch else ():
            response = self._responses[target.metric]
            for cell in self._cells(response):
                [(post, curve)] = response.curves[cell].items()
                might_do[post] &= curve.at(np.array(staff.flat[post] - 1)) >= response.scores(np.array(target.limit))
        return might_do

    @property
    def _fewest(self) -> Array:
        return np.tile(self.trials.fewest * self.rota.is_covered, (len(self.costs), 1))

    @property
    def _limits(self) -> tuple[Array, Array]:
        """How low and how high each post may go in one move."""
        down = self._steps if self._needs_probes or self.trials.waits_for_later_staff else _REACH * self._steps
        high = np.where(self.rota.is_covered, self._anchor + _REACH * self._steps, 0)
        return np.maximum(self._anchor - down, self._fewest), high

    @property
    def _needs_probes(self) -> bool:
        return any(len(posts) > 1 for response in self._responses.values() for posts in response.posts)

    @property
    def is_by_stretch(self) -> bool:
        """Whether each stretch has a least number of its own, whatever the others have."""
        is_simple = self.rota.shifts is None and len(self.costs) == 1
        return is_simple and not any(target.is_overall for target in self.trials.targets)


def _levels(low: int, anchor: int, high: int) -> Array:
    middle = min(max(anchor, low), high)
    return np.unique(np.clip(middle + np.r_[-_DISTANCES, 0, _DISTANCES], low, high))


def _concave(levels: Array, gains: Array, anchor: int) -> Array:
    """The gains, with no step steeper than the one before. They are kept nearest the anchor, and lowered elsewhere."""
    middle = min(int(levels.searchsorted(anchor)), len(levels) - 1)
    slopes = np.diff(gains) / np.diff(levels)
    above = np.minimum.accumulate(slopes[middle:])
    below = np.maximum.accumulate(np.maximum(slopes[:middle], above[0] if len(above) else -math.inf)[::-1])[::-1]
    rises = np.r_[0, (np.r_[below, above] * np.diff(levels)).cumsum()]
    return gains[middle] + rises - rises[middle]
