"""The estimators, runs, models and folders of 2b308e5 open whole. Only public names are used."""

import pickle
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import lookalike as la
from lookalike.cli.main import main
from tests.fixtures import release_2b308e5 as release
from tests.fixtures.archives import Stored
from tests.fixtures.kinds_of_data import study
from tests.fixtures.shown import shown
from tests.released.assertions import (
    MAX_EXTRA_REPLAYS,
    assert_near,
    assert_sane,
    assert_shows,
    assert_whole_and_stored_again,
)

ESTIMATORS = [(name, "nc") for name in release.ESTIMATORS]
ESTIMATORS += [(name, "pickle") for name in release.PICKLED_ESTIMATORS]
REFITTING = ("positions", "field", "tree", "genotypes")  # They hold runs, and no likelihood.
pytestmark = pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")


@pytest.fixture(scope="module")
def estimators(tmp_path_factory):
    return Stored("2b308e5", "estimators", tmp_path_factory.mktemp("estimators"))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return Stored("2b308e5", "results", tmp_path_factory.mktemp("results"))


@pytest.mark.parametrize(("name", "form"), [e for e in ESTIMATORS if e[0] not in REFITTING])
def test_an_estimators_likelihood_gives_the_same_posterior(estimators, name, form, tmp_path):
    """Only the sampler's error is left, of about 0.02 sds."""
    (model, observed), expected = study(name), estimators.expected[name]
    estimator = estimators.open(name, form, model)
    posterior = estimator.infer(observed, rng=1)
    assert (posterior.method, posterior.simulations) == ("train", 500)
    assert_near(posterior, expected["summary"], 0.1)
    if form == "nc":
        estimator.save(tmp_path / "again.nc")
        again = la.load(tmp_path / "again.nc", model=model)
    else:
        again = pickle.loads(pickle.dumps(estimator))
    assert_shows(shown(again.infer(observed, rng=1).summary()), shown(posterior.summary()))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "form"), [e for e in ESTIMATORS if e[0] in REFITTING])
def test_an_estimators_runs_are_fitted(estimators, name, form):
    model, observed = study(name)
    posterior = estimators.open(name, form, model).infer(observed, rng=1)
    assert posterior.simulations == 500
    assert_sane(posterior, estimators.expected[name]["summary"])


@pytest.mark.parametrize("form", ["nc", "pickle"])
@pytest.mark.parametrize("name", [*release.SIMULATIONS, "objects", "array", "table"])
def test_simulations_open_whole(results, name, form, tmp_path):
    runs = results.open(name, form)
    assert_whole_and_stored_again(runs, results.expected[name], shown, tmp_path)
    if name in release.SIMULATIONS:
        assert type(runs.data[0]) is type(study(name).observed)
    elif name == "objects":
        assert list(map(type, runs.data)) == list(map(type, [*release.objects(), None]))
        assert runs.data[3].equals(release.objects()[3])


def test_pickled_models_simulate_and_read_data_as_they_did(results):
    models = results.open("models", "pickle")
    for each in (models, pickle.loads(pickle.dumps(models))):
        found = {name: release.behaviour(model, name) for name, model in each.items()}
        assert_shows(found, results.expected["models"])


def test_a_pickled_models_declarations_keep_their_options(results):
    models = results.open("models", "pickle")
    declared = {
        "adjacency": "directed network of 9 nodes and 36 edges, with the attributes team",
        "genotypes": "in 2 populations, folded",
    }
    for name, words in declared.items():
        settings = {"simulations": 100, "learner": "regression", "rng": 1, "progress": False}
        assert words in la.infer(models[name], study(name).observed, **settings).structure


def test_other_pickled_objects_open(results):
    others = results.open("others", "pickle")
    for each in (others, pickle.loads(pickle.dumps(others))):
        assert_shows(release.behaviour_of_others(each), results.expected["others"])


@pytest.mark.slow
def test_the_folder_of_a_command_is_reported_and_resumed(results, tmp_path):
    shutil.copytree(results.folder / "command", tmp_path, dirs_exist_ok=True)
    expected = results.expected["command"]
    assert_shows(shown(la.load("results/posterior.nc")), expected)
    assert CliRunner().invoke(main, ["report", "results", "--out", "old.html"]).exit_code == 0
    assert "data.csv" in Path("old.html").read_text()
    Path("calls").touch()
    assert CliRunner().invoke(main, release.COMMAND.split()).exit_code == 0
    assert len(Path("calls").read_text()) <= 3 + MAX_EXTRA_REPLAYS
    assert_sane(la.load("results/posterior.nc"), expected["summary"])
