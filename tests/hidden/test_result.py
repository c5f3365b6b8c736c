"""What a `Hidden` gives, and that the run options change no bit of it."""

import logging
import pickle

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from lookalike.tables.hubverse import hub_quantiles
from lookalike.tables.writing import csv_text
from tests.execution.clusters import cluster_of
from tests.hidden.linear import (
    DATES,
    MODEL,
    OBSERVED,
    READINGS,
    SEEN,
    STEPS,
    Exact,
    hidden_of,
    table,
)

pytestmark = pytest.mark.filterwarnings("ignore:The hidden values have not settled")
NAME = "=<b>$x_$/"
SMALL = {"simulations": 60, "scenarios": {NAME: {"push": 2.0}}}


@pytest.fixture(scope="module")
def hidden():
    return hidden_of(table, OBSERVED, **SMALL)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.summary(), second.summary(), check_exact=True)
    pd.testing.assert_frame_equal(first.parameters, second.parameters)
    pd.testing.assert_frame_equal(first.scenarios[NAME].draws[3], second.scenarios[NAME].draws[3])
    assert repr(first) == repr(second)


def test_draws_have_the_simulators_form_and_the_data(hidden):
    draw = hidden.draws[7]
    assert draw.index.equals(DATES)
    assert draw["reading"].tolist()[:SEEN] == READINGS.tolist()
    assert (draw["state"] == hidden["state"][7]).all()
    with pytest.raises(KeyError, match="Did you mean 'state'"):
        hidden["stat"]


def test_the_summary_is_tidy_and_has_the_differences(hidden):
    summary = hidden.summary(quantiles=[0.1])
    assert list(summary) == ["scenario", "name", "date", "mean", "sd", "10%"]
    rows = summary.set_index(["scenario", "name", "date"])
    assert rows.loc[("plain", "state", DATES[3]), "10%"] == np.quantile(hidden["state"][:, 3], 0.1)
    assert rows.loc[(f"{NAME} - plain", "state", DATES[SEEN + 1]), "mean"] == pytest.approx(3.6)


def test_forecasts_have_the_hubs_layout(hidden):
    rows = hub_quantiles(hidden)
    assert list(rows) == ["scenario", "target", "date", "output_type", "output_type_id", "value"]
    assert len(rows) == 2 * 2 * (STEPS - SEEN) * 23
    last = rows.query("scenario == 'plain' and target == 'reading'")[-23:]
    assert np.allclose(last["value"], np.quantile(hidden["reading"][:, -1], last["output_type_id"]))
    assert f"\n'{NAME}," in csv_text(rows)


def test_it_is_saved_loaded_and_pickled(hidden, tmp_path):
    hidden.save(tmp_path / "hidden.nc")
    assert_same(hidden, la.load(tmp_path / "hidden.nc"))
    assert_same(hidden, pickle.loads(pickle.dumps(hidden)))
    states = hidden.to_arviz()["posterior"]["state"]
    assert states.dims == ("chain", "draw", "date")
    assert (states[0] == hidden["state"]).all()


def test_the_report_and_the_plot_keep_text_as_text(hidden, tmp_path):
    hidden.report(tmp_path / "hidden.html")
    page = (tmp_path / "hidden.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "<th>drift</th>" in page
    titles = [axes.get_title() for axes in hidden.plot().axes]
    assert titles[:2] == ["state", "state: difference from plain"]


def test_a_checkpoint_spares_the_runs_and_changes_no_bit(hidden, tmp_path):
    calls = []

    def counted(rng, drift, push=0.0):
        calls.append(drift)
        return table(rng, drift, push)

    for _ in range(2):
        calls.clear()
        assert_same(hidden, hidden_of(counted, OBSERVED, **SMALL, checkpoint=tmp_path / "runs"))
    assert len(calls) < 10


@pytest.mark.slow
def test_workers_and_dask_change_no_bit(hidden):
    assert_same(hidden, hidden_of(table, OBSERVED, **SMALL, workers=2))
    with cluster_of(1, 2, processes=False) as client:
        assert_same(hidden, hidden_of(table, OBSERVED, **SMALL, executor=client))


def test_the_posteriors_doubts_are_taken_over():
    posterior = Exact().posterior(MODEL, OBSERVED)
    posterior.warnings = ("The posterior has not settled.",)
    with pytest.warns(la.InferenceWarning, match="The posterior has not settled"):
        hidden = la.infer_hidden(MODEL, OBSERVED, posterior, simulations=30, progress=False)
    assert hidden.warnings[0] == posterior.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"observed": OBSERVED.reindex(DATES)}, "use infer_hidden"),
        ({"model": MODEL.replace(prior={"drift": (2, 3)})}, "give scenarios"),
        ({"observed": OBSERVED * np.nan, "model": MODEL.replace(prior={"push": 1.0})}, None),
    ],
)
def test_predict_says_what_it_does_not_do(arguments, words, caplog):
    with caplog.at_level(logging.WARNING, "lookalike"):
        Exact().posterior(MODEL, OBSERVED).predict(2, rng=1, **arguments)
    assert words in caplog.text if words else not caplog.text
