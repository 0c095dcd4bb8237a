"""`fit_random_rate`: the mean day, and how real days differ from it."""

from __future__ import annotations

from typing import Any

from .._util import text
from ..observations import Counts, Data, by_realization, dispersion_of
from ..rates import Breaks, RandomRate, Rate, curve_of
from ._choose import fit_to
from ._setting import Setting
from ._variation.calendar import what_the_mean_hides
from ._variation.days import Days, days_of
from ._variation.freaks import freak_notes, freaks_in, without
from ._variation.hours import hours_of
from ._variation.parameters import parameters_of
from ._variation.spells import FEWEST_PAIRS, pairs_in_a_row

# With fewer days, their variance is known only to within a factor of two or so.
_FEW_DAYS = 10
# With fewer arrivals, the variance at any one scale has a standard error of a fifth or more.
_FEW_ARRIVALS = 200
# Two coefficients of variation read as the same if they are within this share of each other, or of a small one.
_SAME_FIGURE, _SMALL_CV = 0.05, 0.1


def fit_random_rate(data: Data, *, mean: Rate | None = None, breaks: Breaks = ()) -> RandomRate:
    """Estimate the mean arrival rate, and how the arrivals vary around it from day to day.

    Use it when the data is overdispersed, that is, varies more than Poisson arrivals would. A simulation with a
    fixed rate then gives waits that are too short.

    It estimates how much daily totals vary, how much each hour varies, and whether there are rushes within an hour,
    group arrivals, or arrivals that are more regular than Poisson. Each effect is included only if the data shows
    it. Different kinds of day, such as weekends and holidays, are recognised by their counts, and are simulated as
    often as they occurred. There is nothing to tune, and the result is the same on every call and in any time unit.

    Parameters
    ----------
    data : Realizations or Counts
        The observed arrival times, or counts in bins. It takes several days to show how days differ. If there are
        no arrivals, the default mean is zero.
    mean : Rate, optional
        The mean rate of the result, which may be any rate, such as a forecast. It does not affect the estimates of
        variation. The default is ``fit(data)``, which for `Counts` is made constant within each bin.
    breaks : sequence of (float, float), optional
        The (from, to) intervals in which nobody can arrive, such as a lunch break. The fitted rate is zero in
        them. An arrival inside one raises a `DataError`.

    Returns
    -------
    RandomRate
        The fitted process. Print it to see what was found. Its ``notes`` list any patterns that a single mean day
        hides, such as weekdays that differ, a drift in volume or one freak hour, and anything that there was too
        little data to estimate.

    Examples
    --------
    Three days whose totals differ by far more than Poisson counts would:

    >>> import simpy_nhpp as nhpp
    >>> fitted = nhpp.fit_random_rate(nhpp.Counts([9, 17], [[60], [100], [140]]))
    >>> round(fitted.total), round(fitted.cv, 2)
    (100, 0.39)
    """
    setting = Setting(data, breaks)
    if mean is not None:
        _check_mean(mean, setting)
    else:
        setting.warn_of_unwatched()
    # Variation is measured around our own smooth fit, since a user's mean may follow every arrival and leave none. For
    # counts the fit is constant in each bin: they do not show a slope there, and an invented one would alter waits.
    bins = data.edges if isinstance(data, Counts) else None
    smooth = fit_to(setting, level_between=bins)
    played = smooth if mean is None else _with_breaks(mean, setting)
    clock: dict[str, Any] = {"unit": data.unit, "cycle": played.cycle or data.cycle}
    if not setting.has_arrivals:
        return RandomRate(played, notes=["There were no arrivals, so no variation could be found."], **clock)
    days = days_of(setting, smooth)
    hours = hours_of(setting, smooth, days)
    freaks = freaks_in(hours, days, setting)
    hidden = [*what_the_mean_hides(days, hours, setting), *freak_notes(freaks, days, setting, is_random=True)]
    if dominating := [freak for freak in freaks if freak.dominates]:
        # The mean that variation is measured round must leave them out too, or every other day would fall short of it.
        setting = Setting(without(dominating, data), breaks)
        smooth = fit_to(setting, level_between=bins)
        days = days_of(setting, smooth)
        hours = hours_of(setting, smooth, days)
    found = parameters_of(days, hours)
    if "_kinds" in found:
        found["_kinds"] = found["_kinds"].for_days_from(played.start - setting.start, days.day)
    notes = [*_totals(setting, days, found), *hidden, *_left_out(days, setting, "cv" in found)]
    return RandomRate(played, day=days.day, notes=notes, **clock, **found)


