"""Users' functions that go wrong on arrays, and users' subclasses that change."""

import copy
import dataclasses
import math
import types

import numpy as np
import pytest

import simpy_nhpp as nhpp

# Each is right for a single time, and returns an array of the right shape but the wrong values for many.
ONE_AT_A_TIME = {
    "max": lambda t: (1 + t / 24) * np.max([10 + 0 * t, 30 - 10 * abs(t - 12)]),
    "min": lambda t: 1 + t + np.min([5 + 0 * t, abs(t - 12)]),
    "mean": lambda t: t + np.mean([t, 2 + 0 * t]),
    "sum": lambda t: t + np.sum([np.exp(-((t - peak) ** 2)) for peak in (8, 17)]),
    "cumsum": lambda t: np.cumsum(1 + 0 * t).reshape(np.shape(t)),
    "size": lambda t: (1 + t) / np.size(t),
    "any": lambda t: t + (9 if np.any((t > 12) & (t < 13)) else 0),
    "briefly too low": lambda t: np.where(abs(t - 7.3) < 0.02, np.min(t), 20.0),
    "briefly too high": lambda t: np.where(abs(t - 7.3) < 0.02, np.max(t), 30.0),
}
TIMES = np.r_[np.linspace(0, 24, 49), 7.3]


def subclass(**members):
    return type("Mine", (nhpp.Rate,), members)


@pytest.mark.parametrize("f", ONE_AT_A_TIME.values(), ids=ONE_AT_A_TIME)
def test_a_rate_for_single_times_is_not_trusted_on_arrays(f):
    right = [float(f(t)) for t in TIMES]
    as_method = subclass(__call__=lambda self, t: f(t))(end=24)
    for rate in (nhpp.FunctionRate(f, end=24), nhpp.FunctionRate(f), as_method, 1 * as_method):
        assert rate(TIMES).tolist() == right


def test_nor_is_it_in_a_total_a_bound_or_a_sample():
    f = ONE_AT_A_TIME["max"]
    assert nhpp.FunctionRate(f, end=24).total == pytest.approx(420)
    careful = nhpp.FunctionRate(lambda t: f(float(t)), end=24)
    bounded = (nhpp.FunctionRate(lambda t: 9, end=24, bound=bound) for bound in (nhpp.FunctionRate(f, end=24), careful))
    assert np.array_equal(*(nhpp.sample(rate, rng=1) for rate in bounded))


def test_an_endless_function_is_checked_as_far_as_it_is_used():
    rate = nhpp.FunctionRate(lambda t: np.where(abs(t - 500) < 5, np.min(t) / 1000, 1.0))
    assert rate([1, 2]).tolist() == [1, 1]
    assert rate([1, 500]).tolist() == [1, 0.5]


def test_nor_are_a_cumulative_and_an_inverse():
    def F(t):
        return t + np.max([0 * t, t - 2])

    def G(y):
        return y - np.max([0 * y, y - 2]) / 2

    as_methods = subclass(cumulative=lambda self, t: F(t), inverse=lambda self, y: G(y))(end=4)
    for rate in (nhpp.CumulativeRate(F, end=4, inverse=G), as_methods):
        assert rate.cumulative([1, 3, 4]).tolist() == [1, 4, 6]
        assert rate.inverse([1, 4, 6]).tolist() == [1, 3, 4]


def test_a_function_that_is_right_on_arrays_is_still_given_them():
    sizes = []

    def wave(t):
        sizes.append(np.size(t))
        return 1 + np.cos(t)

    assert nhpp.FunctionRate(wave, end=2 * math.pi).total == pytest.approx(2 * math.pi)
    assert len(sizes) < 100 < max(sizes)


class Hourly(nhpp.Rate):
    """Each of its parameters acts in the last hour alone."""

    shared = 0

    def __init__(self):
        super().__init__(end=100)
        self.number, self.list, self.array = 0, [0], np.zeros(3)
        self.nested, self.other = {"a": [0]}, types.SimpleNamespace(x=0, reader=(i for i in ()))
        self.function = lambda: 0

    def __call__(self, t):
        extras = self.number, self.list[0], self.array[1], self.nested["a"][0], self.other.x, self.function()
        return 1 + (t >= 99) * (sum(extras) + self.shared)


