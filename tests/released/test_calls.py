"""A program written against the first release: every function, argument and flag."""

import functools
import inspect
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main
from tests.harness import QUIET

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures/b78baf0/interface.json").read_text())
SCORING = {"classifier": "lda", "folds": 4, "score": "log-loss"}
SMALL = {"particles": 30, "generations": 2, "max_simulations": 9000, "quantile": 0.5}
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_arguments_keep_their_names_places_and_defaults(name):
    def described(parameter):
        default = getattr(parameter.default, "__name__", None) or repr(parameter.default)
        ending = "" if parameter.default is parameter.empty else f" = {default}"
        return f"{parameter.name} {parameter.kind.name.lower()}{ending}"

    function = functools.reduce(getattr, name.split(".")[1:], la)
    now = list(map(described, inspect.signature(function).parameters.values()))
    released = RELEASED["signatures"][name]
    positional = [each for each in released if "positional" in each]
    assert now[: len(positional)] == positional
    assert set(released) <= set(now)
    assert all(" = " in each or "var_" in each for each in set(now) - set(released))


def test_models():
    model = la.Model(
        simulator=lambda rng, a, size, observed: a[:, None] + np.zeros(size) + observed[0],
        prior={"a": (0, 1)},
        features=np.sort,
        constraint=lambda a: a > 0.5,
        vectorized=True,
    )
    assert model.sample_prior(n=9, rng=0).a.min() > 0.5
    assert model.simulate(parameters={"a": 1}, rng=0, size=2, observed=[3]).tolist() == [4, 4]
    assert model.replace(prior={"a": (0, 2)}).prior == {"a": (0, 2)}
    program = la.Program(arguments=["sh", "-c", "echo {a} > out"], output="out")
    assert la.Model(program, {"a": (0, 1)}).simulate({"a": 0.5}).tolist() == [0.5]
    error = la.SimulationError(message="text", parameters={"a": 1}, rng=2)
    assert (str(error), error.parameters, error.rng) == ("text", {"a": 1}, 2)
    for name in set(la.models.__all__) - {"daycare", "g_and_k"}:
        ready = getattr(la.models, name)()
        if f"lookalike.models.{name}" in RELEASED["signatures"]:
            data = ready.simulate(ready.sample_prior(1, rng=0).iloc[0], rng=0, size=20)
            assert ready.exact_posterior(observed=data).method == "exact"
    assert len(la.models.g_and_k().simulate({"A": 0, "B": 1, "g": 0, "k": 0})) == 250


def test_features():
    maps = la.features
    daycare = la.models.daycare(sizes=[5, 6], strain_frequencies=[0.5, 0.5], attending=10)
    centres = daycare.simulate({"beta": 3, "Lambda": 1, "theta": 0.5}, rng=0)
    both = maps.combine(
        maps.binary_matrices(random_subsets=False), maps.expert_statistics("strains")
    )
    assert both(centres).values.shape == (2, 6)
    assert maps.expert_distance("infected")(centres, centres) == 0
    assert maps.per_group(len)(centres).values.tolist() == [[5], [6]]
    assert maps.vector(summaries=sum)([1, 2]).values.tolist() == [[3]]
    assert maps.windows(k=2)([1, 2, 3]).values.tolist() == [[1, 2], [2, 3]]
    rows = maps.Rows(values=[1, 2], groups=["a", "b"], ordered=True, names=["x"])
    assert (rows.groups.tolist(), rows.ordered, rows.names) == ([0, 1], True, ("x",))


@pytest.mark.slow
def test_samplers_and_their_results(model, observed):
    problem = {"model": model, "observed": observed}
    with ThreadPoolExecutor(2) as threads:
        options = {"workers": 2, "executor": threads, "max_seconds": 600, "on_error": "reject"}
        first = la.infer(
            **problem, simulations=200, checkpoint="run", timeout=None, **options, **QUIET
        )
    posterior = la.infer(**problem, simulations=100, start=first, **QUIET)
    by_classifier = la.classifier_abc(**problem, thresholds="quantile", **SCORING, **SMALL, **QUIET)
    by_distance = la.distance_abc(
        **problem,
        distance=lambda x, y: abs(x.mean() - y.mean()),
        thresholds=[1, 0.5],
        **SMALL,
        **QUIET,
    )
    assert (posterior.simulations, len(by_classifier.draws), len(by_distance["mu"])) == (
        300,
        30,
        30,
    )
    assert list(posterior.summary()) == ["mean", "sd", "2.5%", "50%", "97.5%"]
    assert list(posterior.generations)[:2] == ["simulations", "ess"]
    assert len(posterior.at_generation(number=1).generations) == 1
    assert np.shape(posterior.predict(n=2, model=model, observed=[1, 2, 3], rng=0)) == (2, 3)
    check = la.check_fit(**problem, posterior=posterior, features=np.sort, simulations=50, **QUIET)
    assert check.plot().axes
    for kind in ("marginals", "pairs", "evolution", "history", "fit"):
        assert posterior.plot(kind=kind).axes
    assert la.plot_posteriors(posteriors={"ours": posterior}, truth={"mu": 1}).axes
    by_distance.animate(path="run.gif")
    by_distance.report(path="run.html", check=False)
    posterior.save(path="run.nc")
    assert Path("run.gif").stat().st_size
    assert Path("run.html").stat().st_size
    assert np.array_equal(la.load(path="run.nc")["mu"], posterior.to_arviz().posterior["mu"][0])


