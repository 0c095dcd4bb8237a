"""From the log's days and hours to a random rate's own parameters."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...rates import MOST_CV, DayKinds, gamma_table
from .copula import Copula, copulas_of
from .days import Days
from .groups import groups_with, lulls_favour_groups, pairs_of_companions
from .hours import Alike, Hours, is_slow
from .kinds import Sorted, sorted_days
from .search import ALL_AT_ONCE, DAY, EVENNESS, GAPS_IN_A_SWING, GROUPS, SLOT_REACH, SWING, Model, Term, TermSearch
from .spectrum import spectrum_of
from .spells import spells_of

# Standard errors by which a log must depart from hours that vary alike, before each hour gets its own distribution.
_CLEAR_DEPARTURE = 3.0
# Groups that are smaller than this differ too little from a swing to be told from one, and a swing is simpler.
_SMALL_GROUPS = 5.0
# Lateness of less than this share of a gap is set to zero: it hardly affects a queue, and it slows the sampling.
_PUNCTUAL = 0.1
# Nobody would call it a group if it took longer than this share of a day, an hour and a half, to come in.
_LONGEST_BURST = 1 / 16


def parameters_of(days: Days, hours: Hours) -> dict[str, Any]:
    """Keyword arguments for RandomRate."""
    model = _best_model(days)
    by_kind = sorted_days(hours, Alike.of(model, days, hours))
    has_kinds, within_kinds = len(by_kind.profiles) > 1, days
    if has_kinds:
        # Fit again against each kind's own mean, or the differences between kinds would be taken for rushes or groups.
        within_kinds = by_kind.within(days, hours)
        model = _best_model(within_kinds)
    copulas = copulas_of(hours, by_kind, Alike.of(model, days, hours))
    found, variances, swings = _parties(model, within_kinds), _variances(model), model.of_kind(SWING)
    if has_kinds or (variances and copulas[0].departure > _CLEAR_DEPARTURE):
        swings = [swing for swing in swings if not is_slow(swing, days, hours)]
        kinds = _day_kinds(hours, by_kind, copulas)
        found |= {"_kinds": kinds, "cv": _cv(_total_variance(kinds, copulas))}
        found |= spells_of(days, kinds.volumes)._asdict()
    elif model.of_kind(DAY):
        found["cv"] = _cv(variances[Term(DAY)])
        found |= spells_of(days, gamma_table(found["cv"]))._asdict()
    return found | {"swings": [(swing.width * days.cell, _cv(variances[swing])) for swing in swings]}


def _cv(variance: float) -> float:
    return min(math.sqrt(variance), MOST_CV)


def _day_kinds(hours: Hours, by_kind: Sorted, copulas: list[Copula]) -> DayKinds:
    # A day that was watched in part counts in part. A weekday that was never watched gets all the kinds.
    chances = np.zeros((hours.weekdays.max() + 1, len(copulas)))
    np.add.at(chances, (hours.weekdays, by_kind.kinds), hours.expected.sum(axis=1))
    chances[~chances.any(axis=1)] = 1
    return DayKinds(
        starts=hours.starts,
        shares=hours.parts.sum(axis=1) / hours.parts.sum(),
        chances=chances / chances.sum(axis=1, keepdims=True),
        quantiles=by_kind.profiles[:, :, None] * [copula.quantiles for copula in copulas],
        loadings=[copula.loadings for copula in copulas],
        rushes=[copula.rushes for copula in copulas],
    )


def _total_variance(kinds: DayKinds, copulas: list[Copula]) -> float:
    """The variance of the day's total factor, between and within kinds, averaged over the cycle."""
    squares = kinds.kind_volumes**2 * [1 + copula.variance for copula in copulas]
    return max(float((kinds.chances * squares).sum(axis=1).mean()) - 1, 0)


def _parties(model: Model, days: Days) -> dict[str, Any]:
    """The arguments for groups and evenness."""
    found: dict[str, Any] = {}
    people_in_a_party = 1.0
    for term in model.of_kind(GROUPS):
        share, size = groups_with(model.sizes[term], _pairs(model, term, days))
        spread = 0.0 if term.width == ALL_AT_ONCE else term.width * days.cell
        found |= {"group_share": share, "group_size": size, "group_spread": spread}
        parties_per_person = 1 - share + share / size
        people_in_a_party = 1 / parties_per_person
    for term in model.of_kind(EVENNESS):
        evenness = model.sizes[term] / people_in_a_party
        # The squared width is the sum of the slots' own squared reach and the squared lateness of two arrivals.
        reach = SLOT_REACH * model.sizes[term] * days.gap
        lateness = math.sqrt(max((term.width * days.cell) ** 2 - reach**2, 0) / 2)
        found |= {"evenness": evenness, "lateness": lateness if lateness > _PUNCTUAL * days.gap else 0.0}
    return found


def _variances(model: Model) -> dict[Term, float]:
    """Return the variance of each factor.

    The factors multiply, so a term's size is its variance times the mean square of the wider factors.
    """
    variances: dict[Term, float] = {}
    for term in [*model.of_kind(DAY), *model.of_kind(SWING)]:
        # Two times within one swing are a third of its width apart on average.
        squares = [1 + variance * (1 - term.width / wider.width / 3) for wider, variance in variances.items()]
        variances[term] = model.sizes[term] / math.prod(squares)
    return variances


def _pairs(model: Model, groups: Term, days: Days) -> float:
    return pairs_of_companions(days, model.sizes[groups], groups.width, list(_variances(model).values()))


def _best_model(days: Days) -> Model:
    """Choose the model of variation.

    Large groups and short rushes have the same spectrum. A short swing is replaced by groups only if they would be
    large, and the counts lack the lulls that a swing would cause.
    """
    spectrum = spectrum_of(days)
    if not len(spectrum.ratios):
        return Model({}, spectrum.ratios)
    search = TermSearch(spectrum, days)
    too_brief_for_a_swing, longest_burst = GAPS_IN_A_SWING * days.gap / days.cell, _LONGEST_BURST * days.day / days.cell
    with_swings = search.best(groups_below=too_brief_for_a_swing)
    brief = [swing.width for swing in with_swings.of_kind(SWING) if swing.width < longest_burst]
    if not brief:
        return with_swings
    with_bursts = search.best(groups_below=longest_burst, swings_above=max(2 * brief[-1], longest_burst))
    for term in with_bursts.of_kind(GROUPS):
        companions, pairs = with_bursts.sizes[term], _pairs(with_bursts, term, days)
        slower = math.prod(1 + variance for variance in _variances(with_bursts).values()) - 1
        is_large = groups_with(companions, pairs).size > _SMALL_GROUPS
        if is_large and lulls_favour_groups(days, companions, pairs, term.width, slower):
            return with_bursts
    return with_swings