@pytest.mark.parametrize(
    "change",
    [
        lambda rate: setattr(rate, "number", 50),
        lambda rate: rate.list.insert(0, 50),
        lambda rate: rate.array.fill(50),
        lambda rate: rate.nested["a"].insert(0, 50),
        lambda rate: setattr(rate.other, "x", 50),
        lambda rate: setattr(rate, "function", lambda: 50),
        lambda rate: setattr(type(rate), "shared", 50),
    ],
)
def test_a_changed_subclass_and_the_rates_made_from_it_follow(change):
    rate = type("Mine", (Hourly,), {})()
    week, bound = (2 * rate + nhpp.StepRate([0, 1], [7])).repeat(cycles=2), rate.bound
    assert (rate.total, week.total) == pytest.approx((100, 414))
    change(rate)
    assert (rate.total, week.total) == pytest.approx((150, 614))
    assert bound(99.5) == rate.bound(99.5) >= 51
    assert rate.inverse(99 + 25.5) == pytest.approx(99.5)


def test_a_changed_window_or_bound_is_followed():
    rate = subclass(__call__=lambda self, t: 3)(end=10)
    later, week = rate.shift(5), rate.repeat(cycles=7)
    assert later.total == pytest.approx(30)
    rate.start, rate.end = 2, 22
    assert (later.start, later.end, later.total) == pytest.approx((7, 27, 60))
    with pytest.raises(ValueError, match="overlap"):
        nhpp.sample(week)
    rate.bound = 2
    with pytest.raises(ValueError, match="above its bound of 2"):
        nhpp.sample(rate, method="thinning", rng=1)


def test_slots_frozen_classes_outside_values_and_copies():
    outside = [1]

    @dataclasses.dataclass(frozen=True, slots=True)
    class Slotted(nhpp.Rate):
        late: list
        end: float = 100

        def __call__(self, t):
            return outside[0] + (t >= 99) * self.late[0]

    rate = Slotted([0])
    assert rate.total == pytest.approx(100)
    rate.late[0] = 5
    assert rate.total == pytest.approx(105)
    outside[0] = 2
    assert rate.total == pytest.approx(205)

    first = Hourly()
    assert first.total == pytest.approx(100)
    second = copy.copy(first)
    first.number = 50
    assert (2 * second)(99.5) == 2


def test_an_unchanged_subclass_keeps_its_table_even_if_it_counts_its_calls():
    class Counting(nhpp.Rate):
        calls = 0

        def __call__(self, t):
            self.calls += 1
            return 2 + math.sin(t)

    rate = Counting(end=10)
    doubled = 2 * rate
    nhpp.sample(rate, rng=1)
    for_the_table = rate.calls
    for seed in range(10):
        nhpp.sample(rate, rng=seed)
        nhpp.sample(doubled, rng=seed)
    assert rate.calls - for_the_table < for_the_table / 10


@pytest.mark.parametrize("inverse", [math.sqrt, lambda y: math.sqrt(y + 1)], ids=["of F", "of the level"])
def test_a_subclass_has_the_offsets_of_a_cumulative_rate(inverse):
    members = {"cumulative": lambda self, t: t * t, "inverse": lambda self, y: inverse(y)}
    direct = subclass(**members)
    mixed_in = type("Mine", (type("Mixin", (), members), nhpp.Rate), {})

    class Child(direct):
        def inverse(self, y):
            return super().inverse(y)

    twin = nhpp.CumulativeRate(np.square, start=1, end=4, inverse=math.sqrt)
    for kind in (direct, mixed_in, Child):
        rate = kind(start=1, end=4)
        assert (rate.cumulative(2), rate.inverse(3), rate.inverse(16)) == (3, 2, math.inf)
        assert nhpp.sample(rate, rng=1) == pytest.approx(nhpp.sample(twin, rng=1))


def test_a_subclass_with_a_wrong_inverse_is_told():
    rate = subclass(cumulative=lambda self, t: t * t, inverse=lambda self, y: y / 4)(start=1, end=4)
    with pytest.raises(ValueError, match="does not undo"):
        rate.inverse(8)
