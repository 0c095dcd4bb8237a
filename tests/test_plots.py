import sys

import numpy as np
import pytest
from known import WAGON, observe

import simpy_nhpp as nhpp

pytestmark = pytest.mark.usefixtures("folder")
DAYS = observe(WAGON.shift(10), 5, 1, unit="h", cycle=24)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_line_is_the_rate_and_the_bars_hold_the_data():
    ax = nhpp.plot_rate(WAGON.shift(10), DAYS)
    t, heights = ax.lines[0].get_data()
    assert heights == pytest.approx(np.interp(t, [10, 11.5, 12.5, 14.5], [1, 16, 16, 4]))
    bars, edges, _ = ax.patches[0].get_data()
    assert bars @ np.diff(edges) == pytest.approx(sum(map(len, DAYS.times)) / 5)


def test_clock_data_gets_a_clock_axis():
    ax = nhpp.plot_rate(nhpp.fit_leemis(DAYS))
    assert (ax.xaxis.get_major_formatter()(13.5, 0), ax.get_ylabel()) == ("13:30", "arrivals per hour")


def test_the_cumulative_has_its_band():
    rate = nhpp.fit_leemis(DAYS)
    ax = nhpp.plot_cumulative(rate, DAYS, level=0.9)
    assert legend(ax) == ["observed mean", "rate", "90% confidence band"]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(rate.confidence_band(14.5, 0.9)[1])


def test_a_label_stays_text():
    ax = nhpp.plot_rate(WAGON, label=r"_from $5 to $\nope")
    ax.figure.savefig("plot.png")  # it would fail here if read as mathematics
    assert legend(ax) == [r" _from \$5 to \$\nope"]


def test_an_endless_rate_needs_an_end():
    with pytest.raises(ValueError, match="end="):
        nhpp.plot_rate(WAGON.repeat())
    assert nhpp.plot_rate(WAGON.repeat(), end=9).get_xlim() == (0, 9)


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        nhpp.plot_rate(WAGON)


def test_a_random_rate_shows_the_range_of_its_days():
    rate = nhpp.RandomRate(nhpp.StepRate([0, 24], [80]), cv=0.3)
    for ax, top in ((nhpp.plot_rate(rate), 80), (nhpp.plot_cumulative(rate), 1920)):
        # Nine days in ten have a factor below 1.39. Poisson noise, and the top of 24 bars, add a little.
        assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(1.42 * top, rel=0.06)
        assert legend(ax) == ["rate", "8 days in 10"]


def test_overdispersed_days_get_the_band_between_days():
    rate = nhpp.fit_steps(nhpp.Counts([0, 1], [[800], [1200], [950], [1300]], unit="h", cycle=24))
    ax = nhpp.plot_cumulative(rate)
    assert legend(ax)[-1] == "95% confidence band, from the spread between days"
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(rate.confidence_band(1, between_days=True)[1])


def test_a_huge_random_rate_gets_its_range_of_days():
    ax = nhpp.plot_rate(nhpp.RandomRate(nhpp.StepRate([0, 1], [1e9]), cv=0.1))
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    # From 20 paths, each of these two quantiles has a standard error of 0.04.
    assert [heights.min() / 1e9, heights.max() / 1e9] == pytest.approx([0.87, 1.13], abs=3 * 0.04)
