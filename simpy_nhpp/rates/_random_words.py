"""A random rate's parameters, in a modeller's words."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._util.text import listed, roughly
from .._util.tolerances import NEGLIGIBLE, TINY
from .._util.units import Clock
from ._day_kinds import DayKinds
from ._factors import day_table, factor_correlations

# An hour is busy if it has this share of the busiest one's arrivals.
_BUSY = 0.5
# Hours are mentioned if one varies this many times as much as the day does.
_CLEARLY_MORE = 1.25
# A larger share would be rounded to 100%.
_NEARLY_ALL = 0.99


def in_words(rate: Any) -> str:
    """A sentence for each way in which this RandomRate varies, and then its notes, a line each."""
    sentences = [
        *_days(rate),
        *_kinds(rate._kinds),
        *_hours(rate._kinds, rate.cv),
        *_swings(rate),
        *_groups(rate),
        *_evenness(rate),
    ]
    nothing = ["Nothing varies beyond chance: arrivals are Poisson."]
    return "\n".join([" ".join([_volume(rate), *(sentences or nothing)]), *rate.notes])


def _volume(rate: Any) -> str:
    if rate.end - rate.start <= rate.day * (1 + NEGLIGIBLE):
        return f"{rate.total:,.2f} arrivals in a mean day."
    if rate.end == math.inf:
        return f"Endless, with {rate.mean.cumulative(rate.start + rate.day):,.2f} arrivals expected on the first day."
    return f"{rate.total:,.2f} arrivals in a mean {'week' if Clock.of(rate).is_weekly else 'run'}."


def _days(rate: Any) -> list[str]:
    if not rate.cv:
        return []
    in_a_row = f", and days in a row correlate at {_correlation(rate):.2f}" if rate.correlation else ""
    lopsided = ["A few days are far busier than the rest."] if rate.floor else []
    return [f"Days differ by {rate.cv:.0%}{in_a_row}.", *lopsided]


def _correlation(rate: Any) -> float:
    """Return the correlation of consecutive days' factors, which is below that of the copula's normal variables."""
    table = rate._kinds.volumes if rate._kinds else day_table(rate.cv, rate.floor)
    return float(factor_correlations(table[None], np.array([rate.correlation]))[0, 0, 0])


def _kinds(kinds: DayKinds | None) -> list[str]:
    if not kinds or len(kinds.quantiles) < 2:
        return []
    chances = kinds.chances.mean(axis=0)
    volumes = (kinds.chances * kinds.kind_volumes).mean(axis=0) / (chances + TINY)
    shares = [f"{100 * chance:.2g}%" if chance < _NEARLY_ALL else f"{chance:.1%}" for chance in chances]
    return [
        f"Days are of {len(chances)} kinds, which make up {listed(shares)} of them, and have "
        f"{listed([f'{volume:.0%}' for volume in volumes])} of the mean volume."
    ]


def _hours(kinds: DayKinds | None, cv: float) -> list[str]:
    if not kinds:
        return []
    wildest = kinds.hourly_cvs[kinds.shares >= _BUSY * kinds.shares.max()].max()
    return [f"A single busy hour varies by up to {wildest:.0%}."] if wildest > _CLEARLY_MORE * cv else []


def _swings(rate: Any) -> list[str]:
    swings = sorted(swing for swing in rate.swings if swing.cv)
    names = ["Rushes", *["Slower swings"] * len(swings)]
    at_most = "up to " if rate._kinds else ""
    return [
        f"{name} last about {roughly(length, rate.unit)} and move the rate by {at_most}{cv:.0%}."
        for name, (length, cv) in zip(names, swings)
    ]


def _groups(rate: Any) -> list[str]:
    if not rate.group_share:
        return []
    how = f"within {roughly(rate.group_spread, rate.unit)}" if rate.group_spread else "all at once"
    return [f"{max(rate.group_share, 0.01):.0%} come in groups of about {round(rate.group_size, 1):g}, {how}."]


def _evenness(rate: Any) -> list[str]:
    if not rate.evenness:
        return []
    straying = f", give or take up to {roughly(rate.lateness, rate.unit)}" if rate.lateness else ""
    return [f"Arrivals are more even than chance, as if {rate.evenness:.0%} of regular slots were filled{straying}."]
