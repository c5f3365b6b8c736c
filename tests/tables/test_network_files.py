"""Matrices of ties and lists of edges, as spreadsheets and other programs write them."""

import tracemalloc
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import lookalike as la

TIES = nx.to_numpy_array(nx.gnp_random_graph(8, 0.3, seed=3, directed=True), dtype=int)
TIES[4] = TIES[:, 4] = 0
NAMES, NUMBERS = list("pqrstxyz"), [101, 57, 33, 12, 980, 7, 64, 2]


@pytest.fixture
def read(read_noting):
    return partial(read_noting, kind="network")


def edges(result):
    return result[0].to_numpy().tolist()


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("labels", [None, NAMES, NUMBERS])
@pytest.mark.parametrize("weight", [1, 3])
def test_a_blank_is_no_tie_where_no_zero_is_written(read, labels, separator, weight):
    table = pd.DataFrame(np.where(TIES, str(weight), ""), labels, labels)
    text = table.to_csv(sep=separator, header=bool(labels), index=bool(labels))
    header = {"header": True} if labels is NUMBERS and weight > 1 else {}
    ties, notes = read(text, **header)
    np.testing.assert_array_equal(ties, weight * TIES)
    assert "as no tie" in notes
    unknown = read(text, keep_missing=True, **header)[0]
    np.testing.assert_array_equal(np.isnan(unknown), TIES == 0)


def test_a_blank_beside_zeros_is_an_unknown_tie(read):
    ties, notes = read("0,1,,0\n1,0,0,NA\n0,0,0,1\n1,0,1,0\n")
    assert np.argwhere(np.isnan(ties)).tolist() == [[0, 2], [1, 3]]
    assert "2 cells without a value" in notes


@pytest.mark.parametrize("corner", ["", "id", "from/to", "0"])
@pytest.mark.parametrize("labels", [NUMBERS, [*NUMBERS[:6], "x", "NA"]])
def test_margins_in_any_order_are_labels(read, corner, labels):
    table = pd.DataFrame(TIES, labels, labels)
    for columns in (labels, labels[::-1]):
        np.testing.assert_array_equal(read(table[columns].to_csv(index_label=corner))[0], TIES)


def test_margins_that_may_be_weights_need_the_option(read):
    text = ",5,9,7\n5,,2,3\n9,2,,4\n7,3,4,\n"
    with pytest.raises(la.InputError, match="--header or --no-header"):
        read(text)
    assert read(text, header=True)[0].shape == (3, 3)
    assert read(text, header=False)[0].shape == (4, 4)
    assert read("0,5,9,7\n5,0,2,3\n9,2,0,4\n7,3,4,0\n")[0].shape == (4, 4)


@pytest.mark.parametrize("labels", [NAMES, NUMBERS, list(range(8))])
@pytest.mark.parametrize("word", ["Total", "Grand Total", "All"])
def test_totals_are_no_nodes(read, labels, word):
    table = pd.DataFrame(TIES, labels, labels)
    table[word] = table.sum(axis=1)
    np.testing.assert_array_equal(read(table.to_csv())[0], TIES)
    table.loc[word] = table.sum()
    np.testing.assert_array_equal(read(table.to_csv())[0], TIES)


@pytest.mark.parametrize("labels", [NAMES, NUMBERS])
def test_a_column_that_is_no_node_is_refused(read, labels):
    with pytest.raises(la.InputError, match="but for .'age'"):
        read(pd.DataFrame(TIES, labels, labels).assign(age=30).to_csv())


@pytest.mark.parametrize("visitors", [2, 3, 4])
def test_counts_under_names_are_two_kinds_of_node(read, visitors):
    counts = pd.DataFrame(TIES * 3, NAMES, [f"bee {each}" for each in NAMES]).iloc[:, :visitors]
    ties, notes = read(counts.to_csv(index_label="plant"))
    np.testing.assert_array_equal(ties, counts)
    assert "two kinds of node" in notes
    assert len(la.features.network()(ties)) == 8 + visitors


