"""Figures and reports of many parameters, of priors that span decades, and of measurements."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from lookalike.report.canvas import offscreen
from tests.exact_draws import posterior_of


@pytest.fixture(autouse=True)
def _no_windows():
    with offscreen():
        yield


def anything(rng, **parameters):
    return rng.normal(size=3)


@pytest.fixture(scope="module")
def many():
    """Of thirty, p3 is narrowed, p7 and p21 lie on a line, and p11 and p29 on a parabola."""
    draws = np.random.default_rng(0).normal(size=(2000, 30))
    draws[:, 3] *= 0.1
    draws[:, 21] = -draws[:, 7] + 0.1 * draws[:, 21]
    draws[:, 29] = 0.7 * (draws[:, 11] ** 2 - 1) + 0.2 * draws[:, 29]
    return posterior_of(la.Model(anything, {f"p{at}": stats.norm() for at in range(30)}), draws)


@pytest.fixture(scope="module")
def rates():
    prior = {"k": la.Vector(stats.loguniform(1e-4, 1), 2), "share": (0.001, 1)}
    draws = np.random.default_rng(0).uniform([-4, -2.05, -1], [0, -2, 0], (2000, 3))
    return posterior_of(la.Model(anything, prior), 10**draws)


def test_a_prior_that_spans_decades_has_a_log_axis_with_ticks(rates):
    wide, narrow, share = rates.plot().axes
    assert [each.get_xscale() for each in (wide, narrow, share)] == ["log", "log", "linear"]
    for axes in (wide, narrow):
        low, high = axes.get_xlim()
        assert 2 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 5
    heights = wide.lines[1].get_ydata()
    assert heights == pytest.approx(1 / np.log(1e4), rel=0.35)
    assert rates.plot("forest", "k").axes[0].get_xscale() == "log"
    corner = rates.plot("pairs").axes[3]
    assert (corner.get_xscale(), corner.get_yscale()) == ("log", "linear")


def test_a_small_quantile_is_not_printed_as_zero(rates):
    assert "0.00013" in repr(rates) or "0.00012" in repr(rates)


def test_some_of_the_parameters(rates):
    labels = [axes.get_xlabel() for axes in rates.plot(parameters=["share", "k"]).axes]
    assert labels == ["share", "k[0]", "k[1]"]
    assert len(rates.plot("pairs", ["share", "k[1]"]).axes) == 3
    for kind, names, words in (("pairs", "shar", "'share'"), ("fit", "k", "shows no parameters")):
        with pytest.raises(la.InputError, match=words):
            rates.plot(kind, names)


def test_of_many_the_pairs_are_the_most_dependent_and_all_are_named(many):
    paired = {axes.get_xlabel() for axes in many.plot("pairs").axes} - {""}
    assert len(paired) == 6
    assert {"p7", "p21", "p11", "p29"} <= paired
    named = [label.get_text() for axes in many.plot().axes for label in axes.get_yticklabels()]
    assert named == list(many.particles)


@pytest.mark.slow
def test_the_report_of_many_opens_with_a_few_and_says_what_is_determined(many, tmp_path):
    many.report(tmp_path / "report.html", check=False)
    page = (tmp_path / "report.html").read_text()
    top = page.partition("<details>")[0]
    assert top.count("<tr><th>p") == 12
    assert "<th>p3</th>" in top
    assert all(f"<th>{name}</th>" in page for name in many.particles)
    assert "The data determine p7 + " in page
    assert page.count("<img") < 20


def chosen(index=None, **columns):
    alone = np.linspace(2, 1, len(index if index is not None else columns["time"]))
    return pd.DataFrame(columns | {"gain": alone.cumsum(), "alone": alone, "sd of a": 1}, index)


def test_gains_lie_along_the_candidates_times():
    times = np.array([3, 1, 4, 2, 8, 5, 9, 6.0])
    table = chosen(time=[*times, *times], assay=["$a$"] * 8 + ["b"] * 8, sd=np.arange(16))
    left, right = la.plot_measurements(table).axes
    assert left.get_xlabel() == "time"
    assert left.lines[0].get_xdata().tolist() == sorted(times)
    assert left.lines[1].get_ydata()[0] == table["alone"][9]
    assert right.lines[0].get_ydata()[1:].tolist() == table["gain"].tolist()


def test_gains_of_groups_are_bars():
    left = la.plot_measurements(chosen(pd.Index(["c4", "c3"], name="condition"))).axes[0]
    assert [label.get_text() for label in left.get_yticklabels()] == ["c4", "c3"]
    assert [bar.get_width() for bar in left.patches] == [2, 1]
    with pytest.raises(la.InputError, match="that choose_measurements returned"):
        la.plot_measurements(pd.DataFrame({"a": [1]}))
