"""Going on from the shell, and a file's dates and labels."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.file_keys import shared_labels
from lookalike.cli.main import main
from tests.harness import QUIET, assert_identical

MODELS = """
import lookalike as la, numpy as np, pandas as pd

PRIOR, DATES = {"mu": (-3, 3)}, pd.date_range("2024-03-01", periods=40)

def by_date(rng, mu):
    noise = rng.normal(size=40)
    return pd.DataFrame({"level": mu * np.arange(40) / 20 + noise, "noise": noise}, DATES)

def bare(rng, mu, observed):
    assert type(observed) is np.ndarray
    return rng.normal(mu, 1, len(observed))

def bare_by_date(rng, mu, observed):
    assert type(observed) is np.ndarray
    return by_date(rng, mu)

def by_site(rng, mu, observed):
    return rng.normal(mu * np.where(observed["site"] == "north", 1, -1), 1)

def whole_year(rng, mu):
    return pd.Series(rng.normal(mu, 1, 366), pd.date_range("2024", periods=366), name="level")

dated, plain, reading, sites, year = (
    la.Model(each, PRIOR) for each in (by_date, bare, bare_by_date, by_site, whole_year)
)
by_name = la.Model(lambda rng, mu: {"level": rng.normal(mu, 1, 30), "mu": mu}, PRIOR)
"""
SPACE = {}
exec(MODELS, SPACE)
LEVELS = SPACE["by_date"](np.random.default_rng(5), 0.4)["level"].rename_axis("date")
SEED = f"--seed {QUIET['rng']}"
QUICK = f"--simulations 200 --learner regression {SEED} --no-check"
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    def cli(command, status=0):
        result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lookalike.cli.fitting._write_results", lambda *_: None)
    Path("mine.py").write_text(MODELS)
    LEVELS[5:35].round(6).to_csv("levels.csv")
    return cli


def fitted(cli, command, out="out"):
    cli(f"fit {command} --out {out}")
    return la.load(Path(out, "posterior.nc"))


def in_python(name, observed):
    return la.infer(SPACE[name], observed, simulations=200, learner="regression", **QUIET)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    ("model", "date_format", "flags"),
    [
        ("dated", "%Y-%m-%d", ""),
        ("reading", "%d.%m.%Y", ""),
        ("dated", "%m/%d/%Y", "--column level"),
        ("dated", "%Y%m%d", ""),
    ],
)
def test_rows_are_matched_by_the_dates_that_the_simulator_returns(cli, model, date_format, flags):
    LEVELS[5:35].round(6)[::-1].to_csv("levels.csv", date_format=date_format)
    posterior = fitted(cli, f"mine.py:{model} levels.csv {QUICK} {flags}")
    assert_identical(posterior, in_python("dated", LEVELS[5:35].round(6)))


def test_a_spreadsheets_numbers_of_days_are_dates():
    labels = pd.DataFrame({"date": [45357, 45358]})
    keys = shared_labels(labels, [LEVELS.reset_index()] * 2)
    assert keys["date"].astype(str).tolist() == ["2024-03-06", "2024-03-07"]


def test_dates_that_can_be_read_in_two_ways_are_refused(cli):
    LEVELS[:12].to_csv("levels.csv", date_format="%d/%m/%Y")
    assert "'01/03/2024' in the column 'date'" in cli("fit mine.py:year levels.csv", 1).stderr


@pytest.mark.slow
def test_a_simulator_gets_the_labels_only_if_it_needs_them(cli):
    values = LEVELS[5:35].round(6).to_numpy()
    assert_identical(fitted(cli, f"mine.py:plain levels.csv {QUICK}"), in_python("plain", values))
    signs = np.resize([1, -1], 30)
    table = pd.DataFrame({"site": np.where(signs > 0, "north", "south"), "level": values + signs})
    table.to_csv("sites.csv", index=False)
    posterior = fitted(cli, f"mine.py:sites sites.csv --simulations 300 {SEED} --no-check", "b")
    exact = (signs * table["level"]).mean()
    assert posterior.summary().loc["mu", "mean"] == pytest.approx(exact, abs=0.5 * 30**-0.5)


def test_a_lone_column_is_picked_by_its_name(cli):
    LEVELS[:30].round(6).to_csv("levels.csv", index=False)
    posterior = fitted(cli, f"mine.py:by_name levels.csv {QUICK}")
    assert_identical(posterior, in_python("by_name", {"level": LEVELS[:30].round(6).to_numpy()}))


def test_a_misfit_is_named_by_the_files_date(cli):
    LEVELS.mask(LEVELS.index == "2024-03-17", 15).to_csv("levels.csv")
    fit = cli("fit mine.py:plain levels.csv --simulations 300 --seed 0 --no-check --json")
    assert [each["name"] for each in json.loads(fit.stdout)["misfit"]] == [
        "level at date 2024-03-17"
    ]


@pytest.mark.slow
def test_a_fit_goes_on_with_more_data_and_another_prior(cli):
    first = fitted(cli, f"mine.py:dated levels.csv {QUICK} --rounds 2", "first")
    assert len(first.generations) == 2
    LEVELS.round(6).to_csv("more.csv")
    command = "mine.py:dated more.csv --prior mu=-2:2 --simulations 0 --no-check --start"
    model = SPACE["dated"].replace(prior={"mu": (-2, 2)})
    expected = la.infer(model, LEVELS.round(6), start=first, simulations=0, **QUIET)
    assert_identical(fitted(cli, f"{command} first", "second"), expected)
    assert fitted(cli, f"mine.py:dated levels.csv {QUICK} --keep-mb 0", "none").runs is None
    assert "has kept no runs" in cli(f"fit {command} none/posterior.nc", 1).stderr
    assert len(fitted(cli, f"mine.py:dated levels.csv {QUICK} --keep-mb 0.07", "few").runs) == 50
    assert "does not go with --runs" in cli(f"fit {command} first --runs x.csv", 1).stderr


@pytest.mark.mostly_slow
@pytest.mark.parametrize("key", ["date", "day"])
def test_a_table_of_runs_may_have_more_columns_and_rows_in_any_order(cli, key):
    runs = la.run_simulations(SPACE["dated"], 300, **QUIET)
    table = pd.concat(dict(enumerate(runs.data)), names=["run", "date"]).reset_index()
    table["mu"] = runs.parameters["mu"].to_numpy()[table["run"]]
    data = LEVELS[5:35].reset_index()
    if key == "day":
        table, data = (
            each.assign(day=each["date"].dt.day_of_year).drop(columns="date")
            for each in (table, data)
        )
    table.sample(frac=1, random_state=0).to_csv("runs.csv", index=False)
    data.to_csv("levels.csv", index=False)
    posterior = fitted(cli, "none levels.csv --prior mu=-3:3 --runs runs.csv --seed 0")
    slopes = np.arange(5, 35) / 20
    mean, sd = slopes @ LEVELS[5:35] / (slopes @ slopes), (slopes @ slopes) ** -0.5
    assert posterior.summary().loc["mu", "mean"] == pytest.approx(mean, abs=0.5 * sd)
    assert posterior.summary().loc["mu", "sd"] == pytest.approx(sd, rel=0.3)
