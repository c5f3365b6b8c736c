"""Every call of the package on fields, points, networks, genotypes and trees."""

import pickle
import warnings

import msprime
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special, stats

import lookalike as la
from benchmarks.cases import wasserstein_error
from benchmarks.structures import simulators
from benchmarks.structures.problems import CASES
from tests.harness import QUIET, ROUGH, assert_follows, assert_identical, sample_cdf

NODES, PAIRS = 20, 190


def noise(rng, sd):
    return rng.normal(0, sd, (12, 12))


def scatter(rng, rate):
    return rng.random((rng.poisson(rate), 2))


def graph(rng, p):
    return nx.gnp_random_graph(NODES, p, seed=int(rng.integers(2**31)))


def mutations(rng, rate):
    ancestry = msprime.sim_ancestry(5, sequence_length=1, random_seed=1)
    return msprime.sim_mutations(
        ancestry, rate, discrete_genome=False, random_seed=rng.integers(1, 2**31)
    )


def genealogy(rng, size):
    return msprime.sim_ancestry(
        20, ploidy=1, population_size=size, random_seed=rng.integers(1, 2**31)
    ).first()


def _of_genealogy(tree):
    gaps = np.diff(tree.tree_sequence.nodes_time[19:])
    return stats.invgamma(18, scale=gaps @ special.comb(np.arange(20, 1, -1), 2))


# Each kind's model, its truth, its exact posterior, and words of the report.
KINDS = {
    "field": (
        la.Model(noise, {"sd": (0.5, 3)}, features=la.features.field()),
        1.5,
        lambda x: stats.gengamma(71.5, -2, scale=np.sqrt((x**2).sum() / 2)),
        "variogram",
    ),
    "points": (
        la.Model(scatter, {"rate": (5, 150)}, features=la.features.points()),
        60,
        lambda x: stats.gamma(len(x) + 1),
        "Ripley",
    ),
    "network": (
        la.Model(graph, {"p": (0, 0.6)}),
        0.2,
        lambda x: stats.beta(1 + len(x.edges), 1 + PAIRS - len(x.edges)),
        "partners",
    ),
    "genotypes": (
        la.Model(mutations, {"rate": (0.2, 12)}),
        4,
        lambda x: stats.gamma(x.num_sites + 1, scale=1 / x.first().total_branch_length),
        "frequency spectrum",
    ),
    "tree": (la.Model(genealogy, {"size": (0.2, 6)}), 1.5, _of_genealogy, "Lineages through time"),
}


@pytest.fixture(scope="module", params=KINDS)
def fitted(request, tmp_path_factory):
    model, truth, exact, words = KINDS[request.param]
    observed = model.simulate(dict.fromkeys(model.prior, truth), rng=1)
    options = {"simulations": 1200, "checkpoint": tmp_path_factory.mktemp("run") / "run", **QUIET}
    return model, observed, la.infer(model, observed, **options), exact(observed), words, options


@pytest.mark.mostly_slow
def test_the_posterior_is_exact_and_resumes(fitted):
    model, observed, posterior, exact, _, options = fitted
    assert_follows(posterior, *model.prior, exact.cdf, ROUGH)
    assert_identical(la.infer(model, observed, **options), posterior)


@pytest.mark.mostly_slow
def test_the_check_the_report_and_the_file(fitted, tmp_path):
    model, observed, posterior, _, words, _ = fitted
    assert la.check_fit(model, observed, posterior, simulations=200, **QUIET).p_value > 0.02
    posterior.save(tmp_path / "saved")
    loaded = la.load(tmp_path / "saved", model=model)
    assert (
        loaded.structure == pickle.loads(pickle.dumps(posterior)).structure == posterior.structure
    )
    assert type(loaded.predict(2, rng=0)[0]) is type(observed)
    loaded.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert words in page
    assert "beside a few predictions" in page


@pytest.mark.slow
def test_workers_tables_of_runs_and_training(fitted, tmp_path):
    model, observed, posterior, exact, _, _ = fitted
    assert_identical(la.infer(model, observed, simulations=1200, workers=2, **QUIET), posterior)
    la.run_simulations(model, 1000, observed=observed, workers=2, **QUIET).save(tmp_path / "runs")
    la.train(model, observed, start=la.load(tmp_path / "runs"), simulations=0, **QUIET).save(
        tmp_path / "estimator"
    )
    answer = la.load(tmp_path / "estimator", model=model).infer(observed, rng=0)
    assert_follows(answer, *model.prior, exact.cdf, ROUGH)


@pytest.mark.mostly_slow
def test_the_papers_method_takes_the_kinds_rows(fitted):
    model, observed, _, exact, _, _ = fitted
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.InferenceWarning)
        found = la.classifier_abc(
            model, observed, classifier="qda", particles=60, generations=3, **QUIET
        )
    (name, (low, high)), *_ = model.prior.items()
    if type(observed).__name__ in ("TreeSequence", "ndarray") and name == "rate":
        assert low < found[name].min() < found[name].max() < high  # Rows do not show their number.
    else:
        assert abs(found[name].mean() - exact.mean()) < 2.5 * exact.std()


