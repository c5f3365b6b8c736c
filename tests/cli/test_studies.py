"""Whole studies from the shell: gaps, counts, runs made elsewhere, groups and comparisons."""

import inspect
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import special, stats

import lookalike as la
from lookalike.cli.catalogue import READY
from lookalike.cli.main import main
from lookalike.model import prior_of
from tests.harness import ROUGH, Z, assert_follows, sample_cdf

pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch, observed):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"y": observed}).to_csv("data.csv", index=False)


def run(command, status=0):
    result = CliRunner().invoke(main, shlex.split(command))
    assert result.exit_code == status, result.output
    return result


def mean_of(result, name):
    return json.loads(result.stdout)["parameters"][name]["mean"]


@pytest.mark.slow
def test_waves_through_wide_and_long_files(observed):
    rng = np.random.default_rng(0)
    run("propose none --prior mu=-5:5 -n 100 --seed 0 --out wave1.csv")
    first = pd.read_csv("wave1.csv")
    values = pd.DataFrame(rng.normal(first, 1, (100, 50))).add_prefix("y")
    values.iloc[5] = np.nan
    first.assign(seed=range(100)).join(values).to_csv("wide.csv", index=False)
    run("fit none data.csv --prior mu=-5:5 --runs wide.csv --seed 0 --out first")
    assert la.load("first/posterior.nc").failures["count"].sum() == 1
    run("propose first -n 100 --seed 0 --out wave2.csv")
    long = pd.read_csv("wave2.csv").rename_axis("run").reset_index().loc[np.tile(range(100), 50)]
    long.assign(y=rng.normal(long.mu)).to_csv("long.csv", index=False)
    result = run(
        "fit none data.csv --prior mu=-5:5 --runs wide.csv --runs long.csv --seed 0 --json"
    )
    assert mean_of(result, "mu") == pytest.approx(observed.mean(), abs=Z / (50 * 25) ** 0.5)
    assert "--run-column" in run("fit none data.csv --prior mu=-5:5 --runs wave1.csv", 1).output


def test_each_group_is_fitted_and_a_bad_one_stops_nothing():
    rng = np.random.default_rng(0)
    counts = {"north": rng.poisson(4, 30), "=south": rng.poisson(9, 10), "west": [-1, 2]}
    pd.concat({k: pd.Series(v, name="n") for k, v in counts.items()}, names=["site"]).droplevel(
        1
    ).to_csv("sites.csv")
    result = run("fit poisson sites.csv --each site --simulations 600 --seed 0 --out each")
    table = pd.read_csv("each/summary.csv", index_col="site")
    assert table["mean"]["north"] == pytest.approx(
        (3 + counts["north"].sum()) / 30.5, abs=Z * 0.37 / 5
    )
    assert table["mean"].isna().to_dict() == {"north": False, "'=south": False, "west": True}
    assert "Warning for west" in result.stderr


@pytest.mark.slow
def test_each_group_is_fitted_at_its_own_covariates():
    Path("doses.py").write_text(
        "import numpy as np\nimport lookalike as la\n"
        "def respond(rng, slope, observed):\n"
        "    doses = np.asarray(observed)[:, 0]\n"
        "    return np.column_stack([doses, rng.normal(slope * doses)])\n"
        "model = la.Model(respond, {'slope': (-2, 2)})"
    )
    table = pd.DataFrame({"who": np.repeat(["a", "b"], 20), "dose": np.tile([-1.0, 1], 20)})
    table["dose"] *= np.repeat([3, 1], 20)
    table["y"] = np.random.default_rng(0).normal(0.5 * table["dose"])
    table.to_csv("doses.csv", index=False)
    run("fit doses.py:model doses.csv --each who --simulations 3000 --seed 0 --out each")
    found = pd.read_csv("each/summary.csv", index_col="who")
    for who, own in table.groupby("who"):
        precision = own["dose"] @ own["dose"]
        mean, sd = own["dose"] @ own["y"] / precision, precision**-0.5
        assert found["mean"][who] == pytest.approx(mean, abs=ROUGH * sd)
        assert found["sd"][who] == pytest.approx(sd, rel=0.2)
    assert found["warnings"].isna().all()


def test_compare_writes_its_report():
    Path("models.py").write_text(
        "import lookalike as la\n"
        "one, two = (la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {'mu': at}) for at "
        "in (1, 2))"
    )
    result = run(
        "compare models.py:one far=models.py:two data.csv --simulations 600 --seed 0 --json --out "
        "out"
    )
    assert json.loads(result.stdout)["models"]["far"]["at_least"]
    run("report out --out again.html")
    assert Path("again.html").read_text() == Path("out/report.html").read_text()


@pytest.mark.slow
def test_dropping_missing_values_keeps_a_series_gaps():
    series = la.models.ma1().simulate({"theta": 0.8}, rng=0, size=300)
    series[2::3] = np.nan
    pd.DataFrame({"x": series}).to_csv("gaps.csv", index=False, na_rep="NA")
    run("fit ma1 gaps.csv --drop-missing --simulations 600 --seed 0 --out out")
    posterior = la.load("out/posterior.nc")
    # Each pair of neighbours has the correlation r = theta / (1 + theta^2), and that is all.
    pairs = np.nan_to_num(series).reshape(-1, 3)[:, :2]
    grid = np.linspace(-1, 1, 401)
    laws = (stats.multivariate_normal([0, 0], [[1 + t * t, t], [t, 1 + t * t]]) for t in grid)
    weights = special.softmax([law.logpdf(pairs).sum() for law in laws])
    assert_follows(posterior, "theta", sample_cdf(grid, weights), ROUGH)
    assert "fit ma1 gaps.csv --drop-missing" in Path("out/report.html").read_text()


def test_a_column_of_counts_is_used_or_refused():
    Path("homes.csv").write_text("susceptibles,infected,homes\n1,0,30\n2,1,12\n")
    assert "--count" in run("fit household homes.csv", 1).output
    assert len(run("simulate household --like homes.csv --count homes").stdout.splitlines()) == 43


def test_out_refuses_an_input_and_keeps_any_other_file():
    before = Path("data.csv").read_text()
    assert (
        "this command reads" in run("simulate gaussian --like data.csv --out ./data.csv", 1).output
    )
    assert "kept as data.csv.bak" in run("simulate gaussian --out data.csv").output
    run("simulate gaussian --out data.csv")
    assert Path("data.csv.bak").read_text() == before
    assert Path("data.csv.bak1").exists()


def test_the_catalogue_is_the_models_own_and_imports_nothing_heavy():
    for name in la.models.__all__:
        make = getattr(la.models, name)
        priors = {parameter: prior_of(make()).describe(parameter) for parameter in make().prior}
        assert READY[name] == (inspect.getdoc(make).splitlines()[0], priors)
    assert list(READY) == la.models.__all__
    for arguments in (["models"], ["fit", "poison", "data.csv"]):
        command = [sys.executable, "-X", "importtime", "-m", "lookalike", *arguments]
        assert "numpy" not in subprocess.run(command, capture_output=True, text=True).stderr
