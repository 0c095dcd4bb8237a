"""What the trials so far say of how each targeted metric responds to the staff.

A metric has *cells*: its stretches, or just its overall figure if those do not fit the plan's. A cell responds to its
*posts*, which are the kinds of staff in its stretch, or in every stretch. Each cell has a curve for each of its posts.
The effect of one stretch on the next is left out, and is caught up with by measuring again after each move.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from .._util import intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE, TINY
from ..experiments import Figures
from ._targets import Target

# Values are held this far from the ends of their range, as a share of the limit's own distance from them.
_OFF_THE_END = 0.01
# A slope that was measured on other runs is taken to be this much flatter below, so that a close call gets a trial.
_OPTIMISM = 0.8
# A curve's earlier slope counts for as much as a measured rise of this many scores.
_PRIOR_RISE = 0.03


class ResponseCurve:
    """A cell's score against the staff at one post. It runs straight between the levels that were tried."""

    def __init__(self, staff: int) -> None:
        self.scores: dict[int, float] = {}
        # Below and above the levels tried. By square-root staffing, the root of the staff is worth about one score.
        self.slopes = [1 / math.sqrt(staff + 1)] * 2

    def note(self, staff: int, score: float) -> None:
        """Staff elsewhere have changed since the earlier trials, so any that disagree with this one are dropped."""
        self.scores = {other: own for other, own in self.scores.items() if (own - score) * (other - staff) >= 0}
        self.scores[staff] = score

    def note_a_probe(self, staff: int, score: float, anchor: int) -> None:
        """More staff cannot do harm, so a probe that says otherwise shows only chance."""
        if anchor in self.scores and not math.isnan(score):
            self.scores[staff] = (max if staff > anchor else min)(score, self.scores[anchor])
            self.slopes[int(staff > anchor)] = (self.scores[staff] - self.scores[anchor]) / (staff - anchor)

    def forget(self, staff: int) -> None:
        """Keep only the slopes round this level, because the scores no longer hold."""
        if len(self.scores) > 1:
            below, above = np.diff(self.at(staff + np.arange(-1, 2))).tolist()
            self.slopes = [_OPTIMISM * below, above]
        self.scores = {}

    def at(self, staff: Array) -> Array:
        levels, scores = zip(*sorted(self.scores.items()))
        below, above = self.slopes
        if len(levels) > 1:
            below = _blended(below, levels[1] - levels[0], scores[1] - scores[0])
            above = _blended(above, levels[-1] - levels[-2], scores[-1] - scores[-2])
        beyond = below * np.minimum(staff - levels[0], 0) + above * np.maximum(staff - levels[-1], 0)
        return np.interp(staff, levels, scores) + beyond


def _blended(slope: float, run: int, rise: float) -> float:
    return (rise + _PRIOR_RISE) / (run + _PRIOR_RISE / (slope + TINY))


class Response:
    """One metric's cells and curves. A *score* is a value on a scale on which it rises about evenly with the staff."""

    def __init__(self, target: Target, figures: Figures, edges: Array, staff: Array, kinds: list[int]) -> None:
        self.metric, self.sign = target.metric, 1 if target.is_a_floor else -1
        self._is_a_share = target.is_a_share and 0 < target.limit < 1
        self._is_positive = target.limit > 0 and not (figures.means < 0).any()
        self.scale = abs(target.limit) or 1.0
        self._floor = _OFF_THE_END * (min(target.limit, 1 - target.limit) if self._is_a_share else self.scale)
        stretches = stretches_of(figures, edges)
        self.has_stretches = stretches is not None
        # The column of each cell among the metric's figures, its stretch, and its posts.
        posts = np.arange(staff.size).reshape(staff.shape)[kinds]
        self.columns, self.stretches, self.posts = np.zeros(1, int), np.zeros(1, int), [posts.ravel().tolist()]
        if stretches is not None:
            inside = np.flatnonzero(stretches >= 0)
            self.columns, self.stretches = inside + 1, stretches[inside]
            self.posts = posts.T[self.stretches].tolist()
        self.curves = [{post: ResponseCurve(staff.flat[post]) for post in own} for own in self.posts]

    def scores(self, values: Array) -> Array:
        if self._is_a_share:
            return self.sign * ndtri(np.clip(values, self._floor, 1 - self._floor))
        return self.sign * (np.log(np.maximum(values, self._floor)) if self._is_positive else values / self.scale)

    def is_perfect(self, score: float) -> bool:
        """Whether a score is as high as its scale goes, as when nobody waits."""
        return bool(score >= self.scores(np.array(self.sign * math.inf)))

    def values(self, scores: Array) -> Array:
        unsigned = self.sign * scores
        if self._is_a_share:
            return ndtr(unsigned)
        return np.exp(np.minimum(unsigned, -math.log(TINY) / 2)) if self._is_positive else unsigned * self.scale

    def note(self, staff: Array, before: Array, figures: Figures) -> None:
        """Note a trial that moved from the staff before. A curve holds only while its cell's other posts stay put."""
        has_moved = (staff != before).ravel()
        for curves, score in zip(self.curves, self.scores(figures.means[self.columns]).tolist()):
            moves = has_moved[list(curves)].sum()
            for post, curve in curves.items():
                if moves > has_moved[post]:
                    curve.forget(staff.flat[post])
                if not math.isnan(score):
                    curve.note(staff.flat[post], score)

    def note_a_probe(self, staff: Array, anchor: Array, figures: Figures) -> None:
        """Note a trial in which at most one post of each cell differs from the anchor's."""
        for curves, score in zip(self.curves, self.scores(figures.means[self.columns]).tolist()):
            for post, curve in curves.items():
                if staff.flat[post] != anchor.flat[post]:
                    curve.note_a_probe(staff.flat[post], score, anchor.flat[post])

    def forget(self, staff: Array) -> None:
        for curves in self.curves:
            for post, curve in curves.items():
                curve.forget(staff.flat[post])


def stretches_of(figures: Figures, edges: Array) -> Array | None:
    """The plan's stretch that holds each of a metric's, or -1 outside them; or None unless they divide the plan's."""
    own = np.array(figures.edges)
    if not len(own):
        return None
    middles, lengths = intervals.middles(own), np.diff(own)
    if figures.period:
        middles = edges[0] + (middles - edges[0]) % figures.period
    stretches = np.where((middles > edges[0]) & (middles < edges[-1]), intervals.bin_of(edges, middles), -1)
    slack, inside = NEGLIGIBLE * np.ptp(edges), stretches >= 0
    fits = (middles - lengths / 2 > edges[stretches] - slack) & (middles + lengths / 2 < edges[stretches + 1] + slack)
    filled = np.bincount(stretches[inside], lengths[inside], len(edges) - 1)
    return stretches if fits[inside].all() and np.allclose(filled, np.diff(edges), atol=slack) else None
