import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lookalike as la
from lookalike.storage.codec import decode, encode
from lookalike.tables.writing import csv_text
from tests.fixtures.make import ABC, FOLDER, MODEL, OBSERVED
from tests.harness import QUIET, assert_identical


@pytest.fixture
def path(tmp_path):
    return shutil.copy(FOLDER / "posterior-v1.nc", tmp_path / "posterior.nc")


@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
def test_everything_comes_back(observed, path):
    def simulate(rng, size, **p):
        return rng.normal(p["a/b"] if p["a/b"] < 4 else np.nan, 1, size)

    model = la.Model(simulate, {"a/b": (-5, 5), "draw": stats.poisson(2)})
    ours = la.classifier_abc(
        model, observed, particles=100, generations=2, rng=2**70, progress=False
    )
    la.check_fit(model, observed, ours, simulations=50, **QUIET)
    ours.save(path)
    loaded = la.load(path)
    for name in ("particles", "draws", "generations", "failures"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(ours, name))
    for name in ("seed", "warnings", "settings", "classifier_wins", "stopped_because"):
        assert getattr(loaded, name) == getattr(ours, name)
    pd.testing.assert_frame_equal(loaded.fit_check.features, ours.fit_check.features)
    assert_identical(loaded.at_generation(1), ours.at_generation(1))
    assert np.array_equal(loaded.predict(3, model=model, rng=0), ours.predict(3, rng=0))
    with pytest.raises(la.InputError, match="model="):
        loaded.predict()


@pytest.mark.parametrize(
    "data",
    [
        [np.eye(2, dtype=bool), np.zeros((0, 3), bool)],
        {"x": [1, 2.5], "y": np.arange(3)},
        pd.Series([1.0, np.nan], name="x"),
        pd.DataFrame({"site": ["a", "b"], "n": [1, 2], "x": [0.5, 1]}),
    ],
)
def test_observed_data_of_many_shapes_are_kept(data):
    arrays = {}
    assert repr(decode(encode(data, "observed", arrays), arrays)) == repr(data)


def test_the_file_has_arviz_layout(path):
    with xr.open_datatree(path) as tree:
        assert tree.posterior["top"].dims == tree.prior["top"].dims == ("chain", "draw")
        assert np.array_equal(tree.posterior["top"][0], la.load(path)["top"])


def test_version_1_opens_and_continues(path, tmp_path):
    old = la.load(path)
    assert (old.simulations, old.seed, old.fit_check.simulations) == (500, 1, 50)
    assert old.summary().loc["top", "mean"] == pytest.approx(2.9829437332938746)
    assert la.infer(MODEL, OBSERVED, simulations=1000, start=old, **QUIET).simulations == 1500

    record, calls = shutil.copy(FOLDER / "checkpoint-v1.sqlite", tmp_path), []
    counted = MODEL.replace(
        simulator=lambda rng, top, size: calls.append(0) or top * rng.random(size)
    )
    resumed = la.classifier_abc(counted, OBSERVED, checkpoint=record, **ABC)
    assert len(calls) == 3
    assert_identical(resumed, la.classifier_abc(MODEL, OBSERVED, rng=1, **ABC))


def test_newer_and_damaged_files_are_refused(path):
    content, weights = path.read_bytes(), la.load(path).weights.tobytes()[:16]
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(la.InputError, match="newer"):
        la.load(path)
    for damaged in (content[:-2000], content.replace(weights, bytes(16)), b"text"):
        path.write_bytes(damaged)
        with pytest.raises(la.InputError, match="damaged"):
            la.load(path)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    content = path.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(la.InputError, match="No space"):
        la.load(path).at_generation(1).save(path)
    assert [each.read_bytes() for each in path.parent.iterdir()] == [content]


def test_csv_cells_are_never_formulas():
    assert csv_text(pd.DataFrame({"=a": ["@b"], "x": [-1.5]})) == "'=a,x\n'@b,-1.5\n"
