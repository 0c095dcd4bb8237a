"""`fit_random_rate`: the mean day, and how real days differ from it."""

from __future__ import annotations

from typing import Any

from .._util import text
from ..observations import Counts, Data
from ..rates import Breaks, RandomRate, Rate, curve_of
from ._choose import fit_to
from ._setting import Setting
from ._variation.days import Days, days_of
from ._variation.parameters import parameters_of
from ._variation.spells import FEWEST_PAIRS, pairs_in_a_row

# With fewer days, their variance is known only to within a factor of two or so.
_FEW_DAYS = 10
# With fewer arrivals, the variance at any one scale has a standard error of a fifth or more.
_FEW_ARRIVALS = 200


def fit_random_rate(data: Data, *, mean: Rate | None = None, breaks: Breaks = ()) -> RandomRate:
    """Estimate the mean rate, and how days vary round it, so that a queue waits as long as on the real days.

    It finds how volume varies between days, how the rate swings within a day, whether people come in groups, and
    whether they come more evenly than chance. Each is kept only if the data shows it. There is nothing to tune, and
    the fit is deterministic and the same in any time unit.

    Parameters
    ----------
    data : Realizations or Counts
    mean : Rate, optional
        The mean rate to play. By default ``fit(data)``.
    breaks : sequence of (from, to)
        Times at which nobody can arrive.

    Returns
    -------
    RandomRate
        Print it to see what was found, and what there was too little data to tell.

    Examples
    --------
    >>> round(fit_random_rate(Counts([9, 17], [[60], [100], [140]])).cv, 2)
    0.39
    """
    setting = Setting(data, breaks)
    if mean is not None:
        _check_mean(mean, setting)
    else:
        setting.warn_of_unwatched()
    # Variation is measured round our own smooth fit. Round a Leemis fit, which follows every arrival, there is none.
    smooth = fit_to(setting)
    played = smooth if mean is None else _with_breaks(mean, setting)
    clock: dict[str, Any] = {"unit": data.unit, "cycle": played.cycle or data.cycle}
    if not setting.has_arrivals:
        return RandomRate(played, notes=["There were no arrivals, so no variation could be found."], **clock)
    days = days_of(setting, smooth)
    found = parameters_of(days)
    return RandomRate(played, day=days.day, notes=_left_out(days, setting, "cv" in found), **clock, **found)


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
    """The user's own mean, untouched if nobody comes in the breaks already."""
    breaks = setting.watch.breaks
    in_the_breaks = (
        mean(breaks.mean(axis=1)).any() or (mean.cumulative(breaks[:, 1]) > mean.cumulative(breaks[:, 0])).any()
    )
    return mean.with_breaks(breaks) if in_the_breaks else mean


def _left_out(days: Days, setting: Setting, days_differ: bool) -> list[str]:
    """What the data was too little, or too coarse, to show."""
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
