"""Pickles and copies, of today and of the first release.

The files in pickled/ are never rewritten. Each is `pickle.dumps(CASES[name](), protocol)` under the first release,
after `use`, and compressed. They name this file's classes and functions as those of `__main__`.
"""

import copy
import lzma
import math
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import simpy_nhpp as nhpp

KEPT = Path(__file__).parent / "pickled"


def two(t):
    return 2 + 0 * t


class Flat(nhpp.Rate):
    height = 3

    def __call__(self, t):
        return self.height


class Spread(nhpp.Rate):
    """Its total and its bound are parameters, and so are no caches."""

    def __init__(self, total):
        super().__init__(end=4)
        self.total, self.bound = total, 50

    def __call__(self, t):
        return self.total / 4


class Lunch(nhpp.StepRate):
    def __init__(self, height):
        self.height = height
        super().__init__([0, 4], [height])


class Model:
    """It holds rates that hold it."""

    def __init__(self):
        self.day = nhpp.FunctionRate(self.demand, end=4, bound=7)
        self.busy = 2 * self.day

    def demand(self, t):
        return 5 + 0 * t

    def scaled_demand(self, t):
        return self.busy(t)


def steps():
    return nhpp.StepRate([0, 1, 4], [2, 5])


def data():
    return nhpp.Realizations([1, 2, 2, 3], end=4, unit="h", cycle=24)


def labelled():
    rate = steps().repeat(4, cycles=2)
    rate.name, rate.period, rate.doubled = "shop", "spring", 2 * rate
    return rate


def holding_its_own_shift():
    rate = Flat(end=4)
    rate.later = rate.shift(1)
    return rate.later


def with_a_combined_bound():
    wave = nhpp.FunctionRate(two, end=2).shift(1).with_breaks([(1, 2)])
    bound = (wave + nhpp.PowerLawRate(3, 1, end=3)).repeat(3) + steps()
    return nhpp.FunctionRate(two, end=4, bound=bound, lower_bound=1)


CASES = {
    "combined": lambda: (steps().with_breaks([(2, 3)]) + 2 * nhpp.LinearRate([0, 2], [0, 2]).shift(1)).repeat(5),
    "parametric": lambda: nhpp.EPTMPRate([0], end=4) + nhpp.PowerLawRate(1, 2),
    "leemis": lambda: nhpp.fit_leemis(data()),
    "fitted_steps": lambda: nhpp.fit_steps(data(), [0, 4]),
    "bound": lambda: steps().bound,
    "function": with_a_combined_bound,
    "endless_bound": lambda: nhpp.FunctionRate(two, end=4, bound=nhpp.PowerLawRate(2, 1).bound),
    "cumulative": lambda: nhpp.CumulativeRate(np.square, start=1, end=4, inverse=math.sqrt),
    "subclass": lambda: Flat(end=4),
    "subclass_parameters": lambda: Spread(20),
    "subclass_cycle": holding_its_own_shift,
    "built_in_subclass": lambda: Lunch(6),
    "model": lambda: Model().busy,
    "labelled": labelled,
    "long_sum": lambda: sum(nhpp.StepRate([0, 4], [1]) for _ in range(40)),
}
# The cumulative at t = 3, worked out by hand.
AT_3 = {
    "combined": 2 + 5 + 4,
    "parametric": 3 + 9,
    "leemis": 3.2,
    "fitted_steps": 3,
    "bound": 12,
    "function": 6,
    "endless_bound": 6,
    "cumulative": 8,
    "subclass": 9,
    "subclass_parameters": 15,
    "subclass_cycle": 6,
    "built_in_subclass": 18,
    "model": 30,
    "labelled": 12,
    "long_sum": 120,
}


def use(rate):
    """Fill the rate's caches, and give its arrivals."""
    # Ties have no bound, and a cumulative's would make a large file.
    if (
        rate.end < math.inf
        and rate.total
        and not (hasattr(rate, "confidence_band") or isinstance(rate, nhpp.CumulativeRate))
    ):
        assert rate.bound
    return nhpp.sample(rate, end=4, rng=1)


class Loader(pickle.Unpickler):
    def find_class(self, module, name):
        if module == "__main__":
            return globals()[name]
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def kept(name):
    (path,) = KEPT.glob(f"{name}.*.xz")
    with lzma.open(path) as file:
        return Loader(file).load()


@pytest.mark.parametrize("name", CASES)
def test_pickles_of_the_first_release_still_load(name):
    old, fresh = kept(name), CASES[name]()
    for rate in (old, pickle.loads(pickle.dumps(old)), copy.deepcopy(old)):
        assert rate.cumulative(3) == pytest.approx(AT_3[name])
        assert (type(rate), rate.unit, rate.cycle, rate.end) == (type(fresh), fresh.unit, fresh.cycle, fresh.end)
        assert np.array_equal(use(rate), use(fresh))


def test_an_old_subclass_loses_its_caches_and_keeps_its_parameters():
    flat, spread = kept("subclass"), kept("subclass_parameters")
    flat.height = 30
    assert flat.total == pytest.approx(120)
    assert flat.bound(1) >= 30
    assert (spread.total, spread.bound) == (20, 50)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda rate: pickle.loads(pickle.dumps(rate, 0))])
@pytest.mark.parametrize("name", CASES)
def test_a_copy_is_the_same_rate(name, duplicate):
    rate = CASES[name]()
    times = use(rate)
    twin = duplicate(rate)
    assert type(twin) is type(rate)
    assert twin.cumulative(3) == pytest.approx(AT_3[name])
    assert np.array_equal(use(twin), times)


@pytest.mark.parametrize("get", [kept, lambda name: pickle.loads(pickle.dumps(CASES[name]()))])
def test_a_users_own_attributes_survive(get):
    rate = get("labelled")
    assert (rate.name, rate.period, rate.doubled.total) == ("shop", "spring", 68)
    assert get("built_in_subclass").height == 6


def test_a_pickle_holds_the_arguments_alone():
    rate = (nhpp.fit(data()) + nhpp.FunctionRate(np.exp, end=4, bound=steps() * 30)).repeat(cycles=2)
    unused = pickle.dumps(rate, 2)
    nhpp.sample(rate, rng=1, method="inversion")
    assert pickle.dumps(rate, 2) == unused
    named = {name for code, name, _ in pickletools.genops(unused) if code.name == "GLOBAL" and "simpy_nhpp" in name}
    assert named == {"simpy_nhpp.rates unpickle"}


def test_copying_repeats_no_warning():
    with pytest.warns(UserWarning, match=r"outside the window|factors"):
        rate = steps().with_breaks([(50, 60)]).repeat(cycles=1, factors=[1, 2])
    assert copy.deepcopy(rate).total == pickle.loads(pickle.dumps(rate)).total == 17


def test_a_bound_is_not_looked_for_in_a_half_loaded_model():
    model = Model()
    model.demand_bound = nhpp.FunctionRate(model.scaled_demand, end=4).bound
    assert pickle.loads(pickle.dumps(model)).demand_bound.total == model.demand_bound.total
