"""A mean rate, with the ways in which real days differ from it. `sampling` makes the days."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, NoReturn

from numpy.typing import ArrayLike

from .._util import check
from .._util.text import show_summary
from .._util.tolerances import NEGLIGIBLE
from .._util.units import SECONDS, day_length
from ._day_kinds import DayKinds
from ._random_words import in_words
from ._rate import Breaks, Rate, curve_of
from ._recipes import period_of

# Beyond this, nearly all of a factor's mean is in its top thousandth, which no number of runs would show.
MOST_CV = 10.0
# The sizes of groups are drawn from a table.
_LARGEST_GROUP = 100_000
# Each day holds all of its swings at once.
_MOST_SWINGS_IN_A_DAY = 1_000_000
# Each day is drawn, even if nobody comes on it, and this many take some seconds.
_MOST_DAYS = 10_000_000
# Attributes that a RandomRate lacks, for which the error points the user to its `mean`.
_THE_MEANS = ("cumulative", "inverse", "bound", "selection", "confidence_band")


class Swing(NamedTuple):
    """The rate is multiplied by a new factor every `length`, with this coefficient of variation."""

    length: float
    cv: float


class RandomRate:
    """An arrival rate that differs at random from day to day, for arrivals that are not Poisson.

    Real counts are often overdispersed: they vary more than Poisson counts do, so queues are longer than a fixed
    rate predicts. This class multiplies a mean rate by random factors, which gives a doubly stochastic (Cox)
    process. It can also model group arrivals and appointments. `fit_random_rate` estimates one from data.

    Each sampled path, and each day of a repeat, gets new random factors. The expected count up to any time ``t`` is
    still ``mean.cumulative(t)``. Print the object to read its parameters in words.

    Parameters
    ----------
    mean : Rate
        The arrival rate, averaged over all days.
    cv : float, default 0.0
        How much days differ. Each day's rate is multiplied by a random factor with mean 1 and this coefficient of
        variation (standard deviation / mean), so 0.2 means about 20% busier or quieter. The factor is ``floor``
        plus a gamma variable. A fit may instead give each hour its own factor, and ``cv`` then describes their
        combined effect on the day's total.
    floor : float, default 0.0
        The smallest value that the daily factor can take, from 0 to below 1. For a given ``cv``, a higher floor
        makes most days alike and a few very busy.
    correlation : float, default 0.0
        How strongly a busy day tends to follow a busy day, from 0 to 1. The daily factors are joined by a normal
        copula, and this is the correlation of its normal variables on consecutive days. The factors themselves
        correlate a little less, or much less if they are very skewed, as with a high ``floor``. Printing the rate
        shows their correlation.
    persistence : float, optional
        How slowly that correlation fades. For days ``k`` apart, it is ``correlation * persistence ** (k - 1)``. The
        value must be from ``correlation``, which is the default, to 1.
    swings : sequence of (float, float), optional
        Rushes and lulls within a day, as (length, cv) pairs. For each pair, the rate is multiplied by a gamma
        factor with mean 1 and that coefficient of variation, which is drawn again every ``length`` time units.
    group_share : float, default 0.0
        The share of people who arrive in groups (batches), from 0 to 1. ``mean`` still counts people, not groups.
    group_size : float, default 2.0
        The mean number of people in a group, at least 2. Each group has 2 plus a Poisson number.
    group_spread : float, default 0.0
        The length of time within which all the members of a group arrive. At 0 they arrive at the same instant.
    evenness : float, default 0.0
        How regular the arrivals are, from 0 to 1. Use it for appointments. At 0.9, arrivals keep to evenly spaced
        slots, and one slot in ten is empty. At 0 they are Poisson. Slots are closer where the rate is higher.
    lateness : float, default 0.0
        The longest time by which an arrival may be early or late for its slot.
    day : float, optional
        The length of a day, that is, the time for which one daily factor lasts. Days are counted from
        ``mean.start``. The default is 24 hours if there is a unit. Otherwise it is the shortest period of any
        repeat in ``mean``, or the whole window if there is no repeat.
    unit : {"s", "min", "h", "d"}, optional
        The time unit, if times are clock times. By default it is that of ``mean``.
    cycle : float, optional
        The default period of `RandomRate.repeat`. By default it is the ``cycle`` of ``mean``.
    notes : sequence of str, optional
        Remarks that are printed after the description. A fit uses them to say what it could not estimate.

    Attributes
    ----------
    mean : Rate
        The mean rate. Every other argument is also a read-only attribute of the same name, with its default filled
        in.

    Notes
    -----
    A random rate can be passed to `sample`, `sample_paths`, `ArrivalSource`, `InversionSource`, `timeouts`, `save`,
    `plot_rate` and `plot_cumulative`. It is always sampled by inversion, so ``n``, ``scv`` and any other ``method``
    are refused.

    It can be scaled, as in ``1.2 * rate`` or ``rate / 2``. It is not a `Rate`, since it has no single value at a
    given time, and it cannot be called or added. Use ``rate.mean`` for those.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.RandomRate(nhpp.StepRate([9, 17], [6]), cv=0.3, swings=[(0.5, 0.2)], unit="h")
    >>> print(rate)
    48.00 arrivals in a mean day. Days differ by 30%. Rushes last about 30 minutes and move the rate by 20%.
    >>> [len(day) for day in nhpp.sample_paths(rate, 5, rng=1)]
    [39, 53, 30, 74, 62]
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
    # The kinds of day, set only by a fit. Their hourly factors replace the daily gamma factor, and `cv` is then only
    # reported, not used for sampling.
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
        """The time at which the window of the mean rate starts."""
        return self.mean.start

    @property
    def end(self) -> float:
        """The time at which the window of the mean rate ends, or ``inf`` if it goes on for ever."""
        return self.mean.end

    @property
    def total(self) -> float:
        """The expected number of arrivals in the whole window."""
        return self.mean.total

    def with_breaks(self, breaks: Breaks) -> RandomRate:
        """Return a copy of this random rate with no arrivals during the given breaks.

        The arrivals that would have come in a break are lost. They do not come later.

        Parameters
        ----------
        breaks : sequence of (float, float)
            The (from, to) intervals in which nobody arrives. Each includes its start but not its end.

        Returns
        -------
        RandomRate
            A random rate that varies in the same way, and whose mean is zero in the breaks.
        """
        return self._changed(mean=self.mean.with_breaks(breaks))

    def repeat(
        self, period: float | None = None, *, cycles: int | None = None, factors: ArrayLike | None = None
    ) -> RandomRate:
        """Return a random rate that repeats this one, with new random factors for every day.

        Parameters
        ----------
        period : float, optional
            The time from the start of one cycle to the start of the next. By default it is ``cycle``, or else the
            length of the window rounded up to whole days. If the window fits in one day, the period becomes the new
            ``day``, so that each cycle has its own factor. Otherwise it must be a whole number of days.
        cycles : int, optional
            The number of cycles in all, including the first. By default they go on for ever.
        factors : sequence of float, optional
            A fixed multiplier for the mean of each cycle in turn. After the last one, the list starts again. Giving
            more factors than ``cycles`` causes a warning.

        Returns
        -------
        RandomRate
            The repeating random rate.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> day = nhpp.RandomRate(nhpp.StepRate([9, 17], [6]), cv=0.3, unit="h")
        >>> day.repeat(cycles=5).total
        240.0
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
        """Return a copy of this random rate that is moved in time.

        Parameters
        ----------
        dt : float
            How much later everything happens. A negative value moves the rate earlier.

        Returns
        -------
        RandomRate
            A random rate that varies in the same way, and whose mean is moved.
        """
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
            "a RandomRate cannot be added, as each has its own random factors. Give each its own source, "
            "or add the means and make a RandomRate of that"
        )

    __radd__ = __add__

    def __call__(self, t: object) -> NoReturn:
        raise TypeError("a RandomRate has no single value at a given time; use .mean(t) for the mean rate")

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

# Anything that arrivals can be sampled from.
Playable = Rate | RandomRate


def arguments_of(rate: RandomRate) -> dict[str, Any]:
    """Return the arguments that would rebuild the rate. All except `mean` are plain Python values."""
    arguments = {name: getattr(rate, name) for name in RandomRate.__annotations__}
    # Left out where there are none, so that releases which do not know them can still load the rest.
    if kinds := arguments.pop("_kinds"):
        arguments["_kinds"] = kinds.arguments()
    return arguments | {"swings": [list(swing) for swing in rate.swings], "notes": list(rate.notes)}


def kinds_of(rate: RandomRate) -> DayKinds | None:
    """The kinds of day that a fit found, with their hours."""
    return rate._kinds


def mean_of(rate: Playable) -> Rate:
    """Return the mean of a RandomRate, or any other rate unchanged."""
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
        raise ValueError("the mean is endless and has no unit, so the length of a day is unknown; give day=")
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
