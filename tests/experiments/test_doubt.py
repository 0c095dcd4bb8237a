"""Studies with data=, on simulated logs."""

import datetime as dt
import math
from functools import partial

import numpy as np
import pytest
from known import WAGON, assert_mean, assert_share, observe
from models import count
from scipy import signal, stats

import simpy_nhpp as nhpp


def mean_total(data):
    return data.counts.mean()


def nearly_the_fit(streams, fitted, scale=1):
    """Its runs vary so little that the log is all of the doubt."""
    return {"x": scale * fitted + 1e-6 * streams["a"].random()}


def totals(values):
    return nhpp.Counts([0, 1], np.array(values)[:, None])


def test_the_doubt_in_a_mean_is_its_standard_error():
    values = [9000, 10_100, 10_400, 9700, 10_800]
    estimate = nhpp.replicate(nearly_the_fit, 4, seed=1, data=totals(values), fit=mean_total)["x"]
    # All ten halves are used, and their variance has nine in its divisor.
    error = stats.sem(values) * (10 / 9) ** 0.5
    assert estimate.half_width == pytest.approx(stats.t.ppf(0.975, 1 / (1 / 19 + 1 / 4)) * error, rel=1e-3)
    assert (estimate.mean, estimate.log_share) == pytest.approx((10_000, 1))


@pytest.mark.parametrize("days", [5, 12, 60])
def test_intervals_for_a_mean_and_a_difference_cover_on_overdispersed_days(days):
    generator, covered, widths = np.random.default_rng(days), np.zeros(2), []
    models = {"a": partial(nearly_the_fit, scale=3), "b": nearly_the_fit}
    for seed in range(50):
        data = totals(generator.poisson(generator.gamma(16, 50 / 16, days)))
        study = nhpp.compare(models, 2, seed=seed, data=data, fit=mean_total)
        found = study["b"]["x"], study.difference("a", "b")["x"]
        covered += [one.low < exact < one.high for one, exact in zip(found, (50, 100))]
        widths.append([one.half_width for one in found])
    for hits in covered:
        assert_share(hits, 50, 0.95)
    needed = stats.t.ppf(0.975, 1 / (1 / 19 + 1 / (days - 1))) * math.sqrt((50 + 50**2 / 16) / days)
    # One width is known to about 35% from five days, so the median of 50 is known to 6%.
    assert np.median(widths, axis=0) == pytest.approx([needed, 2 * needed], rel=3 * 0.06)


@pytest.mark.parametrize("weekend", [1, 0.3])
def test_intervals_cover_when_days_come_in_spells(weekend):
    generator, found = np.random.default_rng(1), []
    weekdays = np.resize([1] * 5 + [weekend] * 2, 56)
    for seed in range(100):
        spell = signal.lfilter([0.51**0.5], [1, -0.7], generator.normal(size=76))[20:]
        order = generator.permutation(56)
        dates = [dt.date(2025, 1, 6) + dt.timedelta(int(day)) for day in order]
        counts = generator.poisson(500 * weekdays * (1 + 0.15 * spell))[order, None]
        data = nhpp.Counts([0, 24], counts, unit="h", cycle=24, labels=dates)
        result = nhpp.replicate(nearly_the_fit, 2, seed=seed, data=data, fit=mean_total)
        found.append(result["x"])
    assert "come in spells" in str(result)
    assert_share(sum(one.low < 500 * weekdays.mean() < one.high for one in found), 100, 0.95)
    # The mean of an AR(1) series has (1 + 0.7) / (1 - 0.7) times the variance of independent days'.
    needed = 1.96 * 500 * weekdays.mean() * 0.15 * math.sqrt(1.7 / 0.3 / 56)
    assert needed < np.median([one.half_width for one in found]) < 2 * needed


