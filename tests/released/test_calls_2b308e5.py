"""A program written against 2b308e5: every name, argument and flag that it added."""

import json
import pkgutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from PIL import Image

import lookalike as la
from lookalike.cli.main import main
from tests.fixtures.archives import FOLDER
from tests.fixtures.kinds_of_data import TRUTH, study
from tests.fixtures.runs import OTHER_DOSES, QUIET
from tests.released.assertions import assert_signatures_hold

EARLIER, RELEASED = (
    json.loads((FOLDER / commit / "interface.json").read_text())
    for commit in ("f952c3a", "2b308e5")
)
KINDS = "field points network genotypes tree events independent time-series panel"
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.fixture(scope="module")
def estimator():
    return la.train(*study("covariates"), simulations=500, designs=[OTHER_DOSES], **QUIET)


@pytest.fixture(scope="module")
def comparison():
    model, observed = study("summaries")
    models = {"any": model, "low": model.replace(prior={"level": (0, 30)})}
    start = {
        name: la.run_simulations(each, 300, observed=observed, **QUIET)
        for name, each in models.items()
    }
    return la.compare(models, observed, simulations=0, start=start, **QUIET)


def test_every_public_path_is_imported():
    for path in RELEASED["paths"]:
        module, name = path.rsplit(".", 1)
        assert name in pkgutil.resolve_name(module).__all__
        assert pkgutil.resolve_name(f"{module}:{name}")


def test_arguments_keep_their_names_places_and_defaults(estimator, comparison):
    assert_signatures_hold(RELEASED["signatures"], Estimator=estimator, Comparison=comparison)


def test_a_comparison_of_runs_made_elsewhere(comparison):
    assert comparison.simulations == 600
    assert comparison.probabilities["any"] > 0.9


@pytest.mark.slow
def test_a_robust_posterior_and_its_misfits():
    model, observed = study("outlier")
    plain = la.infer(model, observed, simulations=200, robust=False, **QUIET)
    robust = la.infer(model, observed, start=plain, simulations=0, robust=True, **QUIET)
    assert {"observed", "low", "high", "probability"} <= set(robust.misfit)
    assert 30 in robust.misfit["observed"].tolist()
    assert (robust.simulations, robust.settings["robust"]) == (200, True)


def test_an_estimator_with_designs_is_robust(estimator):
    data = study("covariates").model.simulate(TRUTH, rng=0, observed=OTHER_DOSES)
    assert estimator.infer(observed=data, rng=0, robust=True).settings["robust"]
    table = estimator.infer_each(datasets={"a": data}, rng=0, robust=True)
    assert table.loc[("a", "level"), "mean"] == pytest.approx(TRUTH["level"], abs=15)


@pytest.mark.slow
def test_declared_kinds():
    maps, teams = la.features, pd.DataFrame({"team": list("ababababa")})
    declared = [
        ("events", maps.events(), "15 events"),
        ("field", maps.field(), "9 x 9 field"),
        ("points", maps.points(window=[(0, 1), (0, 1)]), "22 points"),
        ("points", maps.points(window=np.ones((4, 4), bool)), "22 points"),
        ("edge_list", maps.network(nodes=10, directed=True), "directed network of 10 nodes"),
        ("adjacency", maps.network(nodes=teams, directed=False), "team"),
        ("genotypes", maps.genotypes(populations=list("aabb"), folded=True), "2 populations, fold"),
        ("tree", maps.tree(), "12 tips"),
    ]
    for name, features, words in declared:
        model, observed = study(name)
        assert isinstance(features(observed), la.features.Rows)
        model = model.replace(features=features)
        posterior = la.infer(model, observed, simulations=100, learner="regression", **QUIET)
        assert words in posterior.structure


def test_features_declared_by_key():
    model, observed = study("declared_parts")
    assert list(model.features) == ["map"]
    posterior = la.infer(model, observed, simulations=100, learner="regression", **QUIET)
    assert "5 x 5 field" in posterior.structure


