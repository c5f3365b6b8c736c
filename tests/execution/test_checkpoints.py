import contextlib
import os
import platform
import signal
import sqlite3
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import lookalike as la
from lookalike.estimators.selection import Estimators
from lookalike.storage.checkpoint import Checkpoint
from tests.execution.test_failures import has_ended
from tests.harness import QUIET, assert_identical

# It has no main guard, on purpose.
SCRIPT = """
import sys, time, numpy as np, lookalike as la

def simulate(rng, mu, size):
    with open("calls", "a") as calls:
        calls.write(".")
    time.sleep(0.004)
    return rng.normal(mu, 1, size)

posterior = la.{}(
    la.Model(simulate, {{"mu": (-5, 5)}}), np.random.default_rng(0).normal(1, 1, 50),
    checkpoint="run.db", workers={}, **{},
)
print(posterior.stopped_because)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture
def calls():
    return []


@pytest.fixture
def counted(model, calls):
    return model.replace(simulator=lambda rng, mu, size: calls.append(0) or rng.normal(mu, 1, size))


@pytest.mark.parametrize(
    ("stop", "workers", "reason"),
    [(signal.SIGKILL, 2, ""), (signal.SIGTERM, 2, "terminated"), (signal.SIGINT, 1, "interrupted")],
)
@pytest.mark.slow
def test_a_stopped_run_resumes_to_the_same_bits(
    sampler, counted, calls, observed, path, stop, workers, reason
):
    expected, folder = sampler(counted, observed), path.parent
    (folder / "run.py").write_text(SCRIPT.format(sampler.func.__name__, workers, sampler.keywords))
    (folder / "calls").touch()
    moment = expected.simulations * np.random.default_rng(stop).uniform(0.65, 0.8)
    with subprocess.Popen(
        [sys.executable, "run.py"],
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while (folder / "calls").stat().st_size < moment and process.poll() is None:
            time.sleep(0.005)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        assert process.communicate()[0].strip() == reason
    assert all(has_ended(child.pid) for child in children)
    calls.clear()
    assert_identical(expected, sampler(counted, observed, checkpoint=path))
    assert len(calls) < 0.8 * expected.simulations


def test_more_generations_extend_a_run_and_the_stored_seed_is_used(
    run, counted, calls, observed, path
):
    first = run(counted, observed, generations=2, checkpoint=path, rng=None)
    calls.clear()
    extended = run(counted, observed, checkpoint=path, rng=None)
    assert len(calls) == extended.simulations - first.simulations + 3  # Three are replayed.
    assert_identical(extended, run(counted, observed, rng=first.seed))


def test_other_functions_resume_too(counted, calls, observed, path):
    settings = {"classifier": "lda", "checkpoint": path, "progress": False, "bootstrap": 10}
    first = la.estimate(counted, observed, rng=0, **settings)
    calls.clear()
    assert la.estimate(counted, observed, **settings).intervals.equals(first.intervals)
    assert len(calls) < 50


def test_another_run_is_refused_with_what_differs(run, model, observed, path):
    run(model, observed, checkpoint=path)
    stored = path.read_bytes()
    wider = model.replace(simulator=lambda rng, mu, size: rng.normal(mu, 1.01, size))
    for arguments, settings, message in [
        ((model, observed + 1e-9), {}, "observed data"),
        ((model.replace(prior={"mu": (-5, 6)}), observed), {}, "prior of mu"),
        ((model.replace(constraint=lambda mu: mu < 4), observed), {}, "constraint"),
        ((model, observed), {"particles": 101}, r"particles \(was 100, now 101"),
        ((model, observed), {"classifier": "qda"}, "classifier"),
        ((model, observed), {"rng": 1}, "seed"),
        ((wider, observed), {}, "the simulator.* has changed"),
    ]:
        with pytest.raises(la.InputError, match=message):
            run(*arguments, checkpoint=path, **settings)
    assert path.read_bytes() == stored


def test_two_runs_cannot_share_a_checkpoint(run, model, observed, path):
    with contextlib.closing(Checkpoint(path)), pytest.raises(la.InputError, match="in use"):
        run(model, observed, checkpoint=path)


@pytest.mark.parametrize("damage", ["truncated", "flipped", "a table", "one byte", "newer"])
def test_a_damaged_file_is_refused_and_left_alone(run, model, observed, path, damage):
    run(model, observed, checkpoint=path)
    content = path.read_bytes()
    with contextlib.closing(sqlite3.connect(path)) as database:
        piece = database.execute("SELECT results FROM batches").fetchone()[0][:24]
        database.execute("PRAGMA user_version = 99")
    content = {
        "truncated": content[: len(content) // 2],
        "flipped": content.replace(piece, piece[::-1]),
        "a table": b"x,y\n1,2\n" * 64,
        "one byte": b"1",
        "newer": path.read_bytes(),
    }[damage]
    path.write_bytes(content)
    with pytest.raises(la.InputError, match="Upgrade" if damage == "newer" else "damaged"):
        run(model, observed, checkpoint=path)
    assert path.read_bytes() == content


def test_a_full_disk_destroys_nothing(run, model, observed, path, monkeypatch):
    run(model, observed, generations=1, checkpoint=path)
    bind = Checkpoint.bind

    def bind_and_fill(self, identity):
        bind(self, identity)
        # SQLite's own "disk is full".
        self._database.execute("PRAGMA max_page_count = 1")

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "bind", bind_and_fill)
        with pytest.raises(la.InputError, match="disk full"):
            run(model, observed, checkpoint=path)
    assert_identical(run(model, observed), run(model, observed, checkpoint=path))


def test_recorded_rounds_are_taken_as_they_are(counted, calls, observed, path, monkeypatch):
    model = counted.replace(features=la.features.vector(lambda x: [x.mean(), x.std()]))
    first = la.infer(model, observed, simulations=600, checkpoint=path, **QUIET)
    monkeypatch.setattr(Estimators, "guide", None)
    calls.clear()
    again = la.infer(model, observed, simulations=600, checkpoint=path, **QUIET)
    assert_identical(first, again)
    assert_identical(first.at_generation(2), again.at_generation(2))
    assert len(calls) == 3


@pytest.mark.mostly_slow
def test_another_processor_resumes_without_repeating(sampler, counted, observed, path):
    sampler(counted, observed, checkpoint=path)
    (path.parent / "run.py").write_text(SCRIPT.format(sampler.func.__name__, 1, sampler.keywords))
    older = {
        **os.environ,
        "OPENBLAS_CORETYPE": "Nehalem" if platform.machine() == "x86_64" else "ARMV8",
    }
    subprocess.run([sys.executable, "run.py"], cwd=path.parent, env=older, check=True)
    assert (path.parent / "calls").stat().st_size <= 10


def test_a_file_system_without_locks_is_named(run, model, observed, path, monkeypatch):
    def refuse(self):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = "SQLITE_IOERR_LOCK"
        raise error

    monkeypatch.setattr(Checkpoint, "_open", refuse)
    with pytest.raises(la.InputError, match="file system has no locks"):
        run(model, observed, checkpoint=path)
