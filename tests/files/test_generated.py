"""Rules that hold for every file, tried on generated tables."""

import ast
import datetime as dt
import io
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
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


def test_a_day_may_end_at_2400():
    table = csv("date,hour ending,calls", [("240304", hour, hour % 7) for hour in (2200, 2300, 2400)])
    assert as_advised(nhpp.read_counts, table, unit="h", time=[0, 1]).edges.tolist() == [21, 22, 23, 24]


@pytest.mark.parametrize("step", [50, 60, 100, 250])
def test_plain_numbers_do_not_pass_for_times(step):
    assert not told(nhpp.read_counts, csv("time,calls", [(step * i, i % 3) for i in range(10)]))[1]


# A guess that matters is a warning, with both figures.


def figures_in(message):
    return [float(one.replace(",", "")) for one in re.findall(r"(?:gives|would be) ([\d,]+(?:\.\d+)?)", message)]


def mean_day(data):
    """Worked out here, as each interval's mean over the days that observed it."""
    if isinstance(data, nhpp.Realizations):
        return np.mean(list(map(len, data.times)))
    return (data.counts.sum(axis=0) / np.maximum(data.observed.sum(axis=0), 1)).sum()


@seeded
@given(
    seed=st.integers(0, 999), mean=st.sampled_from([15, 150, 4000]), share=st.floats(0.1, 1), days=st.integers(3, 30)
)
def test_absent_hours_that_matter_are_given_both_ways(seed, mean, share, days):
    rng = np.random.default_rng(seed)
    hours = [sorted(rng.choice(range(8, 20), round(12 * share), replace=False)) for _ in range(days)]
    rows = [
        (f"{day} {hour}:00", rng.poisson(mean))
        for day, own in zip(days_from(dt.date(2024, 3, 4), days), hours)
        for hour in own
    ]
    table = csv("at,passengers", rows)
    data, said = told(nhpp.read_counts, table, width=60)
    as_zero, as_unseen = (mean_day(told(nhpp.read_counts, table, width=60, empty=one)[0]) for one in ("count", "skip"))
    assert as_zero == pytest.approx(sum(count for _, count in rows) / days)
    if mean_day(data) > 1.1 * as_zero:
        assert figures_in(said)[:2] == pytest.approx([mean_day(data), as_zero], rel=0.01)
    elif as_unseen < 1.1 * as_zero:
        assert not said
    else:
        assert as_unseen < 1.1 * mean_day(data) or figures_in(said)[-1] == pytest.approx(as_unseen, rel=0.01)


@pytest.mark.parametrize("reader", [nhpp.read_arrivals, nhpp.read_counts])
@pytest.mark.parametrize(("offsets", "figures"), [([0, 3, 8, 14, 19], [120, 30]), ([0, 1, 2, 7, 8, 9, 14, 15], [])])
def test_absent_days_are_given_both_ways_unless_their_weekdays_never_open(reader, offsets, figures):
    days = [dt.date(2024, 3, 4) + dt.timedelta(offset) for offset in offsets]
    counted = csv("at,calls", [(f"{day} {hour}:00", count) for day in days for hour, count in ((9, 50), (10, 70))])
    seconds = np.random.default_rng(1).integers(9 * 3600, 17 * 3600, (len(days), 120))
    logged = pd.DataFrame({"at": pd.to_datetime(days).repeat(120) + pd.to_timedelta(seconds.ravel(), "s")})
    table = counted if reader is nhpp.read_counts else logged
    assert figures_in(told(reader, table)[1]) == figures
    assert not told(reader, table, empty="skip")[1]


@seeded
@given(
    seed=st.integers(0, 999),
    spoilt=st.sampled_from(["soon", "", "2024-03-04 25:00"]),
    empty=st.sampled_from(["auto", "count"]),
    order=st.sampled_from(["by time", "by shop", "shuffled"]),
)
def test_a_dropped_row_is_never_a_zero(seed, spoilt, empty, order):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(1.2, (2, 6, 8))
    counts[:, :, [0, -1]] += 1
    cells = np.argwhere(counts)
    cells = {
        "by shop": cells,
        "by time": sorted(cells, key=lambda cell: tuple(cell[1:])),
        "shuffled": rng.permutation(cells),
    }[order]
    lost = rng.choice(len(cells), 5, replace=False)
    rows = [
        ("AB"[shop], spoilt if i in lost else f"2024-03-{13 + day} {9 + hour}:00", counts[shop, day, hour])
        for i, (shop, day, hour) in enumerate(cells)
    ]
    data = told(nhpp.read_counts, csv("shop,at,calls", rows), realization="shop", bad_rows="skip", empty=empty)[0]
    observed = data.observed.reshape(counts.shape)
    assert not any(observed[tuple(cells[i])] for i in lost)
    assert (data.counts.reshape(counts.shape) == counts)[observed].all()
    if order != "shuffled" and empty == "count":
        assert np.delete(observed, [cells[i][1] for i in lost], axis=1).all()


