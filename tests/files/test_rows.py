"""What a row is. Any warning that a test does not ask for fails it."""

import datetime as dt
import itertools

import numpy as np
import pandas as pd
import pytest
from tables import MONDAY, stamps, text, times, total

import simpy_nhpp as nhpp

RNG = np.random.default_rng
AT = stamps(600)


def items(heading, spell=str):
    return text(f"at,{heading},item", *(f"{at},{spell(n)},x{k}" for n, at in enumerate(AT) for k in range(1 + n % 3)))


def events(heading, state="activity", hours=30):
    rng = RNG(1)
    ids = rng.permutation(len(AT)) + 1000
    rows = [(at, case, "open") for at, case in zip(AT, ids)]
    for name in ("work", "close"):
        rows += [
            (at + dt.timedelta(seconds=int(rng.uniform(60, hours * 3600))), case, name) for at, case in zip(AT, ids)
        ]
    return text(f"at,{heading},{state}", *(f"{at},{case},{name}" for at, case, name in sorted(rows)))


REPEATED = {
    "items by their heading": ("InvoiceNo", lambda: items("InvoiceNo", "C{}".format)),
    "items under any heading": ("Bestellung", lambda: items("Bestellung")),
    "events by their heading": ("case:concept:name", lambda: events("case:concept:name")),
    "events by their first": ("patient", lambda: events("patient")),
    "events that are soon over": ("ref", lambda: events("ref", "x", hours=2)),
}


@pytest.mark.parametrize(("column", "source"), REPEATED.values(), ids=REPEATED)
def test_items_and_events_are_noticed_and_counted(column, source):
    with pytest.warns(UserWarning, match=f"unique='{column}' keeps 600 of the 1,.00 rows"):
        nhpp.read_arrivals(source())
    assert times(nhpp.read_arrivals(source(), unique=column)) == times(nhpp.read_arrivals(pd.Series(AT)))
    assert total(nhpp.read_arrivals(source(), rows="arrivals")) > 1000


def test_a_few_long_cases_are_noticed_by_their_heading_alone():
    with pytest.warns(UserWarning, match="unique='caseid' keeps 7 of"):
        nhpp.read_arrivals(
            pd.DataFrame({"at": AT, "caseid": np.arange(len(AT)) % 7, "session": np.arange(len(AT)) % 3})
        )


def test_one_event_of_each_case_is_an_arrival():
    assert total(nhpp.read_arrivals(events("CaseID"), where={"activity": "open"})) == 600


def test_an_order_that_repeats_only_late_is_noticed():
    at = stamps(12_000)
    rows = [f"{when},{n},{state}" for state in ("placed", "sent") for n, when in enumerate(at)]
    with pytest.warns(UserWarning, match="keeps 12,000 of the 24,000"):
        nhpp.read_arrivals(text("at,order_id,state", *rows))


@pytest.mark.parametrize("values", [3, 40, 400, 5000])
@pytest.mark.parametrize("heading", ["customer_id", "Station", "product", "status", "sku", "id", "x", "Order type"])
@pytest.mark.parametrize("rounding", ["s", "min"])
def test_an_ordinary_log_gets_no_warning(heading, values, rounding):
    rng = RNG(values)
    frame = pd.DataFrame({"at": pd.DatetimeIndex(AT).floor(rounding), heading: rng.integers(values, size=len(AT))})
    frame = frame.assign(ticket=rng.choice(["adult", "child"], len(AT)), state=rng.choice(["ok", "late"], len(AT)))
    assert total(nhpp.read_arrivals(frame.assign(customers=rng.integers(1, 5, len(AT))))) == len(AT)


def test_a_log_so_busy_that_each_minute_has_rows_is_no_table_of_counts():
    at = pd.DatetimeIndex(stamps(6000, days=3)).floor("min")
    assert total(nhpp.read_arrivals(pd.DataFrame({"at": at, "people": RNG(1).integers(1, 5, len(at))}))) == 6000


def numbered(numbers, at=AT):
    """Two rows for each order."""
    return text("at,receipt", *(f"{when},{number}" for when, number in zip(at, numbers) for _ in range(2)))


def each_day(at=AT):
    return [n for _, day in itertools.groupby(at, dt.datetime.date) for n, _ in enumerate(day, 1)]


