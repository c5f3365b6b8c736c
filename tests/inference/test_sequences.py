"""Series with memory, event times and missing outcomes, against exact posteriors."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lookalike as la
from benchmarks import going_on
from benchmarks.sequences import likelihoods, simulators
from benchmarks.sequences.problems import CASES
from tests.harness import QUIET, ROUGH, assert_follows, assert_identical, sample_cdf


def assert_exact(posterior, points, weights):
    for name, column in zip(posterior.particles, points.T, strict=True):
        assert_follows(posterior, name, sample_cdf(column, weights), ROUGH)


def arrivals(rng, rate):
    return np.sort(rng.uniform(0, 10, rng.poisson(10 * rate)))


TWENTY_FIVE = np.sort(np.random.default_rng(0).uniform(0, 10, 25))
ARRIVALS = la.Model(arrivals, {"rate": stats.gamma(2)})


@pytest.mark.slow
def test_a_learner_on_a_bandit():
    case = CASES["bandit"]
    observed = case.observed(0)
    assert_exact(la.infer(case.model, observed, simulations=4000, **QUIET), *case.exact(observed))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The posterior has not settled")
@pytest.mark.parametrize("form", ["dates", "index"])
def test_a_diffusion_at_irregular_times(form):
    case, start = CASES["irregular"], pd.Timestamp("2021-03-01")

    def simulate(rng, pull, noise):
        table = simulators.irregular(rng, pull, noise)
        if form == "index":
            return table.set_index("time")["value"]
        return table.assign(time=start + pd.to_timedelta(table["time"], "D"))

    model = la.Model(simulate, case.model.prior)
    observed = model.simulate({"pull": 0.7, "noise": 1}, rng=0)
    posterior = la.infer(model, observed, simulations=2000, **QUIET)
    assert_exact(posterior, *case.exact(case.observed(0)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_an_epidemic_that_uses_up_its_population(seed):
    model = la.Model(going_on.outbreak, going_on.OUTBREAK)
    cases = going_on.outbreak(np.random.default_rng(seed), size=84, **going_on.OUTBREAK_TRUTH)
    posterior = la.infer(model, cases, simulations=2000, **QUIET)
    log_likelihood = partial(going_on.outbreak_likelihood, cases)
    assert going_on.error_of(posterior, going_on.OUTBREAK, log_likelihood) < ROUGH


@pytest.mark.slow
def test_an_estimator_of_counts_takes_a_series_far_longer_than_its_training():
    def counts(rng, carried, size):
        values = np.zeros(size)
        for at in range(size):
            values[at] = rng.poisson(2 + carried * values[at - 1])
        return values

    model = la.Model(counts, {"carried": (0, 0.8)})
    observed = counts(np.random.default_rng(0), 0.5, 200)
    estimator = la.train(model, observed[:40], simulations=10_000, **QUIET)
    grid = np.linspace(0, 0.8, 2000)[:, None]
    logs = stats.poisson.logpmf(observed, 2 + grid * np.append(0, observed[:-1])).sum(axis=1)
    assert_exact(estimator.infer(observed, rng=0), grid, special.softmax(logs))


@pytest.mark.slow
def test_a_series_with_gaps_is_remembered_across_them():
    def simulate(rng, slope):
        values = rng.standard_normal(100)
        for at in range(1, 100):
            values[at] = slope * values[at - 1] + np.sqrt(1 - slope**2) * values[at]
        return values

    observed = simulate(np.random.default_rng(0), 0.7)
    observed[np.random.default_rng(1).random(100) < 0.4] = np.nan
    posterior = la.infer(
        la.Model(simulate, {"slope": (0, 0.95)}), observed, simulations=6000, **QUIET
    )
    known, slopes = np.flatnonzero(~np.isnan(observed)), np.linspace(0.001, 0.95, 2000)
    table, pulls = np.column_stack([known, observed[known]]), -np.log(slopes)
    logs = [likelihoods.irregular(table, pull, np.sqrt(2 * pull)) for pull in pulls]
    assert_exact(posterior, slopes[:, None], special.softmax(logs))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("observed", "words"),
    [([], "no events"), ([4.2], "1 event"), (TWENTY_FIVE, "25 events")],
)
def test_a_poisson_process_with_any_number_of_events(observed, words):
    posterior = la.infer(ARRIVALS, observed, simulations=2000 if len(observed) else 8000, **QUIET)
    assert posterior.structure == words
    assert_follows(posterior, "rate", stats.gamma(2 + len(observed), scale=1 / 11).cdf, ROUGH)


@pytest.mark.slow
def test_rounded_times_with_ties_and_marks_by_their_conditionals_alone(tmp_path):
    def simulate(rng, rate, size_):
        times = arrivals(rng, rate)
        return pd.DataFrame({"mark": rng.normal(size_, 1, len(times)), "time": times})

    prior = {"rate": stats.gamma(2), "size_": (-3, 3)}
    model = la.Model(simulate, prior, features=la.features.events())
    observed = simulate(np.random.default_rng(0), 4, 1).round({"time": 1})
    assert observed["time"].duplicated().any()
    options = {"simulations": 2000, "learner": "likelihood", "checkpoint": tmp_path / "run"}
    posterior, count = la.infer(model, observed, **options, **QUIET), len(observed)
    assert posterior.learners["weight"]["row likelihood"] == 1
    assert_follows(posterior, "rate", stats.gamma(2 + count, scale=1 / 11).cdf, ROUGH)
    assert_follows(posterior, "size_", stats.norm(observed["mark"].mean(), count**-0.5).cdf, ROUGH)
    assert_identical(posterior, la.infer(model, observed, **options, **QUIET))


def test_the_check_of_events_names_their_gaps_and_the_report_draws_them(tmp_path):
    rng = np.random.default_rng(0)
    regular = np.arange(1, 40) / 4 + rng.normal(0, 0.03, 39)
    near = la.Model(arrivals, {"rate": (3.5, 4.5)})
    check = la.check_fit(near, regular, simulations=200, **QUIET)
    assert check.p_value < 0.02
    assert "gaps" in check.features.index[0]
    observed = arrivals(rng, 3)
    posterior = la.infer(ARRIVALS, observed, simulations=300, learner="regression", **QUIET)
    assert la.check_fit(ARRIVALS, observed, posterior, simulations=100, **QUIET).p_value > 0.02
    posterior.save(tmp_path / "posterior.nc")
    la.load(tmp_path / "posterior.nc").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "The cumulative number of events" in page
    assert "The gaps between events" in page


@pytest.mark.slow
def test_a_declared_panel_of_few_series_may_have_gaps_of_the_simulators_own():
    def dropouts(rng, chance):
        return np.where(rng.random((20, 3)) < chance, np.nan, rng.normal(size=(20, 3)))

    model = la.Model(dropouts, {"chance": (0.05, 0.6)}, features=la.features.panel())
    observed = dropouts(np.random.default_rng(0), 0.3)
    posterior = la.infer(model, observed, simulations=600, **QUIET)
    assert "3 series of 20 steps (a missing value is an outcome)" in posterior.structure
    missing = np.isnan(observed).sum()
    assert_follows(posterior, "chance", stats.beta(1 + missing, 61 - missing).cdf, ROUGH)


def deadline(rng, mean, size):
    times = rng.exponential(mean, size)
    return np.where(times > 1, np.nan, times)


def censored_cdf(times):
    means = np.linspace(0.2, 3, 3000)
    logs = -np.isfinite(times).sum() * np.log(means) - np.nan_to_num(times, nan=1).sum() / means
    return sample_cdf(means, special.softmax(logs))


@pytest.mark.slow
@pytest.mark.parametrize("features", [None, la.features.independent()])
def test_trials_past_a_deadline_are_outcomes(features, caplog):
    model = la.Model(deadline, {"mean": (0.2, 3)}, features=features)
    observed = deadline(np.random.default_rng(0), 0.8, 100)
    posterior = la.infer(model, observed, simulations=1000, **QUIET)
    assert "a missing value is an outcome" in posterior.structure
    assert "missing at random" not in caplog.text
    assert_follows(posterior, "mean", censored_cdf(observed), ROUGH)
    check = la.check_fit(model, observed, posterior, simulations=100, **QUIET)
    assert check.features["observed"]["share of value that is missing"] == np.isnan(observed).mean()


@pytest.mark.slow
def test_an_estimator_learns_missing_outcomes_too():
    model, rng = la.Model(deadline, {"mean": (0.2, 3)}), np.random.default_rng(0)
    estimator = la.train(model, deadline(rng, 0.8, 100), simulations=4000, **QUIET)
    observed = deadline(rng, 1.5, 60)
    assert_follows(estimator.infer(observed, rng=0), "mean", censored_cdf(observed), ROUGH)


@pytest.mark.slow
def test_an_estimator_takes_any_number_of_events():
    rng = np.random.default_rng(0)
    estimator = la.train(ARRIVALS, arrivals(rng, 2), simulations=4000, **QUIET)
    for observed in (arrivals(rng, 1), arrivals(rng, 3)):
        exact = stats.gamma(2 + len(observed), scale=1 / 11)
        assert_follows(estimator.infer(observed, rng=0), "rate", exact.cdf, ROUGH)


@pytest.mark.slow
def test_groups_of_events_of_which_one_has_none():
    rng = np.random.default_rng(0)
    groups = [np.empty(0), *(arrivals(rng, 0.3) for _ in range(5))]
    model = la.Model(arrivals, {"rate": stats.gamma(2, scale=0.25)})
    posterior = la.infer_groups(model, groups, shared=["rate"], simulations=10_000, **QUIET)
    assert posterior.structure == "6 groups of events"
    exact = stats.gamma(2 + sum(map(len, groups)), scale=1 / 64)
    assert_follows(posterior, "rate", exact.cdf, ROUGH)


@pytest.mark.slow
def test_groups_with_missing_outcomes():
    rng = np.random.default_rng(0)
    groups, model = (
        [deadline(rng, 0.8, n) for n in (15, 20, 25)],
        la.Model(deadline, {"mean": (0.2, 3)}),
    )
    posterior = la.infer_groups(model, groups, shared=["mean"], simulations=4000, **QUIET)
    assert_follows(posterior, "mean", censored_cdf(np.concatenate(groups)), ROUGH)


@pytest.mark.slow
def test_models_of_events_are_compared():
    models = {f"rate {rate}": la.Model(arrivals, {"rate": rate}) for rate in (2, 3)}
    result = la.compare(models, TWENTY_FIVE, simulations=3000, **QUIET)
    exact = special.softmax(stats.poisson.logpmf(25, [20, 30]))
    assert result.probabilities.to_numpy() == pytest.approx(exact, abs=0.06)