@pytest.mark.slow
def test_a_birth_death_tree():
    case = CASES["tree"]
    posterior = la.infer(case.model, observed := case.observed(0), simulations=3000, **QUIET)
    points, weights = case.exact(observed)
    for name, exact in zip(posterior.particles, points.T, strict=True):
        assert_follows(posterior, name, sample_cdf(exact, weights), ROUGH)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The posterior has not settled")
def test_a_gaussian_field_is_within_the_benchmarks_cap():
    """Its noise is learned less well than the other two parameters."""
    case = CASES["gaussian field"]
    posterior = la.infer(case.model, observed := case.observed(0), simulations=3000, **QUIET)
    points = posterior.particles.to_numpy()
    assert wasserstein_error(points, posterior.weights, *case.exact(observed)) < 0.35


@pytest.mark.slow
def test_a_directed_network_beside_other_data():
    def study(rng, mutual, mu):
        sent, returned = np.triu(rng.random((NODES, NODES)) < 0.3, 1), rng.random((NODES, NODES))
        flipped = rng.random((NODES, NODES)) < 0.5
        arcs = (sent & ((returned < mutual) | flipped)) | (
            sent & ((returned < mutual) | ~flipped)
        ).T
        return {"advice": np.argwhere(arcs), "scores": rng.normal(mu, 1, 16)}

    declared = {"advice": la.features.network(nodes=NODES, directed=True)}
    model = la.Model(study, {"mutual": (0, 1), "mu": (-3, 3)}, features=declared)
    observed = model.simulate({"mutual": 0.4, "mu": 1}, rng=0)
    posterior = la.infer(model, observed, simulations=2000, **QUIET)
    assert posterior.structure.startswith("advice: a directed network of 20 nodes")
    ties = sparse.coo_array((np.ones(len(observed["advice"])), observed["advice"].T), (20, 20))
    mutual = ties.multiply(ties.T).sum() / 2
    assert_follows(
        posterior, "mutual", stats.beta(1 + mutual, 1 + ties.sum() - 2 * mutual).cdf, ROUGH
    )
    assert_follows(posterior, "mu", stats.norm(observed["scores"].mean(), 0.25).cdf, ROUGH)
    with pytest.raises(la.InputError, match="part 'advise'.*advice"):
        la.infer(model.replace(features={"advise": la.features.network()}), observed, **QUIET)


def test_a_misfit_is_named_in_the_fields_own_terms():
    rng = np.random.default_rng(0)
    cases = [
        ("field", noise(rng, 0.5).cumsum(axis=1), "variogram|power|patch"),
        ("points", simulators.strauss(rng, 200, 0), "Ripley|neighbour"),
        (
            "network",
            nx.watts_strogatz_graph(NODES, 4, 0),
            "partners|degree|clustering|transitivity",
        ),
    ]
    near = {"network": {"p": (0.18, 0.24)}, "points": {"rate": (45, 65)}}
    for kind, observed, words in cases:
        model = KINDS[kind][0].replace(prior=near.get(kind, {}))
        check = la.check_fit(model, observed, simulations=200, **QUIET)
        assert check.flagged
        assert check.features.head(3).index.str.contains(words).any()


def _log_evidence(edges, high):
    share = stats.beta(1 + edges, 1 + PAIRS - edges).cdf(high)
    return np.log(share / high)


@pytest.mark.slow
@pytest.mark.parametrize("design", ["prior", "narrower", "and more", "none"])
def test_compare_from_tables(design):
    def matrix(rng, p):
        upper = np.triu(rng.random((NODES, NODES)) < p, 1)
        return upper | upper.T

    models = {"wide": la.Model(matrix, {"p": (0, 1)}), "thin": la.Model(matrix, {"p": (0, 0.3)})}
    observed, options = matrix(np.random.default_rng(0), 0.2), {"simulations": 0}
    points = {"wide": 2500, "thin": 2000}
    if design == "narrower":
        points["wide"] = pd.DataFrame({"p": np.random.default_rng(1).normal(0.22, 0.05, 2000)})
    start = {name: la.run_simulations(models[name], points[name], **QUIET) for name in models}
    if design in ("and more", "none"):
        options = {"simulations": 4000}
        start = {"wide": start["wide"]} if design == "and more" else None
    if design != "none":
        models["wide"] = models["wide"].replace(simulator=None)
    factors = la.compare(models, observed, start=start, **options, **QUIET).table.log_bayes_factor
    exact = _log_evidence(observed.sum() / 2, 0.3) - _log_evidence(observed.sum() / 2, 1)
    assert factors["wide"] - factors["thin"] == pytest.approx(exact, abs=0.3)


def test_tables_must_be_of_the_models_and_enough():
    models = {"a": KINDS["network"][0], "b": KINDS["network"][0]}
    runs, observed = la.run_simulations(models["a"], 5, **QUIET), nx.path_graph(NODES)
    with pytest.raises(la.InputError, match="'c', which is no model"):
        la.compare(models, observed, start={"c": runs})
    with pytest.raises(la.InputError, match="simulations"):
        la.compare(models, observed, start={"a": runs}, simulations=0)
