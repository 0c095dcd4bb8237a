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
# Penalties, in units of deviance. In one Poisson log in forty, a given scale is off by _PRICE_OF_A_TERM in a given
# direction. Unless the daily totals vary that clearly, the first term pays more, as its kind and width are searched
# for.
_PRICE_OF_A_TERM, _PRICE_OF_THE_FIRST = 4.0, 11.0
# The penalty for each further term. It is lower, since the data is already known not to be Poisson.
_PRICE_OF_ANOTHER = 6.0
# Widths are tried in steps of this factor.
_WIDTH_STEP = math.sqrt(2)
# A swing shorter than this many gaps would seldom hold two arrivals, so it needs a huge variance to matter.
# Groups give the same bunching with lighter tails, and cost less to play.
GAPS_IN_A_SWING = 2.0
# A longer swing than this share of the busy hours, or of the day, cannot be told from a day factor.
_OF_THE_BUSY_HOURS, _OF_THE_DAY = 1 / 2, 1 / 4
# Two swings, or a swing and groups, act as one unless their widths are four times apart.
_APART = 3.9
# A group this narrow, in cells, comes all at once.
ALL_AT_ONCE = 1e-3
# Even with no lateness, slots act over about this many slot spacings: 1 for short windows, and 1/2 for long.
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


class TermSearch:
    """A *set* is a row of term numbers, with a place for each term that it may have. Number 0 is for none."""

    def __init__(self, spectrum: Spectrum, days: Days) -> None:
        self.spectrum, self.gap = spectrum, days.gap / days.cell
        columns = _columns(spectrum, days)
        self.terms = [Term(""), *columns]
        self.columns = np.array([np.zeros(len(spectrum.ratios)), *columns.values()])
        # The largest size of each term. Evenness is at most 1, and less if its width is below the spacing of its slots.
        self.most = np.array(
            [min(1, width / (SLOT_REACH * self.gap)) if kind == EVENNESS else np.inf for kind, width in self.terms]
        )

    def best(self, groups_below: float, swings_above: float = 0.0) -> Model:
        """The cheapest set within these limits on the widths, in cells."""
        groups = [i for i in self._numbers(GROUPS) if not i or self.terms[i].width < groups_below]
        swings = [i for i in self._numbers(SWING) if not i or self.terms[i].width > swings_above]
        pairs = [(0, 0), *itertools.combinations(swings, 2)]
        bunching = [(*pair, group) for pair in pairs for group in groups if self._are_apart(group, *pair)]
        options = itertools.product(self._numbers(DAY), bunching, self._numbers(EVENNESS))
        return self._best_of(np.array([(day, *terms, even) for day, terms, even in options]))

    def _are_apart(self, *numbers: int) -> bool:
        """Whether each of these terms is enough wider than the one before to be told from it."""
        widths = [self.terms[i].width for i in numbers if i]
        return all(wide >= _APART * narrow for narrow, wide in itertools.pairwise(widths))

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
        # The deviance of a gamma model, since each ratio is a scaled chi-squared variable.
        deviance = (misfit - 1 - np.log(misfit)) @ self.spectrum.freedom
        is_the_day = np.array([term.kind == DAY for term in self.terms])[sets]
        has_a_day, others = (is_the_day & (sizes > 0)).any(axis=1), np.count_nonzero(sets * ~is_the_day, axis=1)
        # If daily totals vary, the day factor has no penalty. Swings could mimic it, but not its serial correlation.
        totals_vary = _totals_vary(self.spectrum)
        price_of_a_day = 0.0 if totals_vary else _PRICE_OF_ANOTHER
        for_the_first = 0.0 if totals_vary else _PRICE_OF_THE_FIRST - _PRICE_OF_ANOTHER
        is_not_poisson = has_a_day | (others > 0)
        return deviance + has_a_day * price_of_a_day + others * _PRICE_OF_ANOTHER + is_not_poisson * for_the_first


def _totals_vary(spectrum: Spectrum) -> bool:
    """Whether the log shows days' totals, and they are too varied for a ratio of 1."""
    return bool(spectrum.by_day.any() and spectrum.ratios[-1] > 1 and _deviances(spectrum)[-1] > _PRICE_OF_A_TERM)


def _deviances(spectrum: Spectrum) -> Array:
    """How badly a ratio of 1 fits each scale."""
    return spectrum.freedom * (spectrum.ratios - 1 - np.log(spectrum.ratios))


def _columns(spectrum: Spectrum, days: Days) -> dict[Term, Array]:
    """Every term that the log could show, and what a size of 1 adds to the ratios."""
    cells = days.counts.shape[-1]
    widths = _WIDTH_STEP ** np.arange(round(math.log(cells, _WIDTH_STEP)) + 1)
    # Counts and coarse rounding hide whatever is briefer than their step, so no narrower term is tried.
    if days.hidden:
        widths = widths[widths * days.cell * (1 + NEGLIGIBLE) >= days.hidden]
    else:
        widths = np.r_[ALL_AT_ONCE, 1 / 2, widths]
    shapes = triangles(widths, cells)
    by_swing = spectrum.by_rate @ shapes
    # A group is never split between two days, so its covariances are rescaled to keep their sum over the day.
    by_companion = spectrum.by_companion @ shapes / (spectrum.total_by_companion @ shapes)
    longest_swing = min(_OF_THE_BUSY_HOURS * days.busy, _OF_THE_DAY * days.day) * (1 + NEGLIGIBLE)
    # Evenness is tried only if some scale varies less than Poisson. Otherwise it would just cancel part of a swing.
    is_even_somewhere = ((spectrum.ratios < 1) & (_deviances(spectrum) > _PRICE_OF_A_TERM)).any()
    columns = {Term(DAY): spectrum.by_day}
    for width, swing, companion in zip(widths.tolist(), by_swing.T, by_companion.T):
        columns[Term(GROUPS, width)] = companion
        if is_even_somewhere:
            columns[Term(EVENNESS, width)] = -companion
        if GAPS_IN_A_SWING * days.gap <= width * days.cell <= longest_swing:
            columns[Term(SWING, width)] = swing
    return {term: column for term, column in columns.items() if np.abs(column).max() > NEGLIGIBLE}
