"""Slips that would give a confident wrong interval, and ordinary Python that must not be refused."""

import random
import weakref
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from known import WAGON, draw
from models import Clinic, through_a_helper
from scipy import stats

import simpy_nhpp as nhpp


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("other", "name"),
    [
        (lambda: through_a_helper(), "made outside it"),
        (np.random.default_rng(1).random, "made outside it"),
        (Clinic().run, "made outside it"),
        (lambda: stats.expon.rvs(), "SciPy's rvs"),
        (lambda: random.random(), "random module"),
    ],
)
def test_an_outside_generator_is_noticed(other, name, n_jobs):
    with pytest.warns(UserWarning, match=f"{name}.*seed_for"):
        nhpp.replicate(lambda streams: {"x": streams["a"].random() + other()}, 6, seed=1, n_jobs=n_jobs)


def test_runs_that_are_all_alike_and_no_extra_calls():
    calls = []

    def model(streams):
        calls.append(streams["unused"])
        return {"n": len(nhpp.sample(WAGON, rng=1))}

    with pytest.warns(UserWarning, match="every run of the model came out alike"):
        nhpp.replicate(model, 5, seed=1)
    assert len(calls) == 5


def test_a_model_that_uses_no_stream():
    with pytest.warns(UserWarning, match="the model 'b' used none of its streams"):
        nhpp.compare({"a": draw, "b": lambda _: {"x": np.random.default_rng().random()}}, 5, seed=1)


def test_seeding_your_own_generators_is_the_way_out():
    def model(streams):
        random.seed(streams.seed_for("old code"))
        return {"x": random.random() + np.random.default_rng(streams.seed_for("triage")).random(), "servers": 2}

    here, there = (nhpp.replicate(model, 40, seed=1, antithetic=True, n_jobs=n)["x"].values for n in (1, 2))
    assert here.tolist() == there.tolist()
    assert len(set(here)) == 40


def test_seeds_differ_by_name_study_and_run():
    seeds = {nhpp.Streams(s, replication=r).seed_for(name) for s in (0, 1) for r in (0, 1) for name in "ab"}
    assert len(seeds) == 8
    assert all(type(seed) is int and 0 <= seed < 2**32 for seed in seeds)
    # As first released.
    assert nhpp.Streams(1).seed_for("a") == 3204329303


def rare_cost(streams):
    return {"cost": 10 + 1000 * (streams["x"].random() < 0.02), "servers": 2}


def test_precision_waits_for_a_rare_cost_and_can_name_its_metrics():
    result = nhpp.replicate(rare_cost, 10**5, seed=0, precision={"cost": 0.2})
    assert result["cost"].mean == pytest.approx(30, abs=2 * 0.2 * 30)
    assert result.precision_met
    with pytest.warns(UserWarning, match="servers has not varied.*as a dict"):
        assert nhpp.replicate(rare_cost, 500, seed=0, precision=0.9).n == 500
    with pytest.raises(nhpp.StudyError, match="precision names 'price'"):
        nhpp.replicate(rare_cost, 500, seed=0, precision={"cost": 0.9, "price": 0.1})


@pytest.mark.parametrize("container", [pd.Series, lambda metrics: pd.DataFrame([metrics])])
def test_pandas_may_be_returned(container):
    result = nhpp.replicate(lambda s: container(draw(s)), 4, seed=1, n_jobs=np.int64(1))
    assert f"{result['x']:.2f}" == f"{nhpp.replicate(draw, 4, seed=1)['x'].mean:.2f}"


def test_tuples_may_be_names():
    def model(streams):
        return {("wait", 9): streams["x"].random(), ("wait", 10): 1}

    study = nhpp.compare({("tills", 1): model, ("tills", 2): model}, 4, seed=1)
    assert study["tills", 1].to_frame().index.tolist() == [("wait", 9), ("wait", 10)]
    assert (study.to_frame().shape, study.to_frame(runs=True).shape) == ((4, 5), (8, 2))


@dataclass(slots=True)
class Uniform:
    rng: np.random.Generator

    def sample(self):
        return self.rng.random()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_streams_that_were_made_outside_are_noticed(n_jobs):
    outside = nhpp.Streams(42)
    with pytest.warns(UserWarning, match="made outside it"):
        nhpp.replicate(lambda s: {"x": s["a"].random() + outside["b"].random()}, 6, seed=1, n_jobs=n_jobs)


def test_seeding_one_distribution_does_not_excuse_another():
    forgotten = Uniform(np.random.default_rng(1))

    def model(streams):
        return {"x": Uniform(np.random.default_rng(streams.seed_for("a"))).sample() + forgotten.sample()}

    with pytest.warns(UserWarning, match="made outside it"):
        nhpp.replicate(model, 6, seed=1)


def test_a_generator_inside_a_fit_is_noticed():
    def model(streams, fitted):
        return {"x": streams["a"].random() + fitted.sample()}

    days = nhpp.Counts([0, 1], [[3], [5]])
    with pytest.warns(UserWarning, match="made outside it"):
        nhpp.replicate(model, 4, seed=1, data=days, fit=lambda _: Uniform(np.random.default_rng(1)))


@pytest.mark.filterwarnings("error")
def test_a_model_may_keep_its_streams_and_seed_a_generator_that_it_keeps():
    class Ward:
        old_code = random.Random()

        def run(self, streams):
            self.streams, self.need = streams, Uniform(np.random.default_rng(streams.seed_for("need")))
            self.old_code.seed(streams.seed_for("old"))
            return {"x": streams["a"].random() + self.need.sample() + self.old_code.random()}

    # Later stages find what the earlier ones left on the object.
    assert nhpp.replicate(Ward().run, 500, seed=1, precision=0.05).n > 30


@pytest.mark.filterwarnings("error")
def test_objects_that_cannot_be_looked_into_do_not_stop_a_study():
    class Settings:
        __slots__ = ()

        def __getattr__(self, name):
            raise KeyError(name)

    odd = [weakref.proxy(Clinic()), Settings(), random.SystemRandom()]
    assert nhpp.replicate(lambda s: {"x": len(odd) * s["a"].random()}, 4, seed=1).n == 4
