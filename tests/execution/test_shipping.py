"""A worker simulates the model that the main process holds, or the user hears of it."""

import importlib
import os
import sys
from random import gauss, random

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.random import normal
from scipy import stats
from scipy.stats import norm

import lookalike as la
from lookalike.execution.holdings import inventory
from tests.harness import assert_identical


@pytest.mark.slow
def test_new_style_laws_and_imported_global_generators_travel(run, model, observed):
    offset, frozen = stats.Normal(mu=3, sigma=1), stats.norm(0, 0.1)
    shifted = 0.1 * stats.Normal(mu=-1, sigma=2)

    def simulate(rng, mu):
        noise = norm.rvs(size=50) + normal(0, 0.1) + frozen.rvs() + gauss(0, 0.1) + random()
        return mu + offset.mean() + shifted.mean() + noise

    model, small = model.replace(simulator=simulate), {"particles": 50, "generations": 2}
    with pytest.warns(la.InferenceWarning, match="effective sample size|still its prior"):
        runs = [
            run(model, observed, **small, **how) for how in ({}, {"workers": 2}, {"timeout": 60})
        ]
    assert_identical(runs[0], runs[1])
    assert_identical(runs[0], runs[2])


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "users_model.py").write_text(
        "SCALE = 1\ndef simulate(rng, mu, size):\n    return rng.normal(mu, SCALE, size)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("users_model")
    del sys.modules["users_model"]


@pytest.mark.slow
def test_a_global_that_was_changed_after_import_is_named(run, model, observed, module):
    module.SCALE, model = 1.1, model.replace(simulator=module.simulate)
    message = "simulator.SCALE is 1.1 in the main process, and 1 in a worker"
    with pytest.raises(la.InputError, match=message):
        run(model, observed, workers=2)
    with pytest.warns(la.InferenceWarning, match=message):  # It is not replayed, as it may hang.
        run(model, observed, timeout=60, generations=1)


@pytest.mark.slow
def test_a_difference_that_no_inventory_shows_is_found_by_replay(run, model, observed):
    main = str(os.getpid())
    model = model.replace(
        simulator=lambda rng, mu: rng.normal(mu + (str(os.getpid()) != main), 1, 50)
    )
    with pytest.warns(la.InferenceWarning, match="differs from the same one in the main process"):
        run(model, observed, workers=2, generations=1)


@pytest.mark.mostly_slow
@pytest.mark.filterwarnings("ignore:The simulator gave identical data")  # Two workers' first calls.
@pytest.mark.parametrize("how", [{"workers": 2}, {"timeout": 60}])
def test_a_generator_of_the_simulators_own_is_warned_of(run, model, observed, how):
    own = np.random.default_rng(0)
    with pytest.warns(la.InferenceWarning, match="repeat each other's noise"):
        run(
            model.replace(simulator=lambda rng, mu: own.normal(mu, 1, 50)),
            observed,
            generations=1,
            **how,
        )


def test_an_inventory_sees_what_pickling_drops():
    class Forgetful:
        scale = 1.0

        def __call__(self):
            return self.scale

    kept = Forgetful()
    kept.scale = 2.0
    assert inventory("it", kept)["it.scale"] == "2.0"
    assert inventory("it", Forgetful())["it.scale"] == "1.0"


def test_random_numbers_in_prange_are_warned_of(run, model, observed):
    def fill(mu):
        values = np.empty(50)
        for at in numba.prange(50):
            values[at] = np.random.normal(mu, 1.0)
        return values

    threaded = numba.njit(parallel=True)(fill)
    # The plain function runs, since a thread pool would outlive the test.
    model = model.replace(simulator=lambda rng, mu: threaded.py_func(mu))
    with pytest.warns(la.InferenceWarning, match="prange.*not reproducible"):
        run(model, observed, generations=1)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.Philox, np.random.SFC64])
def test_one_generator_gives_new_noise_each_time(model, bits):
    model = model.replace(simulator=lambda rng, mu: np.random.normal(mu))
    first, second = np.random.Generator(bits(0)), np.random.Generator(bits(0))
    draws = [[model.simulate({"mu": 0}, rng=rng) for _ in range(4)] for rng in (first, second)]
    assert len(set(draws[0])) == 4
    assert draws[0] == draws[1]


def test_a_program_with_a_reserved_word_reaches_a_worker(observed):
    model = la.Model(la.Program(["echo", "{lambda}"]), {"lambda": (0, 1)})
    posterior = la.models.gaussian_mean().exact_posterior(observed)
    posterior.particles.columns = ["lambda"]
    here, there = (posterior.predict(3, model=model, rng=0, workers=count) for count in (1, 2))
    assert np.array_equal(here, there)


@pytest.mark.slow
def test_fresh_entropy_and_odd_holdings_get_no_warning(run, model, observed, caplog):
    records, table = (
        np.zeros(3, [("a", int), ("b", "U2")]),
        pd.DataFrame({"x": [1, None], "y": ["a", "b"]}),
    )

    def simulate(rng, mu):
        return np.random.default_rng().normal(mu + records["a"][0] * len(table), 1, 50)

    # The features are given, since a test of order on unseeded data would fail now and then.
    model = model.replace(simulator=simulate, features=la.features.independent())
    assert not run(model, observed, workers=2, generations=1, particles=400).warnings
    assert "not reproducible" in caplog.text
