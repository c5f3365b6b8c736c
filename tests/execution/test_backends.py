import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import loky
import numba
import numpy as np
import pytest
import threadpoolctl

import lookalike as la
from lookalike.execution import progress
from tests.execution.clusters import cluster_of
from tests.harness import assert_identical


@pytest.fixture(scope="module")
def client():
    with cluster_of(2, 1, allowed_failures=3) as client:
        yield client


@pytest.mark.mostly_slow
def test_every_backend_gives_the_same_bits(sampler, model, observed, client):
    expected = sampler(model, observed)
    assert_identical(expected, sampler(model, observed, workers=2))
    assert_identical(expected, sampler(model, observed, executor=client))
    with ThreadPoolExecutor(5) as threads:
        assert_identical(expected, sampler(model, observed, executor=threads))


@pytest.mark.slow
def test_vectorised_blocks_and_other_executors(run, model, observed):
    model = model.replace(
        simulator=lambda rng, mu: rng.normal(mu[:, None], 1, (len(mu), 50)), vectorized=True
    )
    with loky.ProcessPoolExecutor(2) as processes:
        assert_identical(run(model, observed), run(model, observed, executor=processes))


@pytest.mark.slow
def test_losing_a_dask_worker_changes_nothing(sampler, model, observed, client, tmp_path):
    flag, main = tmp_path / "died", os.getpid()

    def simulate(rng, mu, size):
        if rng.random() < 0.01 and os.getpid() != main and not flag.exists():
            flag.touch()
            os._exit(1)
        return rng.normal(mu, 1, size)

    model = model.replace(simulator=simulate)
    assert_identical(sampler(model, observed), sampler(model, observed, executor=client))
    assert flag.exists()


@pytest.mark.slow
def test_a_timeout_works_on_dask_workers(run, model, observed):
    """It has its own cluster, whose children are still being timed out when the run ends."""
    hanging = model.replace(simulator=lambda rng, mu: threading.Event().wait())
    with cluster_of(1, 1) as client, pytest.raises(la.SimulationError, match="timeout"):
        run(hanging, observed, executor=client, timeout=0.2)


@pytest.mark.slow
def test_the_command_line_uses_a_scheduler(client, observed, tmp_path):
    np.savetxt(tmp_path / "x.txt", observed)
    command = [sys.executable, "-m", "lookalike", "fit", "gaussian_mean", tmp_path / "x.txt"]
    command += ["--simulations", "500", "--seed", "1", "--json", "--quiet", "--no-check"]
    remote = subprocess.check_output([*command, "--scheduler", client.scheduler.address])
    assert remote == subprocess.check_output(command)


@pytest.mark.slow
@pytest.mark.usefixtures("no_process_left")
def test_the_model_is_sent_once_and_workers_have_one_thread_and_children(
    run, model, observed, tmp_path
):
    log = tmp_path / "log"

    class Simulator:
        def __init__(self):
            self.state = "kept, so that unpickling calls __setstate__"

        def __setstate__(self, state):
            threads = {each["num_threads"] for each in threadpoolctl.threadpool_info()}
            subprocess.run(["sh", "-c", 'echo "$1" >> "$0"', log, str(threads)], check=True)

        def __call__(self, rng, mu, size):
            return rng.normal(mu, 1, size)

    run(model.replace(simulator=Simulator()), observed, workers=2)
    assert log.read_text().split() in (["{1}"], ["{1}", "{1}"])


def test_the_main_process_simulates_on_one_blas_thread(run, model, observed):
    def simulate(rng, mu):
        raise ValueError({each["num_threads"] for each in threadpoolctl.threadpool_info()})

    with pytest.raises(la.SimulationError, match=r"ValueError: \{1\}"):
        run(model.replace(simulator=simulate), observed)


def test_an_unpicklable_simulator_gets_a_clear_error(run, model, observed):
    lock = threading.Lock()
    with pytest.raises(la.InputError, match="cannot be sent"):
        run(model.replace(simulator=lambda rng, mu: lock), observed, workers=2)


