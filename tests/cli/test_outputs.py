"""What the commands print and write: all digits, under any name."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from lookalike.cli.json_output import json_text
from tests.cli.test_studies import run

pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
MODELS = """
import lookalike as la
rare = la.Model(lambda rng, rate, size: rng.poisson(rate * 1e12, size), {"rate": (1e-12, 2e-11)})
rarer = rare.replace(prior={"rate": (1e-12, 1.1e-11)})
"""


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("models.py").write_text(MODELS)
    counts = np.random.default_rng(0).poisson(9, 40)
    pd.DataFrame({"parameter": ["a", "b"] * 20, "n": counts}).to_csv("data.csv", index=False)


def test_json_has_all_digits_and_no_nan():
    table = pd.DataFrame({"x": [1e-300 / 3, np.nan, -np.inf], "n": [2**60 + 1, 0, 1]})
    assert json.loads(json_text(table)) == {
        "0": {"x": 1e-300 / 3, "n": 2**60 + 1},
        "1": {"x": None, "n": 0},
        "2": {"x": None, "n": 1},
    }


def test_each_keeps_all_digits_and_takes_a_column_named_like_its_own():
    flags = "--each parameter --simulations 500 --seed 0 --json --out out"
    records = json.loads(run(f"fit models.py:rare data.csv {flags}").stdout)
    assert [(r["parameter_group"], r["parameter"]) for r in records] == [
        ("a", "rate"),
        ("b", "rate"),
    ]
    means = pd.read_csv("out/summary.csv", converters={"mean": float})["mean"]
    assert [record["mean"] for record in records] == means.tolist()
    assert means.between(1e-12, 2e-11).all()


def test_compare_keeps_all_digits():
    flags = "--simulations 500 --seed 0 --json --out out"
    found = json.loads(run(f"compare models.py:rare models.py:rarer data.csv {flags}").stdout)
    saved = la.load("out/comparison.nc")
    printed = {name: row["probability"] for name, row in found["models"].items()}
    assert printed == saved.probabilities.to_dict()
    assert found["confusion"] == saved.confusion.to_dict("index")


@pytest.mark.slow
def test_a_file_whose_name_is_not_utf8():
    name = os.fsdecode(b"z\xe4hlung.csv")
    try:
        before = Path("data.csv").rename(name).read_text()
    except OSError:
        pytest.skip("This file system takes only UTF-8 names.")
    run(f"fit poisson {name} --simulations 200 --seed 0 --no-check --out {name}.out")
    assert "hlung.csv" in Path(f"{name}.out/report.html").read_text()
    assert "this command reads" in run(f"report {name}.out --out {name}", 1).output
    assert Path(name).read_text() == before


def test_propose_names_what_is_absent():
    assert "no file or folder fit1/posterior.nc" in run("propose fit1/posterior.nc", 1).output
    assert "Did you mean 'poisson'" in run("propose poison", 1).output
    Path("fit1").mkdir()
    assert "holds no posterior.nc" in run("propose fit1", 1).output
