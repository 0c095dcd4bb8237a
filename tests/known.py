"""Rates and exact results that several test files share."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
import simpy
from scipy.integrate import solve_ivp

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


def wagon_day(streams, servers=1, speed=15, rate=WAGON, method=None):
    env = simpy.Environment()
    counter, waits = simpy.Resource(env, servers), []

    def customer(i):
        arrived, service = env.now, streams["service"].exponential(1 / speed)
        with counter.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(service)

    nhpp.ArrivalSource(env, rate, customer, rng=streams["arrivals"], method=method)
    env.run()
    return {"wait": sum(waits), "customers": len(waits)}


def forward_wait(servers, speed):
    """The wagon's expected total wait, from Kolmogorov's forward equations. It uses none of the library."""
    n = np.arange(120)
    leaving, queue = speed * np.minimum(n, servers), np.maximum(n - servers, 0)

    def slope(t, y):
        p, arriving = y[:-1], np.interp(t, [0, 1.5, 2.5, 4.5], [1, 16, 16, 4], right=0)
        return np.r_[np.r_[0, arriving * p[:-1]] + np.r_[(leaving * p)[1:], 0] - (arriving + leaving) * p, queue @ p]

    return solve_ivp(slope, (0, 15), np.r_[n == 0, 0.0], rtol=1e-9, atol=1e-12).y[-1, -1]


def draw(streams, mean=5):
    return {"x": streams["a"].exponential(mean)}


def needs_a_steady_clock(kind):
    """NumPy 1 widens a narrow scalar when it meets a Python number, so SimPy itself loses that kind of clock."""
    if type(kind(0) + 0) is not kind:
        pytest.skip(f"this NumPy does not keep a clock of {kind.__name__}")


def steady_queue(rate, service, servers, patience=math.inf):
    """A monitor's five metrics for the M/M/c+M queue in the long run, from the balance of its births and deaths."""
    present = np.arange(servers + 2000)
    busy, in_line = np.minimum(present, servers), np.maximum(present - servers, 0)
    logs = np.r_[0, np.log(rate / (busy / service + in_line / patience)[1:]).cumsum()]
    chances = np.exp(logs - np.logaddexp.reduce(logs))
    line = chances @ in_line
    figures = line / rate, chances[:servers].sum(), line / patience / rate, line, chances @ busy / servers
    return dict(zip(("wait", "in time", "gave up", "in line", "utilisation"), figures))


def assert_estimate(estimate, exact, widest=0.2):
    """Within two half-widths, or about four standard errors; and the interval is narrow enough to mean something."""
    assert estimate.mean == pytest.approx(exact, abs=2 * estimate.half_width + 1e-12)
    assert estimate.half_width <= widest * exact
