import numpy as np
import pytest
from known import WAGON, observe
from scipy import stats

import simpy_nhpp as nhpp


def test_times_are_sorted_copies_and_an_empty_realization_counts():
    given = [np.array([4.0, 0, 8]), []]
    data = nhpp.Realizations(given, end=8)
    given[0][0] = 1
    assert [times.tolist() for times in data.times] == [[0, 4, 8], []]
    assert (len(data), data.start, data.end) == (2, 0, 8)
    assert len(nhpp.Realizations([1, 2], end=8)) == len(nhpp.Realizations([], end=8)) == 1


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([[1], [9, 10]], {}, r"times\[1\] has 2 times outside the window 0 to 8, the first at 9"),
        ([1, np.nan], {}, r"times\[1\] is nan"),
        (np.array(["2024-01-01"], "datetime64[D]"), {}, "plain numbers"),
        ([[1], [5]], {"observed": [None, [(0, 4)]]}, "realization 1 has an arrival at 5, when it was not observed"),
        ([[1], [5]], {"observed": [None]}, "1 entries for 2 realizations"),
        ([1], {"observed": [(0, 9)]}, "reaches outside the window"),
    ],
)
def test_bad_times_are_named(times, options, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.Realizations(times, end=8, **options)


@pytest.mark.parametrize(
    ("counts", "message"),
    [([[1, 2, 3]], "3 edges make 2 bins"), ([[1, 2.5]], "whole numbers"), ([[1, -1]], r"counts\[0\]\[1\] is -1")],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.Counts([0, 1, 2], counts)


@pytest.mark.parametrize(("rounding", "low"), [("down", 4), ("nearest", 3.5), ("up", 3)])
def test_unround_spreads_ties_evenly_over_their_interval(rounding, low):
    [times] = nhpp.Realizations([4] * 2000, end=8).unround(1, rng=1, rounding=rounding).times
    assert low <= times[0] < times[-1] <= low + 1
    assert stats.kstest(times - low, "uniform").pvalue > 1e-4


def test_unround_stays_in_the_window_and_out_of_breaks():
    [times] = nhpp.Realizations([2] * 50 + [8] * 50, end=8).unround(1, rng=1, breaks=[(2.5, 4)]).times
    assert len(np.unique(times)) == 100
    assert times[49] <= 2.5
    assert 7 <= times[50] < times[-1] <= 8


def test_the_summary_points_out_rounding_ties_and_empty_hours():
    days = [np.floor(times / 5) * 5 for times in nhpp.sample_paths(nhpp.StepRate([540, 1020], [0.2]), 20, rng=1)]
    text = str(nhpp.Realizations(days, end=1440, unit="min", cycle=1440))
    assert "in 20 days" in text
    assert "rounded to 5 min" in text
    assert "simultaneous arrivals; data.unround(5, rng=1)" in text
    assert "Always empty: 00:00 to 09:00, 17:00 to 24:00" in text


def test_the_summary_of_clean_data_is_one_line():
    assert len(str(observe(WAGON, 20, 1)).splitlines()) == 1


def test_the_summary_points_out_a_hole():
    days = nhpp.sample_paths(4 * WAGON, 10, rng=1)
    days[3] = days[3][(days[3] < 1) | (days[3] > 3)]
    assert "Long silences in 1 realization; the worst is 3," in str(nhpp.Realizations(days, end=4.5))
