import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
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


def test_the_summary_points_out_rounding_and_empty_hours():
    days = [np.floor(times / 5) * 5 for times in nhpp.sample_paths(nhpp.StepRate([540, 1020], [0.2]), 20, rng=1)]
    text = str(nhpp.Realizations(days, end=1440, unit="min", cycle=1440))
    assert "in 20 days" in text
    assert "rounded to 5 min" in text
    assert "leemis" not in text
    assert "Always empty: 00:00 to 09:00, 17:00 to 24:00" in text


@pytest.mark.parametrize(
    ("time", "name", "days_in_a_cycle"), [(0, "midnight", 1), (0, "midnight", 7), (720, "12:00", 1)]
)
def test_the_summary_points_out_a_placeholder_time(time, name, days_in_a_cycle):
    generator, length = np.random.default_rng(1), 1440 * days_in_a_cycle
    placeholders = time + 1440 * np.arange(days_in_a_cycle).repeat(2)
    times = [
        np.r_[placeholders, generator.integers(0, length, 20 * days_in_a_cycle)] for _ in range(28 // days_in_a_cycle)
    ]
    assert re.search(
        rf"5\d arrivals are at exactly {name}", str(nhpp.Realizations(times, end=length, unit="min", cycle=length))
    )


def test_the_summary_of_clean_data_is_one_line():
    assert len(str(observe(WAGON, 20, 1)).splitlines()) == 1


def test_the_summary_points_out_a_hole():
    days = nhpp.sample_paths(4 * WAGON, 10, rng=1)
    days[3] = days[3][(days[3] < 1) | (days[3] > 3)]
    assert "Long silences in 1 realization; the worst is 3," in str(nhpp.Realizations(days, end=4.5))


TIMES, WATCHED = [[1, 2], [], [3], [4, 5, 6]], [None, [(0, 2), (5, 8)], [(2, 4)], None]
KEPT = {"unit": "h", "cycle": 24, "labels": "abcd"}
DAYS = nhpp.Realizations(TIMES, end=8, observed=WATCHED, heaps="keep", **KEPT)
TABLE = np.array([[1, 2], [0, np.nan], [3, 4], [5, 6]])
COUNTS = nhpp.Counts([0, 4, 8], TABLE, observed=~np.isnan(TABLE), **KEPT)


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (slice(2), [0, 1]),
        (slice(None, None, -2), [3, 1]),
        ([1], [1]),
        ([2, -1, 2], [2, 3, 2]),
        (range(1, 3), [1, 2]),
        ([False, True, True, False], [1, 2]),
        (pd.Series([1, 5, 5, 1]) > 2, [1, 2]),
    ],
)
def test_a_selection_keeps_all_that_is_known_of_its_rows(index, rows):
    days, counts = DAYS[index], COUNTS[index]
    assert [times.tolist() for times in days] == [TIMES[i] for i in rows]
    assert [list(map(tuple, one)) for one in days.observed] == [WATCHED[i] or [(0, 8)] for i in rows]
    assert days.heaps == "keep"
    np.testing.assert_array_equal(np.where(counts.observed, counts.counts, np.nan), TABLE[rows])
    for data in (days, counts):
        assert (data.unit, data.cycle, data.end, data.labels) == ("h", 24, 8, tuple("abcd"[i] for i in rows))


def test_a_selection_keeps_the_breaks():
    record = nhpp.observations.Record(breaks=np.array([[2.0, 4.0]]))
    for data in (
        nhpp.Realizations([[1], [5]], end=8, observed=record),
        nhpp.Counts([0, 8], [[1], [1]], observed=record),
    ):
        assert nhpp.fit_steps(data[1:], [0, 8])([1, 3]).tolist() == pytest.approx([1 / 6, 0])


def test_one_position_gives_times_or_a_row_of_counts():
    assert DAYS[-1].tolist() == [4, 5, 6]
    assert COUNTS[np.int64(2)].counts.tolist() == [[3, 4]]


@pytest.mark.parametrize("data", [DAYS, COUNTS])
@pytest.mark.parametrize(
    ("index", "error", "message"),
    [
        (slice(0), ValueError, "selects none"),
        ([], ValueError, "selects none"),
        ([False] * 4, ValueError, "selects none"),
        ([True], IndexError, "1 entries for 4"),
        (4, IndexError, "no realization 4"),
        ([0, -5], IndexError, "no realization -5"),
        *[(index, TypeError, "select with") for index in ("a", 1.0, True, (0, 1), [0.5], None)],
    ],
)
def test_bad_selections(data, index, error, message):
    with pytest.raises(error, match=message):
        data[index]


def test_indexing_does_not_make_numpy_unpack_data():
    for data in (DAYS, COUNTS):
        assert np.asarray(data).item() is data
        assert np.array([data, data], dtype=object).tolist() == [data, data]
    assert pd.DataFrame(DAYS[[0, 0, 0]]).shape == (3, 2)
    with pytest.raises(TypeError, match="not iterable"):
        iter(COUNTS)


def test_to_frame():
    assert DAYS[:3].to_frame().to_dict("list") == {"realization": [0, 0, 2], "label": list("aac"), "time": [1, 2, 3]}
    frame = COUNTS[:2].to_frame()
    assert list(frame) == ["realization", "label", "start", "end", "count"]
    assert frame.fillna(-1).to_numpy().tolist()[1:] == [[0, "a", 4, 8, 2], [1, "b", 0, 4, 0], [1, "b", 4, 8, -1]]


def test_a_notebook_shows_the_summary_as_plain_text():
    days = observe(WAGON, 12, 1, labels=["<b>"] * 12)
    fitted = nhpp.fit(days)
    results = [nhpp.check_poisson(days, rng=1), nhpp.check_fit(fitted, days, service=0.1, rng=1), fitted.selection]
    for shown in (days, COUNTS, nhpp.RandomRate(WAGON, cv=0.1), *results):
        lines = []
        # IPython takes a class's own __repr__ before a _repr_pretty_ that it inherits.
        vars(type(shown))["_repr_pretty_"](shown, SimpleNamespace(text=lines.append), False)
        assert lines == [str(shown)]
        assert not hasattr(shown, "_repr_html_")


@pytest.mark.parametrize(("mean", "days"), [(50, 5), (0.03, 100), (0.5, 30)])
def test_poisson_totals_are_seldom_called_overdispersed(mean, days):
    logs = np.random.default_rng(1).poisson(mean, (1000, days, 1))
    # At one in a thousand, more than 6 has a chance of 0.0001.
    assert sum(nhpp.observations.is_overdispersed(nhpp.Counts([0, 1], log)) for log in logs) <= 6


def test_overdispersion_allows_for_what_each_day_watched():
    is_overdispersed = nhpp.observations.is_overdispersed
    table = np.array([[100, 900], [105, np.nan], [np.nan, 910], [np.nan, np.nan]])
    assert not is_overdispersed(nhpp.Counts([0, 1, 2], table, observed=table > 0))
    assert is_overdispersed(nhpp.Counts([0, 1, 2], table * [[1], [2], [1], [1]], observed=table > 0))
    assert not is_overdispersed(nhpp.Counts([0, 1], [500]))
    assert not is_overdispersed(nhpp.Realizations([[], []], end=1))
