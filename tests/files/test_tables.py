"""Counts and rates."""

import io

import pytest

import simpy_nhpp as nhpp

DAYS = ("2024-03-12", "2024-03-13")
COUNTS = {
    "long": (f"Date,Start,Calls\n{DAYS[0]},9:00,4\n{DAYS[0]},9:30,7\n{DAYS[1]},9:00,0\n{DAYS[1]},9:30,1200\n", {}),
    "thousands": ("at;n\n12.03.2024 09:00;4\n12.03.2024 09:30;7\n13.03.2024 09:00;0\n13.03.2024 09:30;1.200\n", {}),
    "a column for each time": (f"Date,09:00,09:30\n{DAYS[0]},4,7\n{DAYS[1]},0,1200\n", {}),
    "named days": ("Day,09:00,09:30\nMon,4,7\nTue,0,1200\n", {}),
    "totals left out": ("Day,09:00,09:30\nMon,4,7\nTue,0,1200\nTotal,4,1207\n", {"where": {"Day": ["Mon", "Tue"]}}),
    "a column for each day": ("period,Mon,Tue\n9:00-9:30,4,0\n9:30-10:00,7,1200\n", {"count": ["Mon", "Tue"]}),
    "ends": ("day,ending,n\n1,9:30,4\n1,10:00,7\n2,9:30,0\n2,10:00,1200\n", {"realization": "day"}),
}


@pytest.mark.parametrize(("text", "options"), COUNTS.values(), ids=COUNTS)
def test_layouts_of_counts(text, options):
    data = nhpp.read_counts(io.StringIO(text), **options)
    assert (data.edges.tolist(), data.counts.tolist()) == ([540, 570, 600], [[4, 7], [0, 1200]])


@pytest.mark.parametrize(
    ("text", "options", "start", "counts"),
    [
        (f"date,hour,count\n{DAYS[0]},9,4\n{DAYS[0]},10,7\n", {}, 540, [[4, 7]]),
        ("time;hits\n9:00;1.000\n10:00;987\n", {}, 540, [[1000, 987]]),
        ("at,n\n" + "".join(f"2024-10-27 0{h}:00,{n}\n" for n, h in enumerate("0112")), {}, 0, [[0, 1, 3]]),
        (
            f"at,n\n{DAYS[0]} 23:00,1\n{DAYS[1]} 00:00,2\n{DAYS[1]} 01:00,3\n",
            {"window": ("23:00", "2:00")},
            1380,
            [[1, 2, 3]],
        ),
    ],
    ids=["hours as numbers", "a round thousand", "a clock change", "a night"],
)
def test_other_counts(text, options, start, counts):
    data = nhpp.read_counts(io.StringIO(text), **options)
    assert (data.start, data.counts.tolist()) == (start, counts)


def test_a_row_for_each_night_stays_whole():
    text = f"Date,23:00,00:00,01:00\n{DAYS[0]},1,2,3\n{DAYS[1]},4,5,6\n"
    with pytest.warns(UserWarning, match="taken as its night"):
        assert nhpp.read_counts(io.StringIO(text), window=("23:00", "2:00")).counts.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(("reader", "column"), [(nhpp.read_rates, "rate"), (nhpp.read_counts, "count")])