def test_one_dropped_row_does_not_hide_all_the_zeros_of_an_unsorted_table():
    cells = [(day, hour) for day in range(23, 3, -1) for hour in range(9, 17) if (hour + day) % 2]
    rows = [(f"2024-03-{day:02}", f"{hour}:00", 1 + hour % 3) for day, hour in cells]
    data = told(nhpp.read_counts, csv("date,time,calls", [*rows, ("2024-03-04", "", 1)]), empty="count")[0]
    assert mean_day(data) == pytest.approx(sum(count for *_, count in rows) / 20)


@pytest.mark.parametrize("heading", ["customer-count", "Passengers", "number of calls"])
def test_a_column_of_counts_that_is_ignored_is_named(heading):
    seconds = np.random.default_rng(1).integers(1, 4000, 200).cumsum()
    log = pd.DataFrame({"at": pd.Timestamp("2024-03-04") + pd.to_timedelta(seconds, "s"), heading: [10, 40] * 100})
    assert f"{heading!r} averages 25.0 a row" in told(nhpp.read_arrivals, log)[1]
    parties, said = told(nhpp.read_arrivals, log.assign(**{heading: [1, 3] * 100}))
    assert f"{heading!r} averages 2.0 a row" in str(parties)
    assert not said
    assert not told(nhpp.read_arrivals, log, rows="arrivals")[1] + told(nhpp.read_arrivals, log, keep=heading)[1]


@pytest.mark.parametrize("options", [{}, {"days": ["Mon", "Tue"]}])
@pytest.mark.parametrize(("days", "is_partial"), [(14, False), (8, True)])
def test_closed_hours_are_not_said_to_be_unobserved(options, days, is_partial):
    table = csv(
        "at,calls", [(f"{day} {hour}:00", hour) for day in days_from(dt.date(2024, 3, 4), days) for hour in (9, 10)]
    )
    for reader in (nhpp.read_arrivals, nhpp.read_counts):
        weeks = told(reader, table, cycle="week", window=("09:00", "11:00"), **options)[0]
        assert ("Observed in part" in str(weeks)) == is_partial


# What goes in comes out.


def as_parquet(table):
    file = io.BytesIO()
    pq.write_table(table if isinstance(table, pa.Table) else pa.Table.from_pandas(table, preserve_index=False), file)
    return io.BytesIO(file.getvalue())


def as_workbook(frame):
    frame.to_excel(file := io.BytesIO(), index=False)
    return io.BytesIO(file.getvalue())


