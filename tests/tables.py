"""Invented tables for the readers' tests."""

import datetime as dt
import io

import numpy as np

MONDAY = dt.datetime(2024, 3, 4)


def text(*lines):
    return io.StringIO("\n".join(lines) + "\n")


def times(data):
    return [row.tolist() for row in data.times]


def total(data):
    return sum(map(len, data.times))


def stamps(n, days=10, seed=0):
    """So many simulated arrivals between 08:00 and 18:00, in order, to the second."""
    rng = np.random.default_rng(seed)
    seconds = np.sort(86400 * rng.integers(days, size=n) + rng.integers(8 * 3600, 18 * 3600, n))
    return [MONDAY + dt.timedelta(seconds=second) for second in seconds.tolist()]


def workbook(*rows, change=None):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if change:
        change(book)
    book.save(file)
    return io.BytesIO(file.getvalue())
