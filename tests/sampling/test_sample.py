import math
import tracemalloc

import numpy as np
import pytest
from known import WAGON, assert_mean, assert_poisson, assert_share, observe
from scipy import stats

import simpy_nhpp as nhpp

METHODS = ["inversion", "thinning", "order_statistics"]


def counts(rate, paths, **options):
    return np.array([len(path) for path in nhpp.sample_paths(rate, paths, **options)])


@pytest.mark.parametrize("method", METHODS)
def test_a_quiet_night_does_not_swallow_the_morning(method):
    rate, stream = nhpp.StepRate([0, 1, 2], [0.1, 10]), nhpp.Streams(1)["x"]
    assert_mean([(nhpp.sample(rate, rng=stream, method=method) >= 1).sum() for _ in range(1500)], 10)


@pytest.mark.parametrize("rate", [WAGON, 3000 * WAGON, WAGON.with_breaks([(1, 2)]).repeat(24, cycles=900)])
def test_inversion_is_the_textbook_formula_to_the_last_bit(rate):
    stream = nhpp.Streams(2)["x"]
    times = nhpp.sample(rate, rng=stream)
    u = nhpp.Streams(2)["x"].random(len(times) + 2)
    assert rate.inverse(np.cumsum(-np.log(1 - u[:-1]))).tolist() == [*times, math.inf]
    assert stream.random() == u[-1]


def test_a_seed_keeps_its_arrivals():
    u = np.random.default_rng(42).random(3)
    assert nhpp.sample(nhpp.StepRate([0, 9], [2]), rng=42)[:3] == pytest.approx(np.cumsum(-np.log(1 - u)) / 2)


@pytest.mark.parametrize(
    ("rate", "options"),
    [
        (WAGON.repeat(), {}),
        (WAGON.repeat(), {"method": "thinning"}),
        (WAGON.repeat(), {"scv": 4}),
        (WAGON.repeat(), {"scv": 0.3}),
        (nhpp.FunctionRate(lambda t: 5 + 5 * np.cos(t)), {}),
    ],
)
def test_a_longer_sample_extends_a_shorter_one(rate, options):
    short, long = (nhpp.sample(rate, rng=1, end=end, **options) for end in (7, 3000))
    assert np.array_equal(short, long[long <= 7])