def test_plain_hours_are_not_taken_for_minutes_in_silence(reader, column):
    with pytest.warns(UserWarning, match="model time is in 'h' and not 'min'"):
        assert reader(io.StringIO(f"hour,{column}\n8,6\n9,12\n")).end == 10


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
        ("Day,9:00,9:30\nMon,4,7\nAverage,4,7\n", "line 3.*row of totals"),
        ("Day,9:00,9:30\n1,4,7\n2,1,1\n,5,8\n", "line 4.*row of totals"),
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
        ("hour,rate\n22,6\n23,12\n0,18\n", {"unit": "h"}, [22, 23, 24, 25], [6, 12, 18]),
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
        ("time;rate per hour\n08:00;1.200\n09:00;950\n", "decimal="),
        ("period,rate\n11:00-12:00,12\n12:00-1:00,18\n", "add AM and PM"),
        ("t,rate\n0,4\n60,-2\n", "line 3"),
        ("t,mean_iat\n0,4\n60,0\n", "line 3.*above 0"),
        ("t,rate\n0,4\n0,2\n60,1\n", "repeated"),
    ],
)
def test_doubtful_rates(text, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_rates(io.StringIO(text))


@pytest.mark.parametrize(
    ("heading", "per", "rates"),
    [("hours", "min", [360, 720]), ("hours", "h", [6, 12]), ("seconds", "min", [0.1, 0.2])],
)
def test_rates_are_per_the_unit_that_the_time_column_names(heading, per, rates):
    with pytest.warns(UserWarning, match="model time is in"):
        rate = nhpp.read_rates(io.StringIO(f"time ({heading}),rate\n0,6\n1,12\n"), per=per)
    assert rate.edges.tolist() == [0, 1, 2]
    assert rate.rates == pytest.approx(rates)


HOURS = [[5, 7], [4, 8]]
BY_HOUR = {
    "repeats that agree": (
        "sky,at,volume\n"
        + "".join(f"x,2024-03-{row}\n" for row in ("12 8:00,5", "12 9:00,7", "12 9:00,7", "13 8:00,4", "13 9:00,8")),
        {},
    ),
    "parts": ("Year,Month,Day,Hour,Arrivals\n2024,3,12,8,5\n2024,3,12,9,7\n2024,3,13,8,4\n2024,3,13,9,8\n", {}),
    "named parts": (
        "Hour,Day,Month,Year,a,b\n8,12,3,2024,5,0\n9,12,3,2024,7,0\n8,13,3,2024,4,0\n9,13,3,2024,8,1\n",
        {"time": ["Year", "Month", "Day", "Hour"], "count": "a"},
    ),
    "other numbers": (
        f"instant,dteday,hr,temp,y\n1,{DAYS[0]},8,.2,5\n2,{DAYS[0]},9,.3,7\n3,{DAYS[1]},8,.2,4\n4,{DAYS[1]},9,.4,8\n",
        {},
    ),
    "bare hours": (f"Date,8,9\n{DAYS[0]},5,7\n{DAYS[1]},4,8\n", {}),
    "bare hours by weekday": ("Day,8,9\nMon,5,7\nTue,4,8\n", {}),
    "spelt hours": (f"Date,h08,h09,Total\n{DAYS[0]},5,7,12\n{DAYS[1]},4,8,12\n", {"time": "Date"}),
    "ids": (
        "ID,Way,Date,8:00-9:00AM,9:00-10:00AM\n1,NB,03/12/2024,5,7\n1,NB,03/13/2024,4,8\n2,NB,03/13/2024,1,2.5\n",
        {"where": {"ID": 1}},
    ),
    "a duration": (
        "Date,Interval,Offered,AHT\n"
        + "".join(
            f"{day},0{8 + h}:00-{9 + h:02}:00,{n},0:04:10\n" for day, row in zip(DAYS, HOURS) for h, n in enumerate(row)
        ),
        {},
    ),
}


@pytest.mark.parametrize(("text", "options"), BY_HOUR.values(), ids=BY_HOUR)
def test_counts_by_the_hour(text, options):
    data = nhpp.read_counts(io.StringIO(text), **options)
    assert (data.edges.tolist(), data.counts.tolist()) == ([480, 540, 600], HOURS)


def test_hours_from_1_to_24_mark_their_ends():
    hours = range(1, 25)
    wide = f"Date,{','.join(map(str, hours))}\n{DAYS[0]},{','.join(str(h * h) for h in hours)}\n"
    long = "date,hour,n\n" + "".join(f"{DAYS[0]},{h},{h * h}\n" for h in hours)
    for text in (wide, long):
        data = nhpp.read_counts(io.StringIO(text))
        assert (data.start, data.end, data.counts.tolist()) == (0, 1440, [[h * h for h in hours]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"ID,Date,8:00,9:00\n1,{DAYS[0]},5,7\n2,{DAYS[0]},4,8\n",
            "where={'ID': '1'}, or .* realization='ID'",
        ),
        ("at,n\n9:00,1\n9:00,1\n10:00,1\n", "has a count already"),
        ("t,n\n0,1.125\n1,2.375\n2,\n", "whole count"),
        ("n\n4\n7\n", "width="),
        ("at,Mon,Tue\n9:00,4,5\n9:30,7,2\n", "could be in 'Mon', 'Tue'"),
        ("at,gate,door\n9:00,4,5\n9:30,7,2\n", "could be in 'gate', 'door'"),
    ],
)
def test_counts_that_need_a_word_from_the_user(text, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_counts(io.StringIO(text))


def test_a_spreadsheets_dates_as_plain_numbers_get_a_warning():
    with pytest.warns(UserWarning, match="format those cells as dates"):
        nhpp.read_counts(io.StringIO("start,n\n45363.25,4\n45363.5,7\n"))


WEEKS = {
    "a column for each weekday": "Hour,Sun,Mon,Tue\n08:00,7,1,2\n09:00,70,10,20\n",
    "hours as numbers": "Hour,Sunday,Monday,Tuesday\n8,7,1,2\n9,70,10,20\n",
    "intervals": ",Mon,Tue,Sun\n8-9,1,2,7\n9-10,10,20,70\n",
    "a row for each weekday": "Day,8,9\nMon,1,10\nTue,2,20\nSun,7,70\n",
    "long": "day,start,rate\nMon,8:00,1\nMon,9:00,10\nTue,8:00,2\nTue,9:00,20\nSun,8:00,7\nSun,9:00,70\n",
}


@pytest.mark.parametrize("text", WEEKS.values(), ids=WEEKS)
def test_hours_by_weekday_give_a_weekly_rate(text):
    rate = nhpp.read_rates(io.StringIO(text), unit="h")
    assert (rate.total, rate.cycle) == (110, 168)
    assert rate.repeat()([8.5, 12, 24 + 9.5, 48 + 9.5, 6 * 24 + 8.5, 168 + 9.5]).tolist() == [1, 0, 20, 0, 7, 10]


def test_one_weekday_of_such_a_table_is_a_daily_rate():
    one_column = nhpp.read_rates(io.StringIO(WEEKS["a column for each weekday"]), rate="Tue", unit="h")
    some_rows = nhpp.read_rates(io.StringIO(WEEKS["long"]), where={"day": "Tue"}, unit="h")
    assert [(rate.start, rate.total, rate.cycle) for rate in (one_column, some_rows)] == [(8, 22, 24)] * 2
