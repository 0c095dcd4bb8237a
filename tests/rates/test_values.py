"""Hand-worked values and closed forms, and what is refused."""

import math
import pickle

import numpy as np
import pytest
from known import KUHL, WAGON
from scipy.special import i0

import simpy_nhpp as nhpp


def test_nobody_arrives_before_opening():
    assert nhpp.StepRate([0, 9, 24], [0, 6]).inverse(3) == 9.5


def test_unequal_steps_that_do_not_start_at_zero():
    rate = nhpp.StepRate([5, 6, 10, 10.5], [2, 1, 8])
    assert rate([4.9, 5, 6, 10, 10.5]).tolist() == [0, 2, 1, 8, 0]
    assert rate.cumulative([6, 8, 10.25]).tolist() == [2, 4, 8]
    assert rate.inverse([1, 4, 10]).tolist() == [5.5, 8, 10.5]


def test_a_cycle_that_ends_in_a_zero_rate():
    rate = nhpp.StepRate([0, 2, 10], [3, 0]).repeat()
    assert rate.inverse([6, 7.5, 12, 603]).tolist() == [2, 10.5, 12, 1001]
    assert rate.cumulative([9, 10, 11]).tolist() == [6, 6, 9]


def test_the_lunch_wagon_has_its_published_cumulative():
    assert WAGON.cumulative([1, 2, 4]) == pytest.approx([5 + 1, 32 - 11.25, -48 + 124 - 30])
    assert WAGON.inverse([6, 20.75, 46]) == pytest.approx([1, 2, 4])
    assert WAGON(4.5) == 4


def test_a_time_given_twice_is_a_jump():
    rate = nhpp.LinearRate([0, 1, 1, 2], [0, 2, 5, 5])
    assert (rate(0.5), rate(1), rate.total) == (1, 5, 6)


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_extreme_rates_keep_their_inverse(scale):
    assert (scale * WAGON).inverse(6 * scale) == pytest.approx(1)


def test_a_nearly_flat_slope_keeps_its_accuracy():
    assert nhpp.LinearRate([0, 1], [1, 1 + 1e-14]).inverse(0.5) == pytest.approx(0.5, abs=1e-14)


def test_breaks_lose_their_arrivals():
    rate = WAGON.with_breaks([(1.75, 2.25)])
    assert (rate.total, rate(2), rate(2.25), rate.inverse(16.75)) == (40.75, 0, 16, 1.75)


def test_a_break_in_the_wrong_unit_is_pointed_out():
    with pytest.warns(UserWarning, match="same time unit"):
        WAGON.with_breaks([(780, 810)])


def test_factors_start_over_when_they_run_out():
    rate = nhpp.StepRate([0, 1], [10]).repeat(2, factors=[1, 0, 3])
    assert rate([0.5, 2.5, 4.5, 6.5]).tolist() == [10, 0, 30, 10]
    assert rate.inverse([10, 25, 40, 45]).tolist() == [1, 4.5, 5, 6.5]
    assert nhpp.StepRate([0, 1], [10]).repeat(cycles=2, factors=[1, 3]).total == 40


def test_a_daily_fit_comes_back_the_next_day():
    day = nhpp.fit_leemis(nhpp.Realizations([700], start=600, end=870, unit="min", cycle=1440))
    for rate in (day, 2 * day, day.with_breaks([(780, 810)]), day + nhpp.StepRate([600, 700], [1])):
        assert rate.repeat()([900, 2050]).tolist() == [0, rate(610)]
    assert day.repeat(cycles=5).repeat(7 * 1440).total == math.inf


def test_sum_and_numpy_factors():
    assert sum([WAGON, np.float64(2) * WAGON, WAGON / 2]).total == pytest.approx(3.5 * 48.75)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        (nhpp.FunctionRate(lambda t: 42 * t * math.exp(-t * t), end=6), 21),
        (nhpp.FunctionRate(lambda t: 0.5 / math.sqrt(t), end=4), 2),
        (nhpp.FunctionRate(lambda t: np.where(t % 1440 < 20, 1, 0), end=1440 * 365), 7300),
        (nhpp.FunctionRate(lambda t: 3, end=2), 6),
        (nhpp.FunctionRate(lambda t: np.exp(-t)), 1),
        (nhpp.FunctionRate(lambda t: 1 + np.cos(t)), math.inf),
        (nhpp.CumulativeRate(lambda t: 1 - math.exp(-t * t)), 1),
        (nhpp.EPTMPRate([1], [2], [2 * math.pi], [0.3], end=3), 3 * math.e * i0(2)),
        (nhpp.PowerLawRate(2, 0.5, end=8), 4),
    ],
)
def test_totals(rate, total):
    assert rate.total == pytest.approx(total, rel=1e-7)


def test_the_wavelet_papers_cases():
    assert [round(rate.total, 1) for rate in KUHL] == [342.3, 548.1, 443.6]