def test_estimates_and_checks(model, observed):
    problem = {"model": model, "observed": observed, **QUIET}
    polynomial = la.Polynomial(kind="l2-logistic", C=1, degree=2)
    settings = {**SCORING, "classifier": polynomial, "score": "accuracy"}
    assert la.discriminability(x=observed, y=observed + 50, rng=0, **settings) == 1
    found = la.estimate(**problem, repeats=2, max_simulations=60, bootstrap=10, **SCORING)
    assert list(found.intervals) == ["sd", "2.5%", "97.5%"]
    table, axes = la.surface(**problem, grid={"mu": [1, 5]}, **SCORING), plt.subplots()[1]
    assert table.discriminability.idxmin() == 0
    assert la.plot_surface(table=table, ax=axes) is axes.figure
    assert la.check_classifier(**problem, **SCORING).visible.all()
    calibration = la.calibrate(**problem, method=la.infer, runs=2, simulations=100)
    assert calibration.ranks.shape == (2, 1)
    assert calibration.plot().axes


def test_reading():
    Path("x.csv").write_text("é;b\n1,5;2\n;3\n", "latin-1")
    settings = {"drop_missing": True, "decimal": ",", "encoding": "latin-1", "header": True}
    assert la.read_data(path="x.csv", columns=["é"], **settings)["é"].tolist() == [1.5]
    pd.DataFrame({"x": [1, 2]}).to_excel("x.xlsx", sheet_name="one", index=False)
    assert la.read_data("x.xlsx", sheet="one")["x"].tolist() == [1, 2]


MODEL_FILE = """
import lookalike as la, numpy as np
model = la.Model(
    lambda rng, mu, size: [rng.normal(mu, 1, 3) for _ in range(size)],
    {"mu": (-5, 5)},
    features=la.features.per_group(np.mean),
)
"""


def test_every_flag(observed):
    Path("own.py").write_text(MODEL_FILE)
    table = pd.DataFrame({"g": np.arange(50) // 2, "x": observed})
    table.to_excel("x.xlsx", sheet_name="one", index=False)
    table[["x"]].to_csv("x.csv", header=False, index=False)
    book = "--column x --group-by g --sheet one --header --drop-missing --seed 1 --debug"
    text = "--no-header --decimal . --encoding utf-8"
    run = "--prior mu=-4:4 --json --workers 1 --max-seconds 600 --on-error reject --quiet"
    commands = [
        f"fit own.py:model x.xlsx {book} {run} --method classifier-abc --classifier lda "
        "--particles 20 --generations 1 --simulations 5000 --no-check --out results",
        f"fit gaussian_mean x.csv {text} --method infer --simulations 100 --timeout 600",
        f"estimate own.py:model x.xlsx {book} {run} --classifier lda --simulations 30 --repeats 1 "
        "--bootstrap 10",
        f"estimate gaussian_mean x.csv {text} --classifier lda --simulations 20 --timeout 600",
        f"simulate own.py:model --like x.xlsx {book} --set mu=1 --out new.csv",
        f"simulate gaussian_mean --like x.csv {text} --size 3",
        "report results --out again.html --debug",
        "models --debug",
    ]
    for command in [*commands, "--version", "-h"]:
        result = CliRunner().invoke(main, command.split())
        assert result.exit_code == 0, (command, result.output)
    for name, flags in RELEASED["flags"].items():
        used = {
            word for command in commands if command.startswith(name) for word in command.split()
        }
        declared = {flag for each in main.commands[name].params for flag in each.opts}
        # The tests of the back ends have a scheduler to give.
        assert set(flags) <= used | ({"--scheduler"} & declared)
