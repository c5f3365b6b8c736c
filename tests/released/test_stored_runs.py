"""Every release's results open whole, and its checkpoints go on. Only public names are used."""

import functools

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from tests.fixtures.archives import Stored
from tests.fixtures.calls import Calls
from tests.fixtures.kinds_of_data import study
from tests.fixtures.release_runs import CHECKED, STATES, answered, is_pickled, resumed
from tests.fixtures.runs import OTHER_DOSES, QUIET, RUNS, WRITTEN
from tests.fixtures.shown import shown
from tests.released.assertions import (
    MAX_EXTRA_REPLAYS,
    assert_near,
    assert_sane,
    assert_shows,
    assert_whole_and_stored_again,
)

ALL = [(release, name) for release, names in WRITTEN.items() for name in names]
TRAINED = ("train", "train_graph")
ONLY_PICKLED = ("estimate", "surface", "check_classifier", "check_fit", "calibrate")
CONTINUED = [
    (release, name)
    for release, name in ALL
    if RUNS[name].method is la.infer or name in ("from_table", "compare")
]
# `make test` takes these further. The others refit for minutes in all.
QUICK = ("summaries", "classifier_abc", "distance_abc", "estimate", "run_simulations")
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


def slow_unless_quick(cases):
    return [
        pytest.param(*each, marks=() if each[1] in QUICK else pytest.mark.slow) for each in cases
    ]


@pytest.fixture(scope="module")
def runs_of(tmp_path_factory):
    return functools.cache(lambda release: Stored(release, "runs", tmp_path_factory.mktemp("runs")))


def files():
    for release, name in ALL:
        forms = ["nc"] * (name not in ONLY_PICKLED) + ["pickle"] * is_pickled(name)
        yield from ((release, name, form) for form in forms if name not in TRAINED)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(("release", "name", "form"), list(files()))
def test_a_result_opens_whole(runs_of, release, name, form, tmp_path):
    runs = runs_of(release)
    result, expected = runs.open(f"{name}/result", form), runs.expected[name]["result"]
    assert_whole_and_stored_again(result, expected, shown, tmp_path)
    if isinstance(result, la.Posterior) and name != "infer_groups":
        model, observed = study(RUNS[name].study)
        (predicted,) = result.predict(1, model=model, rng=0)
        assert type(predicted) is type(observed)
        assert len(result.sample(7, rng=0)) == len(result.propose(7, rng=0)) == 7


@pytest.mark.parametrize(
    ("release", "name"), slow_unless_quick(("2b308e5", name) for name in CHECKED)
)
def test_a_stored_fit_check_has_figures_of_its_kind_of_data(runs_of, release, name):
    check = runs_of(release).open(f"{name}/result", "nc").fit_check
    assert len(check.plot().axes) > 1


def test_a_robust_posterior_names_what_it_set_aside(runs_of, tmp_path):
    posterior = runs_of("2b308e5").open("robust/result", "nc")
    assert str(posterior).startswith("Robust posterior")
    assert posterior.misfit["observed"].tolist() == [30]
    posterior.report(tmp_path / "report.html")
    assert posterior.misfit.index[0] in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("form", ["nc", "pickle"])
def test_an_estimator_serves_its_designs_and_no_others(runs_of, form):
    runs, (model, observed) = runs_of("2b308e5"), study("covariates")
    estimator = runs.open("train/result", form, model)
    assert_near(answered(estimator, "train"), runs.expected["train"]["result"]["summary"], 0.1)

    def is_said_to_be_unserved(design):
        data = model.simulate({"level": 60}, rng=0, observed=design)
        return "designs=" in " ".join(estimator.infer(data, rng=0).warnings)

    assert not is_said_to_be_unserved(OTHER_DOSES)
    assert is_said_to_be_unserved(observed.assign(dose=observed["dose"] + 20))


@pytest.mark.slow
def test_an_estimator_that_holds_graphs_fits_them(runs_of):
    runs = runs_of("2b308e5")
    estimator = runs.open("train_graph/result", "nc", study("graph").model)
    assert str(runs.open("train_graph/result", "pickle")) == str(estimator)
    posterior = answered(estimator, "train_graph")
    assert posterior.simulations == 500
    assert_sane(posterior, runs.expected["train_graph"]["result"]["summary"])


@pytest.mark.parametrize(("release", "name"), slow_unless_quick(CONTINUED))
def test_start_goes_on_from_a_stored_posterior(runs_of, release, name):
    runs, (model, observed), calls = runs_of(release), study(RUNS[name].study), Calls()
    start, expected = runs.open(f"{name}/result", "nc"), runs.expected[name]["result"]
    if name == "compare":
        start, expected = start.posteriors["free"], expected["posteriors"]["free"]
    settings = {"robust": True} if name == "robust" else {}
    more = la.infer(calls.of(model), observed, start=start, simulations=100, **settings, **QUIET)
    assert 100 <= calls.count <= 100 + MAX_EXTRA_REPLAYS
    assert more.simulations == expected["simulations"] + 100
    assert_sane(more, expected["summary"])


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize(("release", "name"), slow_unless_quick(ALL))
def test_a_checkpoint_goes_on_without_repeating(runs_of, release, name, state, caplog):
    runs = runs_of(release)
    result, calls = resumed(runs.folder, name, state)
    assert calls <= runs.expected[name]["calls"][state] + MAX_EXTRA_REPLAYS
    assert "repeated" not in caplog.text
    if name == "train_graph":  # It only keeps the runs, which take long to fit.
        assert "500 simulations" in str(result)
    else:
        assert_is_the_runs_result(answered(result, name), runs.expected[name]["result"], name)


def assert_is_the_runs_result(result, expected, name):
    """What follows from the simulations alone is as it was recorded, and what is fitted is sane."""
    if name in ("run_simulations", "surface", "check_classifier"):
        assert_shows(shown(result), expected)
    elif name == "estimate":
        assert result.parameters == pytest.approx(expected["parameters"], abs=0.5)
    elif name == "check_fit":
        assert (result.simulations, result.of_prior) == (expected["simulations"], True)
    elif name == "calibrate":
        np.testing.assert_allclose(result.ranks, pd.DataFrame(expected["ranks"]), atol=0.4)
    elif name == "compare":
        assert result.simulations == expected["simulations"]
        assert result.probabilities.to_dict() == pytest.approx(
            expected["table"]["probability"], abs=0.15
        )
        assert_sane(result.posteriors["free"], expected["posteriors"]["free"]["summary"])
    else:
        # The number that ABC needs depends on its draws.
        assert name.endswith("abc") or result.simulations == expected["simulations"]
        assert result.complete
        assert_sane(result, expected["summary"])
