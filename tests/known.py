"""Rates and exact results that several test files share."""

import math
import os
from pathlib import Path

import numpy as np
import pytest

import simpy_nhpp as nhpp

ROOT = Path(__file__).parent.parent
WAGON = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
KUHL = [
    nhpp.EPTMPRate([3.6269], [1.0592], [6.2831], [-0.6193], end=7),
    nhpp.EPTMPRate([3.6269, -0.1, 0.045], [1.0592], [6.2831], [-0.6193], end=7),
    nhpp.EPTMPRate([3.6269], [1.0592, 0.75], [6.2831, 3.1416], [-0.6193, 0.7], end=7),
]


def real(name):
    folder = os.environ.get("SIMPY_NHPP_REAL_DATA")
    if not folder:
        pytest.skip("SIMPY_NHPP_REAL_DATA does not name a folder of real logs")
    return Path(folder) / name


def observe(rate, days, seed, **options):
    return nhpp.Realizations(nhpp.sample_paths(rate, days, rng=seed), start=rate.start, end=rate.end, **options)


def assert_mean(values, expected):
    """Within four standard errors: a right answer fails once in 16,000."""
    values = np.asarray(values, dtype=float)
    assert values.mean() == pytest.approx(expected, abs=4 * values.std(ddof=1) / math.sqrt(len(values)))


def assert_poisson(count, expected):
    assert count == pytest.approx(expected, abs=4 * math.sqrt(expected))


def assert_share(hits, trials, expected):
    assert hits / trials == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / trials))


def mean_error(fitted, truth):
    t = truth.start + (np.arange(4000) + 0.5) / 4000 * (truth.end - truth.start)
    return np.abs(fitted(t) - truth(t)).mean()
