"""What f952c3a wrote opens whole, and goes on. These tests use only the public interface."""

import shutil

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from tests.fixtures import release_f952c3a as release
from tests.fixtures import studies
from tests.fixtures.archives import Stored
from tests.fixtures.calls import Calls
from tests.fixtures.release_f952c3a import SIMULATIONS, shown
from tests.fixtures.studies import QUIET, ROWS, STUDIES
from tests.released.assertions import (
    MAX_EXTRA_REPLAYS,
    assert_near,
    assert_shows,
    assert_whole_and_stored_again,
)

POSTERIORS = [(name, "nc") for name in (*release.POSTERIORS, "table")]
POSTERIORS += [(name, "pickle") for name in release.PICKLED_POSTERIORS]
ESTIMATORS = [(name, "nc") for name in release.ESTIMATORS]
ESTIMATORS += [(name, "pickle") for name in release.PICKLED_ESTIMATORS]
RUNS = ("rows", "covariates", "parts", "counts", "vector", "choice", "array", "failed")
FORMS = ["nc", "pickle"]
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


def unpacked(part):
    @pytest.fixture(scope="module", name=part)
    def fixture(tmp_path_factory):
        return Stored("f952c3a", part, tmp_path_factory.mktemp(part))

    return fixture


_posteriors, _estimators = unpacked("posteriors"), unpacked("estimators")
_results, _checkpoints = unpacked("results"), unpacked("checkpoints")


@pytest.mark.mostly_slow
@pytest.mark.parametrize(("name", "form"), POSTERIORS)
def test_a_posterior_opens_whole_and_predicts(posteriors, name, form, tmp_path):
    posterior, (model, observed) = posteriors.open(name, form), STUDIES.get(name, ROWS)
    assert_whole_and_stored_again(posterior, posteriors.expected[name], shown, tmp_path)
    (predicted,) = posterior.predict(1, model=model, rng=0)
    assert (type(predicted), len(predicted)) == (type(observed), len(observed))
    assert len(posterior.sample(7, rng=0)) == len(posterior.propose(7, rng=0)) == 7


@pytest.mark.mostly_slow
@pytest.mark.parametrize(("name", "form"), POSTERIORS)
def test_start_reuses_every_stored_simulation(posteriors, name, form):
    (model, observed), calls = STUDIES.get(name, ROWS), Calls()
    start = posteriors.open(name, form)
    more = la.infer(calls.of(model), observed, start=start, simulations=100, **QUIET)
    assert (calls.count, more.simulations) == (100, SIMULATIONS + 100)
    assert_near(more, posteriors.expected[name]["summary"], 1.5)


@pytest.mark.parametrize("form", FORMS)
def test_a_stored_fit_check_is_reported(posteriors, form, tmp_path):
    posterior = posteriors.open("rows", form)
    posterior.report(tmp_path / "report.html")
    assert f"p = {posterior.fit_check.p_value:.2g}" in (tmp_path / "report.html").read_text()


@pytest.mark.mostly_slow
@pytest.mark.parametrize(("name", "form"), ESTIMATORS)
def test_an_estimator_gives_the_same_posterior(estimators, name, form, tmp_path):
    """One that holds a likelihood leaves only the sampler's error, of about 0.02 sds. One that
    holds runs fits them anew, so it changes as far as `infer` does."""
    model, expected = STUDIES[name].model, estimators.expected[name]
    estimator = estimators.open(name, form, model)
    posterior = release.answer(estimator, name)
    assert (posterior.method, posterior.simulations) == (expected["method"], 500)
    assert_near(posterior, expected["summary"], 0.1 if expected["method"] == "train" else 1)
    estimator.save(tmp_path / "again.nc")
    again = release.answer(la.load(tmp_path / "again.nc", model=model), name)
    assert_shows(shown(again.summary()), shown(posterior.summary()))


def test_an_estimator_still_refuses_another_simulator(estimators):
    other = ROWS.model.replace(simulator=lambda rng, centre, size: centre + rng.random(size))
    with pytest.raises(la.InputError, match="its simulator"):
        estimators.open("rows", "nc", other)


@pytest.mark.mostly_slow
@pytest.mark.parametrize("form", FORMS)
def test_a_comparison_opens_whole_and_its_posteriors_go_on(results, form, tmp_path):
    comparison = results.open("compare", form)
    assert_whole_and_stored_again(comparison, results.expected["compare"], shown, tmp_path)
    comparison.report(tmp_path / "report.html")
    assert "shifted" in (tmp_path / "report.html").read_text()
    start = comparison.posteriors["shifted"]
    more = la.infer(*ROWS, start=start, simulations=100, **QUIET)
    assert more.simulations == start.simulations + 100


@pytest.mark.parametrize("form", FORMS)
def test_a_posterior_of_groups_opens_whole(results, form, tmp_path):
    posterior = results.open("infer_groups", form)
    assert_whole_and_stored_again(posterior, results.expected["infer_groups"], shown, tmp_path)
    assert posterior["level"].shape == (len(posterior.draws), 3)


@pytest.mark.mostly_slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", RUNS)
def test_simulations_open_whole_and_are_fitted(results, name, form, tmp_path):
    runs, (model, observed) = results.open(f"runs_{name}", form), STUDIES.get(name, ROWS)
    assert_whole_and_stored_again(runs, results.expected[f"runs_{name}"], shown, tmp_path)
    assert type(runs.data[1]) is type(observed)
    if form == "nc":
        assert la.infer(model, observed, start=runs, simulations=0, **QUIET).simulations == 100


@pytest.mark.parametrize("name", ["fit_check", "classifier_check", "calibration", "estimate"])
def test_other_pickled_results_open_whole(results, name):
    result = results.open(name, "pickle")
    assert_shows(shown(result), results.expected[name])
    assert str(result)
    if name in ("fit_check", "calibration"):
        assert result.plot().axes


def test_pickled_models_simulate_as_they_did(results):
    for name, model in results.open("models", "pickle").items():
        draws, (built, observed) = model.sample_prior(3, rng=0), STUDIES[name]
        assert_shows(shown(draws), results.expected["models"][name])
        old, new = (m.simulate(draws.iloc[0], rng=0, observed=observed) for m in (model, built))
        assert np.array_equal(old, new)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(("name", "state"), release.CHECKPOINTS)
def test_a_checkpoint_goes_on_without_repeating(checkpoints, name, state, tmp_path, caplog):
    folder = shutil.copytree(checkpoints.folder / f"{name}-{state}", tmp_path / "copy")
    result = studies.run(name, calls := Calls(), folder / "run.sqlite")
    assert calls.count <= checkpoints.expected[f"{name}-{state}"] + MAX_EXTRA_REPLAYS
    assert "repeated" not in caplog.text
    if name == "run_simulations":
        fresh = studies.run(name, Calls(), None)
        pd.testing.assert_frame_equal(pd.concat(result.data), pd.concat(fresh.data))
    else:
        finished = release.answer(result, "rows") if name == "train" else result
        assert finished.simulations == studies.RUNS[name][1]
