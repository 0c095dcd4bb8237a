"""Rates given by a few parameters."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._util import check
from .._util.check import Array
from ._built_in import BuiltIn
from ._curves.curve import Curve
from ._curves.formula import Formula
from ._curves.quadrature import tabulate

# How many times are tried when an EPTMPRate is made, so that an overflow is reported then and not in a run.
_TRIAL_TIMES = 65


class EPTMPRate(BuiltIn):
    """The exponential of a polynomial trend plus waves.

    The rate is ``exp(sum(alpha[i] * s**i) + sum(gamma[j] * sin(omega[j] * s + phi[j])))`` with ``s = t - origin``.

    Parameters
    ----------
    alpha : sequence of float
        The trend's coefficients, constant first.
    gamma, omega, phi : sequence of float
        Each wave's amplitude, frequency in radians per time unit, and phase.
    start, end : float
        The window.
    origin : float
        Keeps the powers small when the window is far from 0.

    Examples
    --------
    >>> round(EPTMPRate([3.6269], [1.0592], [6.2831], [-0.6193], end=7).total, 1)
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
    """The rate whose cumulative is ``(alpha * (t - start)) ** beta``. It rises if beta > 1 and falls if beta < 1.

    Examples
    --------
    >>> PowerLawRate(0.5, 2).cumulative(6)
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
