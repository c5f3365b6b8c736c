"""Signals and the time limit are answered wherever they fall, and nothing is lost."""

import multiprocessing
import os
import signal
import threading

import numpy as np
import pytest

import lookalike as la
from lookalike.execution import assembly, interrupts
from lookalike.support.cancellation import Abandoned, end_if_abandoned
from tests.harness import QUIET

pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
ENDINGS = [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "terminated")]


@pytest.fixture(autouse=True)
def _usual_handlers():
    """A shell that runs the tests in the background has SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(("number", "ending"), [*ENDINGS, (None, "max_seconds")])
def test_a_fit_that_never_ends_is_left_and_its_simulations_are_kept(
    model, observed, monkeypatch, clock, number, ending
):
    ended = threading.Event()

    def endless(*arguments):
        if number:
            os.kill(os.getpid(), number)
        else:
            clock.skipped = 3600
        try:
            while not ended.wait(0.01):
                end_if_abandoned()
        except Abandoned:
            ended.set()
            raise

    with monkeypatch.context() as patch:
        patch.setattr("lookalike.inference.rounds.rounds.estimate_posterior", endless)
        stopped = la.infer(model, observed, simulations=300, max_seconds=3600, **QUIET)
    assert ended.wait(60)
    assert (stopped.stopped_because, stopped.simulations) == (ending, 300)
    assert stopped.generations.simulations.sum() == 300
    assert stopped.summary().loc["mu", "sd"] < 1
    monkeypatch.setattr(interrupts, "_terminated", False)  # As in a new process.
    more = la.infer(model, observed, simulations=100, start=stopped, **QUIET)
    assert (more.complete, more.simulations) == (True, 400)


@pytest.mark.parametrize(("number", "ending"), ENDINGS)
def test_a_signal_after_the_last_simulation_is_not_swallowed(
    sampler, model, observed, monkeypatch, number, ending
):
    make = assembly.new_provenance
    monkeypatch.setattr(
        assembly, "new_provenance", lambda *a: signal.raise_signal(number) or make(*a)
    )
    assert sampler(model, observed).stopped_because == ending


@pytest.mark.parametrize(("number", "ending"), ENDINGS)
def test_a_loop_of_fits_ends_at_sigterm_and_can_keep_its_result(
    model, observed, tmp_path, number, ending
):
    calls = []

    def simulate(rng, mu, size):
        calls.append(0)
        if len(calls) == 250:
            signal.raise_signal(number)
        return rng.normal(mu, 1, size)

    model = model.replace(simulator=simulate)
    posterior = la.infer(model, observed, simulations=300, **QUIET)
    posterior.save(tmp_path / "saved")
    assert la.load(tmp_path / "saved").stopped_because == ending
    if number == signal.SIGINT:  # A notebook goes on after Ctrl-C.
        assert len(la.run_simulations(model, 5, observed=observed, **QUIET)) == 5
        return
    posterior.report(tmp_path / "report.html")
    assert "posterior" in posterior.to_arviz()
    for method in (la.infer, la.classifier_abc, la.train, la.estimate):
        with pytest.raises(SystemExit, match="143"):
            method(model, observed, checkpoint=tmp_path / "next", **QUIET)
    assert len(calls) == 250
    assert not (tmp_path / "next").exists()


def test_a_check_raises_a_late_signal(model, observed, monkeypatch):
    monkeypatch.setattr(
        "lookalike.execution.progress.Progress.end", lambda _: signal.raise_signal(signal.SIGTERM)
    )
    with pytest.raises(SystemExit):
        la.check_fit(model, observed, simulations=50, **QUIET)


@pytest.mark.parametrize("disguise", ["as Numba does", "caught", "without our handler"])
def test_an_interrupt_in_disguise_is_no_failed_simulation(model, observed, disguise):
    calls = []

    def simulate(rng, mu, size):
        calls.append(0)
        try:
            if len(calls) == 150 and disguise == "without our handler":
                raise KeyboardInterrupt
            if len(calls) == 150:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            if disguise == "caught":
                return np.full(size, np.nan)
            raise SystemError("returned a result with an exception set") from error
        return rng.normal(mu, 1, size)

    model = model.replace(simulator=simulate)
    posterior = la.infer(model, observed, simulations=300, on_error="reject", **QUIET)
    assert posterior.stopped_because == "interrupted"
    assert posterior.failures.empty


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_simulators_own_children_have_the_usual_handlers(model, observed):
    def simulate(rng, mu):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            raise ValueError(repr(pool.apply(signal.getsignal, [signal.SIGTERM])))

    with pytest.raises(la.SimulationError, match="SIG_DFL"):
        la.infer(model.replace(simulator=simulate), observed, **QUIET)
