"""Packing, formats, typed cells, and lists of files."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import zipfile

import pandas as pd
import pytest
from tables import text, times, total, workbook

import simpy_nhpp as nhpp

AT = pd.to_datetime(["2024-03-04 09:05", "2024-03-04 09:40", "2024-03-05 10:10"])
FRAME = pd.DataFrame({"shop": ["a", "b", "a"], "at": AT})
CSV = FRAME.to_csv(index=False).encode()
RIGHT = [[545, 580], [610]]
RECORDS = [{"id": n, "visit": {"at": str(at)}} for n, at in enumerate(AT)]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name.replace("_", "."), contents)
    return file.getvalue()


def lines(pattern):
    return "".join(at.strftime(pattern) + "\n" for at in AT).encode()


FILES = {
    "gz": lambda: gzip.compress(CSV),
    "bz2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(README_txt="About this log", log_csv=CSV),
    "gz in a zip": lambda: zipped(log_csv_gz=gzip.compress(CSV)),
    "a zip of two months": lambda: zipped(a_csv=FRAME[:1].to_csv(), b_csv=FRAME[1:].to_csv()),
    "a workbook in a zip": lambda: zipped(log_xlsx=workbook(["at"], *([at] for at in AT)).getvalue()),
    "parquet": FRAME.to_parquet,
    "parquet with an index": FRAME.set_index("at").to_parquet,
    "parquet with a zone": FRAME.assign(at=AT.tz_localize("Asia/Tokyo")).to_parquet,
    **{
        f"json by {orient}": lambda orient=orient: FRAME.to_json(orient=orient, date_format="iso").encode()
        for orient in ("records", "columns", "index", "split", "table", "values")
    },
    "json in a wrapper": lambda: json.dumps({"meta": {"page": 1}, "items": RECORDS}, indent=1).encode(),
    "json of lists": lambda: json.dumps({"at": list(map(str, AT))}).encode(),
    "json of stamps": lambda: json.dumps(list(map(str, AT))).encode("utf-16"),
    "json with a header": lambda: json.dumps([["n", "at"], *(["x", str(at)] for at in AT)]).encode(),
    "json lines": lambda: gzip.compress("\r".join(map(json.dumps, RECORDS)).encode()),
    "common log": lambda: lines('192.0.2.1 - - [%d/%b/%Y:%H:%M:%S -0400] "GET /a b HTTP/1.0" 200 -'),
    "combined log": lambda: lines(r'::1 - ann [%d/%b/%Y:%H:%M:%S +0000] "GET / HTTP/1.1" 200 5 "-" "A (b; \"c\", d)"'),
    "w3c log": lambda: b"#Version: 1.0\n#Fields: date time c-ip\n" + lines("%Y-%m-%d %H:%M:%S 192.0.2.1"),
    "mail": lambda: lines("%a, %d %b %Y %H:%M:%S -0800 (PST)"),
    "mail with a zone's name": lambda: lines("%a, %d %b %Y %H:%M EST"),
    "unix": lambda: lines("%a %b %d %H:%M:%S %Y"),
    "compact": lambda: lines("%Y%m%dT%H%M%SZ"),
}


@pytest.mark.parametrize("contents", FILES.values(), ids=FILES)
def test_each_format_is_known_by_its_contents(contents, tmp_path):
    (tmp_path / "log").write_bytes(contents())
    assert times(nhpp.read_arrivals(tmp_path / "log")) == times(nhpp.read_arrivals(io.BytesIO(contents()))) == RIGHT


@pytest.mark.parametrize("name", ["gz", "bz2", "xz", "zip", "parquet", "json by records", "a workbook in a zip"])
def test_a_file_that_is_cut_short_is_refused(name):
    with pytest.raises(nhpp.DataError):
        nhpp.read_arrivals(io.BytesIO(FILES[name]()[:-12]))


def test_the_fields_of_an_access_log_and_a_zones_name_have_their_meaning():
    log = FILES["common log"]().replace(b"200", b"404", 1)
    assert times(nhpp.read_arrivals(io.BytesIO(log), where={"status": 200}, tz="UTC")) == [[820], [850]]
    assert times(nhpp.read_arrivals(io.BytesIO(FILES["mail with a zone's name"]()), tz="UTC"))[1] == [910]


def test_a_list_of_files_is_one_log(tmp_path):
    FRAME[:2].to_csv(tmp_path / "march.csv", index=False)
    FRAME[2:][["at", "shop"]].rename(columns=str.upper).to_parquet(tmp_path / "april.parquet")
    files = [tmp_path / "march.csv", text("shop,at"), tmp_path / "april.parquet"]
    assert times(nhpp.read_arrivals(files, where={"shop": "a"})) == [[545], [610]]
    for others, message in (
        (text("shop,at", "a,2024-03-06 09:00", "a,soon"), "the file, line 3: 'soon'"),
        (text("shop,when", "a,2024-03-06 09:00"), "needs one column 'at'"),
        (files[0], "given twice"),
    ):
        with pytest.raises(nhpp.DataError, match=message):
            nhpp.read_arrivals([files[0], others])


def test_one_file_settles_the_order_of_dates_for_all():
    assert len(nhpp.read_arrivals([text("at", "12/03/2024 09:00"), text("at", "13/03/2024 09:00")])) == 2


def test_files_with_no_dates_are_a_realization_each():
    assert times(nhpp.read_arrivals([text("at", "9:00", "9:30"), text("at", "9:10")])) == [[540, 570], [550]]
    counts = nhpp.read_counts([text("at,n", "9:00,1", "9:30,2"), text("at,n", "9:00,3", "9:30,4")])
    assert counts.counts.tolist() == [[1, 2], [3, 4]]


def test_exports_that_overlap_get_a_warning():
    with pytest.warns(UserWarning, match="2 rows of .* count twice"):
        nhpp.read_arrivals([FRAME, FRAME[1:]])


BAD = {
    "an average": CSV + b"Average,3\n",
    "a repeated header": CSV + b"shop,at\n",
    "too many cells": CSV + b"a,b,2024-03-05 11:00\n",
    "no such day": CSV + b"a,2024-02-30 11:00\n",
    "a placeholder": CSV + b"a,9999-12-31 00:00\n",
    "a placeholder in the past": CSV + b"a,1970-01-01 00:00\n",
    "a broken record": b"\n" + "\n".join(map(json.dumps, RECORDS)).encode() + b'\n{"id": 4, "vi',
    "not a request": b"\n" + FILES["common log"]() + b"rm: cannot remove\n",
}


@pytest.mark.parametrize("contents", BAD.values(), ids=BAD)
def test_a_bad_row_is_refused_by_its_line_or_skipped_and_counted(contents):
    with pytest.raises(nhpp.DataError, match=r'line 5.*bad_rows="skip"'):
        nhpp.read_arrivals(io.BytesIO(contents))
    data = nhpp.read_arrivals(io.BytesIO(contents), bad_rows="skip")
    assert times(data) == RIGHT
    assert "Dropped 1 row that could not be read, the first at the file, line 5" in str(data)


def test_skipping_is_no_cure_for_a_fault_in_the_whole_column():
    march = [f"03/{day:02}/2024 09:00" for day in range(1, 18)]
    with pytest.raises(nhpp.DataError, match="pass dayfirst=False"):
        nhpp.read_arrivals(text("at", *march), dayfirst=True, bad_rows="skip")
    with pytest.raises(nhpp.DataError, match=r"fix the format$"):
        nhpp.read_arrivals(text("at", *march), format="%Y-%m-%d %H:%M", bad_rows="skip")
    with pytest.warns(UserWarning, match="skipped 11 rows"):
        nhpp.read_arrivals(text("at", *march, *["soon"] * 11), bad_rows="skip")


def test_a_skipped_count_was_not_observed_and_a_skipped_total_is_no_day():
    table = text("Day,9:00,10:00", "Mon,1,oops", "Tue,3,4", "Total,4,4")
    assert nhpp.fit_steps(nhpp.read_counts(table, bad_rows="skip", unit="h")).rates.tolist() == [2, 4]
    with pytest.warns(UserWarning, match="row of totals at the file, line 4"):
        assert nhpp.read_rates(text("t,rate", "0,1", "5,2", "Total,3"), bad_rows="skip").total == 15


def test_rare_events_and_two_studies_are_not_placeholders():
    years = [f"{year}-03-04 09:00" for year in (1851, 1853, 1870, 1871, 1902, 1910, 1931, 1962)]
    assert total(nhpp.read_arrivals(text("at", *years), cycle=None, unit="d")) == 8
    studies = [f"{year}-03-04 09:{minute:02}" for year in (2014, 2024) for minute in range(0, 60, 7)]
    with pytest.warns(UserWarning, match="no rows on 3,652 days, taken as closed, which gives 9 arrivals"):
        assert len(nhpp.read_arrivals(text("at", *studies))) == 2


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["Wed Apr 03 09:00:00 +0200 2024"], {"format": "%a %b %d %H:%M:%S %z %Y"}, [[540]]),
        (["-0330 03-04-2024 09:00"], {"format": "%z %d-%m-%Y %H:%M", "tz": "UTC"}, [[750]]),
        (
            ["01/04/2024 09:00", "2 April 2024 10:00", "20240403 1100"],
            {"format": "mixed", "dayfirst": True},
            [[540], [600], [660]],
        ),
        (["13/04/2024 09:00", "04/14/2024 10:00"], {"format": "mixed"}, [[540], [600]]),
        (["2024-04-01T09:00+02:00", "2024-04-02 10:00:30.0+01:00"], {"format": "ISO8601"}, [[540], [600.5]]),
        (["Feb 28 09:00", "Feb 29 10:00", "Mar 01 11:00"], {"format": "%b %d %H:%M"}, [[540], [600], [660]]),
        (["Dec 31 09:00", "Jan 01 10:00"], {"format": "%b %d %H:%M"}, [[540], [600]]),
        (["at 09:00", "at 10:00"], {"format": "at %H:%M", "cycle": "day"}, [[540, 600]]),
        (["1710149400000000"], {"format": "%s"}, [[570]]),
    ],
)
def test_a_format_means_what_it_means_to_pandas(cells, options, expected):
    assert times(nhpp.read_arrivals(pd.Series(cells, name="t"), **options)) == expected


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["Mon 09:00", "Tue 10:00"], {"format": "%a %H:%M"}, "weekdays but no dates"),
        (["Mar 25 09:00"], {"format": "%b %d %H:%M", "days": ["Mon"]}, "no year"),
        (["Mar 25 09:00"], {"format": "%b %d %H:%M", "cycle": "week"}, "no year"),
        (["2024-04-01 09:00", "04/02/2024 09:00"], {"format": "ISO8601"}, "line 3"),
    ],
)
def test_what_a_format_leaves_out_is_not_made_up(cells, options, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_arrivals(text("t", *cells), **options)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index(["shop", "at"]).assign(x=1.5),
        FRAME.set_index("at", drop=False),
        FRAME.astype("category"),
        FRAME.assign(at=AT.to_period("min")),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame({"date": AT.date, "time": AT.time}),
        pd.DataFrame({"date": AT.normalize(), "time": AT - AT.normalize()}),
        pd.DataFrame({"x": 1.5}, index=AT.astype(str)),
    ],
    ids=["levels", "a copy", "categories", "periods", "arrow", "objects", "timedeltas", "an index of text"],
)
def test_a_frames_index_and_types_keep_their_meaning(frame):
    assert times(nhpp.read_arrivals(frame)) == RIGHT


def test_positions_count_only_a_frames_columns():
    frame = pd.DataFrame({0: [1.0, 2], 1: [10.0, 20]}).rename_axis("id")
    assert times(nhpp.read_arrivals(frame, time=1)) == times(nhpp.read_arrivals(frame, time=-1)) == [[10, 20]]


def test_typed_tables_of_rates_and_counts():
    table = pd.DataFrame({"shop": "a", "hour": [9, 10, 11], "staff": [1, 2, 3], "rate": [5, 6, 7.0]})
    assert nhpp.read_rates(table.set_index(["shop", "hour"]), unit="h").edges.tolist() == [9, 10, 11, 12]
    nullable = pd.DataFrame({"t": [0, 1], "rate": pd.array([1.125, 2.375], dtype="Float64")})
    assert nhpp.read_rates(nullable, decimal=",").rates.tolist() == [1.125, 2.375]
    binned = pd.cut(pd.Series([1, 2, 7]), [0, 5, 15]).value_counts(sort=False)
    counts = nhpp.read_counts(binned.rename("count").rename_axis("t"))
    assert (counts.edges.tolist(), counts.counts.tolist()) == ([0, 5, 15], [[2, 1]])
    assert times(nhpp.read_arrivals(pd.Series(pd.to_timedelta([1, 30], "h")), unit="h")) == [[1, 30]]


def test_a_workbooks_numbers_are_not_parsed_again():
    book = workbook(["t", "rate"], [0, 1.125], [1, "2,5"], [2, 2.375])
    assert nhpp.read_rates(book, decimal=",").rates.tolist() == [1.125, 2.5, 2.375]


def test_a_merged_cell_labels_each_of_its_rows_but_is_counted_once():
    file = io.BytesIO()
    FRAME.assign(shop=[7, 7, 8], x="y").set_index(["shop", "at"]).to_excel(file)
    assert times(nhpp.read_arrivals(io.BytesIO(file.getvalue()), where={"shop": 7}))[0] == [545, 580]
    book = workbook(["at", "n"], ["9:00", 5], ["10:00"], change=lambda book: book.active.merge_cells("B2:B3"))
    with pytest.raises(nhpp.DataError, match=r"row 3.*count twice"):
        nhpp.read_counts(book)


@pytest.mark.parametrize(
    ("reader", "rows", "options", "message"),
    [
        (
            nhpp.read_counts,
            [["time", "staff", "calls"], ["9:00", 2, "=5+6"], ["10:00", 3, "=7+8"]],
            {},
            "no saved value",
        ),
        (nhpp.read_arrivals, [["at"], [AT[0]], ["=A2+0.1"], [AT[2]]], {}, "row 3.*no saved value"),
        (nhpp.read_arrivals, [["at"], [AT[0]], ["#REF!"], [AT[2]]], {}, "row 3: '#REF!'"),
        (nhpp.read_arrivals, [["at", "no"], [AT[0], 1], [AT[1], "#REF!"]], {"unique": "no"}, "row 3: '#REF!'"),
        (nhpp.read_arrivals, [["arrived at", "left"], ["=B2-0.1", AT[0]], ["=B3-0.1", AT[1]]], {}, "more than one"),
    ],
)
def test_formulas_with_no_value_and_errors_do_not_vanish(reader, rows, options, message):
    with pytest.raises(nhpp.DataError, match=message):
        reader(workbook(*rows), **options)


def test_formulas_in_a_column_that_is_not_needed_do_no_harm():
    assert times(nhpp.read_arrivals(workbook(["at", "tax"], *([at, "=1+1"] for at in AT)))) == RIGHT


@pytest.mark.parametrize("as_numbers", [False, True])
def test_a_workbook_that_counts_from_1904(as_numbers):
    def change(book):
        book.epoch = dt.datetime(1904, 1, 1)

    days = [(at.date() - dt.date(1904, 1, 1)).days if as_numbers else at.date() for at in AT]
    data = nhpp.read_arrivals(workbook(["Date", "Time"], *zip(days, AT.time), change=change))
    assert (times(data), data.labels[0]) == (RIGHT, dt.date(2024, 3, 4))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("rain_1h,at,volume", "0.5,{},41"),
        ("at,line1", "{},41"),
        ("place,at,unit", "Main St; Station 3; north,{},7"),
        ("place,at,unit", "Main St; 2024-03-25 08:00:00; north,{},7"),
        ("at,tags", "{},a|b"),
    ],
)
def test_the_separator_is_the_one_that_gives_each_cell_a_heading(header, row):
    lines = [header, *(row.format(f"2024-03-25 09:{minute:02}:00") for minute in range(20))]
    for options in ({"rows": "arrivals"}, {"time": "at"}):
        assert times(nhpp.read_arrivals(text(*lines), **options)) == [list(range(540, 560))]


@pytest.mark.parametrize(("header", "rest"), [(["at"], ""), (["at;n"], ";3"), ([], ";3")])
def test_a_comma_in_a_title_is_no_separator(header, rest):
    rows = [f"2024-03-25 09:00:07,500{rest}", f"2024-03-25 09:30:01,250{rest}"]
    assert times(nhpp.read_arrivals(text("Log, March", *header, *rows), unit="s")) == [[32407.5, 34201.25]]


def test_a_total_does_not_outvote_the_one_row_above_it():
    source = text("time,a,b,c", "2024-03-25 09:05,,,", "Total,3,4.5,2")
    assert times(nhpp.read_arrivals(source, bad_rows="skip")) == [[545]]
