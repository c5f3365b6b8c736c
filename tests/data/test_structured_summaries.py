"""The summaries of structured data: their values, their symmetries, and what they refuse."""

from itertools import chain, permutations

import msprime
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, spatial

import lookalike as la
from benchmarks.structures import simulators
from lookalike.data.kind import all_kinds
from lookalike.data.parts.layout import NestedLayout
from lookalike.factors.raster import grid_inputs

field, points, network, genotypes, tree = (
    getattr(la.features, name) for name in ("field", "points", "network", "genotypes", "tree")
)


def summariser(observed, declared):
    layout = NestedLayout(observed, declared)
    kind = all_kinds()[declared.kind](layout.parts[0])
    return lambda data: pd.Series(
        kind.summaries(layout.tables(data, None)[0][0]), kind.summary_names
    )


def assert_alike(first, second):
    pd.testing.assert_series_equal(first, second, atol=1e-5, rtol=1e-5)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def sequence():
    return simulators.two_populations(np.random.default_rng(1), 8000, 1e-4, 1e-8)


def test_a_fields_variogram_skips_what_is_outside_the_map(rng):
    values = rng.normal(size=(9, 14))
    values[:3, :4] = np.nan
    found = summariser(values, field())(values)
    assert found["variogram at lag (0, 1)"] == pytest.approx(np.nanmean(np.diff(values) ** 2) / 2)
    assert found["mean of the field"] == pytest.approx(np.nanmean(values))


def test_a_cell_depends_on_no_later_cell(rng):
    layer, outside = rng.normal(size=(1, 7, 9)).astype("f4"), np.zeros((1, 7, 9), bool)
    changed = layer.copy()
    changed.ravel()[30:] += 1
    before, after = (
        np.reshape(np.broadcast_arrays(*chain(*grid_inputs([each], outside))), (-1, 63))
        for each in (layer, changed)
    )
    assert after[:, :31] == pytest.approx(before[:, :31], abs=1e-6)
    assert np.abs(after[:, 31] - before[:, 31]).max() >= 0.5


def test_points_may_come_in_any_order_and_marks_stay_with_them(rng):
    table = np.column_stack([rng.random((80, 2)), rng.integers(5, size=80)])
    table[:, 2] += 5 * (table[:, 0] > 0.5)
    summaries = summariser(table, points())
    assert_alike(summaries(rng.permutation(table)), summaries(table))
    name = "correlation of column 2 with the nearest neighbour's"
    shuffled = np.column_stack([table[:, :2], rng.permutation(table[:, 2])])
    assert summaries(table)[name] > 0.5 > 0.3 > summaries(shuffled)[name]
    distances = spatial.distance.squareform(spatial.distance.pdist(table[:, :2])) + 9 * np.eye(80)
    within = (distances <= 2 * np.median(distances.min(axis=1))).sum(axis=1).mean()
    assert summaries(table).filter(like="Ripley").iloc[24] ** 2 == pytest.approx(within)


def test_a_window_drops_simulated_points_and_refuses_observed_ones(rng):
    inside, declared = rng.random((40, 2)), points(window=[(0, 1), (0, 1)])
    summaries = summariser(inside, declared)
    assert_alike(summaries(np.vstack([inside, inside + 1])), summaries(inside))
    with pytest.raises(la.InputError, match="outside the window"):
        summariser(inside + 0.5, declared)
    masked = summariser(inside, points(window=np.tri(10, dtype=bool)))(inside)
    assert not masked.filter(like="empty").equals(summaries(inside).filter(like="empty"))


@pytest.mark.parametrize("directed", [False, True])
def test_a_networks_counts_are_those_of_plain_loops(directed, rng):
    graph = nx.gnp_random_graph(30, 0.08, seed=rng, directed=directed)
    counts, simple = summariser(graph, network())(graph) ** 2, graph.to_undirected()
    shared = [len(list(nx.common_neighbors(simple, *edge))) for edge in simple.edges]
    expected = {
        "edges": len(shared),
        "triangles": sum(nx.triangles(simple).values()) / 3,
        "edges in a triangle": np.count_nonzero(shared),
        "components": nx.number_connected_components(simple),
    }
    if directed:
        paths = [
            (i, k)
            for i, j, k in permutations(graph, 3)
            if graph.has_edge(i, j) and graph.has_edge(j, k)
        ]
        expected["transitive triples"] = sum(graph.has_edge(i, k) for i, k in paths)
        expected["three-cycles"] = sum(graph.has_edge(k, i) for i, k in paths) / 3
        expected["mutual pairs"] = graph.number_of_edges() - len(shared)
    for name, count in expected.items():
        assert counts[f"root of the number of {name}"] == pytest.approx(count), name
    assert counts["mean local clustering"] == pytest.approx(nx.average_clustering(simple) ** 2)