def test_an_endless_function_keeps_its_detail_far_out():
    assert nhpp.FunctionRate(lambda t: 1 + np.cos(t)).cumulative(1e5) == pytest.approx(1e5 + math.sin(1e5), abs=1e-5)
    pulses = nhpp.FunctionRate(lambda t: np.where(t % 24 < 0.5, 2, 0))
    assert pulses.cumulative(24 * 1000) == pytest.approx(1000)


def test_a_function_that_changes_its_argument_does_no_harm():
    def folded(t):
        t %= 2
        return t

    assert nhpp.FunctionRate(folded, end=6).total == pytest.approx(6)


def test_the_slope_of_a_cumulative():
    assert nhpp.CumulativeRate(lambda t: t + math.sin(t))([1, 500]) == pytest.approx(1 + np.cos([1, 500]), abs=1e-6)


def test_a_subclass_may_give_its_own_bound():
    class Flat(nhpp.Rate):
        end, bound = 5, 2

        def __call__(self, t):
            return 3

    with pytest.raises(ValueError, match="above its bound of 2"):
        nhpp.sample(Flat(), method="thinning", rng=1)


def test_a_built_in_rate_cannot_be_overridden_behind_the_samplers_back():
    with pytest.raises(TypeError, match="subclass Rate itself"):
        type("Doubled", (nhpp.StepRate,), {"__call__": lambda self, t: 2})


def test_rates_cannot_be_changed():
    edges = np.array([0.0, 1.0])
    rate = nhpp.StepRate(edges, [2])
    edges[1] = 5
    assert rate.total == 2
    with pytest.raises(AttributeError):
        rate.end = 7
    with pytest.raises(ValueError, match="read-only"):
        rate.rates[0] = 7


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nhpp.StepRate([0, 1, 2], [1, -1]), r"rates\[1\] is -1"),
        (lambda: nhpp.StepRate([0, 1], [math.nan]), r"rates\[0\] is nan"),
        (lambda: nhpp.StepRate([0, 2, 1], [1, 1]), r"edges\[2\] = 1 follows 2"),
        (lambda: nhpp.StepRate([0, 1], [1, 1]), "need 3 edges"),
        (lambda: nhpp.StepRate([0, 1e300], [1e300]), "too large"),
        (lambda: nhpp.LinearRate([0, 1], [1]), "one rate"),
        (lambda: nhpp.FunctionRate(math.cos, end=4).total, "never negative, but it is -"),
        (lambda: nhpp.FunctionRate(math.cos, start=4, end=1), "after start"),
        (lambda: nhpp.FunctionRate(lambda t: 1 / t, end=1).total, "cannot be integrated near t = 0"),
        (lambda: nhpp.FunctionRate(lambda t: 1 + np.cos(t)).cumulative(1e12), "limit"),
        (lambda: nhpp.CumulativeRate(math.sin, end=4).total, "cannot fall"),
        (lambda: nhpp.CumulativeRate(np.square, end=4, inverse=np.cbrt).inverse(9), "does not undo"),
        (lambda: nhpp.EPTMPRate([0, 800], end=1), "finite"),
        (lambda: nhpp.EPTMPRate([0], [1], end=1), "same length"),
        (lambda: nhpp.PowerLawRate(1, 0), "beta"),
        (lambda: WAGON.with_breaks([(2, 1)]), "end after it starts"),
        (lambda: WAGON.with_breaks([("13:00", "13:30")]), "model time"),
        (lambda: WAGON.repeat(4), "overlap"),
        (lambda: WAGON.repeat().repeat(), "endless"),
        (lambda: WAGON.repeat(cycles=0), "cycles"),
        (lambda: WAGON.repeat(factors=[1, -1]), "factors"),
        (lambda: -1 * WAGON, "factor"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_long_sum_can_be_sampled_pickled_and_saved(tmp_path):
    rate = sum(nhpp.PowerLawRate(2, 1, start=day, end=day + 1) for day in range(600))
    nhpp.save(rate, tmp_path / "rate.json")
    for copy in (pickle.loads(pickle.dumps(rate)), nhpp.load(tmp_path / "rate.json")):
        assert copy.cumulative(450.3) == rate.cumulative(450.3) == pytest.approx(900.6)


def test_adding_a_day_to_a_week_warns():
    day, week = (nhpp.fit_steps(nhpp.Counts([0, 9], [5], unit="h", cycle=cycle)) for cycle in (24, 168))
    with pytest.warns(UserWarning, match="different cycles"):
        day + week
    assert (day.repeat(cycles=7) + week).repeat().cumulative(168) == pytest.approx(40)


def test_a_sum_with_no_finite_bound_is_inverted_by_default():
    rate = nhpp.FunctionRate(lambda t: 1, end=1) + nhpp.PowerLawRate(50, 0.5, end=1)
    assert np.array_equal(nhpp.sample(rate, rng=1), nhpp.sample(rate, rng=1, method="inversion"))


def test_a_rate_may_be_the_function_of_another():
    assert nhpp.FunctionRate(WAGON, end=1.5, bound=16).total == pytest.approx(12.75)
    assert nhpp.CumulativeRate(nhpp.LinearRate([0, 2], [0, 6]), end=2).total == pytest.approx(6)
