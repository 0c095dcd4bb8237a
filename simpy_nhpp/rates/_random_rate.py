"""A mean rate, with the ways in which real days differ from it. `sampling` makes the days."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, NoReturn

from numpy.typing import ArrayLike

from .._util import check
from .._util.notebook import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import SECONDS, day_length
from ._built_in import period_of
from ._day_kinds import DayKinds
from ._random_words import in_words
from ._rate import Breaks, Rate, curve_of

# Beyond this, nearly all of a factor's mean is in its top thousandth, which no number of runs would show.
MOST_CV = 10.0
# The sizes of groups are drawn from a table.
_LARGEST_GROUP = 100_000
# Each day holds all of its swings at once.
_MOST_SWINGS_IN_A_DAY = 1_000_000
# Each day is drawn, even if nobody comes on it, and this many take some seconds.
_MOST_DAYS = 10_000_000
# What a Rate has, and only the mean of a random one.
_THE_MEANS = ("cumulative", "inverse", "bound", "selection", "confidence_band")


class Swing(NamedTuple):
    """The rate is multiplied by a new factor every `length`, with this coefficient of variation."""

    length: float
    cv: float


class RandomRate:
    """A mean rate, and how each day differs from it. It is played wherever a rate is. `fit_random_rate` finds one.

    Each path, and each day of a repeat, is a fresh day. The mean count is ``mean.cumulative(t)`` at every time.

    Parameters
    ----------
    mean : Rate
    cv : float
        The coefficient of variation of a gamma factor for each day. A fit may instead give each hour a factor with
        a distribution of its own, and `cv` is then that of the day's total.
    floor : float
        The part of that factor that is the same every day, below 1. The higher it is, the more the variation comes
        from a few very busy days.
    correlation : float
        From 0 to 1. Each day's factor is picked by the rank of a normal variable, and this is the correlation between
        one day's variable and the next's. The factors themselves correlate a little less, or much less if they are
        very lopsided, as with a high `floor`. Printing the rate gives their figure.
    persistence : float, optional
        The share of that correlation that is left after each further day. At least `correlation`, the default.
    swings : sequence of (length, cv)
        For each pair, the rate gets a new gamma factor every `length`, which makes rushes and lulls.
    group_share : float
        The share of the arrivals that come in groups. The mean still counts people.
    group_size : float
        The mean size of a group, 2 or more.
    group_spread : float
        The time within which a group's members come.
    evenness : float
        From 0 to 1. Arrivals keep to evenly spaced slots, and fill this share of them; 0 is Poisson.
    lateness : float
        How far, at most, an arrival strays from its slot.
    day : float, optional
        From one day's start to the next, counted from ``mean.start``. By default 24 hours if there is a unit, and
        otherwise the period of a repeat, or the whole window.
    unit, cycle
        As in `Rate`. By default the mean's.
    notes : sequence of str
        Printed with it. A fit says here what it had to leave out.

    Examples
    --------
    >>> from simpy_nhpp import StepRate
    >>> print(RandomRate(StepRate([9, 17], [6]), cv=0.3, swings=[(0.5, 0.2)], unit="h"))
    48.00 arrivals in a mean day. Days differ by 30%. Rushes last about 30 minutes and move the rate by 20%.
    """

    mean: Rate
    cv: float
    floor: float
    correlation: float
    persistence: float
    swings: tuple[Swing, ...]
    group_share: float
    group_size: float
    group_spread: float
    evenness: float
    lateness: float
    day: float
    unit: str | None
    cycle: float | None
    notes: tuple[str, ...]
    # Only a fit has these. They take the place of the gamma factor, and `cv` then only describes them.
    _kinds: DayKinds | None

    __array_ufunc__ = None  # so that np.float64(2) * arrivals reaches __rmul__

    def __init__(
        self,
        mean: Rate,
        *,
        cv: float = 0.0,
        floor: float = 0.0,
        correlation: float = 0.0,
        persistence: float | None = None,
        swings: Iterable[Sequence[float]] = (),
        group_share: float = 0.0,
        group_size: float = 2.0,
        group_spread: float = 0.0,
        evenness: float = 0.0,
        lateness: float = 0.0,
        day: float | None = None,
        unit: str | None = None,
        cycle: float | None = None,
        notes: Iterable[str] = (),
        _kinds: DayKinds | dict[str, Any] | None = None,
    ) -> None:
        curve_of(mean, "mean")
        unit = _checked_unit(unit, mean)
        day = _own_day(mean, unit) if day is None else _checked_day(day, mean)
        cv = _between("cv", cv, 0, MOST_CV)
        correlation = _between("correlation", correlation, 0, 1)
        vars(self).update(
            mean=mean,
            cv=cv,
            floor=_between("floor", floor, 0, 1 - max(cv / MOST_CV, NEGLIGIBLE)),
            correlation=correlation,
            persistence=correlation if persistence is None else _between("persistence", persistence, correlation, 1),
            swings=_checked_swings(swings, day),
            group_share=_between("group_share", group_share, 0, 1),
            group_size=_between("group_size", group_size, 2, _LARGEST_GROUP),
            group_spread=check.number("group_spread", group_spread, least=0),
            evenness=_between("evenness", evenness, 0, 1),
            lateness=check.number("lateness", lateness, least=0),
            day=day,
            unit=unit,
            cycle=mean.cycle if cycle is None else check.positive("cycle", cycle),
            notes=(notes,) if isinstance(notes, str) else tuple(map(str, notes)),
            _kinds=DayKinds(**_kinds) if isinstance(_kinds, dict) else _kinds,
        )

    @property
    def start(self) -> float:
        """The start of the mean's window."""
        return self.mean.start

    @property
    def end(self) -> float:
        """The end of the mean's window."""
        return self.mean.end

    @property
    def total(self) -> float:
        """The expected number of arrivals in the whole window."""
        return self.mean.total

    def with_breaks(self, breaks: Breaks) -> RandomRate:
        """The same, but with nobody on each (from, to) pair. The arrivals there are lost, not put off."""
        return self._changed(mean=self.mean.with_breaks(breaks))

    def repeat(
        self, period: float | None = None, *, cycles: int | None = None, factors: ArrayLike | None = None
    ) -> RandomRate:
        """New days, again and again. The arguments are those of `Rate.repeat`.

        The period defaults to `cycle`, or else to the whole days that hold the window. If the window is within one
        day, the period becomes the `day`: each repeat has its own factor.
        """
        length = self.end - self.start
        if period is None and length < math.inf:
            period = self.cycle or self.day * math.ceil(length / self.day - NEGLIGIBLE)
        mean = self.mean.repeat(period, cycles=cycles, factors=factors)
        assert period is not None
        if length <= self.day * (1 + NEGLIGIBLE):
            return self._changed(
                mean=mean, cycle=None, day=period, _kinds=self._kinds and self._kinds.repeated_every(1)
            )
        if abs(math.remainder(period, self.day)) > NEGLIGIBLE * period:
            raise ValueError(
                f"period ({period:g}) must be a whole number of days of {self.day:g}, since each has its own factor"
            )
        kinds = self._kinds and self._kinds.repeated_every(round(period / self.day))
        return self._changed(mean=mean, cycle=None, _kinds=kinds)

    def shift(self, dt: float) -> RandomRate:
        """The same, later by dt."""
        return self._changed(mean=self.mean.shift(dt))

    def __mul__(self, factor: float) -> RandomRate:
        return self._changed(mean=self.mean * factor) if isinstance(factor, Real) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> RandomRate:
        return self._changed(mean=self.mean / divisor)

    def _changed(self, **changes: Any) -> RandomRate:
        return RandomRate(**({name: getattr(self, name) for name in RandomRate.__annotations__} | changes))

    def __add__(self, other: object) -> NoReturn:
        raise TypeError(
            "a RandomRate cannot be added, as the sum would have no one way to vary. Give each its own source, "
            "or add the means and make a RandomRate of that"
        )

    __radd__ = __add__

    def __call__(self, t: object) -> NoReturn:
        raise TypeError("a RandomRate has no one value at a time; use .mean(t) for the mean rate")

    def __getattr__(self, name: str) -> NoReturn:
        hint = f", since its days differ; use .mean.{name}" if name in _THE_MEANS else ""
        raise AttributeError(f"a RandomRate has no {name}{hint}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a RandomRate cannot be changed, so {name} cannot be set; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickle_random, (type(self) if type(self) is not RandomRate else None, arguments_of(self))

    _repr_pretty_ = show_summary

    def __str__(self) -> str:
        return in_words(self)

    def __repr__(self) -> str:
        return f"<RandomRate on [{self.start:g}, {self.end:g}]: cv {self.cv:.3g}, {len(self.swings)} swings>"


def unpickle_random(user_class: type[RandomRate] | None, arguments: dict[str, Any]) -> RandomRate:
    """Pickles hold this function's name and arguments, so neither may ever change."""
    rate = object.__new__(user_class or RandomRate)
    RandomRate.__init__(rate, **arguments)
    return rate


unpickle_random.__module__ = __name__.rpartition(".")[0]  # the package, so that this module is free to move

# Whatever can be played.
Playable = Rate | RandomRate


def arguments_of(rate: RandomRate) -> dict[str, Any]:
    """The arguments that would build it again, as plain values but for the mean."""
    arguments = {name: getattr(rate, name) for name in RandomRate.__annotations__}
    # Left out where there are none, so that releases which do not know them can still load the rest.
    if kinds := arguments.pop("_kinds"):
        arguments["_kinds"] = kinds.arguments()
    return arguments | {"swings": [list(swing) for swing in rate.swings], "notes": list(rate.notes)}


def kinds_of(rate: RandomRate) -> DayKinds | None:
    """The kinds of day that a fit found, with their hours."""
    return rate._kinds


def mean_of(rate: Playable) -> Rate:
    """The mean of a random rate. Any other is its own."""
    return rate.mean if isinstance(rate, RandomRate) else rate


def _between(name: str, value: Any, least: float, most: float) -> float:
    number = check.number(name, value, least=least)
    if number > most:
        hint = "; write 30% as 0.3" if not least else ""
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {number:g}{hint}")
    return number


def _checked_unit(unit: str | None, mean: Rate) -> str | None:
    check.choice("unit", unit, (None, *SECONDS))
    if unit and mean.unit and unit != mean.unit:
        raise ValueError(f"the mean is in {mean.unit!r}, not in {unit!r}; use one unit for both")
    return unit or mean.unit


def _own_day(mean: Rate, unit: str | None) -> float:
    day = day_length(unit) if unit else period_of(mean)
    if day == math.inf:
        raise ValueError("the mean is endless and has no unit, so its days are unknown; give day=, the length of one")
    return day


def _checked_day(day: Any, mean: Rate) -> float:
    day, period = check.positive("day", day), period_of(mean)
    if period / day > _MOST_DAYS and period < math.inf:
        raise ValueError(f"a day of {day:g} is too short for a mean that takes {period:g}; check its unit")
    return day


def _checked_swings(pairs: Iterable[Sequence[float]], day: float) -> tuple[Swing, ...]:
    try:
        given = [Swing(*pair) for pair in pairs]
    except TypeError:
        raise TypeError(f"swings must be (length, cv) pairs, such as [(30, 0.2)], not {pairs!r:.60}") from None
    swings = tuple(
        Swing(check.positive("a swing's length", length), _between("a swing's cv", cv, 0, MOST_CV))
        for length, cv in given
    )
    for swing in swings:
        if day / swing.length > _MOST_SWINGS_IN_A_DAY:
            raise ValueError(f"a swing's length of {swing.length:g} is too short for a day of {day:g}; check its unit")
    return swings
