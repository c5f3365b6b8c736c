import io
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main

MODELS = """
import lookalike as la, numpy as np

grouped = la.Model(
    lambda rng, mu: list(rng.normal(mu, 1, (12, 4))), {"mu": (-5, 5)},
    features=la.features.per_group(np.mean),
)

def divide(rng, mu):
    print("noise on standard output")
    return 1 / 0

broken = la.Model(divide, {"mu": (0, 1)})
"""


@pytest.fixture
def cli(tmp_path, monkeypatch):
    def cli(command, status=0, stdin=None):
        result = CliRunner().invoke(main, shlex.split(command), stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MODELS)
    cli("simulate poisson --set rate=10 --seed 1 --out counts.csv")
    return cli


def test_fit_writes_results_resumes_and_never_overwrites(cli):
    command = "fit poisson counts.csv --simulations 1000 --out run --json"
    first = cli(f"{command} --seed 1")
    expected = la.infer(
        la.models.poisson(), pd.read_csv("counts.csv").value, simulations=1000, rng=1
    )
    assert json.loads(first.stdout)["parameters"] == expected.summary().to_dict("index")
    assert json.loads(first.stdout)["error"] == expected.error.to_dict()
    assert json.loads(first.stdout)["learners"] == expected.learners.to_dict("index")
    assert "No misfit found" in first.stderr
    assert pd.read_csv("run/draws.csv").rate.to_numpy() == pytest.approx(expected["rate"])
    assert pd.read_csv("run/summary.csv").parameter.tolist() == ["rate"]
    assert cli(command).stdout == first.stdout
    saved = Path("run/posterior.nc").read_bytes()
    assert "seed (was 1, now 2)" in cli(f"{command} --seed 2", 1).stderr
    Path("run/checkpoint.sqlite").unlink()
    assert "another run" in cli(command, 1).stderr
    assert Path("run/posterior.nc").read_bytes() == saved
    cli("report run --out again.html")
    assert Path("again.html").read_text() == Path("run/report.html").read_text()


@pytest.mark.mostly_slow
@pytest.mark.parametrize("name", la.models.__all__)
def test_every_ready_model_reads_what_it_writes(cli, name):
    assert f"{name}: " in cli("models").stdout
    table = cli(f"simulate {name} --seed 1").stdout
    fit = cli(f"fit {name} - --simulations 200 --seed 1 --json --no-check", stdin=table)
    assert set(json.loads(fit.stdout)["parameters"]) == set(getattr(la.models, name)().prior)


def test_the_papers_method_priors_and_estimate(cli):
    settings = "poisson counts.csv --classifier lda --prior rate=5:15 --seed 1 --json"
    fit = json.loads(cli(f"fit {settings} --method classifier-abc --particles 200").stdout)
    point = json.loads(cli(f"estimate {settings}").stdout)["parameters"]["rate"]["estimate"]
    assert fit["method"] == "classifier_abc"
    assert 5 < fit["parameters"]["rate"]["2.5%"] < 10 < fit["parameters"]["rate"]["97.5%"] < 15
    assert point == pytest.approx(10, abs=4 * 10**0.05)  # Figure 3 gives an sd of 10^0.05.


def test_the_learner_and_the_target(cli):
    fit = json.loads(
        cli("fit poisson counts.csv --learner regression --target-error 0.3 --seed 1 --json").stdout
    )
    assert fit["learners"] == {"regression": {"weight": 1, "loss": None, "loss_se": None}}
    assert fit["error"]["rate"] < 0.3
    assert fit["simulations"] < 20_000
    assert (
        "needs --method infer"
        in cli("fit poisson counts.csv --method classifier-abc --target-error 1", 1).stderr
    )


def test_own_models_groups_and_columns(cli):
    table = pd.read_csv(io.StringIO(cli("simulate mine.py:grouped --set mu=1 --seed 1").stdout))
    dated = table.assign(date=800102 + np.arange(48), **{"[red]\x1b[2J": "x"})
    dated.to_csv("groups.csv", index=False)
    fit = cli("fit mine.py:grouped groups.csv --group-by Group --simulations 500 --seed 1")
    assert "48 rows of: value, grouped by Group" in fit.stderr
    assert r"Left out as dates or labels: date, [red]\x1b[2J" in fit.stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(strain_2=np.where(t.index == 7, 2, 0)), "'strain_2'.* line 9"),
        (lambda t: t.assign(centre=1), "53 children.* line 55"),
    ],
)
def test_a_faulty_survey_is_refused_with_its_row(cli, change, message):
    survey = pd.read_csv(io.StringIO(cli("simulate daycare --seed 1").stdout))
    stderr = cli("fit daycare -", 1, change(survey).to_csv(index=False)).stderr
    assert pd.Series([stderr]).str.contains(message).item()


@pytest.mark.slow
def test_a_survey_with_named_centres_and_an_uninfected_one(cli):
    rows = [
        f"{centre},{int(centre != 'c' and child < 2)},0"
        for centre in "abcdef"
        for child in range(4)
    ]
    Path("survey.csv").write_text("\n".join(["nursery,6B,19F", *rows]))
    assert "grouped by nursery" in cli("fit daycare survey.csv --simulations 200 --seed 1").stderr
    assert cli("simulate daycare --like survey.csv").stdout.count("\n") == 25


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit poison counts.csv", "Did you mean 'poisson'"),
        ("fit poisson absent.csv", "cannot be opened"),
        ("fit poisson counts.csv --prior rate=9:1", "wrong order"),
        ("fit poisson counts.csv --prior rate", "NAME=LOW:HIGH"),
        ("fit poisson counts.csv --column x", "no column 'x'"),
        ("fit poisson counts.csv --classifier lda", "needs --method"),
        ("fit bernoulli counts.csv", "line 2"),
        ("fit mine.py:absent counts.csv", "defines no"),
        ("report counts.csv", "not a saved posterior"),
    ],
)
def test_errors_are_one_message(cli, command, message):
    stderr = cli(command, 1).stderr
    assert message in stderr
    assert "Traceback" not in stderr


def test_a_traceback_shows_only_the_users_code_unless_debugging(cli):
    result = cli("fit mine.py:broken counts.csv", 1)
    assert result.stderr.count('File "') == 1
    assert "return 1 / 0" in result.stderr
    assert not result.stdout
    with pytest.raises(la.InputError):
        cli("fit poison counts.csv --debug")
