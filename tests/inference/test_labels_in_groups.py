"""`infer_groups` and `train` match simulations to the data by labels, as `infer` does."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from tests.harness import QUIET, ROUGH, assert_follows

DAYS = np.arange(24)
PRIOR = {"slope": stats.norm(0, 1)}


def walk(rng, slope):
    """A random walk that drifts faster as the days go by, with a column that no one observes."""
    steps = rng.normal(slope * DAYS / 12)
    return pd.DataFrame({"day": DAYS, "level": steps.cumsum(), "step": steps})


def shuffled_walk(rng, slope):
    return walk(rng, slope).iloc[rng.permutation(len(DAYS))]


def dated(rng, slope):
    dates = pd.date_range("2025-03-01", periods=len(DAYS))
    return pd.DataFrame({"level": rng.normal(slope * DAYS / 12)}, dates)


def regression_cdf(x, y):
    precision = x @ x + 1
    return stats.norm(x @ y / precision, precision**-0.5).cdf


@pytest.mark.slow
def test_groups_take_their_rows_from_a_shuffled_table():
    rng = np.random.default_rng(0)
    whole = [walk(rng, slope)[:days] for slope, days in ((0.5, 24), (-0.5, 12), (0, 18))]
    groups = [each[["day", "level"]] for each in whole]
    model = la.Model(shuffled_walk, PRIOR)
    posterior = la.infer_groups(model, groups, shared=[], simulations=6000, **QUIET)
    assert not posterior.warnings
    assert "'step'" in str(posterior)
    for at, each in enumerate(whole):
        assert_follows(posterior, f"slope[{at}]", regression_cdf(each.day / 12, each.step), ROUGH)


@pytest.mark.slow
def test_groups_are_of_their_own_dates():
    rng = np.random.default_rng(0)
    groups = [dated(rng, slope)[12:] for slope in (0.5, -0.5)]
    posterior = la.infer_groups(
        la.Model(dated, PRIOR), groups, shared=[], simulations=3000, **QUIET
    )
    assert not posterior.warnings
    for at, each in enumerate(groups):
        assert_follows(posterior, f"slope[{at}]", regression_cdf(DAYS[12:] / 12, each.level), ROUGH)


@pytest.mark.slow
def test_groups_that_begin_on_different_dates_are_warned_of():
    table = dated(np.random.default_rng(0), 0.5)
    model, groups = la.Model(dated, PRIOR), [table[:12], table[12:]]
    with pytest.warns(la.InferenceWarning) as caught:
        la.infer_groups(model, groups, shared=[], simulations=2000, **QUIET)
    assert any("begin at different labels" in str(each.message) for each in caught)


@pytest.mark.slow
def test_an_estimator_serves_any_stretch_of_the_simulated_dates():
    table = dated(np.random.default_rng(0), 0.5)
    estimator = la.train(la.Model(dated, PRIOR), table[12:], simulations=2000, **QUIET)
    for days in (slice(12, None), slice(4, 16)):
        exact = regression_cdf(DAYS[days] / 12, table.level[days])
        assert_follows(estimator.infer(table[days], rng=0), "slope", exact, ROUGH)


@pytest.mark.slow
def test_an_example_with_some_of_the_covariates_leaves_the_estimator_all():
    def line(rng, slope):
        return pd.DataFrame({"day": DAYS, "level": rng.normal(slope * DAYS / 12)})

    table = line(np.random.default_rng(0), 0.5)
    estimator = la.train(la.Model(line, PRIOR), table[::3], simulations=2000, **QUIET)
    assert "a likelihood of rows" in repr(estimator)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data have .* unlike those")
        posterior = estimator.infer(table[1::3], rng=0)
    exact = regression_cdf(DAYS[1::3] / 12, table.level[1::3])
    assert_follows(posterior, "slope", exact, ROUGH)


@pytest.mark.slow
def test_an_example_that_begins_with_the_simulations_gets_a_likelihood():
    def counts(rng, slope):
        return dated(rng, 0).add(slope).assign(hidden=slope)

    levels = counts(np.random.default_rng(0), 0.5)["level"]
    estimator = la.train(la.Model(counts, PRIOR), levels[:12], simulations=2000, **QUIET)
    assert "a likelihood of rows" in repr(estimator)
    exact = regression_cdf(np.ones(len(DAYS)), levels)
    assert_follows(estimator.infer(levels, rng=0), "slope", exact, ROUGH)
