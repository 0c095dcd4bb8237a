import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

import simpy_nhpp as nhpp
from simpy_nhpp.files._table import limits

CLEAN = "Date,Time,Item\n2024-03-12,09:05:30,café\n2024-03-12,13:00:00,tea\n2024-03-13,00:15:00,tea\n"
RIGHT = [[545.5, 780], [15]]
STAMPS = [dt.datetime(2024, 3, 12, 9, 5, 30), dt.datetime(2024, 3, 12, 13), dt.datetime(2024, 3, 13, 0, 15)]


def read(text, **options):
    return nhpp.read_arrivals(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def times(data):
    return [row.tolist() for row in data.times]


def stamped(pattern):
    return "at\n" + "".join(f'"{stamp.strftime(pattern)}"\n' for stamp in STAMPS)


SAME = {
    "clean": CLEAN,
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", " ", "|", ", ")},
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n")},
    "titles": "Till report\nPrinted,2024-04-01\n\n" + CLEAN,
    "a heading on two lines": CLEAN.replace("Time", '"Time of\narrival"'),
    "no header, and a cell on two lines": "".join(f'{stamp},"a\nb",c\n' for stamp in STAMPS),
    "no header, and a sparse first row": f"{STAMPS[0]},,\n{STAMPS[1]},a,b\n{STAMPS[2]},a,b\n",
    "no header": CLEAN.partition("\n")[2],
    "empty rows and columns": "".join(f",{line},,\n,,,,,\n" for line in CLEAN.splitlines()),
    "unsorted": "Date,Time\n2024-03-13,00:15\n2024-03-12,13:00\n2024-03-12,09:05:30\n",
    "spreadsheet dates": CLEAN.replace("2024-03-12", "45363").replace("2024-03-13", "45364"),
    "packed dates": CLEAN.replace("-", ""),
    "a column for AM and PM": "Date,Time,Half\n" + "".join(f"{stamp:%F,%I:%M:%S,%p}\n" for stamp in STAMPS),
    "a database's day zero": "Date,Time\n"
    + "".join(f"{stamp:%F} 00:00:00,1899-12-30 {stamp:%T}\n" for stamp in STAMPS),
    "a web server's stamps": stamped("%d/%b/%Y:%H:%M:%S +0000").replace('"', ""),
    "a real year 1900": "n,at\n" + "".join(f"a,1900-{stamp:%m-%d %T}\n" for stamp in STAMPS),
    "a date of birth": "DOB," + CLEAN.replace("\n2", "\n1970-02-03,2"),
    "day first": stamped("%d/%m/%Y %H:%M:%S"),
    "dotted": stamped("%d.%m.%y %H:%M:%S"),
    "month first": stamped("%m/%d/%Y %I:%M:%S %p"),
    "named month": stamped("%b %d, %Y %H:%M:%S"),
    "offset": stamped("%Y-%m-%dT%H:%M:%S+02:00"),
    "unpadded and mixed": "at\n2024-3-12 9:05:30.000\n2024-3-12 13:00\n2024-3-13 0:15:00\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_an_ordinary_file_reads_like_a_clean_one(text):
    data = read(text)
    assert times(data) == RIGHT
    assert (data.start, data.end, data.unit, data.cycle) == (0, 1440, "min", 1440)


def test_columns_by_loose_name_or_position():
    text = CLEAN.replace("Date,Time", " DATE , time ")
    assert times(read(text, time=["Date", "Time"])) == times(read(text, time=[0, 1])) == RIGHT


def test_workbooks_frames_paths_and_text_files(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Report"], [], ["Date", "Time"], *([stamp.date(), stamp.time()] for stamp in STAMPS)):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    frames = pd.DataFrame({"at": STAMPS, "n": 1}), pd.DataFrame({"n": 1}, index=STAMPS), pd.Series(map(str, STAMPS))
    for source in (tmp_path / "log.xlsx", io.StringIO(CLEAN), *frames):
        assert times(nhpp.read_arrivals(source)) == RIGHT
    book.create_sheet("Read me", 0).append(["x"])
    book.save(tmp_path / "log.xlsx")
    data = nhpp.read_arrivals(tmp_path / "log.xlsx")
    assert times(data) == RIGHT
    assert "Took the sheet 'Sheet'" in str(data)
    book.create_sheet("April").append(["x"])
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(nhpp.DataError, match="pick one with sheet="):
        nhpp.read_arrivals(tmp_path / "log.xlsx")
    assert times(nhpp.read_arrivals(tmp_path / "log.xlsx", sheet=1)) == RIGHT


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.5\n4\n2.25\n", {}, [[1.5, 2.25, 4]]),
        ("1.5, 4, 2.25, 7", {}, [[1.5, 2.25, 4, 7]]),
        ("t\n1,5\n4\n2,25\n", {}, [[1.5, 2.25, 4]]),
        ("run;t\nb;1,5\na;4\nb;2\n", {"realization": "run"}, [[4], [1.5, 2]]),
        ("at\n9:30\n1:15 PM\n24:00\n", {"unit": "h"}, [[9.5, 13.25, 24]]),
        ("at\n03/04/2024 10:00\n03/05/2024 11:00\n", {"dayfirst": False}, [[600], [660]]),
        ("at\n20240312-0930\n", {"format": "%Y%m%d-%H%M"}, [[570]]),
        ("at\n2024-10-26T12:00Z\n2024-10-27T12:00Z\n", {"tz": "Europe/London"}, [[780], [720]]),
        (
            "at\n2024-03-12 23:00\n2024-03-13 01:00\n2024-03-13 22:30\n",
            {"window": ("22:00", "2:00")},
            [[1380, 1500], [1350]],
        ),
        ("time\n13.03.2024 09.30\n", {"format": "%d.%m.%Y %H.%M"}, [[570]]),
        ("d,t\n2024-03-11,45\n2024-03-11,130\n", {"time": ["d", "t"], "format": "%Y-%m-%d %H%M"}, [[45, 90]]),
        ("at\n1710149400\n1710237600\n", {"format": "%s", "tz": "Europe/Paris"}, [[630], [660]]),
        ("at\n1710149400000\n", {"format": "%s"}, [[570]]),
        (CLEAN, {"window": ("9:00", "12:00")}, [[545.5], []]),
        (CLEAN, {"where": {"Item": "tea"}}, [[780], [15]]),
        (CLEAN, {"days": ["Wed"]}, [[15]]),
        (CLEAN, {"cycle": None, "unit": "h"}, [[545.5 / 60, 13, 24.25]]),
        (CLEAN, {"cycle": "week"}, [[1440 + 545.5, 1440 + 780, 2880 + 15]]),
        ("order,at\n1,9:00\n1,9:00\n2,9:00\n", {"unique": "order"}, [[540, 540]]),
    ],
)
def test_options_and_other_layouts(text, options, expected):
    assert times(read(text, **options)) == [pytest.approx(row) for row in expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("at\n03/04/2024 10:00\n03/05/2024 11:00\n", "line 2.*dayfirst="),
        ("in,out\n9:00,9:05\n9:10,9:12\n", "time='in', time='out'"),
        ("Day,at\n1,9:00\n2,9:30\n", "would merge into one; pass realization='Day'"),
        ("Date,Time\n2024-03-11,11:30\n2024-03-11,12:30\n2024-03-11,1:15\n", "line 3.*add AM and PM"),
        ("Date,Time\n2024-03-11,11:30\n,12:30\n,13:15\n", "line 3.*fill each date down"),
        ("period,arrival_rate\n6AM-7AM,2\n7AM-8AM,5\n", "read_rates"),
        ("1,5\n2,25\n", "decimal="),
        ("at\n2024-03-12\n2024-03-13\n", "no times of day"),
        (CLEAN + "2024-03-13,25:61:00,tea\n", "line 5: '25:61:00' in column 'Time'"),
        (CLEAN + "2024-02-30,10:00:00,tea\n", "line 5.*not a date"),
        (CLEAN + "2024-03-13,soon,tea\n", "line 5: 'soon'"),
        (CLEAN + '2024-03-13,10:00:00,"tea\n2024-03-13,11:00:00,tea\n', "line 5: a quote is never closed"),
        ("t\n1\n2\nx\n4\n", "line 4"),
        ("", "no rows"),
        ("Date,Time\n", "no rows"),
        (b"\x89PNG\0\0\0\r", "not a text table"),
    ],
)
def test_doubt_and_damage_are_errors_that_name_the_place(text, message):
    with pytest.raises(nhpp.DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("at\n1710149400\n1710237600\n", 'format="%s"'), ("at,count\n9:00,5\n9:30,7\n10:00,9\n", "use read_counts")],
)
def test_other_kinds_of_data_get_a_warning(text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_small_hours_that_carry_the_evenings_date_stay_with_it():
    rows = [f"2024-03-{day},{time}\n" for day in (15, 16) for time in ("22:00", "23:30", "01:00")]
    with pytest.warns(UserWarning, match="taken as its night"):
        assert times(read("".join(rows), window=("22:00", "02:00"), unit="h")) == [[22, 23.5, 25]] * 2


def test_every_dropped_row_is_counted():
    with pytest.warns(UserWarning, match="dropped 1 row with no time, the first at .*line 5"):
        data = read(CLEAN + "2024-03-13,,tea\n", window=("9:00", "24:00"), where={"Item": "tea"})
    for note in ("Read 4 rows", "Dropped 1 row where", "Dropped 1 row with no time", "Dropped 1 row outside"):
        assert note in str(data)


def log(counts):
    """So many arrivals on each day from Monday 4 March 2024, spread over the day."""
    first = pd.Timestamp("2024-03-04")
    return pd.Series([first + pd.Timedelta(days=day + (i + 0.5) / n) for day, n in enumerate(counts) for i in range(n)])


@pytest.mark.parametrize(
    ("counts", "empty", "days"),
    [([50, 0, 60, 55], "auto", 3), ([1, 0, 2, 1], "auto", 4), ([50, 0, 60], "count", 3), ([1, 0, 2], "skip", 2)],
)
def test_an_empty_day_is_closed_or_a_true_zero(counts, empty, days):
    data = nhpp.read_arrivals(log(counts), empty=empty)
    assert len(data) == days
    assert "2024-03-05" in str(data)


def test_partial_weeks_and_a_closed_day_change_only_their_own_divisor():
    counts = [0, 0, 30, 40, 50, 60, 70, 10, 20, 50, 0, 50, 60, 90, 30]
    rate = nhpp.fit_leemis(nhpp.read_arrivals(log(counts), cycle="week", unit="d"))
    assert np.diff(rate.cumulative(np.arange(8))) == pytest.approx([20, 20, 40, 40, 50, 60, 80])


def test_a_hole_in_the_log_is_left_out_of_the_divisor():
    stamps = log([48, 48])
    watched = [("2024-03-04", "2024-03-05 06:00"), ("2024-03-05 12:00", "2024-03-05")]
    data = nhpp.read_arrivals(stamps[~stamps.between("2024-03-05 06:00", "2024-03-05 12:00")], observed=watched)
    assert nhpp.fit_steps(data, [0, 360, 720, 1440]).rates == pytest.approx([2 / 60] * 3)


def test_an_export_cut_at_midnight_has_two_half_nights():
    data = nhpp.read_arrivals(log([96] * 3), window=("22:00", "02:00"), unit="h")
    assert nhpp.fit_steps(data, [22, 24, 26]).rates == pytest.approx([4, 4])


def test_a_file_past_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    (tmp_path / "log.csv").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(nhpp.DataError, match="the limit is 50,000,000 rows"):
        nhpp.read_arrivals(tmp_path / "log.csv")


@pytest.mark.parametrize("options", [{}, {"format": "%Y-%m-%dT%H:%M:%S%z"}], ids=["guessed", "with a format"])
@pytest.mark.parametrize(("offset", "hour_in_utc"), [("-05:00", 14), ("-03:30", 12.5), ("+05:30", 3.5)])
def test_an_offset_keeps_its_sign(offset, hour_in_utc, options):
    text = f"at\n2024-03-12T09:00:00{offset}\n"
    assert times(read(text, **options)) == [[9 * 60]]
    assert times(read(text, tz="UTC", **options)) == [[hour_in_utc * 60]]
