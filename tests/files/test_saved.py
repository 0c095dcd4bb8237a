import json
import os
from pathlib import Path

import numpy as np
import pytest
from known import KUHL, WAGON, assert_mean, assert_share, observe

import simpy_nhpp as nhpp

KEPT = Path(__file__).parent / "saved"
DAYS = observe(WAGON, 2, 1, unit="h", cycle=24)
FITTERS = [nhpp.fit, nhpp.fit_leemis, nhpp.fit_wavelet, nhpp.fit_steps, nhpp.fit_spline, nhpp.fit_eptmp]
RATES = [
    *(fitter(DAYS) for fitter in FITTERS),
    nhpp.fit_leemis(nhpp.Realizations([1, 2, 2, 4], end=8), breaks=[(5, 6)]),
    nhpp.PowerLawRate(1, 1.5),
    (KUHL[0].with_breaks([(1, 2)]) + 0.3 * WAGON.shift(1)).repeat(8, factors=[1, 0, 2]).with_breaks([(20, np.inf)]),
    WAGON.bound,
]


@pytest.mark.parametrize("rate", RATES, ids=repr)
def test_a_loaded_rate_gives_identical_arrivals(rate, tmp_path):
    nhpp.save(rate, tmp_path / "rate.json")
    loaded = nhpp.load(tmp_path / "rate.json")
    assert np.array_equal(nhpp.sample(loaded, end=30, rng=1), nhpp.sample(rate, end=30, rng=1))
    assert (type(loaded), loaded.unit, loaded.cycle) == (type(rate), rate.unit, rate.cycle)
    assert getattr(loaded, "selection", None) == getattr(rate, "selection", None)
    if hasattr(rate, "confidence_band"):
        assert loaded.confidence_band(3) == rate.confidence_band(3)


# The cumulative at t = 3 of each kept file, worked out by hand. These files must open in every release.
VERSION_1 = {
    "step": 2 + 2 * 5,
    "linear": 9,
    "eptmp": np.e**3 - 1,
    "power_law": 2.25,
    "step_fit": 5 + 2 * 4,
    "leemis_fit": 1.875,
    "wavelet_fit": 4.5,
    "spline_fit": 4.5,
    "chosen_fit": 4.5,
    "with_breaks": 2 + 5,
    "repeat": 2 + 2 * 3,
    "shift": 2 + 5,
    "scale": 18,
    "sum": 21,
    "bound": 12,
}


@pytest.mark.parametrize("kind", VERSION_1)
def test_version_1_files_still_open(kind):
    path = KEPT / f"v1_{kind}.json"
    assert json.loads(path.read_text())["rate"]["kind"] == kind
    assert nhpp.load(path).cumulative(3) == pytest.approx(VERSION_1[kind])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:60], "damaged"),
        (lambda text: "[1, 2]", "not a saved rate"),
        (lambda text: text.replace('"version": 1', '"version": 4'), "version 4, newer.*upgrade"),
        (lambda text: text.replace("5.0", "6.0"), "do not match"),
        (lambda text: text.replace('"step"', '"eval"'), "not a kind of rate"),
        (lambda text: text.replace('"edges"', '"x"'), "'edges' is missing"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, message, tmp_path):
    (tmp_path / "rate.json").write_text(damage((KEPT / "v1_step.json").read_text()))
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.load(tmp_path / "rate.json")


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError("the disk is full")

    path = tmp_path / "rate.json"
    nhpp.save(WAGON, path)
    with pytest.raises(TypeError, match="holds Python code"):
        nhpp.save(WAGON + nhpp.FunctionRate(np.exp, end=1), path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="full"):
        nhpp.save(2 * WAGON, path)
    assert (nhpp.load(path).total, list(tmp_path.iterdir())) == (48.75, [path])


def test_a_version_2_file_still_opens_and_its_seed_keeps_its_times():
    rate = nhpp.load(KEPT / "v2_random.json")
    assert (rate.mean.cumulative(3), rate.cv, rate.persistence, rate.swings) == (12, 0.3, 0.9, ((0.5, 0.2),))
    # As first released.
    times = nhpp.sample(rate.repeat(cycles=2), rng=1)
    assert (len(times), times.sum()) == (27, pytest.approx(297.838264559))


def test_only_a_random_rate_needs_version_2(tmp_path):
    for rate, version in ((WAGON, 1), (nhpp.RandomRate(WAGON), 2)):
        nhpp.save(rate, tmp_path / "rate.json")
        assert json.loads((tmp_path / "rate.json").read_text())["version"] == version


@pytest.mark.parametrize(("new", "message"), [("", "'cv' is missing"), ('"cv": -1, ', "cv must be 0 or more")])
def test_a_damaged_random_rate(new, message, tmp_path):
    (tmp_path / "rate.json").write_text((KEPT / "v2_random.json").read_text().replace('"cv": 0.3, ', new))
    with pytest.raises(nhpp.DataError, match=message):
        nhpp.load(tmp_path / "rate.json")


def test_a_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "rate.json"
    path.write_text("mine")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        nhpp.save(WAGON, path)
    assert path.read_text() == "mine"


def test_a_version_3_file_still_opens():
    # One day in four is closed. On the others, the first hour's factor is 1 or 3, and the second's is fixed.
    rate = nhpp.load(KEPT / "v3_random.json")
    counts = np.array([np.diff(path.searchsorted([0, 1, 2])) for path in nhpp.sample_paths(rate, 400, rng=1)])
    is_open = counts.any(axis=1)
    assert_share(is_open.sum(), 400, 3 / 4)
    assert_mean(counts[is_open, 1], 400)
    assert np.quantile(counts[is_open, 0], [0.25, 0.75]) == pytest.approx([200, 600], rel=0.05)
