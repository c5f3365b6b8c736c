"""The report and the fit check's figures, as a scientist would read them."""

import base64
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import signal

import lookalike as la
from lookalike.cli.main import main
from lookalike.report.check_plots import plot_predictions
from lookalike.results.records import CLASSIFIER, ONE_ASPECT, evidence_of
from tests.harness import QUIET, Z

pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
QUICK = {"simulations": 600, "learner": "regression", **QUIET}
SMALL = {"simulations": 60, **QUIET}


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def labels(check):
    return [(axes.get_xlabel(), axes.get_ylabel()) for axes in plot_predictions(check).axes]


def test_a_series_gets_its_trace_and_its_autocorrelations_and_each_aspect_once():
    values = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=200))
    flow = pd.Series(values, pd.RangeIndex(1800, 2000, name="year"), name="flow")
    check = la.check_fit(la.models.ma1(), flow, **SMALL)
    assert labels(check) == [
        ("year", "flow"),
        ("lag", "autocorrelation of flow"),
        ("lag", "autocorrelation of the\nsizes of flow"),
        ("flow", ""),
    ]
    trace, lags = (axes.lines[-1].get_xydata() for axes in plot_predictions(check).axes[:2])
    assert np.array_equal(trace, np.column_stack([flow.index, flow]))
    z = values - values.mean()
    assert lags[2] == pytest.approx([3, z[3:] @ z[:-3] / (z @ z)])
    aspects = check.features.index
    assert [name for name in aspects if name.startswith("kurtosis of flow")] == [
        "kurtosis of flow[t]"
    ]
    assert "correlation of flow[t] and flow[t+1]" in aspects
    assert "lag-1 autocorrelation of flow" not in aspects


def test_a_response_is_drawn_against_its_covariate():
    table = pd.DataFrame({"dose": np.tile([0.0, 1, 2, 4], 10), "effect": np.arange(40.0) % 3})
    model = la.Model(
        lambda rng, slope, observed: observed.assign(effect=rng.normal(slope * observed.dose)),
        {"slope": (-2, 2)},
    )
    assert labels(la.check_fit(model, table, **SMALL)) == [("dose", "effect")]


@pytest.mark.parametrize("features", [None, la.features.vector()])
def test_times_keep_their_names(features):
    days = pd.RangeIndex(1, 21, name="day")
    model = la.Model(
        lambda rng, rate: pd.Series(rng.poisson(rate * days**2), days),
        {"rate": (1, 1.1)},
        features=features,
    )
    cases = pd.Series(days**2 * np.where(days == 17, 3, 1), days, name="cases")
    check = la.check_fit(model, cases, **SMALL)
    assert "cases at day 17" in check.features.index[:8]
    assert labels(check)[0] == ("day", "cases")


def test_the_aspects_axis_is_in_sds(model, observed):
    fixed = model.replace(prior={"mu": (0, 1e-6)})
    check = la.check_fit(fixed, observed + 3, simulations=400, **QUIET)
    axes = check.plot().axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    exact = (observed + 3).mean() * 50**0.5
    assert axes.patches[names.index("mean of value")].get_width() == pytest.approx(
        exact, rel=Z / (2 * 398) ** 0.5
    )


def test_the_verdict_is_graded_and_gives_the_evidence_that_decided(model, observed):
    posterior = la.infer(model, observed, **QUICK)
    check = la.check_fit(model, observed * 3, posterior, simulations=100, **QUIET)
    assert check.verdict.startswith("Misfit")
    evidence = evidence_of(check)
    hint = replace(check, p_value=0.04, _evidence=replace(evidence, decisive=ONE_ASPECT))
    assert "hint of misfit, as chance gives one time in 25" in hint.verdict
    assert "accuracy" not in hint.verdict
    assert "accuracy of" in replace(check, _evidence=replace(evidence, decisive=CLASSIFIER)).verdict
    posterior.fit_check = hint
    posterior.report("hint.html")
    page = Path("hint.html").read_text()
    assert "hint" in page
    assert "Do not trust" not in page


def test_no_warning_advises_a_check_that_was_made(model, observed):
    posterior = la.infer(model.replace(prior={"mu": (-5, 0)}), observed, **QUICK)
    assert "Run check_fit" in repr(posterior)
    posterior.report("report.html")
    assert "check_fit" not in repr(posterior) + Path("report.html").read_text()


def test_marginals_show_their_intervals(model, observed):
    posterior = la.infer(model, observed, **QUICK)
    (wide,) = posterior.plot().axes[0].collections[-3].get_segments()
    assert wide[:, 0] == pytest.approx(posterior.summary().loc["mu", ["2.5%", "97.5%"]].to_numpy())


@pytest.mark.slow
def test_out_writes_each_captioned_figure_and_keeps_the_files_names():
    dates = pd.date_range("2020-01-01", periods=60).strftime("%Y-%m-%d")
    values = la.models.ma1().simulate({"theta": 0.5}, rng=0, size=60)
    pd.DataFrame({"date": dates, "a--b\a": values}).to_csv("data.csv", index=False)
    command = "fit ma1 data.csv --simulations 600 --learner regression --seed 0 --out out"
    result = CliRunner().invoke(main, command.split())
    assert re.search(
        r"round \d+/\d+: .*\nfitting: \d+ s, ESS", re.sub("compiling.*\n", "", result.stderr)
    )
    page, files = Path("out/report.html").read_text(), sorted(Path("out").glob("*.svg"))
    embedded = map(base64.b64decode, re.findall(r"svg\+xml;base64,([^\"]*)", page))
    assert list(embedded) == [file.read_bytes() for file in files]
    assert page.count("<figcaption>") == len(files) > 5
    assert f"Figure {len(files)}." in page
    assert all(ElementTree.parse(file).getroot().tag.endswith("svg") for file in files)
    trace = la.load("out/posterior.nc").plot("fit").axes[0]
    assert (trace.get_xlabel(), trace.get_xticklabels()[0].get_text()) == ("date", "2020-01-01")
    assert trace.get_ylabel().startswith("a--b")

    Path("again-01-posterior-of-theta.svg").write_text("mine")
    CliRunner().invoke(main, ["report", "out", "--out", "again.html"])
    assert Path("again-01-posterior-of-theta.svg.bak").read_text() == "mine"
    assert len(list(Path().glob("again-*.svg"))) == len(files)
