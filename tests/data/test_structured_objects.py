"""Networks, genotypes and trees are read as their own libraries and formats state them."""

import re

import msprime
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import tskit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import lookalike as la
from benchmarks.structures import simulators
from lookalike.data.kind import all_kinds
from lookalike.data.parts.layout import NestedLayout

network, genotypes, tree = la.features.network, la.features.genotypes, la.features.tree
TIES = nx.to_numpy_array(nx.gnp_random_graph(12, 0.3, seed=1))
NAMES = [f"node {at}" for at in range(12)]


def summaries(observed, declared, data=None):
    """Of a simulated data set, or else of the observed one."""
    layout = NestedLayout(observed, declared)
    kind = all_kinds()[declared.kind](layout.parts[0])
    table = layout.parts[0].observed if data is None else layout.tables(data, None)[0][0]
    return pd.Series(kind.summaries(table), kind.summary_names)


def assert_alike(first, second):
    pd.testing.assert_series_equal(first, second, atol=1e-5, rtol=1e-5)


def description(observed, name):
    part = NestedLayout(observed).parts[0]
    return all_kinds()[name](part).describe(part.observed)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("form", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_is_the_matrix_that_networkx_makes_of_it(form, weighted):
    graph, edges = form(), np.random.default_rng(0).integers([9, 9, 3], size=(50, 3)).tolist()
    graph.add_edges_from((u, v, {"weight": w} if weighted else {}) for u, v, w in edges)
    assert_alike(summaries(graph, network()), summaries(nx.to_numpy_array(graph), network()))


def test_a_simulated_multigraph_without_parallel_edges_has_weights_of_one():
    graph = nx.MultiGraph(list(nx.path_graph(6).edges))
    assert summaries(2 * TIES, network(), graph)["mean of the weights"] == 1


def test_repeated_rows_are_parallel_edges():
    edges = [(0, 1), (1, 2), (0, 1), (2, 3), (3, 1), (1, 0)]
    matrix = nx.to_numpy_array(nx.MultiDiGraph(edges))
    assert_alike(summaries(edges, network()), summaries(matrix, network()))
    assert summaries(edges, network(), edges[2:])["mean of the weights"] == 1


@pytest.mark.parametrize("dtype", [float, bool])
def test_a_sparse_matrix_is_its_dense_one(dtype):
    entries = np.array([1, 2, 1, -1, 0, 4], dtype), [1, 1, 2, 2, 0, 1], [0, 2, 4, 5, 6]
    matrix = sparse.csr_array(entries, shape=(4, 4))
    assert_alike(summaries(matrix, network()), summaries(matrix.toarray(), network()))
    assert matrix.nnz == 6


@pytest.mark.parametrize("columns", [12, 5])
@pytest.mark.parametrize(
    "form",
    [
        sparse.csr_array,
        lambda ties: np.ma.array(np.nan_to_num(ties, nan=1), mask=np.isnan(ties)),
        lambda ties: pd.DataFrame(ties).astype("Int64"),
    ],
)
def test_an_unknown_tie_is_left_out_in_every_form(form, columns):
    full = (1 - np.eye(12))[:, :columns]
    observed = np.where(TIES[:, :columns], np.nan, full)
    assert_alike(summaries(form(observed), network(), full), summaries(observed, network()))


@pytest.mark.parametrize("labels", [NAMES, range(12), range(30, 6, -2)])
def test_a_tables_columns_follow_its_rows_by_their_labels(labels):
    shuffled = pd.DataFrame(TIES, labels, labels).sample(frac=1, axis=1, random_state=0)
    assert_alike(summaries(shuffled, network()), summaries(TIES, network()))
    assert_alike(summaries(TIES, network(), shuffled), summaries(TIES, network()))
    assert description(shuffled, "network") == description(TIES, "network")
    for simulated in (shuffled, TIES):
        assert_array_equal(NestedLayout(shuffled).tables(simulated, None)[0][0], TIES)


def test_a_default_index_does_not_reorder_numbered_columns():
    table = pd.DataFrame(TIES, columns=np.random.default_rng(0).permutation(12))
    assert_alike(summaries(table, network()), summaries(TIES, network()))


def test_a_table_that_lacks_a_nodes_column_is_refused():
    with pytest.raises(la.InputError, match="but for .'node 11'"):
        network()(pd.DataFrame(TIES, NAMES, NAMES).iloc[:, :-1])


def test_a_tie_of_zero_is_none_and_its_nodes_stay():
    ties = np.pad(np.triu(TIES), (0, 1))
    pairs = pd.DataFrame(ties).stack().rename_axis(["from", "to"]).reset_index(name="tie")
    pairs = pairs[pairs["from"] != pairs["to"]]
    assert_alike(summaries(pairs, network(directed=True)), summaries(ties, network()))
    assert f"13 nodes and {ties.sum():.0f} edges" in description(pairs, "network")


def test_an_edge_lists_columns_go_by_their_names():
    edges = nx.to_pandas_edgelist(nx.DiGraph(np.triu(TIES) * np.arange(12)))
    expected = summaries(edges, network(directed=True))
    long_numbers = edges.assign(source=edges.source + 2**60, target=edges.target + 2**60)
    for table in (edges.iloc[:, ::-1], edges.assign(time=7, id=edges.index), long_numbers):
        assert_alike(summaries(table, network(directed=True)), expected)
    with pytest.raises(la.InputError, match="holds the edges' weights"):
        network()(edges.rename(columns={"weight": "calls"}).assign(time=7))


def test_two_spellings_are_one_node():
    assert len(network()([("Zo\u00eb", "2"), ("2.0", "Zoe\u0308"), ("x", "2")])) == 3


def test_what_is_no_matrix_or_is_vast_is_refused():
    for declared in (None, network()):
        with pytest.raises(la.InputError, match=r"sparse array of shape \(5,\)"):
            NestedLayout(sparse.coo_array(np.ones(5)), declared)
        with pytest.raises(la.InputError, match="1,000,000,000 nodes"):
            NestedLayout(sparse.coo_array((10**9, 10**9)), declared)


def test_the_ready_network_has_the_nodes_of_an_edge_list():
    edges = nx.to_pandas_edgelist(nx.Graph(TIES))
    values = {"edges": -1, "closure": 0}
    assert la.models.ergm().simulate(values, rng=0, observed=edges).shape == (12, 12)


def sequence(samples, ploidy=2):
    demography = msprime.Demography.island_model([1, 1], 0.1)
    ancestry = msprime.sim_ancestry(
        {0: samples // 2, 1: samples // 2},
        demography=demography,
        ploidy=ploidy,
        sequence_length=10_000,
        recombination_rate=1e-4,
        random_seed=1,
    )
    return msprime.sim_mutations(ancestry, 4e-4, discrete_genome=False, random_seed=1)


def haplotypes(simulated):
    return pd.DataFrame(simulated.genotype_matrix().T, columns=simulated.sites_position)


def as_ms(simulated, folder):
    rows = "\n".join("".join(map(str, row)) for row in simulated.genotype_matrix().T)
    positions = " ".join(map(str, simulated.sites_position / simulated.sequence_length))
    (folder / "ms").write_text(
        f"//\nsegsites: {simulated.num_sites}\npositions: {positions}\n{rows}"
    )
    return la.read_data(folder / "ms")


def test_another_ploidy_is_refused():
    haploid, diploid = sequence(10, ploidy=1), sequence(10)
    calls = haplotypes(diploid).to_numpy()
    dosages = calls[::2] + calls[1::2]
    for observed in (haploid, haplotypes(haploid)):
        for simulated in (diploid, dosages):
            with pytest.raises(la.InputError, match="of 10 haploid individuals.*ploidy=1"):
                summaries(observed, genotypes(), simulated)
    with pytest.raises(la.InputError, match="10 diploid individuals.*10 haploid"):
        summaries(dosages, genotypes(), haploid)


def test_diploids_without_a_homozygote_stay_diploid(tmp_path):
    rare = sequence(10)
    alleles = rare.genotype_matrix()
    rare = rare.delete_sites(np.flatnonzero((alleles[:, ::2] & alleles[:, 1::2]).any(axis=1)))
    (tmp_path / "vcf").write_text(rare.as_vcf(allow_position_zero=True))
    table = la.read_data(tmp_path / "vcf")
    diversity = rare.diversity(span_normalise=False) * 19 / 20
    cases = (
        (table, genotypes()),
        (table.to_numpy(), genotypes(ploidy=2)),
        (rare, genotypes(ploidy=2)),
    )
    for observed, declared in cases:
        assert summaries(observed, declared, rare)["root of the diversity"] ** 2 == pytest.approx(
            diversity
        )


def test_under_a_ploidy_of_one_numbers_name_alleles():
    calls = haplotypes(sequence(10)).to_numpy()
    alleles = calls * (1 + np.arange(calls.shape[1]) % 3)
    assert_alike(summaries(alleles, genotypes(ploidy=1)), summaries(calls, genotypes()))


def test_a_masked_call_is_missing():
    calls = haplotypes(sequence(10)).to_numpy()
    masked = np.ma.array(calls, float, mask=np.eye(*calls.shape))
    assert_alike(summaries(masked, genotypes()), summaries(masked.filled(np.nan), genotypes()))


def test_individuals_and_populations_are_those_of_the_tree_sequence():
    simulated, labels = sequence(10), np.repeat(["a", "b"], 5)
    reordered = simulated.simplify(np.random.default_rng(0).permutation(20))
    table = haplotypes(simulated)
    dosages = table[::2] + table[1::2].to_numpy()
    expected = summaries(dosages, genotypes(labels))
    assert_alike(summaries(dosages, genotypes(labels), reordered), expected)
    assert_alike(summaries(reordered, genotypes(labels)), summaries(simulated, genotypes(labels)))
    assert_alike(summaries(simulated, genotypes(), reordered), summaries(simulated, genotypes()))
    with pytest.raises(la.InputError, match="not all have two samples"):
        summaries(dosages, genotypes(), sequence(12).simplify(range(1, 21)))


def test_the_positions_of_ms_are_fractions_of_the_sequence(tmp_path):
    simulated = sequence(10)
    fractions, base_pairs = as_ms(simulated, tmp_path), haplotypes(simulated)
    assert_alike(summaries(fractions, genotypes(), simulated), summaries(fractions, genotypes()))
    assert_alike(summaries(simulated, genotypes(), fractions), summaries(simulated, genotypes()))
    for observed, data in ((fractions, base_pairs), (base_pairs, fractions)):
        with pytest.raises(la.InputError, match="fractions of the sequence"):
            summaries(observed, genotypes(), data)
    fractions.columns *= 10_000
    assert_alike(summaries(fractions, genotypes(), simulated), summaries(base_pairs, genotypes()))


@pytest.mark.parametrize("names", [("O'Brien", "O'Neil"), ("5' end", "'it''s'"), ('"a,b"', "c'")])
def test_a_quote_opens_only_at_the_start_of_a_name(names):
    assert description("(({}:1,{}:1):1,(C:1,D:1):1);".format(*names), "tree") == "a tree of 4 tips"


def test_a_quote_closes_only_at_the_end_of_a_name():
    with pytest.raises(la.InputError, match="not closed"):
        tree()("(('t Hart:1,'s Jacob:1):1,c:2);")


def printed(text, spelling):
    return re.sub(r"(?<=:)[^,)]+", lambda length: spelling(float(length[0])), text)


@pytest.mark.parametrize(
    "spelling", ["{:.3f}".format, "{:.2f}".format, "{:.3g}".format, lambda x: str(round(x, 3))]
)
def test_tips_that_only_rounding_sets_apart_are_of_one_age(spelling):
    ages = np.random.default_rng(0).uniform(0.02, 0.7, 49)
    exact = simulators.newick_of(np.insert(ages[1:], 20, 0.8))
    rounded = printed(exact, spelling)
    assert description(rounded, "tree") == "a tree of 50 tips"
    name = "mean of the splits' log ages"
    assert summaries(rounded, tree())[name] == pytest.approx(
        summaries(exact, tree())[name], abs=0.02
    )
    with_fossil = f"({rounded[:-1]}:0.1,fossil:0.6);"
    assert summaries(with_fossil, tree())["root of the tips before the present"] == 1


@pytest.mark.parametrize("text", ["((a:1,b:1):1,c:3);", "(a:1.0,b:0.9);", "(a:1.0001,b:0.9981);"])
def test_tips_that_rounding_cannot_set_apart_are_not(text):
    assert description(text, "tree").endswith("of different ages")


def test_an_unrooted_tree_is_refused():
    for text in ("(a:1,b:2,(c:1,d:3):1);", "[&U] (a:1,(c:1,d:3):1);"):
        with pytest.raises(la.InputError, match=r"unrooted.*\[&R\]"):
            tree()(text)
    assert description("[&R] (a:1,b:2,(c:1,d:3):1);", "tree").startswith("a tree of 4 tips")
    assert description("(a:2,b:2,(c:1,d:1):1);", "tree") == "a tree of 4 tips"


@pytest.mark.parametrize("text", ["((a:2,(b:1,c:1):1):5);", "(a:2,(b:1,c:1):1):5;"])
def test_a_stem_is_no_part_of_the_crowns_age(text):
    values = {"net_rate": 0.3, "turnover": 0.5}
    simulated = la.models.birth_death().simulate(values, rng=0, observed=text)
    assert_allclose(summaries(text, tree(), simulated)["log height over the observed one"], 0)


def test_a_leaf_that_is_no_sample_is_no_tip():
    tables = msprime.sim_ancestry(5, random_seed=1).dump_tables()
    tables.nodes.flags = np.where(np.arange(len(tables.nodes)) < 6, tskit.NODE_IS_SAMPLE, 0).astype(
        "u4"
    )
    whole = tables.tree_sequence()
    assert_alike(summaries(whole.first(), tree()), summaries(whole.simplify().first(), tree()))


def test_nexus_text_is_a_tree():
    text = "#NEXUS\nbegin trees;\ntree one = ((a:1,b:1):1,c:2);\nend;"
    assert description(text, "tree") == "a tree of 3 tips"
