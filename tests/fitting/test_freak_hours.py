"""One freak hour is named, can be left out as advised, and does not make its hour wild on other days."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import simpy_nhpp as nhpp

WINDOW = ("11:00", "17:00")


def table_with(freak, days=28, usual=100):
    """Poisson counts, but for 13:00 on one Wednesday."""
    hours = [
        day + pd.Timedelta(hours=hour) for day in pd.date_range("2025-03-03", periods=days) for hour in range(11, 17)
    ]
    table = pd.DataFrame({"at": hours, "calls": np.random.default_rng(1).poisson(usual, len(hours))})
    table.loc[table["at"] == "2025-03-05 13:00", "calls"] = freak
    return table


@pytest.mark.parametrize(
    ("freak", "days", "cycle"),
    [(500, 28, "week"), (500, 14, "week"), (300, 12, "day"), (5000, 28, "day"), (3, 28, "day")],
)
def test_it_is_named_and_its_hour_stays_poisson_on_other_days(freak, days, cycle):
    fitted = nhpp.fit_random_rate(nhpp.read_counts(table_with(freak, days), cycle=cycle, window=WINDOW))
    assert re.findall(r"[\d-]+ from \S+ to \S+ \([\d,]+", str(fitted)) == [f"2025-03-05 from 13:00 to 14:00 ({freak:,}"]
    assert fitted.total * days / (7 if cycle == "week" else 1) == pytest.approx(table_with(freak, days)["calls"].sum())
    counts = np.array([len(day) for day in nhpp.sample_paths(fitted, 400, rng=1, start=780, end=840)])
    assert counts.var() / counts.mean() == pytest.approx(1, abs=4 * (2 / 400) ** 0.5)


@pytest.mark.filterwarnings("ignore:dropped .* rows outside the observed time", "ignore:took 1 blank count")
@pytest.mark.parametrize("cycle", ["day", "week"])
def test_the_advice_leaves_it_out(cycle):
    table = table_with(500)
    seconds = np.random.default_rng(1).uniform(0, 3600, table["calls"].sum())
    log = pd.DataFrame({"at": table["at"].repeat(table["calls"]) + pd.to_timedelta(seconds, unit="s")})
    # The log was also off for a morning.
    observed = [("2025-03-03", "2025-03-11 11:00"), ("2025-03-11 15:00", "2025-03-30")]
    log = log[~log["at"].between(observed[0][1], observed[1][0])]
    advice = re.search(
        r"observed=(\[.*\])",
        str(nhpp.fit_random_rate(nhpp.read_arrivals(log, cycle=cycle, window=WINDOW, observed=observed))),
    )
    as_advised = nhpp.read_arrivals(log, cycle=cycle, window=WINDOW, observed=ast.literal_eval(advice[1]))
    for data in (as_advised, nhpp.read_counts(table_with(None), cycle=cycle, window=WINDOW)):
        fitted = nhpp.fit_random_rate(data)
        assert "freak" not in str(fitted)
        assert fitted.mean(810 + 2880 * (cycle == "week")) == pytest.approx(100 / 60, rel=0.1)


def test_a_rush_that_comes_often_is_no_freak():
    table = table_with(500)
    table.loc[table["at"].isin(pd.date_range("2025-03-07 13:00", periods=4, freq="5D")), "calls"] = 500
    fitted = nhpp.fit_random_rate(nhpp.read_counts(table, window=WINDOW))
    assert "freak" not in str(fitted)
    assert np.std([len(day) for day in nhpp.sample_paths(fitted, 400, rng=1, start=780, end=840)]) > 100


@pytest.mark.parametrize(
    ("hours", "begins"), [(range(17, 23), 17), (range(17, 23), 13), (range(9, 15), 9), (range(2, 8), 1)]
)
def test_a_forecast_that_starts_later_keeps_each_weekdays_kinds(hours, begins):
    rates = np.zeros((8, 7, 24))
    rates[:, :, hours] = 100
    rates[::2, 0] = 0
    data = nhpp.Counts(np.arange(169), np.random.default_rng(1).poisson(rates).reshape(8, 168), unit="h", cycle=168)
    forecast = nhpp.StepRate(np.arange(begins, 169), rates.mean(axis=0).ravel()[begins:])
    paths = nhpp.sample_paths(nhpp.fit_random_rate(data, mean=forecast), 100, rng=1)
    is_shut = np.array([np.histogram(path, np.arange(0, 169, 24))[0] == 0 for path in paths])
    assert is_shut[:, 0].mean() == pytest.approx(0.5, abs=0.2)
    assert not is_shut[:, 1:].any()