@pytest.mark.parametrize("method", METHODS)
def test_part_of_the_window_is_poisson(method):
    paths = nhpp.sample_paths(WAGON, 4000, rng=1, method=method, start=1, end=2)
    pooled, sizes = np.concatenate(paths), np.array([len(path) for path in paths])
    assert_mean(sizes, 14.75)
    assert_mean((sizes - 14.75) ** 2, 14.75)
    assert stats.kstest((WAGON.cumulative(pooled) - 6) / 14.75, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("method", [None, *METHODS])
def test_exactly_n(method):
    times = nhpp.sample(WAGON, n=3000, rng=1, method=method)
    assert len(times) == 3000
    assert (np.diff(times) >= 0).all()
    assert stats.kstest(WAGON.cumulative(times) / 48.75, "uniform").pvalue > 1e-3
    assert counts(WAGON, 5, n=2, rng=1, method=method).tolist() == [2] * 5
    assert nhpp.sample(WAGON, n=0, method=method).size == 0


@pytest.mark.parametrize("method", METHODS)
def test_one_path_is_a_sample(method):
    assert np.array_equal(
        nhpp.sample_paths(WAGON, 1, rng=1, method=method)[0], nhpp.sample(WAGON, rng=1, method=method)
    )


def test_twin_paths_pair_up():
    plain, twin = (counts(WAGON, 5000, rng=nhpp.Streams(1, antithetic=flag)["x"]) for flag in (False, True))
    # The standard error of this correlation is (1 - 0.6**2) / sqrt(5000) = 0.009.
    assert np.corrcoef(plain, twin)[0, 1] == pytest.approx(-0.6, abs=0.05)


@pytest.mark.parametrize("scv", [0, 0.25, 4, 50])
def test_scv_keeps_the_mean_from_the_first_moment(scv):
    assert_mean(counts(nhpp.StepRate([0, 1], [1.3]), 20_000, rng=1, scv=scv), 1.3)
    gaps = np.diff(nhpp.sample(nhpp.StepRate([0, 100_000], [1]), rng=1, scv=scv))
    assert_mean(np.round(gaps - 1, 9) ** 2, scv)


@pytest.mark.parametrize(
    ("rate", "method", "total"),
    [
        (nhpp.FunctionRate(lambda t: 2 - (t - 1) ** 2, end=2, bound=2), "thinning", 10 / 3),
        (nhpp.FunctionRate(lambda t: 42 * t * np.exp(-t * t), end=6), "order_statistics", 21),
        (nhpp.CumulativeRate(lambda t: 1 - np.exp(-t * t), end=10), "inversion", 1),
        (nhpp.FunctionRate(lambda t: 1 + np.cos(t), end=4 * math.pi, bound=2), "thinning", 4 * math.pi),
    ],
)
def test_classroom_checks(rate, method, total):
    assert_mean(counts(rate, 4000, rng=1, method=method), total)


def test_a_lower_bound_skips_calls_and_changes_no_arrival():
    calls = []

    def costly(t):
        calls.append(float(t))
        return 10 + math.sin(t)

    bound = nhpp.StepRate([0, 500], [11])
    plain = nhpp.sample(nhpp.FunctionRate(costly, end=500, bound=bound), rng=1)
    candidates = len(calls)
    calls.clear()
    assert np.array_equal(nhpp.sample(nhpp.FunctionRate(costly, end=500, bound=bound, lower_bound=9), rng=1), plain)
    assert_share(len(calls) - 32, candidates - 32, 2 / 11)


def test_default_methods():
    data = observe(WAGON, 3, 1)
    function = nhpp.FunctionRate(math.exp, end=3)
    cases = [(nhpp.fit_wavelet(data).repeat(cycles=2), "thinning"), (2 * function, "thinning")]
    for rate, method in [*cases, (nhpp.fit_leemis(data), "inversion"), (nhpp.fit_spline(data), "inversion")]:
        assert np.array_equal(nhpp.sample(rate, rng=1), nhpp.sample(rate, rng=1, method=method))


@pytest.mark.parametrize(
    "bound",
    [2, 0, 1e-9, nhpp.StepRate([0, 5], [3]), nhpp.StepRate([0, 4, 4.001, 10], [3, 0, 3])],
    ids=["low", "zero", "too low for any candidate", "too short", "with a hole"],
)
def test_a_broken_bound_names_the_time_and_both_values(bound):
    rate = nhpp.FunctionRate(lambda t: 3, end=10, bound=bound)
    for draw in (lambda: nhpp.sample(rate, rng=1), lambda: nhpp.sample_paths(rate, 3, rng=1)):
        with pytest.raises(ValueError, match=r"is 3 at t = [\d.]+, above its bound of \d"):
            draw()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: nhpp.sample(WAGON.repeat()), "endless"),
        (lambda: nhpp.sample(1e12 * WAGON), "limit is 100,000,000"),
        (lambda: nhpp.sample(WAGON, n=10**10), "limit"),
        (lambda: nhpp.sample_paths(WAGON, 10**8), "limit"),
        (lambda: nhpp.sample(WAGON, method="magic"), "method must be one of"),
        (lambda: nhpp.sample(WAGON, start=3, end=2), "before start"),
        (lambda: nhpp.sample(WAGON, scv=-1), "scv"),
        (lambda: nhpp.sample(WAGON, scv=2, method="thinning"), "inversion"),
        (lambda: nhpp.sample(WAGON, n=2.5), "whole"),
        (lambda: nhpp.sample(0 * WAGON, n=1), "zero"),
        (lambda: nhpp.sample(nhpp.PowerLawRate(1, 0.5, end=1), method="thinning"), "finite bound"),
        (lambda: nhpp.sample(nhpp.FunctionRate(abs, end=9, bound=9, lower_bound=5), rng=1), "lower_bound"),
    ],
)
def test_bad_requests(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_points_in_a_disc_and_a_box():
    points = nhpp.sample_points(50, nhpp.Disc((3, -1), 10), rng=1)
    assert_poisson(len(points), 5000 * math.pi)
    radii = np.hypot(*(points - (3, -1)).T)
    assert radii.max() <= 10
    assert_share((radii < 5).sum(), len(points), 0.25)
    points = nhpp.sample_points(100, nhpp.Box((0, 0, 1), (2, 5, 4)), rng=1)
    assert_poisson(len(points), 3000)
    assert_mean(points[:, 2], 2.5)


def test_points_under_an_intensity_function():
    box = nhpp.Box((0, 0), (1, 1))
    points = nhpp.sample_points(lambda x, y: 4000 * x, box, bound=4000, rng=1)
    assert_poisson(len(points), 2000)
    assert_mean(points[:, 0], 2 / 3)
    with pytest.raises(ValueError, match="bound of 100"):
        nhpp.sample_points(lambda x, y: 4000 * x, box, bound=100, rng=1)
    with pytest.raises(ValueError, match="limit"):
        nhpp.sample_points(1e12, box)


@pytest.mark.parametrize("scv", [1, 30])
def test_many_short_paths_need_little_more_memory_than_they_hold(scv):
    tracemalloc.start()
    paths = nhpp.sample_paths(nhpp.StepRate([0, 1], [1]), 50_000, rng=1, scv=scv)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    # Besides the result, a dozen working arrays with an entry for each path.
    assert peak < held + 16 * 8 * len(paths)
