"""Files of genotypes and of trees, as their programs write them."""

import cyvcf2
import numpy as np
import pytest

import lookalike as la

HEADER = (
    '##fileformat=VCFv4.2\n##contig=<ID=1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tann\tbob\n"
)
SLIMS_LOG = (
    "// Initial random seed:\n1\n\n// RunInitializeCallbacks():\ninitializeMutationRate(1e-07);\n\n"
    "// Starting run at tick <start>:\n1 \n\n"
)
SAMPLE = "segsites: 2\npositions: 0.25 0.5\n01\n10\n11\n"
TREE = "((1[&rate=2,x=';']:1,2:1):1,3:2);"


def vcf(*sites):
    lines = (f"1\t{at}\t.\tA\tC\t.\t.\t.\tGT\t{calls}\n" for at, calls in enumerate(sites, 1))
    return HEADER + "".join(lines).replace(" ", "\t")


@pytest.mark.parametrize(
    ("sites", "calls", "ploidy"),
    [
        (["0/1 0/0", "0|0 1|0"], [[1, 0], [0, 1]], 2),
        (["0/1 .", ". ."], [[1, np.nan], [np.nan, np.nan]], 2),
        (["1 0", "./. 1"], [[1, np.nan], [0, 1]], 1),
    ],
)
def test_a_vcf_states_its_ploidy(read_noting, sites, calls, ploidy):
    table = read_noting(vcf(*sites))[0]
    np.testing.assert_array_equal(table, calls)
    assert table.attrs["ploidy"] == ploidy


@pytest.mark.parametrize("sites", [["0/1 1"], ["0/1 0/0", ". 1"]])
def test_two_ploidies_in_one_vcf_are_refused(read_noting, sites):
    with pytest.raises(la.InputError, match="'bob' at 1:. is haploid.*'ann' at 1:1 diploid"):
        read_noting(vcf(*sites))


@pytest.mark.parametrize("mode", ["wb", "wbu"])
def test_bcf_is_read_as_its_vcf(tmp_path, mode):
    (tmp_path / "calls.vcf").write_text(vcf("0/1 1/1", "0/0 0/1"))
    variants = cyvcf2.VCF(str(tmp_path / "calls.vcf"))
    writer = cyvcf2.Writer(str(tmp_path / "calls.bcf"), variants, mode)
    for variant in variants:
        writer.write_record(variant)
    writer.close()
    assert la.read_data(tmp_path / "calls.bcf").to_numpy().tolist() == [[1, 0], [2, 1]]


def test_an_old_cyvcf2_is_named(read_noting, monkeypatch):
    monkeypatch.delattr(cyvcf2.cyvcf2, "set_htslib_log_level")
    with pytest.raises(la.InputError, match="cyvcf2>=0.33"):
        read_noting(vcf("0/1 1/1"))


def test_a_vcf_below_slims_log(read_noting):
    table = read_noting(f"{SLIMS_LOG}#OUT: 300 300 SV p1 2\n{vcf('0|1 1|1')}")[0]
    assert table.to_numpy().tolist() == [[1], [2]]


@pytest.mark.parametrize(
    "text",
    [
        f"{SLIMS_LOG}#OUT: 300 300 SM p1 3\n//\n{SAMPLE}\n// The end\n",
        f"#OUT: 300 SM p1 3\n//\n{SAMPLE}",
        "./bin/ms 3 1 -T\n1 2 3\n\n//\n" + "[5](1:1,(2:0.5,3:0.5):0.5);\n" * 3000 + SAMPLE,
        f"scrm 3 1 -t 2 -oSFS\n1\n\n//\n{SAMPLE}SFS: 0 2\n",
    ],
    ids=["SLiM", "SLiM 3", "trees", "scrm"],
)
def test_haplotypes_among_other_output(read_noting, text):
    assert read_noting(text)[0].to_dict("list") == {0.25: [0, 1, 1], 0.5: [1, 0, 1]}


def test_slims_sample_without_sites_has_its_size(read_noting):
    assert read_noting(f"{SLIMS_LOG}#OUT: 9 9 SM p1 6\n//\nsegsites: 0\n")[0].shape == (6, 0)


def test_a_table_under_comments_like_those_of_ms(read_noting):
    assert read_noting("// a survey\nx,y\n1,2\n3,4\n")[0].shape == (2, 2)


@pytest.mark.parametrize("code", [-1, 9, -9, 3])
def test_a_code_in_the_first_row_is_no_position(read_noting, code):
    text = f"0,{code},1,{code},2\n1,0,0,2,1\n0,1,1,0,0\n"
    table, notes = read_noting(text, kind="genotypes")
    assert table.shape == (3, 5)
    assert f"--missing {code}" in notes
    with pytest.raises(la.InputError, match=f"missing={code}"):
        la.features.genotypes()(table)
    table = read_noting(text, kind="genotypes", missing=code)[0]
    np.testing.assert_array_equal(table.iloc[0], [0, np.nan, 1, np.nan, 2])


def test_numbered_individuals_are_labels(read_noting):
    table = read_noting("id,rs1,rs2\n71,0,1\n15,2,1\n", kind="genotypes")[0]
    assert table.to_numpy().tolist() == [[0, 1], [2, 1]]


def test_positions_under_a_title_and_with_a_thousands_mark(read_noting):
    text = "Calls;;\nid;950;1.800\nann;0;1\nbob;2;1\n"
    table = read_noting(text, kind="genotypes", decimal=",")[0]
    assert table.to_dict("list") == {950: [0, 2], 1800: [1, 1]}
    with pytest.raises(la.InputError, match="--decimal"):
        read_noting(text, kind="genotypes")


def test_empty_lines_end_a_vcf(read_noting):
    assert read_noting(vcf("0/1 1/1") + "\n\n")[0].shape == (2, 1)


def test_a_nexus_file_gives_its_tree(read_noting):
    start = "#NEXUS\n[tree x = (a,b);]\nbegin trees;\n translate 1 'a; tree', 2 O'Neil, 3 c;\n"
    command = f" Tree * 'the = best' [&lnP=-3] = [&R] {TREE}\n"
    assert read_noting(f"{start}{command}end;")[0] == f"[&R] {TREE}"
    with pytest.raises(la.InputError, match="holds 2 trees"):
        read_noting(f"{start}{command * 2}end;")
    with pytest.raises(la.InputError, match="no Newick tree"):
        read_noting("#nexus\nbegin data;\nmatrix\na 0101\nb 0110\n;\nend;")


@pytest.mark.parametrize("text", ["((a,b),(c,d));", "(1,2,3);", "((1,2),\n(3,4))\n"])
def test_a_tree_without_lengths_is_no_table(read_noting, text):
    with pytest.raises(la.InputError, match="without a length"):
        read_noting(text)


def test_cells_in_brackets_are_no_tree(read_noting):
    assert read_noting("(0, 5];3\n(5, 9];4\n")[0].shape == (2, 2)
    assert read_noting("(1.5)\n(2.5)\n")[0].iloc[:, 0].tolist() == [-1.5, -2.5]


def test_an_unrooted_tree_is_noted(read_noting):
    assert "as an unrooted tree has" in read_noting("(a:1,b:2,(c:1,d:3):1);")[1]
