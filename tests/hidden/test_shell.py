"""`fit --hidden`, `--horizon` and `--scenario`."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main
from tests.hidden.linear import MODEL, OBSERVED, SEEN, Exact

STUDY = """
import lookalike as la
from tests.hidden.linear import MODEL, PRIOR, simulated
def readings(rng, drift, size, push=0.0):
    return simulated(rng, drift, push, steps=size)[1]
sized = la.Model(readings, PRIOR)
"""
PROGRAM = """
import lookalike as la
script = '''BEGIN {{ srand({seed}); print "level,reading"
  for (i = 0; i < {size}; i++) {{ x += {drift} + rand() - 0.5; print x "," x + rand() - 0.5 }} }}'''
model = la.Model(la.Program(["awk", script]), {"drift": (-1, 1)})
"""


@pytest.fixture(autouse=True)
def _study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.py").write_text(STUDY)
    OBSERVED.to_csv("data.csv")


def fit(command):
    arguments = [*shlex.split(command), "--seed", "1", "--quiet", "--no-check", "--out", "out"]
    return CliRunner().invoke(main, ["fit", *arguments])


def assert_forecast_is_exact(rows):
    medians = rows.loc[rows["output_type_id"] == 0.5, "value"]
    mean, sd = (each[SEEN:] for each in Exact().reading)
    assert np.mean(np.abs(medians - mean) / sd) < 0.4


def test_a_horizon_and_a_scenario():
    result = fit(
        "study.py:sized data.csv --simulations 200 --horizon 6 --scenario up:push=2 --json"
    )
    assert result.exit_code == 0, result.output
    forecast = pd.read_csv("out/forecast.csv")
    assert_forecast_is_exact(forecast[forecast["scenario"] == "plain"])
    differences = pd.read_csv("out/hidden.csv").query("scenario == 'up - plain'")["mean"]
    assert differences[SEEN - 1 : SEEN + 2].tolist() == pytest.approx([0, 2, 3.6])
    assert len(json.loads(result.stdout)["hidden"]["summary"]) == 3 * (SEEN + 6)
    assert CliRunner().invoke(main, ["report", "out/hidden.nc", "--out", "a.html"]).exit_code == 0


@pytest.mark.slow
def test_a_table_of_runs():
    runs = la.run_simulations(MODEL, 400, rng=1, progress=False)
    tables = [
        each.assign(drift=d) for each, d in zip(runs.data, runs.parameters["drift"], strict=True)
    ]
    pd.concat(tables, keys=range(400), names=["run"]).to_csv("runs.csv")
    result = fit("study.py:MODEL data.csv --runs runs.csv --hidden")
    assert result.exit_code == 0, result.output
    forecast = pd.read_csv("out/forecast.csv")
    assert_forecast_is_exact(forecast[forecast["target"] == "reading"])
    assert set(forecast["target"]) == {"state", "reading"}
    assert forecast["date"].min() == "2024-03-19"


@pytest.mark.slow
def test_a_hidden_total_in_a_table_with_a_row_for_each_run():
    rng = np.random.default_rng(0)
    drifts = rng.uniform(-1, 1, (300, 1))
    steps = rng.normal(drifts, 1, (300, 4))
    runs = pd.DataFrame(steps[:, :3], columns=["y1", "y2", "y3"])
    runs.assign(drift=drifts, total=steps.sum(axis=1)).to_csv("runs.csv", index=False)
    Path("y.csv").write_text("y\n1.5\n-1\n-0.5\n")
    result = fit("none y.csv --prior drift=-1:1 --runs runs.csv --hidden")
    assert result.exit_code == 0, result.output
    total = la.load("out/hidden.nc")["total"]
    assert total.mean() == pytest.approx(0, abs=0.3)
    assert total.std() == pytest.approx(1.1, rel=0.2)  # Reruns have an sd of 2.7.


@pytest.mark.slow
def test_an_outside_program():
    Path("program.py").write_text(PROGRAM)
    pd.DataFrame({"reading": 0.5 * np.arange(1, 13) + 0.3 * (-1) ** np.arange(12)}).to_csv(
        "line.csv", index=False
    )
    result = fit("program.py:model line.csv --simulations 200 --horizon 2")
    assert result.exit_code == 0, result.output
    levels = pd.read_csv("out/hidden.csv").query("name == 'level'")["mean"]
    assert np.abs(levels - 0.5 * np.arange(1, 15)).max() < 0.4


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--scenario push=2", "NAME:ARGUMENT=VALUE"),
        ("--scenario up:psuh=2", "Did you mean 'push'"),
        ("--scenario up:push=2 --scenario up:push=3", "twice"),
    ],
)
def test_a_wrong_flag_is_refused_before_the_fit(flags, cause):
    result = fit(f"study.py:sized data.csv {flags}")
    assert result.exit_code == 1
    assert cause in result.output
    assert not Path("out").exists()


def test_the_fit_is_kept_though_nothing_is_hidden():
    result = fit("study.py:sized data.csv --simulations 100 --learner regression --hidden")
    assert result.exit_code == 1
    assert "nothing hidden" in result.output
    assert la.load("out/posterior.nc").simulations == 100
