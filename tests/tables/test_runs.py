"""Tables of runs: one set of rules at every size, and whatever `propose` writes is read back."""

import contextlib
import csv
import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import lookalike as la
from lookalike.cli import commands
from lookalike.cli.main import main
from lookalike.cli.runs_argument import load_runs
from lookalike.inference.tabled import Usable
from lookalike.model import prior_of
from lookalike.tables import run_text

MODEL = la.Model(None, {"mu": (-5, 5)})
NAN = np.nan


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(run_text, "BLOCK_CELLS", 1)  # A block is then 400 rows.

    def read(content, model=MODEL, columns=("y",), rows=2, **flags):
        path = tmp_path / "runs"
        if isinstance(content, str):
            content = content.encode()
        path.write_bytes(content)
        observed = np.zeros((rows, len(columns)) if len(columns) > 1 else rows)
        arguments = {"decimal": None, "encoding": None, "missing": (), "run_column": None}
        with contextlib.redirect_stderr(io.StringIO()) as said:
            runs = load_runs(
                [path], model, observed, list(columns), arguments | flags | {"kind": None}
            )
        read.notes = said.getvalue()
        return runs

    return read


def _with_line(line, separator, before, after):
    plain = separator.join(["0.25", "1.25", "2.25"]) + "\n"
    return separator.join(["mu", "y1", "y2"]) + f"\n{plain * before}{line}\n{plain * after}"


PLACES = pytest.mark.parametrize(("before", "after"), [(0, 2), (0, 900), (400, 400), (900, 0)])


@PLACES
@pytest.mark.parametrize(
    ("separator", "line", "expected"),
    [
        (",", "# node 7, restarted", None),
        (",", "", None),
        (",", ",,", None),
        (",", "mu,y1,y2", None),
        (",", "0.5", [0.5, NAN, NAN]),
        (",", "0.5,3", [0.5, 3, NAN]),
        (",", "0.5,,3,", [0.5, NAN, 3]),
        (",", "0.5,none,None", [0.5, NAN, NAN]),
        (",", "0.5,-nan,-nan(ind)", [0.5, NAN, NAN]),
        (",", '"0.5" , \u22123,"1,250.5"', [0.5, -3, 1250.5]),
        (" ", "1.0D-01 -2.5d+00 3E0", [0.1, -2.5, 3]),
        (" ", "% done", None),
        ("\t", "0.5\t\t3", [0.5, NAN, 3]),
        ("    ", "0.5             3.5", [0.5, NAN, 3.5]),
    ],
)
def test_a_line_reads_alike_wherever_it_stands(read, separator, line, expected, before, after):
    text = _with_line(line, separator, before, after)
    runs = read(text.replace("mu    y1    y2", "mu      y1      y2"))
    plain = [[0.25, 1.25, 2.25]]
    rows = plain * before + ([expected] if expected else []) + plain * after
    np.testing.assert_array_equal(np.column_stack([runs.parameters, runs.data]), rows)


@PLACES
@pytest.mark.parametrize(
    ("separator", "line", "cause"),
    [
        (" ", "0.5 3", "line {} a value is missing, and spaces do not show which"),
        (" ", "0.5 1 *****", "at line {}, column 'y2', is not a finite number"),
        (",", "0.5,inf,3", "at line {}, column 'y1', is not a finite number"),
        (",", "0.5,1,2,3", "line {} there are 4 columns"),
        (",", "NA,1,2", "'mu' is missing at line {}"),
    ],
)
def test_a_bad_line_is_named_wherever_it_stands(read, separator, line, cause, before, after):
    with pytest.raises(la.InputError, match=cause.format(before + 2)):
        read(_with_line(line, separator, before, after))


@pytest.mark.parametrize(
    "content",
    [
        "Runs of mu\nmu y1 y2\n0.5 1 2\n1.5 3 4\n",
        "# a grid over mu\n# mu y1 y2\n0.5 1 2\n1.5 3 4\n",
        "sep=;\r\nMU;Y1;Y2\r\nm/s;kg;kg\r\n0,5;1;2\r\n1,5;3;4\r\nTotal;4;6\r\n",
        '"mu" "y1" "y2"\n"1" 0.5 1 2\n"2" 1.5 3 4\n',
        ",mu,seed,0,1\n0,0.5,7,1,2\n1,1.5,8,3,4\n",
        "y_2,mu,host,y_1\n2,0.5,a,1\n4,1.5,b,3\n",
        "mu\ty1\ty2\n0.5\t1\t2\n1.5\t3\t4\n".encode("utf-16"),
        "run,mu,y\na,0.5,1\nb,1.5,3\na,0.5,2\nb,1.5,4\n",
        '[{"mu": 0.5, "y1": 1, "y2": 2}, {"mu": 1.5, "y1": 3, "y2": 4}]',
    ],
)
def test_layouts(read, content):
    runs = read(content)
    assert runs.parameters.mu.tolist() == [0.5, 1.5]
    assert runs.data.tolist() == [[1, 2], [3, 4]]


