"""The five rules of reading: lose nothing, take values as written, tell zero from missing, advise safely, and leave
alone what is not needed."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import re
import warnings
import zipfile
import zoneinfo

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import simpy_nhpp as nhpp

NEW_YORK = "America/New_York"


def text(*lines):
    return io.StringIO("\n".join(lines) + "\n")


def stamps(n, day="2024-03-13"):
    """At uneven times, from 09:00."""
    seconds = np.r_[0, np.random.default_rng(n).integers(5, 50, n - 1).cumsum()]
    return pd.Timestamp(f"{day} 09:00") + pd.to_timedelta(seconds, unit="s")


def lines(n, day="2024-03-13"):
    return "".join(f"{time}\n" for time in stamps(n, day)).encode()


def size(source, **options):
    return sum(map(len, nhpp.read_arrivals(source, **options).times))


def first(source, **options):
    return nhpp.read_arrivals(source, **options).times[0][0]


def zipped(*members):
    file = io.BytesIO()
    with warnings.catch_warnings(), zipfile.ZipFile(file, "w") as archive:
        warnings.simplefilter("ignore")  # about a repeated name
        for name, contents in members:
            archive.writestr(name, contents)
    return io.BytesIO(file.getvalue())


def workbook(rows, old=b"^", new=b""):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return zipped(*((name, re.sub(old, new, archive.read(name))) for name in archive.namelist()))


def parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return io.BytesIO(file.getvalue())


def hourly(counts):
    """From a row for each day, starting on a Monday. An interval with NaN has no row."""
    counts = np.array(counts, float)
    days, hours = np.nonzero(~np.isnan(counts))
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(24 * days + hours, "h")
    return pd.DataFrame({"at": times, "calls": counts[days, hours].astype(int)})


# Nothing is lost in silence.


@pytest.mark.parametrize("module", [bz2, lzma, gzip])
def test_every_compressed_stream_is_read_or_the_file_is_refused(module):
    march, april = module.compress(b"at\n" + lines(20_000)), module.compress(lines(40, "2024-04-14"))
    options = {"observed": "all", "empty": "skip"}
    assert size(io.BytesIO(march + bytes(4) + april + bytes(8)), **options) == 20_040
    damaged = bytearray(april)
    damaged[len(april) // 2] ^= 0x55
    for second in (damaged, april[:-9]):
        with pytest.raises(nhpp.DataError, match="cannot be unpacked"):
            size(io.BytesIO(march + second), **options)


def test_an_archive_inside_an_xz_file_is_read():
    assert size(io.BytesIO(lzma.compress(zipped(("a.csv", lines(9))).getvalue()))) == 9


def test_every_member_of_an_archive_is_read_or_named():
    march, april = b"at\n" + lines(60), b"at\n" + lines(40, "2024-03-14")
    assert size(zipped(("log.csv", march), ("log.csv", april))) == 100
    summary = str(nhpp.read_arrivals(zipped(("log.csv", march), ("about.txt", "Our log."), ("none.csv", ""))))
    assert "Left out about.txt" in summary
    assert "none.csv in the file has no rows" in summary
    for name in ("april.txt", "licences.csv", ".old/april.csv"):
        with pytest.warns(UserWarning, match=f"{name} in the file may be a table too"):
            assert size(zipped(("march.zip", zipped(("march.csv", march)).getvalue()), (name, april))) == 60


def test_a_shorter_json_list_is_named():
    document = {"north": list(map(str, stamps(40))), "south": list(map(str, stamps(20))), "tags": ["new"]}
    with pytest.warns(UserWarning, match="the lists 'south' in"):
        assert size(text(json.dumps(document))) == 40


@pytest.mark.parametrize("closing", ['"oops', 'size 5"'])
def test_rows_between_stray_quotes_are_missed_aloud(closing):
    notes = {10: '"oops', 50: closing}
    with pytest.warns(UserWarning, match="line 12: a quoted cell runs on"):
        assert size(text("at,note", *(f"{time},{notes.get(i, 'ok')}" for i, time in enumerate(stamps(60))))) == 20
    assert size(text("at,note", *(f'{time},"12, Main St\nLeeds, UK"' for time in stamps(60)))) == 60


def test_a_run_of_zero_bytes_spoils_one_row_and_a_binary_file_is_no_text():
    damaged = lines(200).replace(b"\n", b"\n" + bytes(300), 1)
    with pytest.raises(nhpp.DataError, match=r'line 2.*bad_rows="skip"'):
        size(io.BytesIO(damaged))
    assert size(io.BytesIO(damaged), bad_rows="skip") == 199
    with pytest.raises(nhpp.DataError, match="not a text table"):
        size(io.BytesIO(np.arange(3000, dtype=">i4").tobytes()))


@pytest.mark.parametrize(
    "source",
    [
        text("customer,minute", "1,2.5", "2,4", "3,9", "Total,15.5"),
        text("minute", "2.5", "4", "9", "TOTAL:"),
        workbook([["customer", "minute"], [1, 2.5], [2, 4], [3, 9], ["Grand total", 15.5]]),
        pd.DataFrame({"who": ["Al", "Bo", "Cy", "Total"], "minute": [2.5, 4, 9, 15.5]}),
    ],
)
def test_a_last_row_of_totals_is_dropped_with_a_note(source):
    data = nhpp.read_arrivals(source, time="minute")
    assert data.times[0].tolist() == [2.5, 4, 9]
    assert "Dropped 1 row of totals" in str(data)


def test_a_row_of_totals_can_be_asked_for():
    rows = ["Site,9:00,10:00", "A,1,2", "B,3,4", "Total,4,6"]
    assert nhpp.read_counts(text(*rows)).counts.tolist() == [[1, 2], [3, 4]]
    assert nhpp.read_counts(text(*rows), where={"Site": "Total"}).counts.tolist() == [[4, 6]]


def test_a_label_that_other_rows_have_is_no_total():
    assert size(text("time,brand", "1.5,Shell", "2.5,Total", "4,BP", "7.5,Total"), realization="brand") == 4


def test_lists_of_times_within_records_are_named():
    pages = [{"fetched": f"2024-03-04 1{n}:00", "data": [{"at": "2024-03-04 09:00"}] * 5} for n in range(3)]
    for written in (json.dumps(pages), "\n".join(map(json.dumps, pages))):
        with pytest.warns(UserWarning, match="its list 'data' is not read"):
            size(text(written))


def test_r_leaves_its_first_heading_blank():
    assert nhpp.read_arrivals(text('"","x"', '"1",59', '"2",62', '"3",139'), time="x").times[0].tolist() == [
        59,
        62,
        139,
    ]


def test_a_web_servers_directives_may_come_again_and_its_times_are_utc():
    head = ["#Software: IIS 10.0", "#Date: 2024-03-13 09:00:00", "#Fields: date time cs-method sc-status"]
    rows = [f"{time} GET 200" for time in stamps(60)]
    [times] = nhpp.read_arrivals(text(*head, *rows[:30], *head, *rows[30:]), tz=NEW_YORK).times
    assert (len(times), times[0]) == (60, 300)


def test_semicolons_in_a_quoted_cell_separate_nothing():
    assert size(text("items,at,note", *(f'"2 tea; 1 bun; 1 jam",{time},' for time in stamps(9)), "")) == 9


# A value means what it says.


@pytest.mark.parametrize(
    ("heading", "total"),
    [
        ("Children's arrivals", 42),
        ("Second floor arrivals", 42),
        ("Patients in day unit", 42),
        ("min_rate", 42),
        ("Ward 3 arrivals/min", 42 * 60),
        ("interarrival minutes (mean)", 60 / 12 + 60 / 30),
        ("Children's arrivals per minute", 42 * 60),
        ("calls/day on the second floor", 42 / 24),
    ],
)
def test_a_unit_comes_only_from_a_heading_that_states_one(heading, total):
    assert nhpp.read_rates(text(f"period,{heading}", "9AM-10AM,12", "10AM-11AM,30")).total == pytest.approx(total)


def test_a_rate_that_ends_in_a_bare_unit_is_doubted():
    with pytest.warns(UserWarning, match="'rate_min' is taken to be a rate per min"):
        assert nhpp.read_rates(text("period,rate_min", "9AM-10AM,1", "10AM-11AM,2")).total == pytest.approx(180)


def test_where_compares_labels_exactly():
    def kept(value):
        rooms = ["1.1", "1.10", "2.0", "NA", "", "North"]
        log = text("at,room", *(f"09:0{i},{room}" for i, room in enumerate(rooms)))
        return (nhpp.read_arrivals(log, where={"room": value}).times[0] - 540).tolist()

    with pytest.warns(UserWarning, match="rows with '1.10' in 'room' were dropped"):
        assert kept("1.1") == [0]
    assert kept(["1.1", "1.10"]) == [0, 1]
    assert kept("2") == kept(2) == [2]
    assert kept("NA") == [3]
    assert kept(None) == [3, 4]
    assert kept("north") == [5]


@pytest.mark.parametrize(("ids", "arrivals"), [(["MA", "NA", "OA"], 3), (["17", "NA", "19"], 4)])
def test_na_is_an_id_among_others_like_it(ids, arrivals):
    assert (
        size(text("case,at", *(f"{ids[i // 2]},{time}" for i, time in enumerate(stamps(6)))), unique="case") == arrivals
    )


@pytest.mark.parametrize("blank", ["NULL", "NA", "None"])
def test_a_word_that_fills_many_rows_among_unique_ids_is_a_blank(blank):
    ids = [a + b + blank[2:] for a in "ABCDEF" for b in "GHIJK"] + [blank] * 10
    assert size(text("ref,at", *map("{},{}".format, ids, stamps(40))), unique="ref") == 40


def test_binary_ids_stay_distinct():
    table = pa.table({"at": stamps(600), "order": [i.to_bytes(4, "big") for i in range(600)]})
    assert size(parquet(table), unique="order") == 600


def test_a_formula_that_was_saved_as_zero_is_not_believed():
    file = workbook([["time", "count"], ["09:00", 12], ["10:00", "=7+8"], ["11:00", 6]], b"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(nhpp.DataError, match=r"row 3.*formula with no saved value"):
        nhpp.read_counts(file)


@pytest.mark.parametrize("zone", [NEW_YORK, None])
def test_old_parquet_timestamps_keep_their_clock(zone):
    table = pa.Table.from_pandas(pd.DataFrame({"at": stamps(30).tz_localize(zone)}))
    assert first(parquet(table, use_deprecated_int96_timestamps=True)) == 540


def test_a_zone_that_is_in_doubt(monkeypatch):
    log = ["at", "Sat Mar 30 09:05:00 CST 2024"]
    assert first(text(*log), tz="Asia/Shanghai") == 545
    assert first(text(*log), tz="America/Chicago") == 605
    with pytest.warns(UserWarning, match="taken as Chicago's"):
        assert first(text(*log), tz="UTC") == 905
    with pytest.raises(ValueError, match="tz must name a time zone"):
        first(text(*log), tz=-4)
    monkeypatch.setattr(zoneinfo, "available_timezones", set)
    with pytest.raises(ValueError, match="pip install tzdata"):
        first(text(*log), tz="Europe/Atlantis")


@pytest.mark.parametrize("format", ["%Y-%m-%d %H:%M", "mixed", "ISO8601"])
def test_now_is_no_time(format):
    with pytest.raises(nhpp.DataError, match="line 4"):
        size(text("at", "2024-03-13 09:05", "2024-03-13 09:40", "now"), format=format)


@pytest.mark.parametrize("day", ["2024-03-09", "2024-11-02"])
def test_counts_over_a_change_of_the_clocks(day):
    starts = pd.date_range(pd.Timestamp(day, tz=NEW_YORK), periods=71, freq="60min")
    for ends in ({}, {"end": starts + pd.Timedelta(hours=1)}):
        data = nhpp.read_counts(pd.DataFrame({"start": starts, **ends, "count": 2}))
        assert nhpp.fit_steps(data, edges=data.edges).rates[:22] == pytest.approx(2 / 60)


# Zero is not the same as missing.

QUIET_THEN_BUSY = np.random.default_rng(1).poisson([1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 300, 300], (60, 16))


@pytest.mark.parametrize("stray_zeros", [0, 1])
def test_an_absent_interval_is_zero_if_chance_allows(stray_zeros):
    counts = np.where(QUIET_THEN_BUSY > 0, QUIET_THEN_BUSY, np.nan)
    counts[0, :stray_zeros] = 0
    # One busy hour, and a whole night.
    counts[5, 15], counts[9, :14] = np.nan, np.nan
    data = nhpp.read_counts(hourly(counts))
    assert np.argwhere(~data.observed).tolist() == [[5, 15], *([9, hour] for hour in range(14))]
    assert "as not observed, the first at 15:00 on 2024-01-06" in " ".join(str(data).split())
    assert nhpp.read_counts(hourly(counts), empty="count").observed.all()
    assert (nhpp.read_counts(hourly(counts), empty="skip").observed == ~np.isnan(counts)).all()


def test_a_file_that_writes_its_zeros_has_left_none_out():
    counts = QUIET_THEN_BUSY.astype(float)
    counts[3, 2] = np.nan
    assert np.argwhere(~nhpp.read_counts(hourly(counts)).observed).tolist() == [[3, 2]]


def test_written_zeros_are_doubted_unless_they_come_every_week():
    counts = QUIET_THEN_BUSY.copy()
    counts[6::7] = 0
    assert nhpp.read_counts(hourly(counts)).observed.all()
    counts[10, 15] = 0
    with pytest.warns(UserWarning, match="zero in 1 interval .* 15:00 on 2024-01-11"):
        assert nhpp.read_counts(hourly(counts)).counts[10, 15] == 0


def test_zeros_on_closed_days_do_not_show_that_others_are_written():
    counts = np.where(QUIET_THEN_BUSY > 0, QUIET_THEN_BUSY, np.nan)
    counts[5::7] = counts[6::7] = 0
    assert nhpp.read_counts(hourly(counts)).observed.all()


def test_an_outage_in_a_single_week_is_named():
    counts = np.full((7, 8), 20) + np.arange(8)
    counts[2, 1:5] = 0
    with pytest.warns(UserWarning, match="zero in 4 intervals"):
        nhpp.read_counts(hourly(counts))
    assert nhpp.read_counts(hourly(counts), empty="count").observed.all()


@pytest.mark.parametrize("means", [[2] * 14, [5] * 30, [10, 10, 10, 10, 10, 1, 1] * 8])
def test_chance_zeros_are_neither_doubted_nor_lost(means):
    logs = np.random.default_rng(2).poisson(np.array(means)[:, None], (10, len(means), 24))
    assert all(nhpp.read_counts(hourly(counts)).observed.all() for counts in logs)
    unseen = sum((~nhpp.read_counts(hourly(np.where(counts, counts, np.nan))).observed).sum() for counts in logs)
    assert unseen < 0.05 * (logs == 0).sum()


def test_a_missing_day_is_not_a_zero_however_much_the_others_grew():
    counts = np.geomspace(200, 20_000, 100).round()[:, None] * [1, 2]
    counts[40] = np.nan
    assert len(nhpp.read_counts(hourly(counts))) == 99


SESSIONS = [
    "at,till",
    "2024-03-13 09:00,a",
    "2024-03-13 09:30,b",
    "2024-03-13 10:00,a",
    "2024-03-14 09:30,a",
    "2024-03-14 11:00,a",
]


@pytest.mark.parametrize(
    ("observed", "watched"),
    [("span", [[540, 600], [570, 660]]), ({"2024-03-14": ("09:00", "12:00")}, [[0, 1440], [540, 720]])],
)
def test_sessions_are_watched_as_given(observed, watched):
    assert np.vstack(nhpp.read_arrivals(text(*SESSIONS), observed=observed).observed).tolist() == watched


def test_each_label_has_its_own_days():
    data = nhpp.read_arrivals(text(*SESSIONS), realization="till")
    assert dict(zip(data.labels, map(list, data.times))) == {
        "a 2024-03-13": [540, 600],
        "a 2024-03-14": [570, 660],
        "b": [570],
    }


# Advice is safe to follow.


def test_numbers_that_each_line_gives_out_are_not_one_order():
    calls = [f"L{i % 4},{500 + i // 4},{time}" for i, time in enumerate(stamps(400))]
    assert size(text("line,call_id,at", *calls)) == 400
    with pytest.warns(UserWarning, match="never within one 'agent'"):
        size(text("agent,call_id,at", *calls))
    with pytest.warns(UserWarning, match="never within one 'Kasse'"):
        size(text("Kasse,receipt,at", *(call[1:] for call in calls)))
    with pytest.warns(UserWarning, match="unique='order' keeps 200 of the 400"):
        size(text("line,order,at", *(f"{line},{i},{time}" for i, time in enumerate(stamps(200)) for line in (1, 2))))
    with pytest.warns(UserWarning, match=r"unique=\['line', 'call_id'\] keeps 400 of the 800"):
        size(text("line,call_id,at", *np.repeat(calls, 2)))


def test_a_column_that_only_one_file_has_is_not_needed():
    rows = [f"{i // 2},{time}" for i, time in enumerate(stamps(200))]
    files = [text("order,at,till", *(f"{row},A" for row in rows[:100])), text("order,at", *rows[100:])]
    with pytest.warns(UserWarning, match="unique='order' keeps 100"):
        assert size(files) == 200


def test_items_are_noticed_by_their_quantity():
    with pytest.warns(UserWarning, match="unique='at' keeps 40 of the 80"):
        size(text("at,Name,Qty", *(f"{time},{item},1" for time in stamps(40) for item in ("tea", "bun"))))


def test_shares_by_hour_are_not_arrivals():
    with pytest.warns(UserWarning, match="use read_rates"):
        size(text("hour,x", *(f"{hour},{0.01 + hour / 400}" for hour in range(24))), time="hour")


@pytest.mark.parametrize("clock", [" 12:00:00 AM", " 00:00", " 06:10"])
def test_times_of_day_are_offered_only_with_their_dates(clock):
    rows = ["day,at,loaded", *(f"2024-03-1{i % 3}{clock},09:1{i},2024-04-01 06:00:0{i}" for i in range(9))]
    for options in ({}, {"time": "at"}):
        with pytest.raises(nhpp.DataError, match=r"time=\['day', 'at'\]"):
            size(text(*rows), **options)
    assert len(nhpp.read_arrivals(text(*rows), time=["day", "at"])) == 3


@pytest.mark.parametrize(
    "rows",
    [
        ["Month,Day,at", *(f"{month},{day},09:0{day}" for month in ("April", "May") for day in (1, 2))],
        ["Day,at", *(f"{day},09:0{i}" for day in ("Mon", "Tue") * 2 for i in (1, 2, 7))],
    ],
)
def test_days_that_come_round_again_are_not_offered_as_realizations(rows):
    with pytest.raises(nhpp.DataError, match="add a column of whole dates"):
        size(text(*rows))


@pytest.mark.parametrize(
    ("rows", "time", "format"),
    [
        (["date,at", "990201,09:05:00", "990202,09:15:00"], ["date", "at"], "%y%m%d"),
        (["Arrival time", "09.05.00", "09.11.15"], None, "%H.%M.%S"),
    ],
)
def test_the_format_that_is_advised_works(rows, time, format):
    with pytest.raises(nhpp.DataError, match=format):
        size(text(*rows), time=time)
    assert first(text(*rows), time=time, format=format) == 545


def test_a_wide_table_is_told_which_rows_to_pick():
    rows = [
        "Site,Way,Date,9:00,10:00",
        "A,N,03/04/2024,1,2",
        "A,S,03/04/2024,3,4",
        "B,N,03/04/2024,5,6",
        "B,N,03/18/2024,7,8",
    ]
    with pytest.raises(nhpp.DataError, match=re.escape("where={'Site': 'A', 'Way': 'N'}")):
        nhpp.read_counts(text(*rows))
    data = nhpp.read_counts(text(*rows), where={"Site": "A", "Way": "N"})
    assert (data.counts.tolist(), list(data.labels)) == ([[1, 2]], [dt.date(2024, 3, 4)])


def test_a_folder_is_refused_with_a_way_out(tmp_path):
    with pytest.raises(nhpp.DataError, match="is a folder; give a list of its files"):
        size(tmp_path)


# What is not needed is not touched.


def test_an_unused_column_cannot_fail_a_read():
    far = pa.array([dt.datetime(9999, 12, 31, 23, 59)] * 30, pa.timestamp("us", "UTC"))
    table = pa.table({"at": stamps(30), "until": far.cast(pa.timestamp("us", "Asia/Tokyo"))})
    assert size(parquet(table), time="at") == 30
    assert size(pd.DataFrame({"at": stamps(30), "weight": np.ones(30, "f2")}), time="at") == 30


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: workbook([["at"], ["09:00"], ["09:10"]], b'r="3"', b'r="2000000000"'), "beyond the end of the sheet"),
        (lambda: text(json.dumps({f"k{i}": {str(i): 1} for i in range(20_000)})), "too wide"),
    ],
)
def test_limits_come_before_the_work(source, message):
    with pytest.raises(nhpp.DataError, match=message):
        size(source())


def test_a_request_that_is_cut_short_still_has_its_time():
    start = '192.0.2.1 - - [13/Mar/2024:09:00:00 +0000] "'
    assert size(text(*[start + 'GET /a HTTP/1.1" 200 5'] * 3, start + "a" * 20_000)) == 4