FORMS = {
    "frame": lambda frame: frame,
    "csv": lambda frame: frame.to_csv(index=False),
    "tabs": lambda frame: frame.to_csv(index=False, sep="\t"),
    "json": lambda frame: frame.to_json(orient="records", date_format="iso"),
    "json lines": lambda frame: frame.to_json(orient="records", date_format="iso", lines=True),
    "parquet": as_parquet,
    "two parts": lambda frame: [frame[: len(frame) // 2], frame[len(frame) // 2 :]],
    "xlsx": as_workbook,
}
# None leaves the stamps as they are.
LAYOUTS = [None, "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT"]
LAYOUTS += ["%a %b %d %H:%M:%S %Y", "%Y%m%dT%H%M%SZ", "%d.%m.%Y %H:%M:%S", "%B %d, %Y %I:%M:%S%p"]
# Each is a few days before a new year, a leap day, or the end of a February with none.
EVES = st.sampled_from([dt.date(2023, 12, 20), dt.date(2024, 2, 20), dt.date(2023, 2, 20), dt.date(2024, 12, 1)])
ORDERS = {"oldest first": lambda rows: rows, "newest first": lambda rows: rows[::-1]}
ORDERS["shuffled"] = lambda rows: rows.sample(frac=1, random_state=1)


def a_log(first, days, order="oldest first"):
    """The rows, and each day's seconds since midnight."""
    seconds = np.sort(np.random.default_rng(days).integers(86_400, size=(days, 5)))
    stamps = pd.to_datetime(days_from(first, days)).repeat(5) + pd.to_timedelta(seconds.ravel(), "s")
    return ORDERS[order](pd.DataFrame({"at": stamps})), seconds.tolist()


@seeded
@given(EVES, st.integers(14, 90), *map(st.sampled_from, (list(FORMS), LAYOUTS, list(ORDERS))))
def test_a_log_reads_back(first, days, form, layout, order):
    log, seconds = a_log(first, days, order)
    written = log.assign(shop="north", at=log["at"].dt.strftime(layout) if layout else log["at"])
    data, said = told(nhpp.read_arrivals, FORMS[form](written), unit="s")
    assert (list(data.labels), said) == (days_from(first, days), "")
    assert [times.tolist() for times in data.times] == seconds


@seeded
@given(EVES, st.integers(3, 170), st.sampled_from(["%b %d %H:%M:%S", "%d/%m %H:%M:%S"]), st.sampled_from(list(ORDERS)))
def test_dates_with_no_year_read_back(first, days, layout, order):
    log, seconds = a_log(first, days, order)
    data = told(nhpp.read_arrivals, log["at"].dt.strftime(layout).to_frame(), unit="s", format=layout, empty="count")[0]
    assert [f"{day:%d %b}" for day in data.labels] == [f"{day:%d %b}" for day in days_from(first, days)]
    assert [times.tolist() for times in data.times] == seconds


@pytest.mark.parametrize(
    ("offsets", "days", "otherwise"),
    [
        (range(900), 900, 366),
        ([*range(300), 296, *range(300, 406)], 365, 406),
        ([*range(61, 426)][::-1] * 2, 365, 730),
    ],
    ids=["for years", "with a late row", "newest first for each host"],
)
def test_dates_with_no_year_that_come_round_again_are_given_both_ways(offsets, days, otherwise):
    rows = [[f"{dt.date(2022, 11, 1) + dt.timedelta(offset):%b %d} 09:{i % 60:02}"] for i, offset in enumerate(offsets)]
    data, said = told(nhpp.read_arrivals, csv("at", rows), format="%b %d %H:%M")
    assert len(data) == days
    assert f"could be {otherwise} days; they are read as {days}" in said


IDS = {
    "integers": lambda ids: pd.array(ids, "Int64"),
    "unsigned": lambda ids: pd.array([one and one + 2**63 for one in ids], "UInt64"),
    "categories": lambda ids: pd.Categorical(pd.array(ids, "Int64")),
    "text": lambda ids: [one and f"A{one}" for one in ids],
    "objects": lambda ids: pd.Series(ids, dtype=object),
}


@settings(seeded, max_examples=80)
@given(
    st.sampled_from([1, 2**31, 2**53, 2**60]),
    st.sampled_from(list(IDS)),
    st.sampled_from(["frame", "csv", "parquet", "two parts"]),
    st.sets(st.integers(0, 39), max_size=3),
)
def test_ids_of_any_type_stay_distinct(lowest, kind, form, blanks):
    log = a_log(dt.date(2024, 3, 13), 8)[0]
    ids = [None if i in blanks else lowest + i // 2 for i in range(len(log))]
    data = told(nhpp.read_arrivals, FORMS[form](log.assign(order=IDS[kind](ids))), unique="order")[0]
    assert sum(map(len, data.times)) == len(set(ids) - {None}) + len(blanks)


@pytest.mark.parametrize("other", [np.uint64, float])
def test_long_ids_stay_distinct_beside_a_table_with_another_type(other):
    log = a_log(dt.date(2024, 3, 13), 8)[0]
    parts = [log[:20].assign(order=2**60 + np.arange(20)), log[20:].assign(order=np.arange(20).astype(other))]
    assert sum(map(len, nhpp.read_arrivals(parts, unique="order").times)) == 40


@pytest.mark.parametrize("names", [["id", "at", "id"], ["at", "at", "id"], ["at", "at", "at"]])
def test_columns_of_a_parquet_file_may_share_a_name(names):
    log, seconds = a_log(dt.date(2024, 3, 13), 2)
    file = as_parquet(pa.table([pa.array([7] * 10), pa.array(log["at"]), pa.array(range(10))], names=names))
    data = nhpp.read_arrivals(file, time=1, unique=2, unit="s")
    assert [times.tolist() for times in data.times] == seconds
