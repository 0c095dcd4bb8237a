"""Files longer than their sample, and limits."""

import csv
import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import stamps, text, times, total, workbook

import simpy_nhpp as nhpp
from simpy_nhpp.files._table import blocks, cells, delimited, limits

# About 1.4 MB, which is several blocks.
AT = stamps(30_000, days=12)
LINES = [f"{at},café,{n},some words" for n, at in enumerate(AT)]
HEADER = "at,shop,n,note"


def with_late(line, at=25_000):
    return text(HEADER, *LINES[:at], line, *LINES[at:])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{AT[0]},Smith, Jo,1,x", "line 25002: more cells"),
        (f"{AT[0]};café;1;x", "line 25002: its cells are separated in another way"),
        (f'{AT[0]},"café,1,x', "line 25002: a quote is never closed"),
        ("20240304-0900,café,1,x", "line 25002: '20240304-0900'"),
    ],
)
def test_a_late_fault_is_refused_by_its_line(line, message):
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.read_arrivals(with_late(line), time="at", where={"shop": "café"})


@pytest.mark.parametrize(
    ("line", "more"),
    [
        (",,,", 0),
        ("", 0),
        ("Mar 4 2024 9:00 AM,café", 1),
        (f'{AT[0]}, café ,1,"a\n""b"",\nc"', 1),
        (f"{AT[0]},{'x' * 99},1,", 0),
    ],
)
def test_a_late_oddity_is_read(line, more):
    assert total(nhpp.read_arrivals(with_late(line), where={"shop": "café"})) == len(AT) + more


def test_lines_are_counted_through_quoted_line_ends_that_cross_blocks():
    rows = [f'{at},"one\ntwo\nthree, four five six"' for at in AT]
    with pytest.raises(nhpp.DataError, match=f"line {3 * len(AT) + 2}: 'soon'"):
        nhpp.read_arrivals(text("at,note", *rows, "soon,x"))


def test_an_encoding_that_changes_late_keeps_each_name():
    contents = "\n".join([HEADER, *LINES[:25_000], ""]).encode() + "\n".join(LINES[25_000:]).encode("cp1252")
    assert total(nhpp.read_arrivals(io.BytesIO(contents), where={"shop": "café"})) == len(AT)


def test_dates_that_turn_unambiguous_only_at_the_end():
    data = nhpp.read_arrivals(text("at", *(f"{at:%m/%d/%Y %H:%M:%S}" for at in AT)))
    assert times(data) == times(nhpp.read_arrivals(pd.Series(AT)))


@pytest.mark.parametrize("days_after", [6, 20], ids=["never shown", "shown"])
def test_an_order_of_dates_that_changes_is_refused(days_after):
    january = [f"{day}/01/2024 09:00" for day in range(20, 32)]
    february = [f"02/{day:02}/2024 09:00" for day in range(1, days_after)]
    with pytest.raises(nhpp.DataError, match=r"other way round|one order"):
        nhpp.read_arrivals(text("at", *january, *february), bad_rows="skip")


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet", "frame", "xlsx"])
def test_a_column_that_starts_out_empty_is_still_seen(form):
    at = AT[: 3000 if form == "xlsx" else None]
    came = [None] * (len(at) * 5 // 6) + at[len(at) * 5 // 6 :]
    frame = pd.DataFrame({"left": at, "came": came})
    source = {
        "csv": lambda: io.StringIO(frame.to_csv(index=False)),
        "jsonl": lambda: io.StringIO(frame.to_json(orient="records", lines=True, date_format="iso")),
        "parquet": lambda: io.BytesIO(frame.to_parquet()),
        "frame": lambda: frame,
        "xlsx": lambda: workbook(["left", "came"], *zip(at, came)),
    }[form]()
    with pytest.raises(nhpp.DataError, match="time='left', time='came'"):
        nhpp.read_arrivals(source)


CELL = st.text('ab ,"\n', max_size=4)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.lists(CELL, min_size=3, max_size=3), min_size=1, max_size=4), st.booleans())
def test_each_way_of_splitting_agrees_with_the_csv_module(rows, quoted):
    rows, file = [[first, middle.lstrip(), last] for first, middle, last in rows], io.StringIO()
    csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL).writerows(rows)
    block = blocks.parse(file.getvalue().encode(), 1, blocks.Layout(",", 3, 3), [0, 2])
    filled = [row for row in rows if "".join(row).strip()]
    for j in (0, 2):
        assert [cell.strip() for cell in cells.texts(block.columns[j])] == [row[j].strip() for row in filled]


def test_labels_that_share_a_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(cells, "_hashes", lambda column: np.zeros(len(column), np.uint64))
    assert cells.factorize(np.array([b"north side", b"south side", b"north side"]))[0].tolist() == [0, 1, 0]


def peak_memory(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_columns_that_are_not_needed(tmp_path):
    (tmp_path / "wide.csv").write_text("at,note\n" + "".join(f"{at},{'x' * 1000}\n" for at in AT))
    assert peak_memory(lambda: nhpp.read_arrivals(tmp_path / "wide.csv")) < 15e6  # the file has 30 MB


@pytest.mark.parametrize(
    ("limit", "start", "piece", "message"),
    [
        ("MAX_BYTES", b"at\n", b"9:00" + b" " * 1000 + b"\n", "unpacked"),
        ("MAX_ROWS", b"at\n", b"1\n", "rows"),
        ("MAX_LINE", b"at\n", b"x", "too long a line"),
        ("MAX_PIECE", b"[", b"1,", "one JSON document"),
    ],
)
def test_a_small_file_that_unpacks_past_a_limit_is_refused_in_little_memory(limit, start, piece, message, monkeypatch):
    monkeypatch.setattr(limits, limit, 2**20)
    packed = gzip.compress(start) + gzip.compress(piece * (2**20 // len(piece))) * 100

    def refused():
        with pytest.raises(nhpp.DataError, match=message):
            nhpp.read_arrivals(io.BytesIO(packed))

    assert peak_memory(refused) < 10e6


def test_a_stray_cell_at_a_sheets_far_corner_costs_nothing():
    book = workbook(["at"], *([at] for at in AT[:5]), change=lambda book: book.active.cell(1_048_576, 16_384, "x"))
    assert total(nhpp.read_arrivals(book)) == 5


def test_far_dates_are_refused_by_every_reader():
    lines = ["at,calls", "2024-03-04 09:00,1", "2024-03-04 10:00,2", "9999-12-31 00:00,3"]
    for reader in (nhpp.read_arrivals, nhpp.read_counts, nhpp.read_rates):
        with pytest.raises(nhpp.DataError, match=r"line 4.*placeholder"):
            reader(text(*lines))
    with pytest.raises(nhpp.DataError, match="the limit is 1,000,000"):
        nhpp.read_arrivals(text(*lines), observed=[("2024-03-04", "9999-12-31")], rows="arrivals")


@pytest.mark.parametrize("reader", [nhpp.read_arrivals, nhpp.read_counts, nhpp.read_rates])
def test_running_out_of_memory_gives_a_message(reader, monkeypatch):
    monkeypatch.setattr(delimited, "parse", lambda *_: bytes(2**62))
    with pytest.raises(MemoryError, match="not enough memory to read"):
        reader(text("at,n", "9:00,1"))
