"""Lists of data sets, as replicates and as groups."""

import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, signal, sparse, special, stats

import lookalike as la
from benchmarks.structures import companions
from lookalike.data.parts.lists import size_of
from tests.data.surveys import read
from tests.harness import QUIET, ROUGH, assert_follows, sample_cdf

THOMAS, TREES = la.models.thomas(), la.models.birth_death()


def series(rng, size):
    return signal.lfilter([1], [1, -0.8], rng.normal(size=size))


def graph(rng, size, p=0.3):
    return nx.gnp_random_graph(size, p, seed=int(rng.integers(2**31)))


def table(rng, size):
    return pd.DataFrame({"sex": np.resize(["f", "m"], size), "weight": rng.normal(size=size)})


ITEMS = {
    "a series": series,
    "independent rows": table,
    "a network": graph,
    "a directed network": lambda rng, n: (rng.random((n, n)) < 0.3) * (1 - np.eye(n)),
    "field": lambda rng, n: ndimage.gaussian_filter(rng.normal(size=(n, n + 2)), 1),
    "points": lambda rng, n: THOMAS.simulate(
        {"parents": 10, "children": 5, "spread": 0.02}, rng=rng
    ),
    "a tree": lambda rng, n: TREES.simulate({"net_rate": 0.35, "turnover": 0.5}, rng=rng),
    "events": lambda rng, n: np.sort(rng.random(rng.poisson(2 * n))),
}


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    ("words", "count"), [*((words, 5) for words in ITEMS), ("a series", 13), ("a tree", 13)]
)
def test_a_list_of_any_kind_and_sizes_is_replicates(words, count):
    reading = read(lambda rng: [ITEMS[words](rng, 14 + at) for at in range(count)], count=14)
    assert reading.words.startswith(f"{count} replicates")
    assert words in reading.words.split(";")[0]


def test_the_summaries_hold_the_total_counts_in_any_order():
    reading = read(lambda rng: companions.classes(rng, -1.5, 1), count=12)
    name = "over the replicates of root of the number of mutual pairs"
    total = 15 * (reading.summary(f"mean {name}") ** 2 + reading.summary(f"sd {name}") ** 2)
    assert total == pytest.approx(sum((each * each.T).sum() for each in reading.observed) / 2)
    kind, layout = reading.kinds[0], reading.reducer.layout
    backwards = layout.tables(reading.observed[::-1], None)[0][0]
    assert kind.summaries(backwards) == pytest.approx(kind.summaries(kind.part.observed))


def test_the_conditionals_are_the_series_themselves():
    reading = read(lambda rng: [series(rng, 12 + at) for at in range(13)])
    kind = reading.kinds[0]
    conditionals = kind.factorisation().conditionals(kind.part.observed)[..., 0]
    for ours, theirs in zip(conditionals, reading.observed, strict=True):
        assert np.array_equal(ours[~np.isnan(ours)], theirs)


def test_items_of_one_size_keep_their_reading_as_a_table():
    reading = read(lambda rng: [series(rng, 30) for _ in range(6)])
    assert [kind.name for kind in reading.kinds if kind.name in ("replicates", "panel")] == [
        "replicates",
        "panel",
    ]


RESEMBLING = {
    "states in time": lambda rng: list(signal.lfilter([1], [1, -0.8], rng.normal(size=(30, 9)), 0)),
    "pairs": lambda rng: rng.normal(size=(30, 2)).tolist(),
    "two arms": lambda rng: [rng.normal(size=20), rng.normal(size=31)],
    "variables": lambda rng: [rng.normal(3 * at, 1, 20 + at) for at in range(6)],
}


@pytest.mark.parametrize("name", RESEMBLING)
def test_other_lists_are_read_as_they_were(name):
    assert "replicates" not in read(RESEMBLING[name]).words


def test_a_declared_kind_holds_for_each_item():
    def simulate(rng):
        return [rng.random((20 + at, 2)) for at in range(3)]

    assert "3 replicates, the largest being 22 points" in read(simulate, la.features.points()).words