RESTARTING = {
    "each day": each_day(),
    "with a letter": [f"A-{n:03}" for n in each_day()],
    "with some missing": [3 * n + n % 2 for n in each_day()],
    "after 250": [n % 250 for n in range(600)],
    "several times a day": [n % 25 + 1 for n in range(600)],
    "two tills": [n // 2 + 500 * (n % 2) for n in each_day()],
}


@pytest.mark.parametrize("numbers", RESTARTING.values(), ids=RESTARTING)
@pytest.mark.filterwarnings("ignore:the realizations cover")
def test_numbering_that_plainly_restarts_makes_new_orders(numbers):
    assert total(nhpp.read_arrivals(numbered(numbers), unique="receipt")) == 600
    once_each = nhpp.read_arrivals(numbered(numbers), unique="receipt", restarts=False, empty="skip")
    assert total(once_each) == len(set(numbers))


@pytest.mark.parametrize(
    ("days", "arrivals", "if_it_restarts"),
    [(["1 2 3", "1 2"], 5, 5), (["1 2", "1 3", "2", "3"], 3, 6), (["1 2 3", "1 3 4"], 4, 6), (["A B", "A B"], 2, 4)],
)
def test_a_short_log_restarts_only_if_it_counts_up_again(days, arrivals, if_it_restarts):
    rows = [f"2024-03-1{d} 09:{n}{n},{id}" for d, day in enumerate(days) for n, id in enumerate(day.split())]
    assert total(nhpp.read_arrivals(text("at,no", *rows), unique="no")) == arrivals
    assert total(nhpp.read_arrivals(text("at,no", *rows), unique="no", restarts=True)) == if_it_restarts


def test_cases_that_are_closed_in_order_the_next_day_count_once():
    rows = [f"{at + dt.timedelta(days=day)},{n}" for day in (0, 1) for n, at in enumerate(AT)]
    assert total(nhpp.read_arrivals(text("at,job", *rows), unique="job")) == 600


def test_an_id_of_several_columns():
    rows = ["9:00,1,7", "9:00,1,7", "9:01,2,7", "9:02,2,8", "9:03,2,", "9:04,2,"]
    assert times(nhpp.read_arrivals(text("at,till,no", *rows), unique=["till", "no"])) == [[540, 541, 542, 543, 544]]


def hourly(heading, counts, sites=1, skip_zeros=False):
    at = pd.date_range(MONDAY, periods=len(counts), freq="60min")
    frame = pd.concat([pd.DataFrame({"at": at, heading: counts})] * sites)
    return frame[frame[heading] > 0] if skip_zeros else frame


@pytest.mark.parametrize("heading", ["calls", "y", "Fahrten", "Gate 3", "amount"])
@pytest.mark.parametrize(("mean", "options"), [(20, {}), (20, {"sites": 3}), (0.7, {"skip_zeros": True})])
def test_one_row_for_each_interval_is_counts_whatever_its_heading(heading, mean, options):
    frame = hourly(heading, RNG(2).poisson(mean, 300), **options)
    with pytest.warns(UserWarning, match=f"steps of 1 h; if '{heading}' counts the arrivals, use read_counts"):
        nhpp.read_arrivals(frame)
    assert total(nhpp.read_arrivals(frame, rows="arrivals")) == len(frame)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Date,8,9,10", "2024-03-04,1,2,3"], "use read_counts"),
        (["Date,Interval,Offered,AHT", "2024-03-04,08:00-08:30,20,0:04:10"], "use read_counts"),
        (["day,sold", *(f"2024-03-{day},{day % 7}" for day in range(10, 20))], "'sold' counts the arrivals"),
    ],
)
def test_a_table_that_cannot_be_a_log_points_to_counts(lines, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_arrivals(text(*lines))


def test_loose_numbers_may_be_counts_or_gaps():
    lines = ["x", "31", "44", "58", "52", "29", "47", "61", "40"]
    with pytest.warns(UserWarning, match="pass gap='x'; if they are counts, use read_counts with width="):
        nhpp.read_arrivals(text(*lines))
    assert times(nhpp.read_arrivals(text(*lines), gap="x"))[0][:3] == [31, 75, 133]
    counts = nhpp.read_counts(text(*lines), width=15)
    assert (counts.edges[-1], counts.counts[0, :2].tolist()) == (120, [31, 44])


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        (["interarrival_time", "2.5", "0.5", "4"], {}, [[2.5, 3, 7]]),
        (["Customer,IAT,Service time", "1,-,4", "2,3,1", "3,0.5,2"], {}, [[0, 3, 3.5]]),
        (["Time since last arrival", "0:01:30", "0:00:15"], {}, [[1.5, 1.75]]),
        (["lap", "1:30.0", "0:15.5"], {"gap": "lap", "unit": "s"}, [[90, 105.5]]),
        (["gap,arrival", "2,2", "1,3", "4,7"], {}, [[2, 3, 7]]),
        (["run,gap", "a,1", "b,5", "a,2", "b,1"], {"realization": "run"}, [[1, 3], [5, 6]]),
        (["run,gap", "a,1", "a,2", "b,5", "b,1"], {"where": {"run": "b"}}, [[5, 6]]),
        (["kind,gap", "car,1", "van,5", "car,2"], {"where": {"kind": "car"}}, [[1, 8]]),
        (["no,gap", "1,1", "2,5", "Total,6"], {"bad_rows": "skip"}, [[1, 6]]),
        (["at,gap", "9:00,0", "9:07,7"], {}, [[540, 547]]),
    ],
)
def test_gaps_are_added_up(lines, options, expected):
    assert times(nhpp.read_arrivals(text(*lines), **options)) == expected


