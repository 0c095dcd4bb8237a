import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simpy_nhpp as nhpp
from simpy_nhpp.rates._curves.search import Finder


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40),
    st.sampled_from(["left", "right"]),
    st.sampled_from([0, 200]),
)
def test_the_table_finds_what_a_binary_search_does(points, side, more):
    points = np.sort(np.r_[points, points[:3], np.linspace(min(points), max(points), more)])
    near = np.r_[points, np.nextafter(points, np.inf), np.nextafter(points, -np.inf), -np.inf, np.inf]
    values = np.r_[near, np.linspace(points[0] - 1, points[-1] + 1, 600)]
    assert np.array_equal(Finder(points, side)(values), points.searchsorted(values, side))


@pytest.mark.parametrize(
    "rate",
    [
        nhpp.LinearRate([0, 1.5, 2.5, 4.5], [0, 16, 16, 4]).with_breaks([(2, 3)]),
        nhpp.StepRate([3, 9, 10, 17], [0, 6, 0]),
        nhpp.fit_leemis(nhpp.Realizations([0, 1, 2, 2, 4], end=8)),
    ],
)
def test_short_runs_get_the_very_same_times_as_the_array_code(rate):
    for seed in range(300):
        times = rate.inverse(np.cumsum(-np.log(1 - nhpp.Streams(seed)["a"].random(150))))
        assert np.array_equal(nhpp.sample(rate, rng=nhpp.Streams(seed)["a"]), times[np.isfinite(times)])