@pytest.mark.parametrize("is_inside", [False, True])
def test_replicates_may_share_a_covariate(is_inside):
    def simulate(rng):
        surveys = [companions.nests(rng, 4, 1) for _ in range(3)]
        patterns = [each["nests"] for each in surveys]
        return surveys if is_inside else {"nests": patterns, "habitat": companions.HABITAT}

    assert re.match("3 replicates.*on the covariate habitat", read(simulate).words)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
def test_a_fit_of_replicates_is_saved_and_checked(tmp_path):
    model = la.Model(companions.tracks, {"memory": (0, 0.95), "noise": (0.9, 1.1)})
    observed = [3 * each for each in companions.tracks(np.random.default_rng(0), 0.6, 1)]
    la.infer(model, observed, simulations=100, learner="regression", **QUIET).save(
        tmp_path / "a.nc"
    )
    posterior = la.load(tmp_path / "a.nc")
    assert posterior.structure.startswith("14 replicates, the largest being a series")
    check = la.check_fit(model, observed, posterior, simulations=100, **QUIET)
    assert "over the replicates" in check.features.index[0]
    assert posterior.plot("fit").axes


def test_each_replicate_gets_its_own_gaps():
    def simulate(rng):
        return [series(rng, 12 + at) for at in range(13)]

    observed = simulate(np.random.default_rng(0))
    observed[3][5] = np.nan
    kind = read(simulate, observed=observed).kinds[0]
    simulated = read(simulate).kinds[0].part.observed
    assert np.array_equal(np.isnan(kind.masked(simulated, 0)), np.isnan(kind.part.observed))


def test_a_simulator_of_one_item_is_told_to_return_a_list():
    observed = [graph(np.random.default_rng(at), 9) for at in range(13)]
    model = la.Model(lambda rng, p: graph(rng, 9, p), {"p": (0, 1)})
    with pytest.raises(la.InputError, match="a list of 13 data sets, but a simulation is a Graph"):
        la.infer(model, observed, simulations=100, **QUIET)


def ties(rng, p, size):
    upper = np.triu(rng.random((size, size)) < p, 1)
    return (upper | upper.T).astype(int)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
def test_networks_of_any_sizes_may_be_groups():
    rng, sizes = np.random.default_rng(0), np.arange(8, 18)
    groups = [ties(rng, rng.beta(6, 14), size) for size in sizes]
    prior = {"mean": (0.1, 0.6), "p": lambda mean: stats.beta(20 * mean, 20 * (1 - mean))}
    posterior = la.infer_groups(
        la.Model(ties, prior), groups, shared=["mean"], simulations=4000, **QUIET
    )
    mean, edges = np.linspace(0.1, 0.6, 1000)[:, None], np.array([g.sum() // 2 for g in groups])
    logs = stats.betabinom.logpmf(edges, sizes * (sizes - 1) // 2, 20 * mean, 20 * (1 - mean))
    assert_follows(posterior, "mean", sample_cdf(mean[:, 0], special.softmax(logs.sum(1))), ROUGH)


@pytest.mark.parametrize(
    "form",
    [np.asarray, nx.from_numpy_array, sparse.csr_array, lambda ties: {"ties": nx.Graph(ties)}],
)
def test_train_fits_a_network_from_the_runs_of_its_size(form):
    def simulate(rng, p, observed):
        return form(ties(rng, p, size_of(observed)))

    like, *designs = (form(ties(np.random.default_rng(0), 0.3, size)) for size in (15, 30, 45))
    estimator = la.train(
        la.Model(simulate, {"p": (0, 1)}), like, designs=designs, simulations=500, **QUIET
    )
    new = form(ties(np.random.default_rng(1), 0.6, 45))
    runs = estimator._reader.runs_for(new)  # noqa: SLF001
    assert set(map(size_of, runs.data)) == {45}