@pytest.mark.parametrize("directed", [False, True])
def test_a_network_is_the_same_in_every_form_and_numbering(directed, rng):
    graph = nx.gnp_random_graph(25, 0.12, seed=rng, directed=directed)
    nx.set_edge_attributes(graph, {edge: 1 + rng.poisson(3) for edge in graph.edges}, "weight")
    matrix, summaries = nx.to_numpy_array(graph), summariser(graph, network(25, directed))
    order, edges = rng.permutation(25), nx.to_pandas_edgelist(graph)
    named = edges.assign(
        source=edges.source.map("n{}".format), target=edges.target.map("n{}".format)
    )
    for form in (matrix[np.ix_(order, order)], sparse.coo_matrix(matrix), edges.to_numpy(), named):
        assert_alike(summaries(form), summaries(graph))


def test_unknown_ties_are_left_out_of_simulations_too(rng):
    full, unknown = 1 - np.eye(12), rng.random((12, 12)) < 0.2
    summaries = summariser(observed := np.where(unknown, np.nan, full), network())
    assert_alike(summaries(full), summaries(observed))


def test_a_nameless_third_column_is_a_mark_too(rng):
    table = rng.random((100, 3))
    table[:, 2] += 100 * table[:, 0]
    found = summariser(table, points())(table)
    assert found["correlation of mark 1 and x, in the plane"] > 0.99


def test_a_list_of_trees_has_a_part_for_each():
    layout = NestedLayout(["(a:1,b:1);", "(a:2,b:2);"])
    assert [part.kind for part in layout.parts] == ["tree", "tree"]


def test_attributes_follow_their_nodes():
    club = nx.karate_club_graph()
    summaries, name = summariser(club, network()), "root of the edges within a club"
    assert summaries(club)[name] ** 2 == pytest.approx(2 * 67)
    renumbered = nx.Graph()
    renumbered.add_nodes_from(reversed(list(club.nodes.items())))
    renumbered.add_edges_from(club.edges(data=True))
    assert_alike(summaries(renumbered), summaries(club))
    nodes = pd.DataFrame({"club": nx.get_node_attributes(club, "club")})
    edges = list(club.edges)
    assert summariser(edges, network(nodes))(edges)[name] == summaries(club)[name]
    with pytest.raises(la.InputError, match="unknown end"):
        summariser([*edges, (0, 99)], network(nodes))


def test_genotypes_agree_with_tskit(sequence):
    found = summariser(sequence, genotypes())(sequence)
    diversity = sequence.diversity(span_normalise=False) * 39 / 40
    assert found["root of the diversity"] ** 2 == pytest.approx(diversity, rel=0.02)
    singletons = sequence.allele_frequency_spectrum(polarised=True, span_normalise=False)[1]
    assert found["root of the frequency spectrum at 1 copies"] ** 2 == pytest.approx(
        singletons, abs=1
    )
    haplotypes = len(np.unique(sequence.genotype_matrix() > 0, axis=1).T)
    assert found["root of the number of haplotypes"] ** 2 == pytest.approx(haplotypes)


def test_individuals_may_come_in_any_order_within_their_populations(sequence, rng):
    table = pd.DataFrame(sequence.genotype_matrix().T.clip(0, 1), columns=sequence.sites_position)
    summaries = summariser(table, genotypes(populations=np.repeat(["a", "b"], 20)))
    within = np.append(rng.permutation(20), 20 + rng.permutation(20))
    assert_alike(summaries(table.iloc[within, rng.permutation(table.shape[1])]), summaries(table))
    assert_alike(summaries(sequence), summaries(table))
    mixed = summaries(table.iloc[rng.permutation(40)])
    assert mixed["F_ST of a and b"] < summaries(table)["F_ST of a and b"] / 2


