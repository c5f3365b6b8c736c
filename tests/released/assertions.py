"""Comparisons with what an earlier release recorded of its results and its interface."""

import functools
import inspect
import pickle

import pandas as pd
import pytest

import lookalike as la
from tests.fixtures.release_f952c3a import described

MAX_EXTRA_REPLAYS = 6  # A later release may replay a few more, to recognise the simulator.


def assert_shows(found, expected, where="result"):
    """Numbers agree within rounding. A later release may add keys and columns."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_shows(found[key], value, f"{where}[{key!r}]")
    elif isinstance(expected, list):
        for at, pair in enumerate(zip(found, expected, strict=True)):
            assert_shows(*pair, f"{where}[{at}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True), where
    else:
        assert found == expected, where


def assert_near(posterior, summary, tolerance):
    """Means and sds agree within so many sds. A label's probability counts as having sd 0.5."""
    expected, found = pd.DataFrame(summary), posterior.summary()
    gaps = (found - expected)[["mean", "sd"]].div(expected["sd"].fillna(0.5), axis=0).abs()
    assert list(found.index) == list(expected.index)
    assert gaps["mean"].notna().all()
    assert gaps.max(axis=None) < tolerance, gaps


def assert_sane(posterior, summary):
    """A refit of a hundred simulations is rough. But the priors are over five times as wide as the
    recorded posteriors, so a fit that lost or misread the simulations fails."""
    expected, found = pd.DataFrame(summary), posterior.summary()
    assert list(found.index) == list(expected.index)
    shifts = (found["mean"] - expected["mean"]) / expected["sd"].fillna(0.1)
    assert (shifts.abs() < 2).all(), shifts
    widths = (found["sd"] / expected["sd"])[expected["sd"].notna()]
    assert widths.between(1 / 3, 3).all(), widths


def assert_whole_and_stored_again(result, expected, shown, folder):
    """`shown` is the function with which the numbers were recorded."""
    copies = [result, pickle.loads(pickle.dumps(result))]
    if hasattr(result, "save"):
        result.save(folder / "again.nc")
        copies.append(la.load(folder / "again.nc"))
    for each in copies:
        assert_shows(shown(each), expected)
        assert str(each)


def assert_signatures_hold(signatures, **unexported):
    """`unexported` has an object of each class whose methods are public though its name is not."""
    roots = {"lookalike": la, **{name: type(each) for name, each in unexported.items()}}
    for path, released in signatures.items():
        root, *names = path.split(".")
        function = functools.reduce(getattr, names, roots[root])
        now = list(map(described, inspect.signature(function).parameters.values()))
        positional = [each for each in released if "positional" in each]
        assert now[: len(positional)] == positional, path
        assert set(released) <= set(now), path
        assert all(" = " in each or "var_" in each for each in set(now) - set(released)), path
