"""Files of maps, networks, genotypes and trees, from a reader, a program and the shell."""

import gzip
import json
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

import lookalike as la
from benchmarks.structures import simulators
from lookalike.cli.main import main

MAP = np.random.default_rng(0).normal(size=(5, 7)).round(3)
HOLED = np.where((np.arange(5) == 2)[:, None] | (np.arange(7) == 0), np.nan, MAP)
MS = "ms 3 1 -t 2\n1 2 3\n\n//\nsegsites: 2\npositions: 0.25 0.5 \n01\n10\n11\n"
TREE = "[&R] (('a, (b)':1[&x=1],c:1):1,\n d:2);"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return la.read_data(tmp_path / "file", **options)

    return read


@pytest.fixture(scope="module")
def sequence():
    return simulators.two_populations(np.random.default_rng(0), 2000, 1e-3, 1e-8)


@pytest.mark.parametrize("values", [MAP, HOLED], ids=["whole", "holed"])
def test_a_matrix_with_any_margins(read, values):
    plain, names = pd.DataFrame(values), pd.DataFrame(values, list("abcde"), list("ABCDEFG"))
    places = pd.DataFrame(values, np.linspace(52, 50, 5), np.linspace(0.5, 3.5, 7))
    texts = [
        plain.to_csv(index=index, header=header) for index in (0, 1) for header in (False, True)
    ]
    texts += [
        names.to_csv(),
        names.to_csv(index=False),
        places.to_csv(),
        places.to_csv(index_label="y/x"),
    ]
    texts += [
        names.to_csv(sep=" ", index_label=False, na_rep="NA"),
        names.to_csv(sep=";", decimal=","),
    ]
    for text in texts:
        np.testing.assert_array_equal(read(text, kind="field"), values, text)
    np.testing.assert_array_equal(
        read(plain.to_csv(na_rep="-99"), kind="field", missing=-99), values
    )


def test_a_long_table_is_laid_out_only_if_asked(read):
    long = pd.DataFrame(MAP, 10 + 2.5 * np.arange(5)).stack().rename_axis(["row", "col"])
    long = long.reset_index(name="yield").drop(index=8).sample(frac=1, random_state=0)
    expected = np.where(np.arange(35).reshape(5, 7) == 8, np.nan, MAP)
    assert read(long.to_csv(index=False)).shape == (34, 3)
    for text in (long.to_csv(index=False), long.to_csv(), long.to_csv(index=False, header=False)):
        np.testing.assert_array_equal(read(text, kind="field"), expected)
    wider = long.assign(straw=1).to_csv(index=False)
    with pytest.raises(la.InputError, match="several values"):
        read(wider, kind="field")
    np.testing.assert_array_equal(
        read(wider, kind="field", columns=["col", "row", "yield"]), expected.T
    )
    with pytest.raises(la.InputError, match="no cell twice"):
        read(pd.concat([long, long]).to_csv(index=False), kind="field")


def test_what_spreadsheets_add_is_no_data(read):
    matrix = ",A,B,C,D,\nr1,1,2,3,5,\n,,,,,\nr2,4,5,6,1,\nTotal,5,7,9,6,\n"
    assert read(matrix, kind="field").tolist() == [[1, 2, 3, 5], [4, 5, 6, 1]]
    assert read("v,row,col\n5,1,1\n6,1,2\n,,\n7,2,1\n8,2,2\n", kind="field").tolist() == [
        [5, 6],
        [7, 8],
    ]
    assert read("weight,to,from\n2,b,a\n3,c,b\n", kind="network").iloc[0].tolist() == ["a", "b", 2]
    with pytest.raises(la.InputError, match="not a finite number"):
        read("1,5;2.25;3,5;1,5\n4,5;5,5;6,5;1,5\n", kind="field")


def test_arrays_and_images(tmp_path):
    path, levels = tmp_path / "file", np.arange(35, dtype=np.uint16).reshape(5, 7) * 1000
    np.save(tmp_path / "cube.npy", cube := np.stack([MAP, HOLED]))
    np.testing.assert_array_equal(la.read_data(tmp_path / "cube.npy"), cube)
    np.save(tmp_path / "map.npy", HOLED)
    np.testing.assert_array_equal(la.read_data(tmp_path / "map.npy", kind="field"), HOLED)
    Image.fromarray(levels).save(path, "PNG")
    np.testing.assert_array_equal(la.read_data(path), levels)
    no_data = [(42113, "s", 0, "-9999", True)]
    tifffile.imwrite(path, np.nan_to_num(HOLED, nan=-9999), extratags=no_data, compression="lzw")
    np.testing.assert_array_equal(la.read_data(path), HOLED)
    tifffile.imwrite(path, cube, photometric="minisblack")
    np.testing.assert_array_equal(la.read_data(path), cube)
    Image.new("RGB", (4, 4), "red").save(path, "PNG")
    with pytest.raises(la.InputError, match="in colour"):
        la.read_data(path)
    Image.new("1", (12_000, 12_000)).save(path, "PNG")
    with pytest.raises(la.InputError, match="size limit"):
        la.read_data(path)