def test_without_positions_the_order_of_sites_means_nothing_and_folding_hides_the_ancestor(rng):
    matrix = simulators.haplotypes(rng, 21, 10, 0)
    summaries = summariser(matrix, genotypes(folded=True))
    flipped = np.abs(matrix - rng.integers(2, size=matrix.shape[1]))
    assert_alike(summaries(rng.permutation(flipped, axis=1)), summaries(matrix))


def test_haplotypes_are_paired_for_diploid_data(sequence):
    haplotypes = sequence.genotype_matrix().T.clip(0, 1)
    dosages = pd.DataFrame(haplotypes[::2] + haplotypes[1::2], columns=sequence.sites_position)
    summaries = summariser(dosages, genotypes())
    assert_alike(summaries(sequence), summaries(dosages))


def test_a_trees_names_comments_and_order_of_children_mean_nothing():
    plain = "((a:1,b:1):2,(c:2.5,(d:0.5,e:0.25):2):0.5);"
    other = (
        "[&R] ((('it''s, (e)':0.25[&rate=1:2],x:5e-1)90:2,\n y y:2.5):0.5,((:1,:1):1.5):0.5)root:7;"
    )
    summaries = summariser(plain, tree())
    assert_alike(summaries(other), summaries(plain))
    assert np.exp(summaries(plain)["log Sackin index per tip"]) == pytest.approx(12 / 5)
    assert np.exp(summaries(plain)["log lineages at 0.95 of the height"]) == pytest.approx(4)


def test_a_tskit_tree_is_its_newick_text():
    own = msprime.sim_ancestry(15, random_seed=1).first()
    summaries = summariser(own, tree())
    assert_alike(summaries(own.as_newick()), summaries(own))
    assert np.expm1(summaries(own)["log Colless index per tip"]) == pytest.approx(
        own.colless_index() / 30
    )


def test_a_deep_tree_needs_no_stack():
    comb = simulators.newick_of(np.arange(1.0, 5000))
    assert np.exp(summariser(comb, tree())(comb)["log of the number of tips"]) == pytest.approx(
        5000
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("((a:1,b:1):1,c:2;", "more than one|brackets are closed"),
        ("(a:1,b:1)):1;", "not opened"),
        ("(a:1,b:x);", "length 'x'"),
        ("(a:1,'b:1);", "not closed"),
        ("(a,b);", "needs a length"),
        ("(a:1,b:-1);", "negative"),
        ("(a:1,b:1);(a:1,b:1);", "more than one tree"),
    ],
)
def test_a_malformed_tree_is_refused(text, cause):
    with pytest.raises(la.InputError, match=cause):
        tree()(text)


def test_empty_and_tiny_data_have_finite_summaries(rng, sequence):
    cases = [
        (rng.random((30, 3)), points(), [np.empty((0, 3)), np.ones((1, 3)), np.ones((30, 3))]),
        (rng.random((12, 12)), field(), [np.zeros((12, 12)), np.full((12, 12), 1e300)]),
        (nx.karate_club_graph(), network(), [nx.Graph(), nx.empty_graph(5), [], [(0, 1)]]),
        (sequence, genotypes(), [np.empty((40, 0)), np.ones((40, 3)), np.eye(40)[:, :1]]),
        (simulators.tree(rng, 0.3, 0.5), tree(), ["a;", "(a:1,b:1);", "(a:0,b:0,c:0);"]),
    ]
    for observed, declared, others in cases:
        for data in others:
            assert np.isfinite(summariser(observed, declared)(data)).all()
            assert declared(data).values.ndim == 2
        for data in others[:2]:
            assert np.isfinite(summariser(data, declared)(data)).all()


def test_what_is_beyond_the_limits_is_refused_at_once():
    with pytest.raises(la.InputError, match="4,194,304"):
        field()(np.zeros((2100, 2100), bool))
    with pytest.raises(la.InputError, match="200,000"):
        points()(np.zeros((200_001, 2)))
    with pytest.raises(la.InputError, match="1,000,000"):
        summariser(huge := sparse.coo_array((2_000_000, 2_000_000)), network())(huge)