def test_a_header_that_lacks_a_name_does_not_shift_the_columns(read):
    with pytest.raises(la.InputError, match="4 columns where the table has 3"):
        read("mu,y1,y2\n0.5,1,2,7\n1.5,3,4,8\n")


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_run_may_return_after_many_others(read, form):
    mu = np.linspace(0, 1, 900)
    table = pd.DataFrame({"run": np.tile(range(900), 2), "mu": np.tile(mu, 2), "y": range(1800)})
    runs = read(getattr(table.set_index("run"), f"to_{form}")())
    assert runs.parameters.mu.tolist() == mu.tolist()
    assert runs.data.tolist() == [[at, at + 900] for at in range(900)]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("run,mu,cases,time\n1,0,10,1\n1,0,20,2\n", "Took 'time' for the data's 'day'"),
        ("run,mu,Cases,cpu,day\n1,0,10,9,1\n1,0,20,9,2\n", "Left out 'cpu'"),
        ("mu,cases[0],cases[1],day[0],day[1]\n0,10,20,1,2\n", "Read 1 runs"),
        ("mu,a,b,c,d\n0,1,10,2,20\n", "for the data's 'day', 'cases', by their order"),
    ],
)
def test_columns_are_matched_by_name(read, text, note):
    assert read(text, columns=["day", "cases"]).data.tolist() == [[[1, 10], [2, 20]]]
    assert note in read.notes


@pytest.mark.parametrize("others", ["time,cpu", "seed,job"])
def test_a_column_with_no_clear_match_is_refused(read, others):
    with pytest.raises(la.InputError, match="The data's 'day'"):
        read(f"run,mu,cases,{others}\n1,0,10,1,5\n1,0,20,2,5\n", columns=["day", "cases"])


def test_a_ready_model_gets_its_columns_in_its_own_order(read):
    text = "run,q_c,q_h,infected,susceptibles\n1,0.5,0.5,0,3\n1,0.5,0.5,1,4\n"
    runs = read(text, la.models.household(), ["infected", "susceptibles"])
    assert runs.data.tolist() == [[[3, 0], [4, 1]]]


def test_runs_at_other_fixed_values_are_not_used(read):
    model = la.Model(None, {"mu": (0, 1), "sign": la.Choice(["-ve"]), "w": la.Vector(2.0, 1)})
    runs = read("mu,sign,w[0],y1,y2\n.1,'-ve,2,1,2\n.2,'+ve,2,1,2\n.3,'-ve,3,1,2\n", model)
    assert Usable.of(runs, prior_of(model), np.random.default_rng(0)).places.tolist() == [0]


def test_labels_that_a_job_respelled_are_found_and_others_refused(read):
    model = la.Model(None, {"k": la.Choice([1, "02", "-ve", False])})
    runs = read("k,y1,y2\n1.0,1,2\n2,1,2\n-ve ,1,2\nFALSE,1,2\n", model)
    assert runs.parameters.k.tolist() == [1, "02", "-ve", False]
    with pytest.raises(la.InputError, match="'3' at line 3 is no label of 'k'"):
        read("k,y1,y2\n1,1,2\n3,1,2\n", model)


def test_a_label_is_found_however_its_accents_are_composed(read):
    model = la.Model(None, {"k": la.Choice(["tr\u00e8s", "lente\u0301"])})
    runs = read("k,y1,y2\ntre\u0300s,1,2\nlent\u00e9,1,2\n", model)
    assert runs.parameters.k.tolist() == ["tr\u00e8s", "lente\u0301"]


_AWKWARD = [
    "yes",
    "no",
    "1",
    "1.0",
    "-ve",
    "+ve",
    "'-ve",
    "none",
    "NA",
    "",
    "#1",
    "mean",
    "k",
    "a b",
]
_label = (
    st.sampled_from([*_AWKWARD, None, (1, 2), np.mean])
    | st.text(" \t\r\n,;|\"'#%/=-.1aé\u2212\u00a0", max_size=6)
    | st.integers(-(10**18), 10**18)
    | st.floats(allow_nan=False)
    | st.booleans()
)


@pytest.mark.slow
@given(
    labels=st.lists(_label, min_size=2, max_size=4, unique_by=(str, lambda label: label)),
    alone=st.booleans(),
    to_file=st.booleans(),
    rewritten=st.booleans(),
)
@example(labels=["yes", "no"], alone=True, to_file=True, rewritten=False)
@example(labels=["1", "2"], alone=True, to_file=True, rewritten=False)
@example(labels=[1, 2], alone=False, to_file=False, rewritten=True)
@example(labels=["-ve", "+ve", "none"], alone=False, to_file=True, rewritten=True)
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_whatever_propose_writes_is_read_back(
    read, tmp_path, monkeypatch, labels, alone, to_file, rewritten
):
    others = {} if alone else {"rate": (0, 1e-11), "v": la.Vector(la.Choice(labels), 2)}
    model = la.Model(None, {"k": la.Choice(labels), **others})
    monkeypatch.setattr(commands, "load_model", lambda *_: model)
    (wave := tmp_path / "wave.csv").unlink(missing_ok=True)
    out = ["--out", str(wave)] if to_file else []
    result = CliRunner().invoke(main, ["propose", "none", "-n", "12", "--seed", "0", *out])
    assert result.exit_code == 0, result.output
    written = (wave.read_bytes() if to_file else result.stdout_bytes).decode()

    # A job adds its results to each record, or parses the records and writes them in its own way.
    lines, runs, done = written.split("\n"), io.StringIO(), 0
    records = csv.reader(line + "\n" for line in lines[:-1])
    for at, cells in enumerate(records):
        results = [at, -at] if at else [0, 1]
        if rewritten:
            csv.writer(runs, delimiter="\t", quoting=csv.QUOTE_ALL).writerow(cells + results)
        else:
            print("\n".join(lines[done : records.line_num]), *results, sep=",", file=runs)
        done = records.line_num

    found, points = read(runs.getvalue(), model), prior_of(model).parameters.points
    np.testing.assert_array_equal(points(found.parameters), points(model.sample_prior(12, rng=0)))
    assert found.data[:, 0].tolist() == list(range(1, 13))
