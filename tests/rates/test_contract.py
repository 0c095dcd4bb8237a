"""What every rate promises."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import KUHL, WAGON, assert_poisson, observe

import simpy_nhpp as nhpp
from simpy_nhpp.rates import curve_of


def hump(t):
    return 2 - (t - 1) ** 2


def wave(t):
    return 1 + math.cos(t)


def opens_late(t):
    return 6.0 if t > 1.234 else 0.0


def saturating(t):
    return 1 - math.exp(-t * t)


class Ramp(nhpp.Rate):
    def __call__(self, t):
        return max(2 * t, 0)


class Square(nhpp.Rate):
    start, end = 1, 4

    def cumulative(self, t):
        return t * t - 1

    def inverse(self, y):
        return math.sqrt(y + 1)


STEPS = nhpp.StepRate([2, 2.1, 5, 5.7, 9], [30, 0, 7, 0])
TIED = nhpp.Realizations([0, 1, 2, 2, 4, 8], end=8)
DATA = observe(WAGON, 5, 1)
RATES = {
    "steps": lambda: STEPS,
    "zero": lambda: nhpp.StepRate([0, 1], [0]),
    "linear": lambda: WAGON,
    "linear with a jump": lambda: nhpp.LinearRate([-3, -1, -1, 2], [0, 4, 9, 0]),
    "function": lambda: nhpp.FunctionRate(hump, end=2, bound=2),
    "function with a jump": lambda: nhpp.FunctionRate(opens_late, start=1, end=3),
    "endless function": lambda: nhpp.FunctionRate(wave, bound=2),
    "cumulative": lambda: nhpp.CumulativeRate(saturating, end=3),
    "cumulative with inverse": lambda: nhpp.CumulativeRate(np.square, start=1, end=5, inverse=math.sqrt),
    "endless cumulative": lambda: nhpp.CumulativeRate(np.square),
    "eptmp": lambda: KUHL[1],
    "power law": lambda: nhpp.PowerLawRate(2, 1.5, end=6),
    "endless power law": lambda: nhpp.PowerLawRate(2, 2),
    "subclass": lambda: Ramp(start=1, end=3),
    "subclass with cumulative": Square,
    "breaks": lambda: WAGON.with_breaks([(0, 0.2), (2, 2.7), (2.5, 3), (4, 9)]),
    "function with breaks": lambda: nhpp.FunctionRate(wave, end=9, bound=2).with_breaks([(1, 2), (8, 9)]),
    "repeat": lambda: STEPS.repeat(7.3),
    "repeat with factors": lambda: WAGON.with_breaks([(2, 2.3)]).repeat(5.1, cycles=7, factors=[0.3, 0, 1.7, 0]),
    "repeated function": lambda: nhpp.FunctionRate(hump, end=2, bound=nhpp.StepRate([-5, 5], [2])).repeat(3, cycles=4),
    "repeat with breaks": lambda: WAGON.repeat().with_breaks([(4, 11)]),
    "repeated repeat": lambda: WAGON.repeat(5, cycles=2).repeat(12.1),
    "shift": lambda: STEPS.repeat().shift(-0.7),
    "shifted function": lambda: 1.2 * nhpp.FunctionRate(hump, end=2).shift(0.1),
    "sum": lambda: STEPS + WAGON,
    "mixed sum": lambda: STEPS + nhpp.FunctionRate(hump, end=2, bound=2).shift(10),
    "sum of repeats": lambda: STEPS.repeat(10) + WAGON.repeat(10),
    "sum out of step": lambda: STEPS.repeat(10) + WAGON.repeat(7),
    "daily plus weekly": lambda: STEPS.repeat(7.5, factors=[1, 0, 2]) + WAGON.shift(3).repeat(15),
    "scaled daily plus weekly": lambda: 0.7 * (STEPS.repeat(7.5, cycles=4) + WAGON.shift(3).repeat(15, cycles=2)),
    "repeat plus one event": lambda: STEPS.repeat(7.3) + WAGON.shift(11.1),
    "scaled steps": lambda: 1.1 * STEPS,
    "scaled lines": lambda: 0.3 * (1.1 * WAGON.with_breaks([(2, 2.7)])),
    "times zero": lambda: 0 * WAGON.repeat(),
    "leemis": lambda: nhpp.fit_leemis(DATA),
    "leemis with ties": lambda: nhpp.fit_leemis(TIED, breaks=[(2, 3)]),
    "repeated ties": lambda: nhpp.fit_leemis(TIED).shift(0.1).repeat(8.3, cycles=5),
    "ties in a sum": lambda: nhpp.fit_leemis(TIED) + nhpp.FunctionRate(hump, end=2),
    "quadratic leemis": lambda: nhpp.fit_leemis(DATA, shape="quadratic"),
    "wavelet": lambda: nhpp.fit_wavelet(DATA),
    "fitted steps": lambda: nhpp.fit_steps(DATA),
    "spline": lambda: nhpp.fit_spline(DATA),
    "chosen": lambda: nhpp.fit(DATA),
}


@pytest.fixture(scope="module", params=RATES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def rate(name):
    return RATES[name]()


def horizon(rate):
    return min(rate.end, rate.start + 40)


def test_numbers_give_floats_and_arrays_keep_their_shape(rate):
    for method in (rate, rate.cumulative, rate.inverse):
        assert type(method(2)) is float
        assert method(np.full((2, 3), 2)).tolist() == [[method(2.0)] * 3] * 2
        assert method([]).shape == (0,)
        assert math.isnan(method(math.nan))


def test_nothing_happens_outside_the_window(rate):
    assert rate(rate.start - 1e-6) == rate(rate.end + 1e-6) == rate.cumulative(rate.start - 1e-6) == 0
    assert rate.cumulative(rate.end) == rate.cumulative(rate.end + 5) == rate.total
    assert rate.inverse(0) == rate.start
    assert rate.inverse(rate.total * 1.000001 + 1e-9) == math.inf


def test_the_cumulative_is_the_integral(rate, name):
    edges = np.linspace(rate.start, horizon(rate), 200_001)
    levels, rates = rate.cumulative(edges), rate((edges[1:] + edges[:-1]) / 2)
    assert rates.min() >= 0
    assert np.diff(levels).min() >= -1e-12
    missing = np.diff(levels) - rates * np.diff(edges)
    if "ties" in name:
        missing = missing[missing < 0.5]
    # The midpoint rule is out by no more than the step times the rate's total variation.
    allowance = (edges[1] - edges[0]) * np.abs(np.diff(rates)).sum() + 1e-9
    assert np.abs(np.cumsum(missing)).max() <= allowance


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=20))
def test_the_inverse_is_the_earliest_time_at_a_level(rate, shares):
    top = rate.cumulative(horizon(rate))
    y = top * np.array(shares)
    t = rate.inverse(y)
    assert (rate.cumulative(t) >= y - 1e-9 * top).all()
    assert (rate.cumulative(t - 1e-6) <= y + 1e-12 * top).all()


def test_a_flat_stretch_inverts_to_its_start(rate):
    t = np.linspace(rate.start, horizon(rate), 301)
    assert (rate.inverse(rate.cumulative(t)) <= t + 1e-4).all()


def test_results_do_not_depend_on_the_other_inputs(rate):
    y = np.linspace(0, rate.cumulative(horizon(rate)), 9)
    assert rate.inverse(y).tolist() == [rate.inverse(one) for one in y]


def test_the_quick_ways_give_the_very_same_numbers(rate):
    curve = curve_of(rate)
    t = np.r_[np.linspace(rate.start - 1, horizon(rate) + 1, 60), curve.knots(rate.start, horizon(rate))[:60]]
    levels = rate.cumulative(t)
    assert [curve.level(one) for one in t.tolist()] == levels.tolist()
    y = np.sort(np.r_[levels, np.nextafter(levels, np.inf), np.linspace(0, levels.max(), 900)])
    y = y[(y > 1e-9) & (y <= rate.total)]
    assert np.array_equal(curve.inverse_sorted(y), rate.inverse(y))


@pytest.mark.parametrize("method", ["inversion", "thinning", "order_statistics"])
def test_samples_follow_the_rate(rate, name, method):
    end = horizon(rate)
    if "ties" in name and method == "thinning":
        with pytest.raises(ValueError, match=r"inversion.*unround"):
            nhpp.sample(rate, end=end, method=method)
        return
    paths = nhpp.sample_paths(rate, 60, rng=3, method=method, end=end)
    assert all((np.diff(path) >= 0).all() for path in paths)
    pooled = np.concatenate(paths)
    assert ((pooled >= rate.start) & (pooled <= end)).all()
    for t in np.linspace(rate.start, end, 4)[1:]:
        assert_poisson((pooled <= t).sum(), 60 * rate.cumulative(t))


def test_a_pickled_rate_gives_the_same_arrivals(rate):
    copy = pickle.loads(pickle.dumps(rate))
    assert np.array_equal(*(nhpp.sample(one, rng=1, end=horizon(rate)) for one in (rate, copy)))
    assert len(repr(copy)) < 90


@st.composite
def tables(draw):
    widths = draw(st.lists(st.floats(0.01, 50), min_size=1, max_size=6))
    times = draw(st.floats(-100, 100)) + np.r_[0, np.cumsum(widths)]
    heights = st.one_of(st.just(0.0), st.floats(1e-3, 1e3))
    rates = np.array(draw(st.lists(heights, min_size=len(times), max_size=len(times))))
    if draw(st.booleans()):
        return nhpp.StepRate(times, rates[1:]), rates[1:] @ widths
    return nhpp.LinearRate(times, rates), (rates[1:] + rates[:-1]) @ widths / 2


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(tables(), tables(), st.floats(0, 9), st.floats(-50, 50), st.floats(0, 1))
def test_combinations_of_any_tables(first, second, factor, dt, share):
    (a, a_total), (b, b_total) = first, second
    both = a + factor * b.shift(dt)
    assert both.total == pytest.approx(a_total + factor * b_total, abs=1e-9)
    t = both.start + share * (both.end - both.start)
    level = a.cumulative(t) + factor * b.cumulative(t - dt)
    assert both.cumulative(t) == pytest.approx(level, abs=1e-7)
    period = both.end - both.start + 1
    again = both.repeat(period)
    assert again.cumulative(t + 3 * period) == pytest.approx(3 * both.total + level, abs=1e-7)
    y = 3.7 * share * both.total
    assert again.cumulative(again.inverse(y)) == pytest.approx(y, abs=1e-7)


def test_a_sure_share_of_the_bound_is_under_the_rate(rate, name):
    curve = curve_of(rate)
    knots = curve.knots(rate.start, horizon(rate))
    t = np.r_[np.linspace(rate.start - 1, horizon(rate) + 1, 30_001), knots, np.nextafter(knots, -np.inf)]
    shares = curve.sure_share(t)
    assert shares is not None or name not in ("wavelet", "repeat with factors", "scaled lines")
    if shares is not None:
        rates, tops = curve.value_and_upper(t)
        assert (shares * tops <= rates).all()
        assert (shares * tops).sum() >= rates.sum() / 2  # or it would spare little work