@pytest.mark.mostly_slow
@pytest.mark.parametrize("source", ["numpy", "python", "numba", "a rare branch"])
def test_global_generators_give_repeatable_runs_and_are_restored(run, model, observed, source):
    compiled = numba.njit(lambda mu: np.random.normal(mu, 1.0, 50))
    simulate = {
        "numpy": lambda rng, mu: np.random.normal(mu, 1, 50),
        "python": lambda rng, mu: [random.gauss(mu, 1) for _ in range(50)],
        "numba": lambda rng, mu: compiled(mu),
        "a rare branch": lambda rng, mu: (np.random if 1 < mu < 1.05 else rng).normal(mu, 1, 50),
    }[source]
    model, before = model.replace(simulator=simulate), (np.random.get_state(), random.getstate())
    expected = run(model, observed)
    with ThreadPoolExecutor(4) as threads:
        assert_identical(expected, run(model, observed, executor=threads))
    if source == "numpy":
        assert_identical(expected, run(model, observed, workers=2))
    np.testing.assert_equal((np.random.get_state(), random.getstate()), before)


@pytest.mark.mostly_slow
def test_a_simulator_that_repeats_its_noise_gets_a_warning(sampler, model, observed):
    stuck = model.replace(simulator=lambda rng, mu: np.random.default_rng(1).normal(mu, 1, 50))
    with pytest.warns(la.InferenceWarning):
        assert "same noise" in " ".join(sampler(stuck, observed).warnings)


def test_progress_is_plain_lines_off_a_terminal(run, model, observed, capsys):
    run(model, observed, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "\x1b" not in err
    assert all(word in err for word in ("generation 1/3", "threshold", "acceptance", "ESS", "left"))


def test_compiling_is_a_stage_of_its_own_and_does_not_count_as_pace(monkeypatch, capsys):
    spent = SimpleNamespace(seconds=0.0, under_way=False)
    monkeypatch.setattr(progress, "compilations", spent)
    monkeypatch.setattr(progress, "time", clock := SimpleNamespace(monotonic=lambda: 0.0))
    display = progress.Progress(True)
    display.begin(progress.Stage("round 1/2", 20, 20))
    display.advance(10, 0)
    spent.seconds, clock.monotonic = 90.0, lambda: 90.25
    display.advance(10, 0)
    display.end()
    assert capsys.readouterr().err.splitlines()[-2:] == [
        "compiling: 90 s",
        "round 1/2: 20/20, about 1 s left",
    ]


@pytest.mark.parametrize("stage", [progress.Stage("round 1/2", 20), progress.Stage("fitting", 0)])
def test_the_time_of_fitting_leaves_out_the_compiling(stage, monkeypatch, capsys):
    spent = SimpleNamespace(seconds=0.0, under_way=False)
    monkeypatch.setattr(progress, "compilations", spent)
    monkeypatch.setattr(progress, "time", clock := SimpleNamespace(monotonic=lambda: 0.0))
    display = progress.Progress(True)
    display.begin(stage)
    show = display.fitting()
    spent.seconds, clock.monotonic = 15.0, lambda: 18.0
    show()
    assert capsys.readouterr().err == "fitting: 3 s\n"


def test_the_time_left_counts_the_fitting(monkeypatch, capsys):
    monkeypatch.setattr(progress, "compilations", SimpleNamespace(seconds=0.0, under_way=False))
    monkeypatch.setattr(progress, "time", clock := SimpleNamespace(monotonic=lambda: 0.0))
    display = progress.Progress(True)
    display.begin(progress.Stage("round 1/2", 20, 40, fits_ahead=5))
    display.advance(10, 0)
    clock.monotonic = lambda: 1.0
    display.advance(10, 0)
    with display.quick_fit():
        clock.monotonic = lambda: 4.0
    display.end()
    assert capsys.readouterr().err.splitlines()[-1] == "round 1/2: 20/20, about 19 s left"
