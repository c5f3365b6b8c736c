"""The command `choose`."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main
from tests.exact_draws import posterior_of

MODEL = """
import pandas as pd
import lookalike as la

def simulate(rng, observed, a, b):
    means = observed["assay"].map({"=first": 8 * a, "second": 4 * b})
    return observed.assign(value=rng.normal(means))

model = la.Model(simulate, {"a": (0, 1), "b": (0, 1)})

days = pd.date_range("2024-01-28", periods=7, name="date")
daily = la.Model(lambda rng, a: pd.DataFrame({"y": rng.normal(a * days.day)}, days), {"a": (0, 1)})
"""


@pytest.fixture
def choose(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "assays.py").write_text(MODEL)
    (tmp_path / "plan.csv").write_text("assay,value\nsecond,\n=first,\nsecond,NA\n")
    start = "choose assays.py:model plan.csv --simulations 200 --seed 1 --quiet"
    return lambda flags: CliRunner().invoke(main, f"{start} {flags}".split())


def test_it_ranks_rows_and_writes_them(choose, tmp_path):
    result = choose("-n 3 --json --out ranked.csv --plot gains.svg")
    first = json.loads(result.stdout)[0]
    assert (first["row"], first["assay"]) == (2, "=first")
    assert pd.read_csv("ranked.csv")["assay"].tolist() == ["'=first", "second", "second"]
    assert "<svg" in (tmp_path / "gains.svg").read_text()


def test_a_saved_posterior_and_groups(choose):
    model = la.Model(lambda rng, a, b: a, {"a": (0, 1), "b": (0, 1)})
    draws = np.random.default_rng(0).uniform([0.5, 0], [0.52, 1], (1000, 2))
    posterior_of(model, draws).save("known.nc")
    lines = choose("--posterior known.nc --by assay").stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["assay", "second"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--out plan.csv", "which this command reads"), ("--plot gains.txt", "ends in .svg")],
)
def test_refusals(choose, flags, words):
    result = choose(flags)
    assert result.exit_code == 1
    assert words in result.stderr


def test_a_files_dates_are_matched_to_the_simulators(choose, tmp_path):
    (tmp_path / "days.csv").write_text("date,y\n01/02/2024,\n30/01/2024,\n")
    command = "choose assays.py:daily days.csv --simulations 200 --seed 1 --quiet --json"
    (best,) = json.loads(CliRunner().invoke(main, command.split()).stdout)
    assert best["date"] == "2024-01-30"