def test_ready_models():
    def simulated(model, **parameters):
        assert list(model.prior) == list(parameters)
        return model.simulate(parameters, rng=0)

    assert simulated(la.models.ising(), bias=0, coupling=0.2).shape == (24, 24)
    assert simulated(la.models.thomas(), parents=20, children=5, spread=0.03).shape[1] == 2
    assert simulated(la.models.ergm(), edges=-3, closure=0.5).shape == (30, 30)
    assert len(simulated(la.models.coalescent(), theta=30, growth=4)) == 30
    assert simulated(la.models.birth_death(), net_rate=0.3, turnover=0.5).count(",") == 79


VCF = """##fileformat=VCFv4.2
##contig=<ID=1>
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b
1 5 . A T . PASS . GT 0/1 1/1
1 9 . A T . PASS . GT 0/0 0/1
""".replace(" ", "\t")


def test_reading():
    matrix = [[0, 1, 1], [1, 0, 0], [1, 0, 0]]
    np.savetxt("matrix.csv", matrix, "%d", ",")
    for kind in ("field", "network", "genotypes"):
        assert np.array_equal(la.read_data("matrix.csv", kind=kind), matrix)
    for name in ("map.png", "map.tif"):
        Image.fromarray(np.uint8(matrix)).save(name)
        assert np.array_equal(la.read_data(name), matrix)
    Path("tree.nwk").write_text(study("tree").observed)
    assert la.read_data("tree.nwk", kind="tree").strip() == study("tree").observed
    Path("calls.vcf").write_text(VCF)
    assert la.read_data("calls.vcf").to_numpy().tolist() == [[1, 0], [2, 1]]
    Path("calls.ms").write_text("ms 2 1\n1 2 3\n\n//\nsegsites: 2\npositions: 0.1 0.7\n01\n10\n")
    assert la.read_data("calls.ms").to_numpy().tolist() == [[0, 1], [1, 0]]
    pd.DataFrame({"x": [1, 3], "y": [2, 5]}).to_csv("table.csv", index=False)
    for kind in ("points", "events", "independent", "time-series", "panel"):
        assert la.read_data("table.csv", kind=kind)["y"].tolist() == [2, 5]


MODELS_FILE = """
import lookalike as la
one, two = (la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": at}) for at in (1, 2))
free = one.replace(prior={"mu": (-2, 4)})
"""


def test_every_flag(observed):
    Path("own.py").write_text(MODELS_FILE)
    pd.DataFrame({"y": observed[:10]}).to_csv("x.csv", index=False)
    runs = pd.DataFrame({"job": np.arange(3000) // 10, "mu": np.arange(3000) // 10 / 50 - 2})
    runs.assign(y=np.random.default_rng(0).normal(runs.mu)).to_csv("runs.csv", index=False)
    quick = "--kind independent --seed 1 --quiet --simulations"
    commands = [
        f"fit own.py:free x.csv {quick} 100 --robust --no-check --json",
        f"estimate own.py:free x.csv {quick} 20 --classifier lda",
        f"compare a=own.py:free b=own.py:two x.csv {quick} 500 --runs a=runs.csv --run-column job",
        "simulate own.py:free --like x.csv --kind time-series",
        "simulate birth_death --seed 1 --out tree.nwk",
        "simulate birth_death --like tree.nwk --kind tree",
    ]
    results = [CliRunner().invoke(main, command.split()) for command in commands]
    for command, result in zip(commands, results, strict=True):
        assert result.exit_code == 0, (command, result.output)
    assert {"misfit", "notes"} <= set(json.loads(results[0].stdout))
    for name, flags in RELEASED["flags"].items():
        own = " ".join(command for command in commands if command.startswith(name))
        assert set(flags) <= {*own.split(), *EARLIER["flags"][name]}
        options = {flag: each for each in main.commands[name].params for flag in each.opts}
        if "--kind" in flags:
            assert set(KINDS.split()) <= set(options["--kind"].type.choices)