def test_each_run_of_gaps_is_watched_until_its_last_arrival():
    data = nhpp.read_arrivals(text("run,gap", "a,1", "a,2", "b,5", "b,1"), realization="run")
    assert [watched.tolist() for watched in data.observed] == [[[0, 3]], [[0, 6]]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["no,gap", "1,1", "2,", "3,2"], "line 3.*missing gap"),
        (["no,gap", "(id),", "1,1", "2,2"], "line 2.*missing gap"),
        (["gap", "1", "-2", "3"], "line 3.*0 or more"),
        (["gap", "1:30", "0:15"], "0:02:30"),
        (["no,gap", "1,1", "2,5", "Mean,3"], "line 4.*totals"),
        (["Day,gap", "1,4", "2,5", "2,1"], "realization='Day'"),
        (["gap,departure time", "2,9", "1,17", "4,18"], "gap='gap', time='departure time'"),
    ],
)
def test_doubtful_gaps_are_refused(lines, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_arrivals(text(*lines))


def test_gaps_in_another_unit_and_gaps_named_as_times_get_a_warning():
    with pytest.warns(UserWarning, match='pass unit="s"'):
        nhpp.read_arrivals(text("gap (seconds)", "20", "5"))
    with pytest.warns(UserWarning, match="pass gap='gap'"):
        assert times(nhpp.read_arrivals(text("gap", "20", "5"), time="gap")) == [[5, 20]]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["Date,At,Talk time", "2024-03-04,09:00,0:04:10", "2024-03-04,10:30,1:15:00"], [540, 630]),
        (["At,x", "09:00,0:04:10", "10:30,0:15:00"], [540, 630]),
        (["id,status,duration,t", "7,200,3.5,1.5", "3,404,0.2,2.5"], [1.5, 2.5]),
        (["part,age", "pump,1.5", "fan,2", "pump,4", "belt,7"], [1.5, 2, 4, 7]),
        (["Year,Month,Day,Hour,Minute", "2024,Mar,4,9,5", "2024,Mar,4,13,0"], [545, 780]),
    ],
)
def test_a_duration_an_id_or_a_status_is_not_the_time(lines, expected):
    assert times(nhpp.read_arrivals(text(*lines))) == [expected]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["id,status,duration", "7,200,3.5", "3,404,0.2"], "no column looks like the time"),
        (["Day,time", "1,5.5", "1,9", "2,3", "2,8"], "realization='Day'"),
        (["when,paid", "4/3 9h05,3.5", "4/3 9h40,4.25"], "'4/3 9h05'.*format="),
        (["date,time,paid", "2024-03-04,905,3.5", "2024-03-04,1340,4"], 'format="%H%M"'),
    ],
)
def test_nothing_else_is_taken_when_the_time_cannot_be_read(lines, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_arrivals(text(*lines))


@pytest.mark.parametrize(("heading", "unique"), [("at", "at"), ("day,time", ["day", "time"])])
def test_items_with_no_id_are_noticed_by_their_shared_times(heading, unique):
    at = sorted(set(AT))
    written = [str(one).replace(" ", "," if "," in heading else " ") for one in at]
    lines = [f"{heading},Product", *(f"{one},{item}" for one in written for item in ("tea", "bun"))]
    with pytest.warns(UserWarning, match="share their times") as caught:
        nhpp.read_arrivals(text(*lines))
    assert f"unique={unique!r} keeps {len(at)} of" in str(caught[0].message)
    assert times(nhpp.read_arrivals(text(*lines), unique=unique)) == times(nhpp.read_arrivals(pd.Series(at)))


@pytest.mark.parametrize("sales", [300, 3000, 12000])
@pytest.mark.parametrize("step", ["min", "5min"])
def test_ties_that_rounding_explains_are_not_items(sales, step):
    frame = pd.DataFrame({"at": pd.Series(stamps(sales)).dt.floor(step), "item": "tea"})
    assert total(nhpp.read_arrivals(frame)) == sales


def test_a_running_total_is_noticed():
    counts = RNG(0).poisson(np.linspace(5, 50, 48))
    frame = pd.DataFrame({"at": [MONDAY + dt.timedelta(hours=hour) for hour in range(48)], "count": counts})
    assert nhpp.read_counts(frame).counts.sum() == counts.sum()
    with pytest.warns(UserWarning, match="like a running total"):
        nhpp.read_counts(frame.assign(count=counts.cumsum()))


def test_minutes_and_seconds_are_not_taken_for_hours_and_minutes():
    cells = "1:30", "2:15"
    assert times(nhpp.read_arrivals(text("Gap (mm:ss)", *cells))) == [[1.5, 3.75]]
    with pytest.raises(nhpp.DataError, match='pass format="%M:%S"'):
        nhpp.read_arrivals(text("Gap", *cells))
    assert times(nhpp.read_arrivals(text("Gap", *cells), format="%M:%S")) == [[1.5, 3.75]]
    with pytest.raises(nhpp.DataError, match='pass format="%M:%S"'):
        nhpp.read_arrivals(text("Arrival (mm:ss)", *cells))
    assert times(nhpp.read_arrivals(text("Arrival (mm:ss)", *cells), format="%M:%S")) == [[1.5, 2.25]]
    assert times(nhpp.read_arrivals(text("Arrival (hh:mm:ss)", *cells))) == [[90, 135]]
