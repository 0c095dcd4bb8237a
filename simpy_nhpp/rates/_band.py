"""Confidence bands for a fitted cumulative."""

from __future__ import annotations

from statistics import NormalDist
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from ..errors import warn
from ._rate import BuiltIn


class Spread(NamedTuple):
    """The variation between realizations, which a fit stores for its ``between_days`` confidence band."""

    # Levels of the cumulative, and at each its standard error and that error's degrees of freedom.
    levels: Array
    errors: Array
    freedoms: Array
    # The variance-to-mean ratio of the realizations' totals, and whether it is significantly above 1.
    dispersion: float
    overdispersed: bool

    @classmethod
    def unknowable(cls) -> Spread:
        """For data in which no two realizations can be compared."""
        return cls(np.empty(0), np.empty(0), np.empty(0), 1.0, False)


class Banded(BuiltIn):
    """A fit with the argument `band`, which has two rows: levels of the cumulative, and its variance at each."""

    # A Spread, as a dict so that a pickle names no private class. It is not among the arguments, since the first
    # release refuses a file that has more of those.
    _spread: dict[str, Any] | None = None

    def confidence_band(self, t: ArrayLike, level: float = 0.95, *, between_days: bool = False) -> tuple[Any, Any]:
        """Return a confidence interval for the expected number of arrivals up to a time.

        The band is pointwise: the confidence level holds at each time separately, not for the whole curve at once.

        Parameters
        ----------
        t : float or array_like
            The time or times at which to give an interval for ``cumulative(t)``.
        level : float, default 0.95
            The confidence level, between 0 and 1.
        between_days : bool, default False
            By default the band assumes Poisson arrivals. If True, it is a Student's t interval based on how much
            the realizations (days) differ, and assumes only that they are independent. That needs at least two
            realizations, and is never narrower than the default. `plot_cumulative` uses it for overdispersed data.

        Returns
        -------
        low, high : float or ndarray
            The lower and the upper limit: floats for one time, and arrays for an array. ``low`` is never below 0.

        Warns
        -----
        UserWarning
            If ``between_days`` is False and the daily totals are overdispersed, that is, vary more than Poisson
            counts do. The Poisson band is then too narrow.

        Examples
        --------
        >>> import simpy_nhpp as nhpp
        >>> fitted = nhpp.fit_steps(nhpp.Counts([9, 17], [[60], [100], [140], [90], [110]]))
        >>> [round(limit) for limit in fitted.confidence_band(17, between_days=True)]
        [64, 136]
        """
        upper_tail = (1 + check.fraction("level", level)) / 2
        levels, variances = self._arguments["band"]
        mean = self.cumulative(np.asarray(t))
        margin = NormalDist().inv_cdf(upper_tail) * np.sqrt(np.interp(mean, levels, variances))
        spread = spread_of(self)
        if between_days:
            margin = np.maximum(margin, _margin_between_days(spread, mean, upper_tail))
        elif spread is not None and spread.overdispersed:
            warn(
                "this band assumes Poisson arrivals, and is too narrow: the totals were overdispersed (variance/mean "
                f"{spread.dispersion:,.1f}, where Poisson gives 1); pass between_days=True for one that allows for that"
            )
        low, high = np.maximum(mean - margin, 0), mean + margin
        return (low, high) if np.ndim(t) else (float(low), float(high))


def _margin_between_days(spread: Spread | None, mean: Any, upper_tail: float) -> Any:
    from scipy.special import stdtrit

    if spread is None:
        raise ValueError(
            "this fit was loaded without the spread between its days, which earlier releases did not keep; "
            "fit the data again, or leave out between_days for the Poisson band"
        )
    if not len(spread.levels):
        raise ValueError(
            "between_days needs two or more realizations that observed the same time, and some arrivals in it; "
            "leave it out for the Poisson band"
        )
    return np.interp(mean, spread.levels, stdtrit(spread.freedoms, upper_tail) * spread.errors)


_Fit = TypeVar("_Fit", bound=Banded)


def with_spread(fit: _Fit, spread: Spread) -> _Fit:
    """Store the variation between realizations on a new fit, and return the fit."""
    if not isinstance(fit, Banded):
        raise TypeError("only a Leemis or a step fit has a spread")
    vars(fit).update(_spread=spread._asdict())
    return fit


def spread_of(rate: Any) -> Spread | None:
    """Return a fit's stored Spread, or None if the rate has no band or was saved without one."""
    return Spread(**rate._spread) if isinstance(rate, Banded) and rate._spread else None
