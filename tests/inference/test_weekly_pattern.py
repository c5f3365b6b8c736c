"""Daily reports whose weekend is moved to Monday."""

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from lookalike.data.labels import Labels
from lookalike.data.part import Part
from lookalike.data.statistics.weekly import Weeks
from tests.harness import QUIET

DATES = pd.date_range("2024-01-02", periods=56, name="date")


def daily(rng, growth, dispersion):
    means = 30 * np.exp(growth * np.arange(len(DATES)))
    return pd.Series(rng.poisson(rng.gamma(dispersion, means / dispersion)), DATES, name="cases")


def reported(cases):
    days = cases.index + pd.to_timedelta(np.array([0, 0, 0, 0, 0, 2, 1])[DATES.day_of_week], "D")
    return cases.groupby(days).sum().reindex(DATES, fill_value=0)


MODEL = la.Model(daily, {"growth": (0, 0.05), "dispersion": (2, 50)})
CASES = reported(daily(np.random.default_rng(0), 0.02, 20))


@pytest.mark.slow
def test_the_fit_and_its_check_name_the_week():
    with pytest.warns(la.InferenceWarning):
        posterior = la.infer(MODEL, CASES, simulations=200, **QUIET)
    (warning,) = posterior.warnings
    assert "'cases' has a weekly pattern" in warning
    assert "highest on Mondays and lowest on S" in warning
    check = la.check_fit(MODEL, CASES, posterior, simulations=60, **QUIET)
    assert "weekly pattern of cases" in check.verdict


@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
def test_a_simulator_that_has_the_pattern_is_not_blamed():
    model = MODEL.replace(simulator=lambda rng, **rates: reported(daily(rng, **rates)))
    posterior = la.infer(model, CASES, simulations=200, learner="regression", **QUIET)
    assert "weekly" not in " ".join(posterior.warnings)


def weeks_of(values, labels=None):
    return Weeks(Part(values[:, None], ["y"], labels=labels or Labels()), is_ordered=True)


def test_noise_about_a_curve_seldom_shows_a_pattern():
    series = (daily(np.random.default_rng(seed), 0.05, 5).to_numpy(float) for seed in range(200))
    assert min(weeks_of(each).p_value(0) for each in series) > 1e-4
    assert np.isnan(weeks_of(np.arange(56.0)).p_value(0))


def test_dates_say_whether_the_rows_are_days():
    values = CASES.to_numpy(float)
    assert "highest in rows 6, 13, 20" in weeks_of(values).in_words(0)
    written = Labels("", "date", DATES.strftime("%d/%m/%Y").tolist())
    assert "highest on Mondays" in weeks_of(values, written).in_words(0)
    months = pd.date_range("2020", periods=56, freq="MS").astype(str).tolist()
    assert not weeks_of(values, Labels("", "date", months)).names
