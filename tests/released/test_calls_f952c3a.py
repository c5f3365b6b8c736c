"""A program written against f952c3a: every name, argument and flag that it added."""

import json
import pkgutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main
from tests.fixtures import release_f952c3a as release
from tests.fixtures.studies import GROUPS, QUIET, RIVAL, ROWS, STUDIES, choice
from tests.released.assertions import assert_signatures_hold

FIRST, RELEASED = (
    json.loads((Path(release.__file__).parent / commit / "interface.json").read_text())
    for commit in ("b78baf0", "f952c3a")
)
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.fixture(scope="module")
def unexported():
    return release.unexported_results()


def test_every_public_path_is_imported():
    for path in RELEASED["paths"]:
        module, name = path.rsplit(".", 1)
        assert name in pkgutil.resolve_name(module).__all__
        assert pkgutil.resolve_name(f"{module}:{name}")


def test_arguments_keep_their_names_places_and_defaults(unexported):
    assert_signatures_hold(RELEASED["signatures"], **unexported)


def test_vectors_labels_and_declared_structure():
    vector = la.Vector(prior=(0, 1), size=2)
    labels = la.Choice(labels=["low", "high"], probabilities=[0, 1])
    assert (vector.prior, vector.size) == ((0, 1), 2)
    assert (labels.labels, labels.probabilities) == (("low", "high"), (0, 1))
    assert list(la.Model(None, {"v": vector}).sample_prior(1, rng=0)) == ["v[0]", "v[1]"]
    assert set(la.Model(choice, {"level": labels}).sample_prior(9, rng=0).level) == {"high"}
    table = np.arange(12.0).reshape(6, 2)
    assert la.features.independent()(table).values.shape == (6, 2)
    assert la.features.time_series()(table).values.shape == (2, 10)
    assert la.features.panel()(table).values.shape == (8, 3)


@pytest.mark.slow
def test_infer_and_its_posterior():
    model, observed = STUDIES["vector"]
    for learner in ("auto", "regression", "likelihood"):
        posterior = la.infer(
            model, observed, simulations=200, learner=learner, target_error=1e-3, **QUIET
        )
        assert posterior.learners["weight"].sum() == pytest.approx(1)
    assert list(posterior.error.index) == ["centres[0]", "centres[1]"]
    assert list(posterior.learners) == ["weight", "loss", "loss_se"]
    assert "12" in posterior.structure
    assert posterior.sample(n=5, rng=0).shape == posterior.propose(n=5, rng=0).shape == (5, 2)
    assert posterior.plot("forest").axes
    assert "posterior_predictive" not in posterior.to_arviz(predict=False)
    assert "posterior_predictive" in posterior.to_arviz(predict=True)
    posterior.save("run.nc")
    assert np.shape(la.load(path="run.nc", model=model).predict(2, rng=0)) == (2, 12, 2)
    assert not la.check_fit(model, observed, posterior, simulations=50, **QUIET).saw_only_summaries


@pytest.mark.slow
def test_simulations_and_an_estimator():
    model, observed = ROWS
    first = la.run_simulations(model=model, n=200, observed=observed, **QUIET)
    second = la.run_simulations(model, model.sample_prior(100, rng=0), observed=observed, **QUIET)
    sum([first, la.Simulations(parameters=second.parameters, data=second.data)]).save(path="runs")
    runs, elsewhere = la.load("runs"), la.Model(None, model.prior)
    assert la.infer(elsewhere, observed, start=runs, **QUIET).simulations == len(runs) == 300
    estimator = la.train(model=model, like=observed, simulations=200, start=runs, **QUIET)
    estimator.save(path="estimator")
    assert la.load("estimator", model=model).infer(observed=observed, rng=0).simulations == 500
    table = estimator.infer_each(datasets={"a": observed, "b": observed[:5]}, rng=0)
    assert list(table) == ["mean", "sd", "2.5%", "50%", "97.5%", "error", "warnings"]
    assert table.index.names == ["dataset", "parameter"]


def test_a_comparison():
    comparison = la.compare(
        models={"shifted": ROWS.model, "spread": RIVAL},
        observed=ROWS.observed,
        simulations=500,
        model_probabilities={"shifted": 0.25, "spread": 0.75},
        features=la.features.independent(),
        **QUIET,
    )
    columns = (
        "probability error log_bayes_factor log_bayes_factor_error at_least occam_penalty "
        "probability_if_wider fit_p_value prior_probability"
    )
    assert set(columns.split()) <= set(comparison.table)
    assert comparison.table["prior_probability"].tolist() == [0.25, 0.75]
    assert comparison.probabilities.sum() == pytest.approx(1)
    assert (comparison.simulations, comparison.seed, comparison.confusion.shape) == (500, 1, (2, 2))
    assert list(comparison.posteriors["spread"].particles) == ["width"]
    assert comparison.plot().axes
    comparison.report(path="report.html")
    comparison.save(path="comparison")
    assert la.load("comparison").warnings == comparison.warnings
    assert Path("report.html").stat().st_size


