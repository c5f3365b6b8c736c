"""Covariates beside points, networks and maps, and a stack of maps."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import special

from benchmarks.structures import companions
from benchmarks.structures.companions import DISTANCE, HABITAT, PLACES
from lookalike.data.pilot import PILOTS
from lookalike.factors.raster import around
from tests.data.surveys import read

TURNS = [HABITAT, HABITAT[::-1], HABITAT.T[:, ::-1]]
NAMES = [f"n{at}" for at in range(40)]


def nests(rng):
    return companions.nests(rng, 5, rng.uniform(-1, 1))["nests"]


def ties(rng):
    return companions.ties(rng, 0, 4)["ties"]


def habitat_at(points):
    columns, rows = ((np.asarray(points) - 300) // 25).astype(int).T
    return HABITAT[len(HABITAT) - 1 - rows, columns].mean()


@pytest.mark.parametrize("turned", TURNS)
def test_points_find_their_map_however_it_lies(turned):
    reading = read(lambda rng: {"cover": turned, "sites": nests(rng)})
    assert "on the covariate cover" in reading.words
    exact = habitat_at(reading.observed["sites"])
    assert reading.summary("mean cover at the points, in its sds") == pytest.approx(exact)


def test_points_may_be_as_many_as_the_maps_rows_and_come_as_columns():
    def simulate(rng):
        x, y = rng.permutation(nests(rng))[: len(HABITAT)].T
        return {"y": y, "x": x, "cover": HABITAT}

    reading = read(simulate, count=PILOTS)
    exact = habitat_at(np.column_stack([reading.observed[axis] for axis in "xy"]))
    assert reading.summary("mean cover at the points, in its sds") == pytest.approx(exact)


def test_a_map_may_reach_beyond_the_points():
    wider = np.pad(HABITAT, ((3, 1), (0, 6)), constant_values=np.nan)
    reading = read(lambda rng: (nests(rng), wider))
    exact = habitat_at(reading.observed[0])
    assert reading.summary("mean part 1 at the points, in its sds") == pytest.approx(
        exact, abs=0.01
    )


def shuffled_graph(rng, matrix):
    graph = nx.Graph()
    graph.add_nodes_from(rng.permutation(NAMES).tolist())
    graph.add_edges_from((NAMES[a], NAMES[b]) for a, b in np.argwhere(matrix))
    return graph


LABELLED = pd.DataFrame(DISTANCE, NAMES, NAMES).iloc[::-1, ::-1]
NETWORKS = {
    "matrices": lambda rng, a: {"km": DISTANCE, "ties": a},
    "graph": lambda rng, a: {"ties": nx.from_numpy_array(a), "km": DISTANCE},
    "named graph": lambda rng, a: {"ties": shuffled_graph(rng, a), "km": LABELLED},
    "labels": lambda rng, a: {"ties": pd.DataFrame(a, NAMES, NAMES), "km": LABELLED},
    "edges": lambda rng, a: {"ties": rng.permutation(np.argwhere(np.triu(a))), "km": DISTANCE},
    "nodes": lambda rng, a: {"ties": a, "nodes": pd.DataFrame(PLACES, columns=["x", "y"])},
}


@pytest.mark.mostly_slow
@pytest.mark.parametrize("form", NETWORKS)
def test_a_network_sums_the_distances_of_its_ties(form):
    reading = read(lambda rng: NETWORKS[form](rng, ties(rng)))
    assert reading.words.startswith("a network of 40 nodes")
    name = "distance in nodes: x and nodes: y" if form == "nodes" else "km"
    means = [reading.summary(f"mean of {name} over the ties", seed) for seed in range(5)]
    exact = [DISTANCE[ties(np.random.default_rng(seed)) > 0].mean() for seed in range(5)]
    assert np.corrcoef(means, exact)[0, 1] == pytest.approx(1)


@pytest.mark.mostly_slow
@pytest.mark.parametrize("turned", [HABITAT, np.kron(HABITAT.T[::-1], np.ones((2, 2)))])
def test_a_map_finds_another_under_it(turned):
    reading = read(lambda rng: {"soil": turned, "yield": rng.normal(HABITAT)})
    observed = reading.observed["yield"]
    exact = np.corrcoef(observed.ravel(), HABITAT.ravel())[0, 1]
    assert reading.summary("covariance of the field and soil") == pytest.approx(exact)


DESIGN = np.random.default_rng(1).normal(size=(60, 10))


@pytest.mark.parametrize("responses", [1, 2, 10])
def test_a_regression_keeps_its_predictors_in_its_rows(responses):
    def simulate(rng):
        means = DESIGN @ rng.normal(size=(10, responses))
        return {"x": DESIGN, "y": rng.binomial(50, special.expit(means)) + rng.random(means.shape)}

    assert read(simulate).variant is None


def test_a_map_that_the_simulator_draws_is_no_covariate():
    reading = read(lambda rng: {"nests": nests(rng), "cover": rng.normal(HABITAT)})
    assert "covariate" not in reading.words


@pytest.mark.parametrize("form", [np.array, list, lambda maps: np.moveaxis(maps, 0, -1)])
def test_a_stack_counts_the_transitions(form):
    reading = read(lambda rng: form(companions.pest(rng, 0.2, 0.02)))
    assert "a stack of 5 maps of 24 x 24" in reading.words
    maps = companions.pest(np.random.default_rng(0), 0.2, 0.02)
    padded = np.pad(maps[:-1], ((0, 0), (1, 1), (1, 1)))
    sides = padded[:, 2:, 1:-1] + padded[:, :-2, 1:-1] + padded[:, 1:-1, 2:] + padded[:, 1:-1, :-2]
    assert np.array_equal(around(maps[:-1].astype(np.float32))[0], sides)
    exact = np.count_nonzero((sides == 1) & (maps[:-1] == 0))
    assert reading.summary("root of the low cells with 1 high sides") ** 2 == pytest.approx(exact)


def test_unrelated_layers_are_no_stack():
    assert "stack" not in read(lambda rng: rng.normal(size=(4, 12, 12))).words


@pytest.mark.slow
@pytest.mark.parametrize("name", ["points on a map", "network by distance", "five maps"])
def test_the_posterior_is_the_exact_one(name):
    assert companions.measured(name, 0, 2000)[0] < 0.3
