"""Public logs that are not part of the project. docs/accuracy.md says whose they are."""

import numpy as np
import pytest
import simpy
from known import assert_poisson, real

import simpy_nhpp as nhpp
from simpy_nhpp.cli import main


def bakery(**options):
    return nhpp.read_arrivals(real("bakery.csv"), time=["Date", "Time"], unique="Transaction", **options)


def pooled(data):
    return np.concatenate(data.times)


def test_bakery():
    data = bakery()
    assert (len(pooled(data)), len(data), pooled(data).mean()) == (9531, 159, pytest.approx(759.377, abs=1e-3))
    check = nhpp.check_poisson(data, rng=1)
    assert check.dispersion == pytest.approx(6.0, abs=0.05)
    assert "overdispersed" in str(check)


@pytest.mark.parametrize("fitter", [nhpp.fit_leemis, nhpp.fit_wavelet, nhpp.fit])
def test_the_bakery_played_for_a_thousand_days(fitter):
    data, env, times = bakery(), simpy.Environment(), []
    nhpp.ArrivalSource(env, fitter(data).repeat(cycles=1000), lambda i: times.append(env.now), rng=1)
    env.run()
    assert_poisson(len(times), 1000 * 9531 / 159)
    hours = 60 * np.arange(25)
    simulated, observed = np.histogram(np.mod(times, 1440), hours)[0] / 1000, np.histogram(pooled(data), hours)[0] / 159
    # A smooth fit may differ from the data by the data's own noise.
    assert (np.abs(simulated - observed) < 4 * np.sqrt((observed + 0.01) * (1 / 1000 + 1 / 159))).all()


def test_the_bakery_by_the_week():
    rate = nhpp.fit(bakery(cycle="week"))
    for i, day in enumerate(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]):
        alone = bakery(days=[day])
        assert np.diff(rate.cumulative([1440 * i, 1440 * (i + 1)])) == pytest.approx(len(pooled(alone)) / len(alone))


@pytest.mark.parametrize(("tz", "mean"), [(None, 841.932), ("Europe/London", 874.783)])
def test_bikes(tz, mean):
    times = pooled(nhpp.read_arrivals(real("bikes.csv"), time="started_at", tz=tz))
    assert (len(times), times.mean()) == (3799, pytest.approx(mean, abs=1e-3))


@pytest.mark.parametrize("size", [3, 79])
def test_fit_predicts_other_days_better_than_hourly_steps(size):
    days = bakery(window=("8:00", "18:00")).times
    gains = []
    for split in range(5):
        order = np.random.default_rng(split).permutation(len(days))
        train = nhpp.Realizations([days[i] for i in order[:size]], start=480, end=1080)
        test = np.concatenate([days[i] for i in order[size:]])
        hourly = np.maximum(nhpp.fit_steps(train, np.arange(480, 1081, 60))(test), 0.5 / size / 60)
        gains.append(np.log(nhpp.fit(train)(test) / hourly).mean())
    assert np.mean(gains) > 0


def test_bank_calls():
    data = nhpp.read_counts(real("bank_calls_5min.csv"))
    assert (data.counts.shape, data.counts.sum(), data.start) == ((164, 169), 5_323_661, 420)
    assert nhpp.fit(data).total == pytest.approx(32_461.35, abs=0.01)


def test_ticket_booth():
    with pytest.warns(UserWarning, match="different stretches of time"):
        data = nhpp.read_arrivals(real("ticket_booth.csv"), time=["Date", "Arrive"], empty="skip")
    assert (len(pooled(data)), len(data)) == (403, 4)
    assert all(25 < np.ptp(watched) < 58 for watched in data.observed)
    with pytest.warns(UserWarning, match="was not observed"):
        nhpp.fit(data)


def test_plain_numbers():
    coal = nhpp.read_arrivals(real("coal.csv"), time="date")
    assert (len(coal), len(pooled(coal)), coal.start, coal.end) == (1, 191, 1851, 1963)
    engine = nhpp.read_arrivals(real("halfbeak.txt"), where={"Event": "report"})
    assert (len(pooled(engine)), engine.start, engine.end) == (71, 0, 25.5181)