@pytest.mark.slow
def test_groups():
    posterior = la.infer_groups(
        model=GROUPS.model, groups=GROUPS.observed, shared=["centre"], simulations=2000, **QUIET
    )
    assert list(posterior.particles) == ["centre", "level[0]", "level[1]", "level[2]"]


def write_counted_rows():
    """Ten values and two gaps, below a title."""
    rows = [f"{value / 10},2" for value in (1, 4, 6, 9, 12, -9990)]
    Path("x.csv").write_text("\n".join(["A title", "y,n", *rows]) + "\n")


def test_reading():
    write_counted_rows()
    settings = {"missing": ["-999.0"], "keep_missing": True, "count": "n"}
    for top in ({"skip": 1}, {"header_line": 2}):
        values = la.read_data("x.csv", **top, **settings)["y"]
        assert (len(values), values.isna().sum()) == (12, 2)


MODELS_FILE = """
import lookalike as la, numpy as np
one, two = (la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": at}) for at in (1, 2))
grouped = [
    la.Model(
        lambda rng, mu, size: [rng.normal(mu, 1, 2) for _ in range(size)],
        {"mu": at},
        features=la.features.per_group(np.mean),
    )
    for at in (1, 2)
]
three, four = grouped[0], grouped[1].replace(features=grouped[0].features)
"""


def test_every_flag(observed):
    write_counted_rows()
    Path("own.py").write_text(MODELS_FILE)
    table = pd.DataFrame({"g": np.arange(50) // 2, "site": np.arange(50) % 2, "y": observed})
    table.to_excel("x.xlsx", sheet_name="one", index=False)
    table[["y"]].to_csv("plain.csv", index=False, header=False)
    table[["site", "y"]].to_csv("sites.csv", index=False)
    runs = pd.DataFrame({"job": np.arange(5000) // 50, "mu": np.arange(5000) // 50 / 10 - 5})
    runs.assign(y=np.random.default_rng(0).normal(runs.mu)).to_csv("runs.csv", index=False)
    kept = "--skip 1 --missing=-999.0 --keep-missing --count n"
    dropped = "--header-line 2 --missing=-999.0 --drop-missing --count n"
    quick = "--seed 1 --quiet --simulations"
    commands = [
        f"fit gaussian_mean x.csv {kept} {quick} 100 --no-check --learner auto --target-error 0.01",
        f"fit gaussian_mean x.csv {dropped} {quick} 100 --no-check",
        "fit none x.xlsx --column y --prior mu=-5:5 --runs runs.csv --run-column job --out first",
        f"fit gaussian_mean sites.csv --each site {quick} 500",
        "propose first -n 5 --seed 1 --out wave.csv --debug",
        "propose none --prior mu=0:1 --simulations 5",
        f"estimate gaussian_mean x.csv {dropped} {quick} 20 --classifier lda",
        f"estimate gaussian_mean plain.csv --skip 1 --keep-missing {quick} 20 --classifier lda",
        f"simulate gaussian_mean --like x.csv {kept}",
        f"simulate gaussian_mean --like x.csv {dropped}",
        f"compare own.py:one far=own.py:two x.csv {kept} {quick} 500 --json --out compared",
        f"compare own.py:one own.py:two x.csv {dropped} {quick} 500 --features independent",
        f"compare own.py:one own.py:two plain.csv {quick} 500 --no-header --decimal . "
        "--encoding utf-8 --workers 1 --max-seconds 3600 --on-error reject --debug",
        f"compare own.py:three own.py:four x.xlsx {quick} 500 --column y --group-by g --sheet one "
        "--header",
        "report compared --out again.html",
    ]
    for command in commands:
        result = CliRunner().invoke(main, command.split())
        assert result.exit_code == 0, (command, result.output)
    for name, flags in RELEASED["flags"].items():
        own = " ".join(command for command in commands if command.startswith(name))
        used = {*own.replace("=", " ").split(), *FIRST["flags"].get(name, ())}
        options = main.commands[name].params
        assert set(flags) <= {flag for each in options for flag in each.opts + each.secondary_opts}
        # These two start processes, which the tests of the back ends cover.
        assert set(flags) <= used | {"--scheduler", "--timeout"}
