"""Rules that hold for every file, tried on generated tables."""

import ast
import datetime as dt
import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simpy_nhpp as nhpp

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
DATES = st.dates(dt.date(2019, 1, 1), dt.date(2026, 1, 1))


def told(reader, source, **options):
    """What was read, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = reader(io.StringIO(source) if isinstance(source, str) else source, **options)
    return data, " ".join(str(one.message) for one in caught)


def csv(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)])


def days_from(first, number):
    return [first + dt.timedelta(i) for i in range(number)]


# Advice has been tried.


def in_words(hour):
    return {0: "midnight", 12: "Noon"}.get(hour % 24, f"{hour % 12}{'am' if hour % 24 < 12 else 'pm'}")


CLOCKS = {
    "padded": lambda hour: f"{hour:02}00",
    "packed": lambda hour: f"{hour}00",
    "dotted": lambda hour: f"{hour}.00",
    "colon": lambda hour: f"{hour:02}:00",
    "words": in_words,
    "bare": str,
}


def as_advised(reader, table, **options):
    """Follow the first advice of each refusal."""
    for _ in range(3):
        try:
            return told(reader, table, **options)[0]
        except nhpp.DataError as error:
            offered = re.search(r'pass format=(".*?")(?: and time=(\[.*?\]))?', str(error))
            assert offered, error
            assert ast.literal_eval(offered[1]) != options.get("format"), error
            options |= {name: ast.literal_eval(one) for name, one in zip(("format", "time"), offered.groups()) if one}
    raise AssertionError(f"the advice leads nowhere: {options}")


@seeded
@given(
    first=DATES,
    layout=st.sampled_from(["%Y-%m-%d", "%y%m%d", "%Y%m%d"]),
    clock=st.sampled_from(list(CLOCKS)),
    dash=st.sampled_from([" - ", " to ", "\u2013"]),
    opens=st.integers(1, 12),
    closes=st.integers(16, 24),
)
def test_the_advice_for_ranges_leads_to_the_right_hours(first, layout, clock, dash, opens, closes):
    days, spell = days_from(first, 5), CLOCKS[clock]
    counts = np.arange(len(days) * (closes - opens)).reshape(len(days), -1) % 7 + 20
    rows = [
        (f"{day:{layout}}", f"{spell(hour)}{dash}{spell(hour + 1)}", count)
        for day, own in zip(days, counts)
        for hour, count in enumerate(own, opens)
    ]
    data = as_advised(nhpp.read_counts, csv("Date,Hour,Calls", rows), unit="h", time=["Date", "Hour"])
    assert data.edges.tolist() == list(range(opens, closes + 1))
    assert list(data.labels) == days
    assert data.counts.tolist() == counts.tolist()


@seeded
@given(first=DATES, layout=st.sampled_from(["%y%m%d", "%d%b%Y"]), clock=st.sampled_from(["%H:%M", "%H:%M:%S"]))
def test_the_advice_for_a_column_of_dates_keeps_the_calendar(first, layout, clock):
    days = days_from(first.replace(day=10), 6)
    rows = [(f"{day:{layout}}", f"{at:{clock}}") for day in days for at in (dt.time(9, 7), dt.time(13, 41))]
    data = as_advised(nhpp.read_arrivals, csv("date,exit", rows))
    assert list(data.labels) == days
    assert [times.tolist() for times in data.times] == [[547, 821]] * 6


@pytest.mark.parametrize("label", ["11 - noon", "11am-12 noon", "11:00 to midday", "11h00-12h00"])
def test_a_range_is_two_times(label):
    format = "%Hh%M" if "h0" in label else None
    assert nhpp.read_rates(io.StringIO(f"time,per hour\n{label},6"), format=format).edges.tolist() == [660, 720]


@pytest.mark.parametrize(
    ("reader", "heading", "rows"),
    [
        (nhpp.read_counts, "time,calls", [(f"{hour:02}00-{hour + 1:02}00", hour % 5) for hour in range(9, 12)]),
        (nhpp.read_rates, "time,rate", [(100 * hour, hour % 5) for hour in range(10, 20)]),
        (nhpp.read_arrivals, "time", [[at] for at in (905, 931, 1002, 1047, 1059, 1113, 1240, 1322)]),
    ],
)
def test_times_without_colons_do_not_pass_for_plain_numbers(reader, heading, rows):
    assert 'pass format="%H%M"' in told(reader, csv(heading, rows))[1]
    assert "plain" not in told(reader, csv(heading, rows), format="%H%M")[1]


@pytest.mark.parametrize("step", [50, 60, 250])
def test_plain_numbers_do_not_pass_for_times(step):
    assert not told(nhpp.read_counts, csv("time,calls", [(step * i, i % 3) for i in range(2, 10)]))[1]