def test_rate_tables():
    gaps = nhpp.read_rates(real("rates_mean_gap.csv"))
    assert (gaps.start, gaps.end, gaps.total) == pytest.approx((0, 540, 53.0714), abs=1e-4)
    for unit, hour in (("min", 60), ("h", 1)):
        rate = nhpp.read_rates(real("rates_hourly_labels.csv"), unit=unit)
        assert (rate.start, rate.end, rate.total) == pytest.approx((6 * hour, 24 * hour, 227.1333), abs=1e-4)


def test_times_written_by_hand_give_one_broad_hump():
    data = nhpp.read_arrivals(real("icu.csv"))
    assert "heap on multiples of 15 min" in str(data)
    rates = nhpp.fit(data)(np.arange(1440.0))
    assert 12 * 60 < rates.argmax() < 20 * 60
    # Once up and once down, with a tenth to spare.
    assert np.abs(np.diff(rates)).sum() < 2.2 * np.ptp(rates)


def test_a_few_finer_stamps_do_not_hide_the_minute():
    assert "rounded to 1 min." in str(nhpp.read_arrivals(real("coffee.csv")))


def test_a_random_rate_gives_the_bakerys_waits():
    data = bakery()
    arrivals = nhpp.fit_random_rate(data)
    assert nhpp.check_fit(arrivals, data, rng=1).wait_ratio == pytest.approx(1, abs=0.15)
    assert nhpp.check_fit(arrivals.mean, data, rng=1).wait_ratio == pytest.approx(0.48, abs=0.06)


@pytest.mark.parametrize(
    ("name", "options", "arrivals", "days", "mean"),
    [
        ("helpdesk.csv", {"unique": "CaseID", "empty": "skip"}, 3804, None, 1055.557),
        ("loans.csv", {}, 9658, 154, 828.072),
        ("coffee.csv", {}, 3636, 388, 878.976),
        ("icu.csv", {}, 254, 1, 856.417),
    ],
)
def test_other_logs(name, options, arrivals, days, mean):
    data = nhpp.read_arrivals(real(name), **options)
    assert (len(pooled(data)), pooled(data).mean()) == (arrivals, pytest.approx(mean, abs=1e-3))
    assert days in (None, len(data))


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("bakery.csv", "unique='Transaction' keeps 9,531"),
        ("helpdesk.csv", "unique='CaseID' keeps 3,804"),
        ("bank_calls_5min.csv", "'Calls' counts the arrivals"),
        ("emergency_hourly.csv", "'n_attendance' counts the arrivals"),
    ],
)
def test_rows_that_are_not_arrivals_are_noticed(name, warning):
    with pytest.warns(UserWarning, match=warning):
        nhpp.read_arrivals(real(name), empty="skip")


def test_hourly_attendances():
    data = nhpp.read_counts(real("emergency_hourly.csv"))
    assert (len(data), data.counts.sum()) == (1795, 644_900)


def test_the_command_reads_the_bank_calls_as_counts(capsys):
    assert main(["check", str(real("bank_calls_5min.csv"))]) == 0
    assert "32,461.35 in a mean day" in capsys.readouterr().out


def test_a_bank_goes_from_its_log_to_a_plan_that_holds_on_its_real_days():
    options = {"time": ["date", "vru_exit"], "format": "%y%m%d %H:%M:%S", "rows": "arrivals"}
    working_days = ["Sun", "Mon", "Tue", "Wed", "Thu"]
    days = nhpp.read_arrivals(real("bank_february.tsv"), window=("07:00", "24:00"), days=working_days, **options)
    queue = nhpp.QueueModel(nhpp.fit_random_rate(days), service=3, patience=12, within=20 / 60)
    plan = nhpp.plan_staff(queue, at_least={"in time": 0.8}, seed=1)
    replayed = nhpp.QueueModel(days, service=3, patience=12, within=20 / 60).run(plan.staff, 200, seed=2)
    assert 0.8 < replayed["in time"].mean < 0.9
