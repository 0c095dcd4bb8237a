"""Counts and rates."""

import io

import pytest

import simpy_nhpp as nhpp

DAYS = ("2024-03-12", "2024-03-13")
COUNTS = {
    "long": (f"Date,Start,Calls\n{DAYS[0]},9:00,4\n{DAYS[0]},9:30,7\n{DAYS[1]},9:00,0\n{DAYS[1]},9:30,1200\n", {}),
    "thousands": ("at;n\n12.03.2024 09:00;4\n12.03.2024 09:30;7\n13.03.2024 09:00;0\n13.03.2024 09:30;1.200\n", {}),
    "a column for each time": (f"Date,09:00,09:30\n{DAYS[0]},4,7\n{DAYS[1]},0,1200\n", {}),
    "a column for each day": ("period,Mon,Tue\n9:00-9:30,4,0\n9:30-10:00,7,1200\n", {"count": ["Mon", "Tue"]}),
    "ends": ("day,ending,n\n1,9:30,4\n1,10:00,7\n2,9:30,0\n2,10:00,1200\n", {"realization": "day"}),
}


@pytest.mark.parametrize(("text", "options"), COUNTS.values(), ids=COUNTS)
def test_layouts_of_counts(text, options):
    data = nhpp.read_counts(io.StringIO(text), **options)
    assert (data.edges.tolist(), data.counts.tolist()) == ([540, 570, 600], [[4, 7], [0, 1200]])


def test_a_blank_count_is_not_a_zero():
    with pytest.warns(UserWarning, match="1 blank count"):
        data = nhpp.read_counts(io.StringIO(f"Date,09:00,10:00\n{DAYS[0]},60,120\n{DAYS[1]},180,\n"))
    assert nhpp.fit_steps(data).rates.tolist() == [2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("at,n\n9:00,4\n9:30,2.5\n", "line 3.*whole count"),
        ("at,n\n9:00,4\n9:30,2\n9:30,3\n", "line 4.*has a count already"),
        ("at,offered,answered\n9:00,4,3\n9:30,2,2\n", "count="),
        ("at,n\n9:00,4\n", "width="),
    ],
)
def test_bad_counts(text, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_counts(io.StringIO(text))


@pytest.mark.parametrize(
    ("text", "options", "edges", "rates"),
    [
        ("t,mean_iat\n0,4\n60,2\n", {}, [0, 60, 120], [0.25, 0.5]),
        ("t;rate\n0;1,5\n60;2\n", {"end": 90}, [0, 60, 90], [1.5, 2]),
        ("period,arrival_rate\n11AM-12PM,30\n12PM-1PM,6\n", {}, [660, 720, 780], [0.5, 0.1]),
        ("period,arrival_rate\n11AM-12PM,30\n12PM-1PM,6\n", {"unit": "h"}, [11, 12, 13], [30, 6]),
        ("period,rate\n11PM-12AM,30\n12AM-1AM,6\n1AM-2AM,0\n", {"unit": "h"}, [23, 24, 25, 26], [30, 6, 0]),
        ("start,end,per hour\n9:00,9:15,60\n9:15,11:00,30\n", {}, [540, 555, 660], [1, 0.5]),
        ("start,x\n9:00,15\n9:30,30\n", {"rate": "x", "per": "step"}, [540, 570, 600], [0.5, 1]),
        ("start,gap (s)\n9:30,15\n9:00,30\n", {}, [540, 570, 600], [2, 4]),
    ],
)
def test_layouts_of_rates(text, options, edges, rates):
    rate = nhpp.read_rates(io.StringIO(text), **options)
    assert (rate.edges.tolist(), rate.rates.tolist()) == (edges, pytest.approx(rates))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,value\n0,4\n60,2\n", "rate= or in gap="),
        ("start,rate\n9:00,4\n9:30,2\n", "per="),
        ("t,rate\n0,4\n60,-2\n", "line 3"),
        ("t,mean_iat\n0,4\n60,0\n", "line 3.*above 0"),
        ("t,rate\n0,4\n0,2\n60,1\n", "repeated"),
    ],
)
def test_doubtful_rates(text, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_rates(io.StringIO(text))
