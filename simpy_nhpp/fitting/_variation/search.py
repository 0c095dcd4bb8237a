"""Choosing the few kinds of variation that explain a spectrum.

Each *term* adds a multiple, its size, of its own column to the ratios. Every allowed set of terms is fitted at once.
A term must lower the deviance by more than its price, so a log that is Poisson, or too short to show otherwise,
gets none.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._util.check import Array
from ..._util.tolerances import NEGLIGIBLE
from .days import Days
from .spectrum import LEAST_RATIO, Spectrum, triangles

DAY, SWING, GROUPS, EVENNESS = "day", "swing", "groups", "evenness"
# Deviance. The first term must show that the log is not Poisson at all. A day factor has one parameter, and chance
# gives it this much in one Poisson log in forty. The others have a width to search over too, so they pay more.
_PRICE_OF_A_DAY, _PRICE_OF_THE_FIRST = 4.0, 11.0
# Once a log is known not to be Poisson, more of the same is likely.
_PRICE_OF_ANOTHER = 6.0
# Widths are tried in steps of this factor.
_WIDTH_STEP = math.sqrt(2)
# A swing shorter than this many gaps would seldom hold two arrivals, so it needs a huge variance to matter.
# Groups give the same bunching with lighter tails, and cost less to play.
_GAPS_IN_A_SWING = 2.0
# A longer swing than this share of the busy hours, or of the day, cannot be told from a day factor.
_OF_THE_BUSY_HOURS, _OF_THE_DAY = 1 / 2, 1 / 4
# Two swings closer in width than this factor act as one.
_SWINGS_APART = 3.9
# A group this narrow, in cells, comes all at once.
ALL_AT_ONCE = 1e-3
# Slots on their own keep arrivals apart over about this many of their spacings: 1 for short windows, 1/2 for long.
SLOT_REACH = 0.75
# A ratio's error is in proportion to its true value. At first, that is guessed as if the scale had this many more
# degrees of freedom at a ratio of 1. Then this many of the best sets are fitted again, by their own ratios.
_PRIOR_FREEDOM, _SHORTLIST, _ROUNDS = 4, 200, 3


class Term(NamedTuple):
    kind: str
    # In cells.
    width: float = math.inf


class Model(NamedTuple):
    """Terms, the size of each, and the ratios that they give."""

    sizes: dict[Term, float]
    ratios: Array

    def of_kind(self, kind: str) -> list[Term]:
        """Widest first."""
        return sorted((term for term in self.sizes if term.kind == kind), reverse=True)


class Search:
    """A *set* is a row of five term numbers: a day factor, two swings, groups and evenness. Number 0 is for none."""

    def __init__(self, spectrum: Spectrum, days: Days) -> None:
        self.spectrum, self.gap = spectrum, days.gap / days.cell
        columns = _columns(spectrum, days)
        self.terms = [Term(""), *columns]
        self.columns = np.array([np.zeros(len(spectrum.ratios)), *columns.values()])
        # Slots cannot be more than full, nor keep arrivals apart over less than their own spacing.
        self.most = np.array(
            [min(1, width / (SLOT_REACH * self.gap)) if kind == EVENNESS else np.inf for kind, width in self.terms]
        )

    def best(self) -> Model:
        """With groups only where they are too brief to be swings."""
        swings = self._numbers(SWING)
        pairs = [
            (narrow, wide)
            for narrow, wide in itertools.combinations(swings, 2)
            if not narrow or self.terms[wide].width > _SWINGS_APART * self.terms[narrow].width
        ]
        brief = [i for i in self._numbers(GROUPS) if not i or self.terms[i].width < _GAPS_IN_A_SWING * self.gap]
        options = itertools.product(self._numbers(DAY), [(0, 0), *pairs], brief, self._numbers(EVENNESS))
        return self._best_of(np.array([(day, *pair, groups, even) for day, pair, groups, even in options]))

    def as_groups(self, model: Model, swing: Term) -> Model:
        """The same model, with groups of any width in place of this swing."""
        wider, even = (
            [0, *(self.terms.index(term) for term in model.of_kind(kind) if term != swing)]
            for kind in (SWING, EVENNESS)
        )
        return self._best_of(
            np.array(list(itertools.product(self._numbers(DAY), [0], wider, self._numbers(GROUPS), even)))
        )

    def _numbers(self, kind: str) -> list[int]:
        """None, and then each term of a kind, narrowest first."""
        return [0, *(i for i, term in enumerate(self.terms) if term.kind == kind)]

    def _best_of(self, sets: Array) -> Model:
        observed, freedom = self.spectrum.ratios, self.spectrum.freedom
        guess = (freedom * observed + _PRIOR_FREEDOM) / (freedom + _PRIOR_FREEDOM)
        sizes, ratios = self._fitted(sets, guess[None, :])
        shortlist = np.argsort(self._costs(sets, sizes, ratios), kind="stable")[:_SHORTLIST]
        sets, ratios = sets[shortlist], ratios[shortlist]
        for _ in range(_ROUNDS):
            sizes, ratios = self._fitted(sets, ratios)
        best = self._costs(sets, sizes, ratios).argmin()
        found = {self.terms[i]: float(size) for i, size in zip(sets[best], sizes[best]) if size > 0}
        return Model(found, ratios[best])

    def _fitted(self, sets: Array, errors: Array) -> tuple[Array, Array]:
        """Each set's sizes by weighted least squares, cut to what is possible, and the ratios that they give."""
        columns = self.columns[sets]
        weighted = columns * (self.spectrum.freedom / errors**2)[:, None, :]
        information = weighted @ columns.swapaxes(1, 2)
        # An absent term, or one that repeats another, would make the system singular.
        diagonal = np.arange(sets.shape[1])
        information[:, diagonal, diagonal] += NEGLIGIBLE * information[:, diagonal, diagonal] + (sets == 0)
        sizes = np.linalg.solve(information, weighted @ (self.spectrum.ratios - 1)[:, None])[..., 0]
        sizes = np.clip(sizes, 0, self.most[sets])
        return sizes, np.maximum(1 + (sizes[:, None, :] @ columns)[:, 0], LEAST_RATIO)

    def _costs(self, sets: Array, sizes: Array, ratios: Array) -> Array:
        """The deviance of chi-squared ratios, plus the price of the terms."""
        misfit = self.spectrum.ratios / ratios
        deviance = (misfit - 1 - np.log(misfit)) @ self.spectrum.freedom
        has_a_day, others = sizes[:, 0] > 0, np.count_nonzero(sets[:, 1:], axis=1)
        # Where days' totals vary, swings could stand in for a day factor, but would lose its spells. So it is free.
        totals_vary = _totals_vary(self.spectrum)
        price_of_a_day = 0.0 if totals_vary else _PRICE_OF_ANOTHER
        for_the_first = 0.0 if totals_vary else _PRICE_OF_THE_FIRST - _PRICE_OF_ANOTHER
        is_not_poisson = has_a_day | (others > 0)
        return deviance + has_a_day * price_of_a_day + others * _PRICE_OF_ANOTHER + is_not_poisson * for_the_first