def test_noise_that_refits_do_not_share_is_not_blamed_on_the_log():
    def out_of_step(streams, fitted):
        return {"x": streams[str(fitted)].random()}

    squares = totals(np.random.default_rng(1).permutation(40) ** 2)
    # Taken at face value, the refits would add twice the runs' variance. They are corrected by 1 less their relative
    # standard error, (2 / 19)**0.5, and never below zero, which leaves 0.69 on average.
    shares = [
        nhpp.replicate(out_of_step, 20, seed=seed, data=squares, fit=mean_total)["x"].log_share for seed in range(60)
    ]
    assert_mean([share / (1 - share) for share in shares], 0.69)
    with pytest.warns(UserWarning, match="changed no result"):
        shared = nhpp.replicate(lambda s, _: {"x": s["a"].random()}, 40, seed=1, data=totals([1, 5, 9]), fit=mean_total)
    assert shared["x"].log_share == pytest.approx(0, abs=1e-9)
    assert "more runs would help" in str(shared)


def test_the_luck_of_the_refits_runs_does_not_set_the_width():
    def model(streams, fitted):
        # The refits get the first 50 runs.
        return {"x": fitted * (2 if streams.replication < 50 else 1)}

    data = totals([9000, 10_100, 10_400, 9700, 10_800])
    estimate = nhpp.replicate(model, 5000, seed=1, data=data, fit=mean_total)["x"]
    plain = nhpp.replicate(nearly_the_fit, 4, seed=1, data=data, fit=mean_total)["x"]
    assert estimate.half_width == pytest.approx(1.01 * plain.half_width, rel=0.02)