def test_a_bare_table_is_a_matrix_only_if_it_can_be_no_list(read):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(3, (30, 5)))
    np.testing.assert_array_equal(read(counts.to_csv(header=False, index=False))[0], counts)
    timed = np.column_stack([rng.integers(9, size=(30, 3)), 1_700_000_000 + np.arange(30)])
    text = pd.DataFrame(timed).to_csv(sep=" ", header=False, index=False)
    with pytest.raises(la.InputError, match="may be a list of edges.*--column"):
        read(text)
    assert edges(read(text, columns=["column 1", "column 2", "column 3"])) == timed[:, :3].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u v weight time\n1 2 5 100\n2 3 6 200\n3 1 7 300\n", [[1, 2, 5], [2, 3, 6], [3, 1, 7]]),
        ("id,a,b\n1,5,6\n2,6,7\n", [[5, 6], [6, 7]]),
        ("id,from,to\n1,x,y\n2,y,z\n", [["x", "y"], ["y", "z"]]),
        ("id,friend,years\n1,2,4\n1,3,5\n", [[1, 2, 4], [1, 3, 5]]),
        ("Source,Target,Type,Id,Weight\nx,y,Directed,0,2\n", [["x", "y", 2]]),
        ("weight,person,friend\n2,x,y\n3,y,z\n", [["x", "y", 2], ["y", "z", 3]]),
        ("pupil,class,weight\nx,1,2\ny,1,3\n", [["x", "1", 2], ["y", "1", 3]]),
        ("from,to\n1,2.0\n2,1e+05\n100000,1\n", [[1, 2], [2, 100000], [100000, 1]]),
        ("from,to\n1.1,1.10\n01,1\n", [["1.1", "1.10"], ["01", "1"]]),
        ("from,to\nZo\u00eb,x\ny,Zoe\u0308\n", [["Zo\u00eb", "x"], ["y", "Zo\u00eb"]]),
        ("from,to\nx,Nan\ny,x\n", [["x", "Nan"], ["y", "x"]]),
    ],
)
def test_the_ends_of_edges(read, text, expected):
    assert edges(read(text)) == expected


def test_a_bare_list_may_count_its_edges(read):
    rows = [[at, at + 1, 0.5] for at in range(10, 18)]
    assert read(pd.DataFrame(rows).to_csv(header=False))[0].tolist() == rows


def test_a_column_that_may_number_the_edges_needs_the_option(read):
    with pytest.raises(la.InputError, match="may number the edges.*--column"):
        read("id,caller,called\n1,5,6\n2,6,7\n")


def test_a_word_for_none_needs_the_option(read):
    text = "from,to\nAl,Bo\nDi,NA\nBo,Cy\n"
    with pytest.raises(la.InputError, match="'NA' at line 3.*--missing NA"):
        read(text)
    assert edges(read(text, missing="NA")) == [["Al", "Bo"], ["Bo", "Cy"]]
    assert edges(read(text, missing=""))[1] == ["Di", "NA"]
    with pytest.raises(la.InputError, match="may be a node"):
        read("1,2\nNA,3\n")
    assert edges(read("1,2\n3,-99\n", missing=-99)) == [[1, 2]]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize(
    "attributes", [{}, {"weight": 2.5}, {"day": "a, b", "weight": np.float64(2.5)}, {"day": 3}]
)
def test_networkxs_edge_lists(read, attributes, delimiter):
    graph = nx.path_graph(3)
    graph.edges[0, 1].update(attributes)
    expected = [[0, 1, 2.5], [1, 2, 1]] if "weight" in attributes else [[0, 1], [1, 2]]
    assert edges(read("\n".join(nx.generate_edgelist(graph, delimiter)))) == expected


def test_one_long_name_costs_no_room_for_the_others(read):
    text = "x" * 2000 + ",y\n" + "".join(f"n{at},n{at + 1}\n" for at in range(5000))
    tracemalloc.start()
    try:
        assert len(read(text)[0]) == 5001
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_titles_and_stray_separators_are_no_nodes(read):
    bare = pd.DataFrame(TIES).to_csv(header=False, index=False)
    titled = "Who asks whom" + "," * 8 + "\n" + pd.DataFrame(TIES, NAMES, NAMES).to_csv()
    for text in (bare.replace("\n", ",\n"), bare + ",,,,,,,\n" * 2, titled):
        np.testing.assert_array_equal(read(text)[0], TIES)
    assert edges(read("Calls,\n,\nfrom,to\nx,y\ny,z\n")) == [["x", "y"], ["y", "z"]]


def test_names_that_may_be_slips_are_noted(read):
    assert "'#REF!' as a node" in read("from,to\n1,2\n2,3\n#REF!,1\n")[1]
    assert "'Al' and 'al' as two" in read("from,to\nAl,Bo\nBo,al\n")[1]
