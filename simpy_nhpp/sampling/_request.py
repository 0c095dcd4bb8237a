"""The validated arguments of a sampling call, and the quantities that follow from them."""

from __future__ import annotations

import math

import numpy as np

from .._util import check
from .._util.check import Array
from ..rates import Curve, Rate, curve_of, upper_bound
from ._gaps import gaps_with

METHODS = (None, "inversion", "thinning", "order_statistics")
# Small enough to stay in the processor's cache.
BLOCK = 8192
# A block holds this many standard deviations over the mean count, so a second one is seldom needed.
_MARGIN = 3
# One more point for rounding the count up, and one to pass the end.
SPARE_POINTS = 2


class Request:
    """Points are drawn between the levels first and last of the curve `drawn`: the rate, or its bound.

    Times run from low to high. A point mass at low counts only when low is the rate's own start, so that
    consecutive stretches share no arrival.
    """

    def __init__(
        self, rate: Rate, method: str | None, start: float | None, end: float | None, scv: float, n: int | None = None
    ) -> None:
        self.curve = curve = curve_of(rate)
        self.scv = scv if scv == 1 else check.number("scv", scv, least=0)
        self.low = curve.start if start is None or start < curve.start else start
        self.high = curve.end if end is None or end > curve.end else end
        self.method = _chosen_method(method, curve, scv, n)
        self.gaps = gaps_with(self.scv)
        self.thins = self.method == "thinning"
        # A point takes its uniforms in a row: one for its gap and then, in thinning, one for its test.
        self.uniforms_per_point = 2 if self.thins else 1
        if self.high == math.inf:
            self._refuse_what_needs_an_end()
        self.drawn = drawn = upper_bound(curve) if self.thins else curve
        self.first = 0.0 if self.low == drawn.start else drawn.level(self.low)
        self.last = math.inf if self.high == math.inf else drawn.level(self.high)
        if self.high < self.low:
            self.last = self.first
        self.expected = self.last - self.first
        # Inverting a level can round to just outside a part of the window.
        self.clips = self.low > drawn.start or self.high < drawn.end

    def enough_for(self, expected: float) -> int:
        """How many points will nearly always get past a stretch with this mean count."""
        return int(expected + _MARGIN * math.sqrt(expected * self.scv)) + SPARE_POINTS

    def levels(self, u: Array, previous: float | Array | None) -> Array:
        """The next levels of the unit process, down the first axis of u. previous is None at the very start."""
        gaps = self.gaps.later(u)
        if previous is not None:
            gaps[0] += previous
        else:
            if self.scv != 1:
                gaps[:1] = self.gaps.first(u[:1].ravel())
            if self.first:
                gaps[0] += self.first
        return np.add.accumulate(gaps, axis=0, out=gaps)

    def times(self, levels: Array, *, ordered: bool = False) -> Array:
        """The time of each level. Levels that are in order are quicker to invert."""
        times = self.drawn.inverse_sorted(levels) if ordered else self.drawn.inverse(levels)
        return times.clip(self.low, self.high) if self.clips else times

    def must_fit(
        self, paths: int = 1, n: int | None = None, way_out: str = "an ArrivalSource has no such limit"
    ) -> None:
        """Refuse a request that is too large to hold at once."""
        what = "candidates under the bound" if self.thins else "arrivals"
        count = paths * max(self.expected if n is None else n, 1)
        check.fits_in_memory(count, what, f"draw a shorter stretch at a time, or check the time unit; {way_out}")

    def _refuse_what_needs_an_end(self) -> None:
        if self.method == "order_statistics":
            raise ValueError("order statistics need a finite window; give an end, or use inversion")
        if self.thins and self.curve.lacks_bound:
            raise ValueError(
                "no bound can be found for a function on an endless window; give it bound=, or give an end (until= "
                'for a source), or use method="inversion"'
            )


def _chosen_method(method: str | None, curve: Curve, scv: float, n: int | None) -> str:
    if method is None:
        method = "thinning" if curve.thinned and scv == 1 and n is None else "inversion"
    else:
        check.choice("method", method, METHODS)
    if scv != 1 and (method != "inversion" or n is not None):
        raise ValueError('scv works by inversion alone: leave out n, and use method="inversion" or no method')
    return method