def test_the_usual_fit_a_tally_and_workers():
    data = observe(WAGON.shift(10), 4, 1, unit="h", cycle=24)
    here, there = (nhpp.replicate(count, 200, seed=1, data=data, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert str(here) == str(there)
    assert "10:00 to 12:00" in str(here)
    assert "more days would help" in str(here)
    assert count(here.streams(3), here.fitted)["n"] == here["n"].values[3]
    assert here.to_frame().loc["crowd", "log_share"] == here["crowd"].log_share > 0.8


@pytest.mark.parametrize("data", [nhpp.Counts([0, 1], [[400]]), observe(nhpp.StepRate([0, 1], [400]), 1, 1)])
def test_one_realization_is_doubted_by_simulation(data):
    def model(streams, rate):
        return nearly_the_fit(streams, rate.total)

    result = nhpp.replicate(model, 4, seed=1, data=data, fit=partial(nhpp.fit_steps, edges=[0, 1]))
    # A standard deviation of 20, estimated from 20 logs to within 16%.
    assert result["x"].half_width == pytest.approx(2.09 * 20, rel=4 * 0.16)
    assert "simulated from its fit" in str(result)


def test_a_precision_that_only_more_days_could_meet():
    with pytest.warns(UserWarning, match="takes a longer log"):
        result = nhpp.replicate(nearly_the_fit, 10**6, seed=1, precision=0.01, data=totals([5, 9, 20]), fit=mean_total)
    assert (result.n, result.precision_met) == (30, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": nhpp.fit}, "give data= too"),
        ({"data": totals([1, 2]), "fit": WAGON}, "not a rate that it gave"),
        ({"data": [1, 2]}, "data must be Realizations or Counts"),
        ({"data": totals([1, 2, 3]), "fit": lambda data: data.counts[2, 0]}, "works on the whole log, but raised"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nhpp.replicate(nearly_the_fit, 4, seed=1, **options)


def test_a_run_that_fails_under_a_refit_keeps_the_rest():
    with pytest.raises(nhpp.StudyError, match="given a fit to part of the log") as caught:
        nhpp.replicate(lambda s, f: nearly_the_fit(s, 1 / int(f)), 6, seed=1, data=totals([0, 8]), fit=mean_total)
    assert (caught.value.fitted, caught.value.result.n) == (0, 6)
    assert "leave out the doubt" in str(caught.value.result)


def test_a_profit_whose_sign_the_log_leaves_in_doubt():
    values = [90, 101, 104, 97, 108]

    def profit(streams, fitted):
        return nearly_the_fit(streams, fitted - 99)

    estimate = nhpp.replicate(profit, 4, seed=1, data=totals(values), fit=mean_total)["x"]
    assert (estimate.values > 0).all()
    assert estimate.low < 1 - stats.t.ppf(0.975, 4) * stats.sem(values) < 0


def test_a_wait_that_is_a_rounding_step_below_zero_changes_nothing():
    def interval(no_wait):
        def model(streams, fitted):
            return {"wait": fitted if streams["a"].random() < 0.5 else no_wait}

        estimate = nhpp.replicate(model, 40, seed=1, data=totals([1, 2, 30]), fit=mean_total)["wait"]
        return estimate.low, estimate.high

    assert interval(-1e-16) == pytest.approx(interval(0))


def test_a_model_that_ignores_its_fit(recwarn):
    def baseline(streams, fitted):
        return {"x": streams["a"].random()}

    options = {"seed": 1, "data": totals([3, 5, 9]), "fit": mean_total}
    nhpp.compare({"baseline": baseline, "fitted": nearly_the_fit}, 4, **options)
    assert not recwarn
    with pytest.warns(UserWarning, match="none of the log's doubt"):
        nhpp.replicate(baseline, 4, **options)


@pytest.mark.parametrize(("short_days", "is_said"), [(1, False), (2, True)])
def test_a_half_that_misses_some_time_is_remarked_on(short_days, is_said):
    observed = [[(0, 1)]] * short_days + [[(0, 2)]] * (4 - short_days)
    data = nhpp.Realizations([[0.1], [0.2, 0.3], [0.4, 1.5], [1.2]], start=0, end=2, observed=observed)
    result = nhpp.replicate(nearly_the_fit, 4, seed=1, data=data, fit=lambda days: sum(map(len, days.times)))
    assert ("a refit saw none" in str(result)) == is_said


@pytest.mark.parametrize(("wildness", "advice"), [(0, "more runs would not"), (1000, "runs were noisy for x")])
def test_one_wild_run_among_the_refits_is_not_confidently_blamed_on_the_log(wildness, advice):
    def model(streams, fitted):
        is_wild = streams.replication == 3 and fitted > 101
        return {"x": fitted + streams["a"].random() + wildness * is_wild}

    assert advice in str(nhpp.replicate(model, 20, seed=1, data=totals([90, 101, 104, 97, 108]), fit=mean_total))


@pytest.mark.parametrize(("wildness", "runs_of_each"), [(0, 50), (500, 200)])
def test_a_large_study_dilutes_a_wild_run_among_its_refits(wildness, runs_of_each):
    calls = []

    def model(streams, fitted):
        calls.append(fitted)
        is_wild = streams.replication == 3 and fitted > 101
        return {"x": fitted + streams["a"].random() + wildness * is_wild}

    nhpp.replicate(model, 1000, seed=1, data=totals([90, 101, 104, 97, 108]), fit=mean_total)
    assert len(calls) == 1000 + math.comb(5, 2) * runs_of_each


@pytest.mark.parametrize(("days", "is_said"), [([90, 101, 104, 97, 108], False), ([40, 160, 104, 55, 170], True)])
def test_one_rate_for_days_that_differ_is_remarked_on(days, is_said):
    def model(streams, fitted):
        return {"x": fitted.total + streams["a"].random()}

    result = nhpp.replicate(model, 4, seed=1, data=totals(days), fit=nhpp.fit_steps)
    assert ("fit=fit_random_rate" in str(result)) == is_said


def test_one_days_doubt_is_the_same_for_a_fit_that_moves_or_scales_the_rate():
    day = observe(nhpp.StepRate([480, 1020], [400 / 540]), 1, 1, unit="min")

    def width(change):
        def fit(data):
            return change(nhpp.fit_steps(data, [480, 1020]))

        return nhpp.replicate(lambda s, rate: nearly_the_fit(s, rate.total), 4, seed=1, data=day, fit=fit)[
            "x"
        ].half_width

    plain = width(lambda rate: rate)
    assert [width(lambda rate: rate.shift(-480)), 10 * width(lambda rate: rate / 10)] == pytest.approx(
        [plain] * 2, rel=1e-3
    )


def test_a_quantile_has_the_logs_doubt_too():
    def model(streams, fitted):
        tally = nhpp.Tally(quantiles=[0.5])
        for value in streams["a"].random(50):
            tally.add(0, fitted + value)
        return {"x": tally}

    estimate = nhpp.replicate(model, 8, seed=1, data=totals([900, 1010, 1040, 970, 1080]), fit=mean_total)["x"]
    assert estimate.quantile(0.5).half_width == pytest.approx(estimate.half_width, rel=0.01)
    assert estimate.quantile(0.5).log_share > 0.99
