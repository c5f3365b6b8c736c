"""Home folders, narrow encodings and late signals."""

import signal
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main
from tests.harness import QUIET

MODEL = """
import lookalike as la
model = la.Model(lambda rng, size, **at: rng.normal(at["\u03bc"], 1, size), {"\u03bc": (-5, 5)})
"""
FIT = "fit ~/own.py:model ~/x.csv --simulations 200 --seed 1 --out ~/results"


@pytest.fixture
def home(tmp_path, monkeypatch, observed):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    (home / "own.py").write_text(MODEL, "utf-8")
    np.savetxt(home / "x.csv", observed)
    return home


@pytest.mark.slow
def test_every_path_may_start_at_home_and_a_narrow_encoding_loses_nothing(home):
    runner = CliRunner(charset="cp1252")
    result = runner.invoke(main, FIT.split())
    assert (result.exit_code, "\\u03bc" in result.stdout) == (0, True), result.output
    for command in ("report ~/results --out ~/again.html", "simulate poisson --out ~/new.csv"):
        assert runner.invoke(main, command.split()).exit_code == 0
    posterior = la.load("~/results/posterior.nc")
    posterior.animate("~/run.gif")
    posterior.save("~/copy.nc")
    program = la.Model(la.Program(["cat", "~/x.csv"]), {})
    assert len(program.simulate({})) == len(la.read_data("~/x.csv"))
    assert {"again.html", "new.csv", "run.gif", "copy.nc"} <= {each.name for each in home.iterdir()}
    assert not Path("~").exists()


def test_a_checkpoint_in_a_folder_named_tilde_still_resumes(home, model, observed):
    settings = {"classifier": "lda", "particles": 100, "generations": 1, **QUIET}
    la.classifier_abc(model, observed, checkpoint="./~/run.sqlite", **settings)
    la.classifier_abc(model, observed, checkpoint="~/run.sqlite", **settings)
    assert not (home / "run.sqlite").exists()
    la.classifier_abc(model, observed, checkpoint="~/new.sqlite", **settings)
    assert (home / "new.sqlite").exists()


@pytest.mark.slow
def test_sigterm_during_the_check_keeps_the_fit(home, monkeypatch):
    monkeypatch.setattr(
        "lookalike.diagnostics.fit.draw_points",
        lambda *a: signal.raise_signal(signal.SIGTERM) or np.zeros((99, 1)),
    )
    assert CliRunner().invoke(main, FIT.split()).exit_code == 143
    assert la.load(home / "results/posterior.nc").simulations == 200