def what_a_fit_hides(data: Data, mean: Rate, breaks: Breaks) -> list[str]:
    """Return notes on unlike weekdays, drift, and unusual dates and hours, for a fixed rate fitted to this data."""
    setting = Setting(data, breaks)
    if not setting.has_arrivals:
        return []
    days = days_of(setting, mean)
    hours = hours_of(setting, mean, days)
    freaks = freaks_in(hours, days, setting)
    return [*what_the_mean_hides(days, hours, setting), *freak_notes(freaks, days, setting, is_random=False)]


def _check_mean(mean: Rate, setting: Setting) -> None:
    if callable(mean) and not isinstance(mean, (Rate, RandomRate)):
        raise TypeError(f"mean must be a Rate, such as fit_leemis(data), not the function {mean!r:.60}")
    curve_of(mean, "mean")
    if mean.unit and setting.clock.unit and mean.unit != setting.clock.unit:
        raise ValueError(f"mean is in {mean.unit!r} and data in {setting.clock.unit!r}; read both with one unit")
    if mean.end <= setting.start or mean.start >= setting.end:
        raise ValueError(
            f"mean runs from {mean.start:g} to {mean.end:g}, which misses the data's window of {setting.start:g} to "
            f"{setting.end:g}; check its time unit, or shift it"
        )


def _with_breaks(mean: Rate, setting: Setting) -> Rate:
    """Return the user's mean with the breaks cut out, or unchanged if it is already zero in them."""
    breaks = setting.watch.breaks
    in_the_breaks = (
        mean(breaks.mean(axis=1)).any() or (mean.cumulative(breaks[:, 1]) > mean.cumulative(breaks[:, 0])).any()
    )
    return mean.with_breaks(breaks) if in_the_breaks else mean


def _totals(setting: Setting, days: Days, found: dict[str, Any]) -> list[str]:
    """Why `check_poisson` gives another figure for how much days differ, if it does."""
    dispersion = dispersion_of(by_realization(setting.data, setting.watch.edges, setting.watch))
    if days.dates.shape[1] > 1 or not dispersion or not dispersion.is_overdispersed:
        return []
    cv, has_more = found.get("cv", 0.0), found["swings"] or "group_share" in found
    if not has_more or dispersion.cv - cv < _SAME_FIGURE * max(cv, _SMALL_CV):
        return []
    return [
        f"Rushes and groups move a day's total too. With them, totals vary by {dispersion.cv:.0%} beyond chance, "
        "which is the figure that check_poisson gives."
    ]


def _left_out(days: Days, setting: Setting, days_differ: bool) -> list[str]:
    """Return notes on what could not be estimated, because there was too little data or it was too coarse."""
    notes, noun = [], setting.clock.noun
    most_watchers = int(setting.watch.watchers.max())
    watched_days = int(days.expected.any(axis=-1).sum())
    if most_watchers < 2:
        notes.append(f"Left out: how days differ, and slow swings. That needs two {noun}s that cover the same hours.")
    elif watched_days < _FEW_DAYS:
        how = "how much days differ is only roughly known" if days_differ else "days may differ more than could be seen"
        notes.append(f"With only {text.count(watched_days, 'day')}, {how}.")
    if days_differ and pairs_in_a_row(days) < FEWEST_PAIRS:
        notes.append("Left out: any correlation between days, since too few of them come in a row.")
    if (arrivals := int(days.counts.sum())) < _FEW_ARRIVALS:
        notes.append(f"With only {text.count(arrivals, 'arrival')}, all but strong rushes and groups are left out.")
    if days.hidden:
        hider = "counts" if isinstance(setting.data, Counts) else "rounded times"
        notes.append(
            f"Left out: anything briefer than {text.roughly(days.hidden, setting.clock.unit)}, which the {hider} hide."
        )
    return notes
