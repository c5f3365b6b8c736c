import ctypes
import os
import re
import sys
import time

import numpy as np
import psutil
import pytest

import lookalike as la
from tests.harness import assert_identical

pytestmark = pytest.mark.usefixtures("no_process_left")


def failing(model, fail, above=4.0):
    def simulate(rng, mu):
        noise = rng.normal(size=(*np.shape(mu), 50))
        if np.any(mu > above):
            fail(noise.flat[0])
        return noise + np.asarray(mu)[..., None]

    return model.replace(simulator=simulate)


@pytest.fixture
def complain():
    def complain(value):
        raise ArithmeticError(f"drew {value}")

    return complain


@pytest.mark.parametrize(("workers", "vectorized"), [(1, False), (2, False), (1, True)])
def test_an_exception_says_how_to_replay_it(run, model, observed, complain, workers, vectorized):
    model = failing(model, complain).replace(vectorized=vectorized)
    with pytest.raises(la.SimulationError) as caught:
        run(model, observed, workers=workers)
    error, same = caught.value, re.escape(str(caught.value.__cause__))
    assert error.parameters["mu"] > 4
    with pytest.raises(ArithmeticError, match=same):
        model.simulate(error.parameters, rng=error.rng)
    with pytest.raises(ArithmeticError, match=same):
        eval(re.search(r"model\.simulate.*", str(error))[0])


def test_the_replay_line_spawns_the_same_children(run, model, observed):
    def simulate(rng, mu):
        raise ArithmeticError(rng.random(), rng.spawn(2)[1].random())

    model = model.replace(simulator=simulate)
    with pytest.raises(la.SimulationError) as caught:
        run(model, observed)
    with pytest.raises(ArithmeticError) as again:
        eval(re.search(r"model\.simulate.*", str(caught.value))[0])
    assert again.value.args == caught.value.__cause__.args


@pytest.mark.parametrize("vectorized", [False, True])
def test_rejected_errors_are_counted_with_their_region(
    sampler, model, observed, complain, vectorized
):
    model = failing(model, complain).replace(vectorized=vectorized)
    with pytest.warns(la.InferenceWarning, match=r"ArithmeticError at mu in \[4"):
        failures = sampler(model, observed, on_error="reject").failures
    assert 4 < failures.loc["ArithmeticError", "mu min"] < failures.loc["ArithmeticError", "mu max"]


@pytest.mark.slow
def test_a_timeout_ends_compiled_code_that_holds_the_interpreter(run, model, observed):
    """On a busy machine a sound simulation may time out too, so only the upper end is known."""
    model = failing(model, lambda _: ctypes.PyDLL(None).sleep(600), above=4.95)
    with pytest.warns(la.InferenceWarning, match="timeout"):
        posterior = run(model, observed, generations=1, timeout=1, on_error="reject")
    assert posterior.complete
    assert posterior.failures.loc["timeout", "mu max"] > 4.95
    assert posterior.failures.loc["timeout", "count"] < 0.05 * posterior.simulations


@pytest.mark.slow
def test_a_dead_worker_is_replaced_and_a_killer_is_named(run, model, observed, tmp_path):
    flag = tmp_path / "died"
    once = failing(model, lambda _: flag.exists() or flag.touch() or os._exit(1))
    assert_identical(run(once, observed, workers=2), run(once, observed))
    assert flag.exists()
    with pytest.raises(la.SimulationError, match=r"'mu': 4.* killed its process 3 times"):
        run(failing(model, lambda _: os._exit(9)), observed, timeout=60)


def test_max_seconds_returns_the_best_so_far(sampler, model, observed, clock):
    calls = []

    def simulate(rng, mu, size):
        calls.append(0)
        clock.skipped += 3600 * (len(calls) == 700)
        return rng.normal(mu, 1, size)

    with pytest.warns(la.InferenceWarning):
        posterior = sampler(model.replace(simulator=simulate), observed, max_seconds=3600)
    assert (posterior.stopped_because, posterior.complete) == ("max_seconds", False)
    assert "incomplete" in str(posterior)
    with pytest.raises(la.InputError, match="max_seconds ran out"):
        sampler(model, observed, max_seconds=1e-9)


def python(code, *arguments, **settings):
    return la.Program([sys.executable, "-S", "-c", code, *arguments], **settings)


def test_a_program_gets_arguments_verbatim_and_a_folder_of_its_own():
    code = "import os, sys; print('a b c'); print(sys.argv[1], len(sys.argv[2]), len(os.listdir()))"
    program = python(code + "; open('litter', 'w')", "{lambda}", "$(x); {{y}}")
    for _ in range(2):
        table = la.Model(program, {"lambda": (0, 1)}).simulate({"lambda": 1 / 3})
        assert table.to_dict("list") == {"a": [1 / 3], "b": [9], "c": [0]}
    to_file = la.Model(python("open('out', 'w').write('{seed} {size}')", output="out"), {})
    first, again, other = (to_file.simulate({}, rng=seed, size=4).tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("exit = __import__('sys').exit; exit('bad ' + 'rate')", "bad rate"),
        ("print(1); print('x')", "line 2"),
    ],
)
def test_a_failing_program_shows_why(run, observed, code, message):
    with pytest.raises(la.SimulationError, match=message):
        run(la.Model(python(code, "{mu}"), {"mu": (0, 1)}), observed)


@pytest.mark.mostly_slow
@pytest.mark.parametrize("groups", [True, False], ids=["posix", "as on windows"])
def test_a_timeout_ends_all_of_a_programs_processes(run, observed, tmp_path, monkeypatch, groups):
    monkeypatch.setattr("lookalike.execution.backends.worker.HAS_PROCESS_GROUPS", groups)
    program = la.Program(["sh", "-c", 'sleep 600 & echo $! > "$0"; wait', tmp_path / "pid", "{mu}"])
    (tmp_path / "pid").touch()
    for timeout in (1, 8, 64):  # A busy machine may end the shell before it has a child.
        with pytest.raises(la.SimulationError, match="timeout"):
            run(la.Model(program, {"mu": (0, 1)}), observed, timeout=timeout)
        if pid := (tmp_path / "pid").read_text():
            break
    assert has_ended(int(pid))


def has_ended(pid):
    for _ in range(2400):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False