def _totals_vary(spectrum: Spectrum) -> bool:
    """Whether the log shows days' totals, and they are too varied for a ratio of 1."""
    ratio, freedom = spectrum.ratios[-1], spectrum.freedom[-1]
    return bool(spectrum.by_day.any() and ratio > 1 and freedom * (ratio - 1 - math.log(ratio)) > _PRICE_OF_A_DAY)


def _columns(spectrum: Spectrum, days: Days) -> dict[Term, Array]:
    """Every term that the log could show, and what a size of 1 adds to the ratios."""
    cells = days.counts.shape[-1]
    widths = _WIDTH_STEP ** np.arange(round(math.log(cells, _WIDTH_STEP)) + 1)
    # Where the log hides what happens within a cell, nothing is made up there.
    if not days.is_coarse:
        widths = np.r_[ALL_AT_ONCE, 1 / 2, widths]
    shapes = triangles(widths, cells)
    by_swing = spectrum.by_rate @ shapes
    # Companions stay within their day, however far they stray.
    by_companion = spectrum.by_companion @ shapes / (spectrum.total_by_companion @ shapes)
    longest_swing = min(_OF_THE_BUSY_HOURS * days.busy, _OF_THE_DAY * days.day) * (1 + NEGLIGIBLE)
    columns = {Term(DAY): spectrum.by_day}
    for width, swing, companion in zip(widths.tolist(), by_swing.T, by_companion.T):
        columns |= {Term(GROUPS, width): companion, Term(EVENNESS, width): -companion}
        if _GAPS_IN_A_SWING * days.gap <= width * days.cell <= longest_swing:
            columns[Term(SWING, width)] = swing
    return {term: column for term, column in columns.items() if np.abs(column).max() > NEGLIGIBLE}
