"""Real clusters on this machine, with several threads a worker."""

import logging
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import get_worker

import lookalike as la
from lookalike.execution.backends import dask as backend
from lookalike.execution.backends import remote
from tests.execution.clusters import cluster_of
from tests.harness import QUIET, assert_identical

SMALL = {"distance": lambda x, y: abs(np.mean(x) - np.mean(y)), "particles": 64, **QUIET}
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.fixture(scope="module")
def client():
    with cluster_of(1, 8) as client:
        yield client


@pytest.mark.slow
def test_batches_that_end_together_and_dasks_own_random_numbers(model, observed, client):
    def simulate(rng, mu, size):
        time.sleep(0.5 - time.time() % 0.5)
        return rng.normal(mu, 1, size)

    settings = {**SMALL, "thresholds": [np.inf]}
    posterior = la.distance_abc(
        model.replace(simulator=simulate), observed, executor=client, **settings
    )
    assert_identical(posterior, la.distance_abc(model, observed, **settings))
    jobs = client.run(
        lambda: [held.job.uses_global_state for held in vars(remote)["_held"].values()]
    )
    assert [found[-1] for found in jobs.values()] == [False]


@pytest.mark.slow
def test_pythons_global_generator_is_reproducible(model, observed, client):
    def simulate(rng, mu):
        return [time.sleep(0.002) or random.gauss(mu, 1) for _ in range(10)]

    model, settings = model.replace(simulator=simulate), {**SMALL, "thresholds": [4]}
    there = la.distance_abc(model, observed, executor=client, **settings)
    assert_identical(there, la.distance_abc(model, observed, **settings))


@pytest.mark.slow
def test_only_the_simulation_that_crashed_is_blamed(model, observed):
    def simulate(rng, mu, size):
        time.sleep(0.05)
        return rng.normal(mu, 1, size) if mu < 3 else os._exit(1)

    with cluster_of(1, 2) as client:
        options = {"executor": client, "on_error": "reject", "thresholds": [np.inf], **SMALL}
        posterior = la.distance_abc(
            model.replace(simulator=simulate), observed, **{**options, "particles": 12}
        )
    assert posterior.failures["mu min"].item() > 3


@pytest.mark.slow
def test_an_adaptive_cluster_grows_and_an_empty_one_is_reported(
    model, observed, monkeypatch, caplog, tmp_path
):
    def simulate(rng, mu, size):
        (tmp_path / str(get_worker().name)).touch()
        time.sleep(0.2 * (len(os.listdir(tmp_path)) < 4))
        return rng.normal(mu, 1, size)

    def grow_once_reported(record):
        if "has no workers" in record.getMessage():
            client.cluster.adapt(maximum=4, interval="0.2s")
        return True

    monkeypatch.setattr(backend, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(logging.getLogger("lookalike"), "filters", [grow_once_reported])
    with cluster_of(0, 1, processes=False) as client:
        settings = {**SMALL, "particles": 200, "thresholds": [np.inf], "max_seconds": 600}
        logged = model.replace(simulator=simulate)
        posterior = la.distance_abc(logged, observed, executor=client, **settings)
    assert len(os.listdir(tmp_path)) >= 4
    assert "no workers" not in repr(posterior)
    assert "has no workers" in caplog.text


@pytest.mark.parametrize("closed", ["cluster", "client", "threads"])
def test_a_closed_executor_leaves_the_posterior_so_far(model, observed, monkeypatch, closed):
    with cluster_of(1, 2, processes=False) as client, ThreadPoolExecutor(2) as threads:
        close = {
            "cluster": client.cluster.close,
            "client": client.close,
            "threads": threads.shutdown,
        }
        monkeypatch.setattr("lookalike.execution.progress.Progress.end", lambda *_: close[closed]())
        options = {"executor": threads if closed == "threads" else client, **QUIET}
        posterior = la.infer(model, observed, simulations=400, **options)
        assert posterior.stopped_because == "executor closed"
        assert 0 < posterior.simulations < 400
        with pytest.raises(la.InputError, match="was closed"):
            la.infer(model, observed, simulations=400, **options)
