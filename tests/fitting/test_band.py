import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from known import WAGON
from scipy import stats

import simpy_nhpp as nhpp

TABLE = np.array([[300, 500], [500, 700], [450, 500], [500, 800], [300, 400], [350, 700]])
VARIED = nhpp.Counts([0, 1, 2], TABLE)


def days_that_vary(rng, days, cv, partial):
    """Simulated days of a rate with the lunch wagon's shape, from 0 to 4.5. Some miss the start, and some the end."""
    watches = [[(0, 4.5)], [(0, 2)], [(1, 4.5)]] if partial else [[(0, 4.5)]]
    observed = [watches[day % len(watches)] for day in range(days)]
    factors = rng.gamma(cv**-2, cv**2, days) if cv else np.ones(days)
    times = [WAGON.inverse(rng.uniform(0, WAGON.total, rng.poisson(4 * WAGON.total * factor))) for factor in factors]
    seen = [day[(day > low) & (day < high)] for day, [(low, high)] in zip(times, observed)]
    return nhpp.Realizations(seen, end=4.5, observed=observed)


@pytest.mark.filterwarnings("ignore:the fit")
@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("fitter", [nhpp.fit_leemis, lambda days: nhpp.fit_steps(days, [0, 1, 1.5, 2, 3, 4.5])])
def test_the_band_between_days_covers_overdispersed_days(fitter, partial):
    rng, trials, t = np.random.default_rng(1), 200, np.array([1.5, 4.5])
    bands = [
        fitter(days_that_vary(rng, 9, 0.25, partial)).confidence_band(t, 0.8, between_days=True) for _ in range(trials)
    ]
    low, high = np.swapaxes(bands, 0, 1)
    truth = 4 * WAGON.cumulative(t)
    assert ((low < truth) & (truth < high)).mean(axis=0) == pytest.approx(0.8, abs=3.5 * (0.8 * 0.2 / trials) ** 0.5)


def test_on_whole_days_it_is_students_interval():
    times = [np.r_[np.linspace(0.001, 0.999, first), np.linspace(1.001, 1.999, second)] for first, second in TABLE]
    days = nhpp.Realizations(times, end=2)
    for fit, t in [(nhpp.fit_steps(VARIED), 1), (nhpp.fit_steps(days, [0, 1, 2]), 1), (nhpp.fit_leemis(days), 2)]:
        expected = stats.ttest_1samp(TABLE[:, :t].sum(axis=1), 0).confidence_interval(0.9)
        assert fit.confidence_band(t, 0.9, between_days=True) == pytest.approx(expected)


def test_the_papers_band_is_kept_but_warns_of_overdispersed_days():
    with pytest.warns(UserWarning, match="variance/mean 53.0.*between_days=True"):
        band = nhpp.fit_steps(VARIED).confidence_band(2)
    assert band == pytest.approx(stats.norm.interval(0.95, 1000, (1000 / 6) ** 0.5))


def test_days_that_are_alike_get_the_poisson_band():
    fit = nhpp.fit_steps(nhpp.Counts([0, 1], [[9], [9], [9]]))
    assert fit.confidence_band(1, between_days=True) == fit.confidence_band(1)


def test_time_that_one_day_watched_alone_varies_as_the_totals_do():
    table = np.where([[True, day == 0] for day in range(6)], TABLE, np.nan)
    fit = nhpp.fit_steps(nhpp.Counts([0, 1, 2], table, observed=table > 0))
    cv = (TABLE[:, 0].var(ddof=1) - 400) ** 0.5 / 400
    assert fit.confidence_band(2, between_days=True)[1] > 900 + 1.96 * cv * 500


@pytest.mark.parametrize(("times", "observed"), [([[1]], None), ([[], []], None), ([[1], [3]], [[(0, 2)], [(2, 4)]])])
def test_it_needs_days_to_compare(times, observed, tmp_path):
    fit = nhpp.fit_leemis(nhpp.Realizations(times, end=4, observed=observed))
    nhpp.save(fit, tmp_path / "fit.json")
    for one in (fit, nhpp.load(tmp_path / "fit.json")):
        with pytest.raises(ValueError, match="two or more realizations"):
            one.confidence_band(1, between_days=True)


def test_the_spread_is_saved_beside_a_version_1_rate_and_is_pickled(tmp_path):
    fit, path = nhpp.fit_steps(VARIED), tmp_path / "fit.json"
    nhpp.save(fit, path)
    document = json.loads(path.read_text())
    assert (document["version"], set(document["rate"])) == (1, {"kind", "unit", "cycle", "edges", "rates", "band"})
    assert b"Spread" not in pickle.dumps(fit)
    for copy in (nhpp.load(path), pickle.loads(pickle.dumps(fit))):
        assert copy.confidence_band(1.5, between_days=True) == fit.confidence_band(1.5, between_days=True)
        with pytest.warns(UserWarning, match="overdispersed"):
            copy.confidence_band(1)
    document["spread"]["errors"][1] += 1
    path.write_text(json.dumps(document))
    with pytest.raises(nhpp.DataError, match="spread_sha256"):
        nhpp.load(path)


@pytest.mark.parametrize("kind", ["step", "leemis"])
def test_a_fit_from_an_older_file_says_what_it_lacks(kind):
    fit = nhpp.load(Path(__file__).parents[1] / "files" / "saved" / f"v1_{kind}_fit.json")
    assert fit.confidence_band(3)[1] > fit.cumulative(3)
    with pytest.raises(ValueError, match="fit the data again"):
        fit.confidence_band(3, between_days=True)
