"""Rates given by a few parameters."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from ._curves.curve import Curve
from ._curves.formula import Formula
from ._curves.quadrature import tabulate
from ._rate import BuiltIn

# How many times are tried when an EPTMPRate is made, so that an overflow is reported then and not in a run.
_TRIAL_TIMES = 65


class EPTMPRate(BuiltIn):
    """An arrival rate that is the exponential of a polynomial trend plus sine waves.

    EPTMP stands for exponential-polynomial-trigonometric with multiple periodicities. With ``s = t - origin``, the
    rate is ``exp(sum(alpha[i] * s**i) + sum(gamma[j] * sin(omega[j] * s + phi[j])))``. It has all the methods of
    `Rate`, and `fit_eptmp` estimates one from data.

    Parameters
    ----------
    alpha : sequence of float
        The coefficients of the polynomial, starting with the constant term.
    gamma : sequence of float, optional
        The amplitude of each wave. By default there are no waves.
    omega : sequence of float, optional
        The frequency of each wave, in radians per time unit. A wave with the period ``p`` has ``2 * pi / p``.
    phi : sequence of float, optional
        The phase of each wave, in radians.
    start : float, default 0.0
        The time at which the window starts. The rate is zero before it.
    end : float
        The time at which the window ends, which must be finite. The rate is zero after it.
    origin : float, default 0.0
        The time from which ``s`` is measured. If the window is far from 0, put the origin near it, so that large
        powers of ``s`` do not cost accuracy.

    Attributes
    ----------
    alpha : ndarray
        The coefficients of the polynomial.
    gamma, omega, phi : ndarray
        The amplitudes, the frequencies and the phases of the waves.
    origin : float
        The time from which ``s`` is measured.

    Examples
    --------
    A week, in days, with one wave a day:

    >>> import simpy_nhpp as nhpp
    >>> rate = nhpp.EPTMPRate([3.6269], gamma=[1.0592], omega=[6.2831], phi=[-0.6193], end=7)
    >>> round(rate.total, 1)
    342.3
    """

    _kind = "eptmp"
    _shown = ("alpha", "gamma", "omega", "phi", "origin")
    alpha: Array
    gamma: Array
    omega: Array
    phi: Array
    origin: float

    def __init__(
        self,
        alpha: ArrayLike,
        gamma: ArrayLike = (),
        omega: ArrayLike = (),
        phi: ArrayLike = (),
        *,
        start: float = 0.0,
        end: float,
        origin: float = 0.0,
    ) -> None:
        given = {"alpha": alpha, "gamma": gamma, "omega": omega, "phi": phi}
        terms = {name: check.numbers(name, np.atleast_1d(values)) for name, values in given.items()}
        origin = check.number("origin", origin)
        if not len(terms["alpha"]):
            raise ValueError("alpha needs at least the constant term")
        if not len(terms["gamma"]) == len(terms["omega"]) == len(terms["phi"]):
            raise ValueError("gamma, omega and phi must have the same length: one entry for each wave")
        start, end = check.window(start, end)
        curve = Formula(start, end, f=partial(_eptmp, origin=origin, **terms), takes_arrays=True)
        curve.value(np.linspace(start, end, _TRIAL_TIMES))
        self._set_up(curve, **terms, start=start, end=end, origin=origin)

    def __repr__(self) -> str:
        return f"<EPTMPRate on [{self.start:g}, {self.end:g}]: degree {len(self.alpha) - 1}, {len(self.gamma)} waves>"


def _eptmp(t: Array, origin: float, alpha: Array, gamma: Array, omega: Array, phi: Array) -> Array:
    """The rate at each t. Pickles from the first release hold this name."""
    s = t - origin
    with np.errstate(all="ignore"):  # the curve reports an overflow, with its time
        exponent = np.polynomial.polynomial.polyval(s, alpha)
        for height, frequency, phase in zip(gamma, omega, phi):
            exponent = exponent + height * np.sin(frequency * s + phase)
        return np.exp(exponent)


class PowerLawRate(BuiltIn):
    """The rate of a power-law (Weibull) process, often used for the failures of a repairable system.

    The expected count up to time ``t`` is ``(alpha * (t - start)) ** beta``. It has all the methods of `Rate`, and
    `fit_power_law` estimates one from data.

    Parameters
    ----------
    alpha : float
        The scale parameter, 0 or more. One arrival is expected in the first ``1 / alpha`` time units.
    beta : float
        The shape parameter, above 0. The rate rises if it is above 1, is constant at 1, and falls if it is below 1.
        A falling rate is infinite at ``start``, so it cannot be sampled by thinning.
    start : float, default 0.0
        The time at which the window starts, and from which age is measured.
    end : float, default inf
        The time at which the window ends. The rate is zero after it.

    Attributes
    ----------
    alpha, beta : float
        The scale and the shape parameter.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> round(nhpp.PowerLawRate(alpha=0.5, beta=2).cumulative(6), 3)
    9.0
    """

    _kind = "power_law"
    _shown = ("alpha", "beta")
    alpha: float
    beta: float

    def __init__(self, alpha: float, beta: float, *, start: float = 0.0, end: float = math.inf) -> None:
        alpha, beta = check.number("alpha", alpha, least=0), check.positive("beta", beta)
        start, end = check.window(start, end, endless=True)
        self._set_up(_PowerLaw(alpha, beta, start, end), alpha=alpha, beta=beta, start=start, end=end)

    def __repr__(self) -> str:
        return f"<PowerLawRate on [{self.start:g}, {self.end:g}]: alpha {self.alpha:g}, beta {self.beta:g}>"


class _PowerLaw(Curve):
    """The closed forms. Pickles from the first release hold this name."""

    def __init__(self, alpha: float, beta: float, start: float, end: float) -> None:
        self.alpha, self.beta, self.start, self.end = alpha, beta, start, end
        self.has_pole = beta < 1

    def value(self, t: Array) -> Array:
        inside = (t >= self.start) & (t <= self.end) & (self.alpha > 0)
        with np.errstate(all="ignore"):
            return np.where(inside, self.alpha * self.beta * (self.alpha * (t - self.start)) ** (self.beta - 1), 0.0)

    def cumulative(self, t: Array) -> Array:
        with np.errstate(over="ignore"):
            return (self.alpha * (np.clip(t, self.start, self.end) - self.start)) ** self.beta

    def inverse(self, y: Array) -> Array:
        with np.errstate(over="ignore"):
            t = self.start + np.maximum(y, 0) ** (1 / self.beta) / (self.alpha or 1.0)
        return np.where(y > self.total, np.inf, np.minimum(t, self.end))

    def _total(self) -> float:
        return self.cumulative(np.array([self.end]))[0] if self.alpha else 0.0

    def _upper(self) -> Curve:
        if self.has_pole:
            raise ValueError("thinning needs a finite bound, and a power law with beta < 1 has none; use inversion")
        return tabulate(self.value, self.start, self.end).upper