def test_networks(read):
    edges = [["ann", "bob"], ["bob", "cy"], ["NA", "ann"]]
    lines = "\n".join(map(",".join, edges))
    for text in (lines, f"from,to\n{lines}", lines.replace(",", " ")):
        assert read(text, kind="network").to_numpy().tolist() == edges
    assert read("i,j,w\n1,2,0.5\n2,3,2", kind="network").to_numpy().tolist() == [
        [1, 2, 0.5],
        [2, 3, 2],
    ]
    table = nx.to_pandas_adjacency(nx.relabel_nodes(nx.path_graph(5), dict(enumerate("abcde"))))
    np.testing.assert_array_equal(read(table[list("badce")].to_csv(), kind="network"), table)


def test_vcf_ms_and_newick(read, sequence):
    text, haplotypes = (
        sequence.as_vcf(allow_position_zero=True),
        sequence.genotype_matrix().T.clip(0, 1),
    )
    for content in (text, gzip.compress(text.encode()), text.replace("\n", "\r\n")):
        table = read(content)
        np.testing.assert_array_equal(table, haplotypes[::2] + haplotypes[1::2])
        np.testing.assert_array_equal(table.columns, sequence.sites_position)
        assert table.attrs["folded"]
    assert read(text.replace("0|0", "./.", 1)).isna().sum().sum() == 1
    assert read(MS).to_dict("list") == {0.25: [0, 1, 1], 0.5: [1, 0, 1]}
    assert read("ms 3 1 -t 2\n\n//\nsegsites: 0\n").shape == (3, 0)
    assert read(TREE) == read(TREE.encode("utf-16")) == TREE
    assert read(",10,25,90\na,0,1,2\nb,1,NA,0\n", kind="genotypes").columns.tolist() == [10, 25, 90]
    with pytest.raises(la.InputError, match="malformed after"):
        read(text[:-30])
    with pytest.raises(la.InputError, match="damaged"):
        read(gzip.compress(text.encode())[:-40])


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        (MS + MS[15:], None, "2 replicates"),
        (MS[:-2], None, "Haplotype 3"),
        (MS[:-3], None, "asks for 3"),
        (TREE[:-2], "tree", "brackets are closed"),
        (f"{TREE}\n{TREE}", None, "more than one tree"),
        ("#NEXUS\nbegin trees;", "tree", "no Newick"),
        (TREE, "network", "kind tree"),
        ("1,2,3,4\n4,5,6,7\n7,8\n", "field", "line 3"),
        ("1,2,3,4\n4,x,6,7\n", "field", "'x' at line 2"),
        ("a,b\nc,\n", "network", "lacks a node"),
        (b"\x89PNG\r\n\x1a\nrest", None, "PNG file is unusable"),
        (b"II*\x00\xff\xff\xff\x00", None, "TIFF file is unusable"),
        ("1,2\n", "feild", "field"),
    ],
)
def test_a_malformed_file_names_its_fault(read, content, kind, cause):
    with pytest.raises(la.InputError, match=cause):
        read(content, kind=kind)


@pytest.mark.parametrize(("text", "shape"), [(TREE, ()), (MS, (3, 2)), ("1 2\n3 4\n5 6", (3, 2))])
def test_a_program_returns_them(text, shape):
    program = la.Program([sys.executable, "-c", f"print({text!r})"])
    assert np.shape(program(np.random.default_rng(0))) == shape


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth", "words"),
    [
        ("ising", {"bias": 0.1, "coupling": 0.2}, "24 x 24 field"),
        ("thomas", {"parents": 20, "children": 6, "spread": 0.03}, "points in the plane"),
        ("ergm", {"edges": -3, "closure": 0.6}, "network of 30 nodes"),
        ("coalescent", {"theta": 20, "growth": 3}, "genotypes of 30 individuals"),
        ("birth_death", {"net_rate": 0.4, "turnover": 0.5}, "tree of 80 tips"),
    ],
)
def test_the_shell_fits_what_it_simulates(name, truth, words, tmp_path):
    values = [f"--set={key}={value}" for key, value in truth.items()]
    run("simulate", name, *values, "--seed", 1, "--out", tmp_path / "data")
    options = "--simulations", 600, "--seed", 1, "--json", "--out", tmp_path / "out"
    found = json.loads(run("fit", name, tmp_path / "data", *options))
    assert words in found["structure"]
    for key, value in truth.items():
        assert abs(found["parameters"][key]["mean"] - value) < 3.5 * found["parameters"][key]["sd"]
    assert "beside a few predictions" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_the_shell_compares_from_tables_of_trees(tmp_path):
    models = tmp_path / "models.py"
    models.write_text(
        "import lookalike as la\n"
        "slow = la.Model(None, {'rate': (0.02, 0.2)})\n"
        "fast = la.Model(None, {'rate': (0.5, 1)})\n"
    )
    rng = np.random.default_rng(0)
    for name, limits in (("slow", (0.02, 0.2)), ("fast", (0.5, 1))):
        rates = rng.uniform(*limits, 300)
        trees = [simulators.tree(rng, rate, 0) for rate in rates]
        pd.DataFrame({"rate": rates, "tree": trees}).to_csv(tmp_path / name, index=False)
    (tmp_path / "data").write_text(simulators.tree(rng, 0.75, 0))
    tables = [f"--runs={name}={tmp_path / name}" for name in ("slow", "fast")]
    arguments = f"{models}:slow", f"{models}:fast", tmp_path / "data", "--kind", "tree", "--json"
    found = json.loads(run("compare", *arguments, *tables, "--seed", 1))
    assert found["simulations"] == 600
    assert found["models"]["fast"]["probability"] > 0.98
