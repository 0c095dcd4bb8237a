"""How large the groups are, and whether bursts are groups at all.

An arrival's *companions* are the other members of its group. The spectrum gives their mean number, which many pairs or
a few large groups could equally explain. The third moment of the counts tells these apart: it gives the mean number of
ordered pairs of companions.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._util.check import Array
from ...rates import gamma_table
from .days import Days

# Groups are counted in blocks at least this many times their spread, so that most lie whole in one.
_SPREADS_IN_A_BLOCK = 2
# A third moment within this many standard errors of zero is taken as zero, which gives the smallest groups.
_ERRORS_FOR_A_SKEW = 2.0
# Points in the midpoint rule over the part of a burst that is in a block.
_PARTS = 4
# The slower factors are taken as one gamma variable with this many equally likely values.
_FACTORS = 16
# A busy block with its usual count scores about exp(-this), so that only deep lulls count. A score near 1 / e would
# mostly measure the variance, on which the two explanations agree.
_DEPTH = 8


class Grouping(NamedTuple):
    share: float
    size: float


def _blocks(days: Days, width: float) -> tuple[Array, Array, float]:
    """Counts and their expectations in blocks that hold most groups of this width whole, and its share of a block."""
    cells = days.counts.shape[-1]
    block = min(2 ** math.ceil(math.log2(max(_SPREADS_IN_A_BLOCK * width, 1))), cells)
    counts, expected = (table.reshape(-1, block).sum(axis=1) for table in (days.counts, days.expected))
    return counts, expected, min(width / block, 1) if block < cells else 0.0


def pairs_of_companions(days: Days, companions: float, width: float, variances: list[float]) -> float:
    """Estimate an arrival's mean number of ordered pairs of companions.

    It comes from the third factorial cumulant of block counts, less the part due to factors with these variances.
    """
    counts, expected, split = _blocks(days, width)
    residuals = counts - expected
    # The third factorial cumulant is k3 - 3 k2 + 2 k1 in ordinary cumulants, so it is zero for Poisson counts.
    cumulant = (residuals**3 - 3 * residuals**2 + 2 * counts).sum()
    # The chances that two, and three, of a group are in one block.
    two_together, three_together = 1 - split / 3, 1 - split / 2
    # The second and third central moments of a product of gamma factors.
    variance = math.prod(1 + v for v in variances) - 1
    third = math.prod((1 + v) * (1 + 2 * v) for v in variances) - 3 * variance - 1
    # By the law of total cumulance, the factors add these two terms.
    factors_on_pairs, factors_alone = 3 * expected**2 * variance * companions * two_together, expected**3 * third
    cumulant -= (factors_on_pairs + factors_alone).sum()
    # The cube of a normal residual, less its part along the residual itself, has 6 times its variance cubed.
    error = math.sqrt(6 * ((expected * (1 + companions) + expected**2 * variance) ** 3).sum())
    if cumulant <= _ERRORS_FOR_A_SKEW * error:
        return 0.0
    # Shrink as Breiman's non-negative garrote does: to zero at the threshold, and hardly at all far above it.
    shrunk = cumulant - (_ERRORS_FOR_A_SKEW * error) ** 2 / cumulant
    return float(shrunk / (expected.sum() * three_together))


def groups_with(companions: float, pairs: float) -> Grouping:
    """The groups, of two plus a Poisson number, that give an arrival these companions and pairs of them."""

    def moments(extra: float) -> tuple[float, float, float]:
        """The means of n, n (n - 1) and n (n - 1) (n - 2)."""
        return 2 + extra, extra**2 + 4 * extra + 2, extra**3 + 6 * extra**2 + 6 * extra

    def share(extra: float) -> float:
        size, twos, _ = moments(extra)
        return companions * size / twos

    def too_large(extra: float) -> float:
        """Positive once the groups are large enough for the pairs, and for the companions with a share up to 1."""
        _, twos, threes = moments(extra)
        return min(threes / twos - pairs / companions, 1 - share(extra))

    extra = 0.0 if too_large(0) >= 0 else brentq(too_large, 0, companions + pairs / companions)
    return Grouping(float(np.minimum(share(extra), 1)), 2 + extra)


def lulls_favour_groups(days: Days, companions: float, pairs: float, width: float, variance: float) -> bool:
    """Whether groups explain the quiet blocks better than a swing does. A swing causes lulls, and groups do not.

    The mean of z**count, for a z below 1, measures the lulls. Both explanations have it in closed form, with the
    same width and the same companions. `variance` is that of the slower factors, which are there in either case.
    """
    counts, expected, split = _blocks(days, width)
    counts, expected = counts[expected > 0], expected[expected > 0]
    if not pairs or not split:
        return False
    # One minus z. Where few are expected, z is near 0, and the score is whether the block is empty.
    step = _DEPTH / (_DEPTH + expected)
    observed = (1 - step) ** counts
    # A burst lies whole in a block, or is cut by one of its two ends, which leaves any part of it inside.
    parts = np.r_[1, (np.arange(_PARTS) + 0.5) / _PARTS][:, None]
    bursts = np.r_[1 - split, np.full(_PARTS, 2 * split / _PARTS)]
    # The swing that adds as much to the variance of the counts as these companions do.
    swing_variance = companions * expected.sum() / (expected**2).sum() / split / (1 + variance)
    # If a share come in groups of a Poisson size, then companions = share * size and pairs = share * size**2.
    size = max(pairs / companions, companions)
    share = companions / size
    # Each of these is the mean of z**count, averaged over the slower factors.
    as_a_swing, as_groups = np.zeros((2, len(expected)))
    for factor in gamma_table(math.sqrt(variance)).reshape(_FACTORS, -1).mean(axis=1):
        # Minus the log of a negative binomial's generating function, as gamma bursts give such counts.
        rushes = bursts @ np.log1p(parts * swing_variance * split * factor * expected * step) / (swing_variance * split)
        # The same for each expected arrival, with Poisson singles and groups of a Poisson size (Neyman's type A).
        parties = (1 - share) * step - share / size * (bursts @ np.expm1(-parts * size * step))
        as_a_swing += np.exp(-rushes) / _FACTORS
        as_groups += np.exp(-factor * expected * parties) / _FACTORS
    over_a_swing, over_groups = (observed - as_a_swing) * expected, (observed - as_groups) * expected
    # A swing is simpler, so it stays unless the lulls that it needs are clearly missing.
    lulls_are_missing = over_a_swing.sum() < -_ERRORS_FOR_A_SKEW * np.linalg.norm(over_a_swing)
    return bool(lulls_are_missing and abs(over_groups.sum()) < abs(over_a_swing.sum()))
