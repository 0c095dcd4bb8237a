import copy
import hashlib
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import WAGON, assert_mean
from scipy import stats

import simpy_nhpp as nhpp

GAMMA = stats.gamma(2, scale=3)


def test_a_seed_keeps_its_numbers():
    """Users' results depend on this recipe, so it is written out again here and must never change."""
    words = np.frombuffer(hashlib.sha256(b"service").digest()[:16], "<u4").tolist()
    bits = np.random.PCG64(np.random.SeedSequence(42, spawn_key=(3, *words))).random_raw(4).tolist()
    expected = [((word >> 12) + 0.5) / 2**52 for word in bits]
    assert nhpp.Streams(42, replication=3)["service"].random(4).tolist() == expected


def test_other_streams_and_look_up_order_change_nothing():
    alone, busy = nhpp.Streams(1), nhpp.Streams(1)
    busy["new server"].random(1000)
    assert busy["service"] is busy["service"]
    assert np.array_equal(alone["service"].random(5), busy["service"].random(5))


def test_seeds_replications_and_names_do_not_collide():
    keys = [(seed, run, name) for seed in (0, 1, 2, 6, 2**32) for run in (0, 1, 2, 3, 2**32) for name in ("", "a", "b")]
    assert len({nhpp.Streams(seed, replication=run)[name].random() for seed, run, name in keys}) == len(keys)


def test_the_twin_is_exactly_one_minus_u():
    u, twin = (nhpp.Streams(4, antithetic=flag)["x"].random(100_000) for flag in (False, True))
    assert np.array_equal(1 - u, twin)
    assert np.array_equal(u, 1 - twin)
    assert 0 < u.min() < u.max() < 1
    assert stats.kstest(u, "uniform").pvalue > 1e-3


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(st.tuples(st.sampled_from(["random", "exponential", "draw"]), st.integers(0, 200), st.booleans())))
def test_how_draws_are_split_does_not_matter(calls):
    stream, reference = nhpp.Streams(5)["x"], nhpp.Streams(5)["x"]
    u = reference.random(sum(size for _, size, _ in calls))
    for kind, size, one_by_one in calls:
        mine, u = u[:size], u[size:]
        arguments = {"random": (), "exponential": (2.5,), "draw": (GAMMA,)}[kind]
        expected = {"random": mine, "exponential": -2.5 * np.log(1 - mine), "draw": GAMMA.ppf(mine)}[kind]
        method = getattr(stream, kind)
        got = [method(*arguments) for _ in range(size)] if one_by_one else method(*arguments, size).tolist()
        assert got == expected.tolist()


def test_exponential_takes_a_mean():
    assert_mean(nhpp.Streams(1)["x"].exponential(4, 20_000), 4)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_carries_on_by_itself(clone):
    streams = nhpp.Streams(1)
    streams["x"].draw(GAMMA)
    other = clone(streams)
    assert np.array_equal(streams["x"].random(500), other["x"].random(500))


def test_every_kind_of_rng():
    expected = nhpp.sample(WAGON, rng=7)
    for rng in (np.int64(7), np.random.SeedSequence(7), np.random.default_rng(7)):
        assert np.array_equal(nhpp.sample(WAGON, rng=rng), expected)
    assert not np.array_equal(nhpp.sample(WAGON), nhpp.sample(WAGON))
    narrow = np.random.Generator(np.random.MT19937(1))
    assert_mean([len(path) for path in nhpp.sample_paths(WAGON, 200, rng=narrow)], 48.75)


def test_bad_input():
    with pytest.raises(TypeError, match=r'streams\["arrivals"\]'):
        nhpp.sample(WAGON, rng=nhpp.Streams(1))
    with pytest.raises(ValueError, match="seed"):
        nhpp.Streams(-1)
    with pytest.raises(TypeError, match="text"):
        nhpp.Streams(1)[0]
    stream = nhpp.Streams(1)["x"]
    with pytest.raises(ValueError, match="mean"):
        stream.exponential(-1)
    with pytest.raises(ValueError, match="parameters"):
        stream.draw(stats.gamma(-1))
    with pytest.raises(ValueError, match="limit"):
        stream.random(10**12)


class Doubled(type(stats.expon)):
    def ppf(self, u, *args, **options):
        return np.where(u < 0.9, 1, 2) * super().ppf(u, *args, **options)


class Own:
    def ppf(self, u):
        return 3 * u


def test_many_distributions_in_turn_get_their_own_quantiles():
    kinds = [stats.lognorm(0.5, scale=3), stats.gamma(a=2, loc=1), stats.poisson(4, loc=2), stats.triang(0.3, 1, 5)]
    kinds += [stats.weibull_min(2), stats.truncnorm(-1, 2), Doubled(a=0)(), Own()]
    kinds += [stats.expon(scale=1 + i) for i in range(8)]
    chosen = [kinds[i] for i in np.random.default_rng(1).choice([*range(16), *[0] * 8], 700)]
    stream, u = nhpp.Streams(5)["x"], nhpp.Streams(5)["x"].random(700)
    assert [stream.draw(one) for one in chosen] == [one.ppf(mine)[0] for one, mine in zip(chosen, u[:, None])]


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_a_draw_from_observed_values_takes_one_uniform_and_rises_with_it(kind):
    values, u = kind([5, 1, 9, 1]), nhpp.Streams(1)["a"].random(400)
    stream, twin = (nhpp.Streams(1, antithetic=antithetic)["a"] for antithetic in (False, True))
    drawn = [*(stream.draw(values) for _ in range(300)), *stream.draw(values, 100)]
    assert drawn == np.select([u < 0.5, u < 0.75], [1, 5], 9).tolist()
    assert twin.draw(values, 400).tolist() == np.select([u > 0.5, u > 0.25], [1, 5], 9).tolist()


@pytest.mark.parametrize(
    ("values", "message"), [([], "is empty"), ([1, np.nan], r"\[1\] is nan"), ([1, "a"], "plain numbers")]
)
def test_observed_values_must_be_numbers(values, message):
    with pytest.raises(ValueError, match=message):
        nhpp.Streams(1)["a"].draw(values)
