"""`infer` with no features and a few hundred simulations, against exact posteriors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from benchmarks.cases import CASES
from lookalike.data.order.permutation import RankScores, neighbours_depend
from lookalike.estimators.factorised import settings as factorised
from lookalike.estimators.factorised.roles import column_roles
from tests.harness import QUIET, ROUGH, assert_follows, assert_identical, sample_cdf

SIMULATIONS = 300
WIDE, X = (-5, 5), np.random.default_rng(0).normal(size=40)
ARMS = np.repeat(["control", "treated"], 20)


def fit(simulate, names, observed, simulations=SIMULATIONS, **settings):
    model = la.Model(simulate, dict.fromkeys(names, WIDE), **settings)
    return la.infer(model, observed, simulations=simulations, **QUIET)


def follows_mean(posterior, name, values, sd=1.0):
    assert_follows(
        posterior,
        name,
        stats.norm(np.nanmean(values), sd / np.sqrt(np.isfinite(values).sum())).cdf,
        ROUGH,
    )


@pytest.mark.slow
def test_a_hidden_covariate():
    y = np.random.default_rng(1).normal(2 * X)
    posterior = fit(lambda rng, slope: rng.normal(slope * X), ["slope"], y, 600)
    assert_follows(posterior, "slope", stats.norm(X @ y / (X @ X), (X @ X) ** -0.5).cdf, ROUGH)
    assert posterior.structure == "40 values at fixed positions"


@pytest.mark.slow
@pytest.mark.parametrize("gap", [0, 2])
def test_two_arms_end_to_end_even_if_they_are_alike(gap):
    y = np.random.default_rng(1).normal(gap * (ARMS == "treated"))
    posterior = fit(lambda rng, a, b: rng.normal(np.where(ARMS == "control", a, b)), "ab", y, 800)
    follows_mean(posterior, "a", y[:20])
    follows_mean(posterior, "b", y[20:])


@pytest.mark.slow
def test_a_column_of_labels_in_another_order():
    def trial(rng, a, b):
        return pd.DataFrame({"arm": ARMS, "y": rng.normal(np.where(ARMS == "control", a, b))})

    observed = trial(np.random.default_rng(1), 0, 2).sample(frac=1, random_state=0)
    posterior = fit(trial, "ab", observed, 800)
    follows_mean(posterior, "b", observed.y[observed.arm == "treated"].to_numpy())
    assert posterior.structure == "40 independent rows with covariates"


def test_parts_of_different_lengths():
    def study(rng, a, b):
        return {"few": rng.normal(a, 1, 10), "many": rng.normal(b, 1, 60)}

    observed = dict(reversed(study(np.random.default_rng(1), 1, 2).items()))
    posterior = fit(study, "ab", observed)
    follows_mean(posterior, "a", observed["few"])
    follows_mean(posterior, "b", observed["many"])
    model, observed["few"] = la.Model(study, dict.fromkeys("ab", WIDE)), 10 * observed["few"]
    assert "few" in la.check_fit(model, observed, posterior, simulations=100, **QUIET).verdict


def test_missing_values_are_masked_at_random_where_the_simulator_sorts(observed):
    observed[:20] = np.nan
    posterior = fit(lambda rng, mu: np.sort(rng.normal(mu, 1, 50)), ["mu"], observed)
    follows_mean(posterior, "mu", observed)
    assert "missing at random" in str(posterior)
    assert "order is ignored" in posterior.structure


def test_rows_that_share_an_effect_are_not_too_sure(observed):
    posterior = fit(lambda rng, mu: rng.normal(mu + rng.normal(0, 0.5), 1, 50), ["mu"], observed)
    assert_follows(posterior, "mu", stats.norm(observed.mean(), np.sqrt(0.25 + 1 / 50)).cdf, ROUGH)


def test_an_empty_observation():
    model = la.Model(lambda rng, rate: rng.random(rng.poisson(rate)), {"rate": stats.expon()})
    assert_follows(la.infer(model, [], simulations=1000, **QUIET), "rate", stats.expon(0, 0.5).cdf)


@pytest.mark.slow
def test_a_series_is_found_continued_and_resumed(tmp_path):
    case = CASES["arch1"]
    model, observed = case.model.replace(features=None), case.observed(1)
    options = {"simulations": SIMULATIONS, "checkpoint": tmp_path / "run", **QUIET}
    first = la.infer(model, observed, **options)
    assert_identical(first, la.infer(model, observed, **options))
    first.save(tmp_path / "saved")
    posterior = la.infer(
        model, observed, start=la.load(tmp_path / "saved"), simulations=2000, **QUIET
    )
    assert posterior.structure == "a series of 50 steps"
    points, weights = case.exact(observed)
    for name, exact in zip(posterior.particles, points.T, strict=True):
        assert_follows(posterior, name, sample_cdf(exact, weights), ROUGH)


@pytest.mark.slow
def test_what_is_kept_of_many_rows_is_bounded(model, tmp_path):
    observed = np.random.default_rng(0).normal(1, 1, 20_000)
    posterior = la.infer(
        model, observed, simulations=600, checkpoint=tmp_path / "run", keep_mb=1, **QUIET
    )
    follows_mean(posterior, "mu", observed)
    # The 80 pilots hold all their values, in case each has a place of its own.
    assert (tmp_path / "run").stat().st_size < (600 / 5 + 80) * observed.nbytes


TIMES = np.arange(11)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    ("simulate", "change", "features", "cause"),
    [
        (
            lambda rng, a: pd.Series(rng.normal(a * TIMES), TIMES),
            lambda y: y.set_axis(2 * TIMES),
            la.features.vector(),
            "index is 0, 2, 4, .*, 20",
        ),
        (
            lambda rng, a: pd.DataFrame({"t": TIMES, "y": rng.normal(a * TIMES)}),
            lambda y: y.assign(t=2 * TIMES),
            None,
            "column 't' is 0, 1, 2",
        ),
        (
            lambda rng, a: rng.normal(a, 1, 50),
            lambda y: y[:40],
            None,
            "40 rows but the simulated ones have 50",
        ),
        (lambda rng, a: a * (TIMES - 5.0) ** 2, lambda y: y + X[:11], None, "measurement noise"),
        (
            lambda rng, a: rng.normal(a, 1, 100),
            lambda y: np.convolve(y - 1, np.ones(9) / 3, "same"),
            None,
            "look like a time series",
        ),
    ],
)
def test_a_mismatch_is_named_and_the_model_is_not_blamed(simulate, change, features, cause):
    observed = change(simulate(np.random.default_rng(0), 1.0))
    with pytest.warns(la.InferenceWarning) as caught:
        fit(simulate, "a", observed, 100, features=features)
    assert pd.Series([str(each.message) for each in caught]).str.contains(cause).any()
    assert not any("lie outside" in str(each.message) for each in caught)


def test_the_papers_sampler_warns_by_the_same_test():
    model = la.Model(lambda rng, slope: rng.normal(slope * X), {"slope": WIDE})
    with pytest.warns(la.InferenceWarning) as caught:
        la.classifier_abc(model, X, classifier="lda", particles=100, generations=1, **QUIET)
    assert "40 values at fixed positions" in str(caught[0].message)


@pytest.mark.parametrize(
    ("simulator", "wrapper"),
    [
        (lambda theta: 0, r"lambda rng, a, b: simulator\(np.array\(\[a, b\]\)\)"),
        (lambda parameters_dict: 0, r"simulator\(dict\(a=a, b=b\)\)"),
        (lambda rng, theta: 0, r"simulator\(rng, np.array\(\[a, b\]\)\)"),
        (lambda **p: 0, r"simulator\(a=a, b=b\)"),
        (lambda a, b, rng: 0, r"simulator\(a=a, b=b, rng=rng\)"),
    ],
)
def test_other_signatures_are_shown_their_wrapper(simulator, wrapper):
    with pytest.raises(la.InputError, match=wrapper):
        la.Model(simulator, {"a": WIDE, "b": WIDE})


@pytest.mark.slow
def test_the_fit_check_sees_heavy_tailed_shocks_in_the_residuals():
    case, rng = CASES["garch"], np.random.default_rng(0)
    model = case.model.replace(
        prior={name: (at * 0.99, at * 1.01) for name, at in case.truth.items()}
    )

    class Heavy:
        def standard_normal(self, size):
            return rng.standard_t(5, size) * 0.6**0.5

    check = la.check_fit(
        model, model.simulator(Heavy(), **case.truth, size=1000), simulations=150, **QUIET
    )
    assert check.flagged
    assert check.features.loc["kurtosis of the residuals of value", "p_value"] <= 0.05


def test_the_fit_check_says_when_it_saw_only_the_summaries(model, observed):
    model = model.replace(features=la.features.vector(np.mean))
    posterior = la.infer(model, observed, simulations=400, learner="regression", **QUIET)
    assert "only the summaries" in la.check_fit(model, observed, posterior, **QUIET).verdict


@pytest.mark.slow
def test_a_discrete_response_to_alternating_arms_is_no_series():
    def trial(rng, hazard, observed):
        time = rng.exponential(np.where(observed.arm == "drug", 2, 1) / hazard)
        return observed.assign(time=np.minimum(time, 3), died=time < 3)

    model, design = (
        la.Model(trial, {"hazard": (0.05, 2)}),
        pd.DataFrame({"arm": ["drug", "no"] * 50}),
    )
    observed = model.simulate({"hazard": 0.5}, rng=0, observed=design)
    posterior = la.infer(model, observed, simulations=500, **QUIET)
    assert posterior.structure == "100 independent rows with covariates"
    exposure = (observed.time / np.where(design.arm == "drug", 2, 1)).sum()
    exact = stats.gamma(observed.died.sum() + 1, 0, 1 / exposure)
    assert_follows(posterior, "hazard", exact.cdf, ROUGH)


@pytest.mark.slow
def test_independent_rows_pass_for_a_series_at_most_twice_in_a_thousand():
    rng, trials = np.random.default_rng(0), 2000
    data_sets = (list(rng.normal(size=(20, 20, 1))) for _ in range(trials))
    alarms = sum(neighbours_depend(RankScores.of(each)) for each in data_sets)
    assert alarms <= stats.binom.ppf(0.999, trials, 0.002)


def test_a_column_with_one_rare_event_is_neither_a_constant_nor_a_covariate():
    simulations = np.zeros((3000, 1, 100, 2), np.float32)
    simulations[..., 0] = np.random.default_rng(0).normal(size=(3000, 1, 100))
    simulations[1717, 0, 40, 1] = 1
    random, covariates = column_roles(simulations)
    assert (random.tolist(), covariates.tolist()) == ([0, 1], [])


@pytest.mark.slow
def test_the_chance_of_success_counts_the_simulations_that_the_networks_leave_out(monkeypatch):
    monkeypatch.setattr(factorised, "_AFFORDABLE_VALUES", 1)
    monkeypatch.setattr(factorised, "_ALWAYS_AFFORDABLE", 300)

    def simulate(rng, mu, hazard):
        return np.full(30, np.nan) if rng.random() < hazard else rng.normal(mu, 1, 30)

    model = la.Model(simulate, {"mu": WIDE, "hazard": (0, 1)})
    observed = simulate(np.random.default_rng(0), 1, 0)
    with pytest.warns(la.InferenceWarning, match="simulations failed"):
        posterior = la.infer(model, observed, simulations=4000, learner="likelihood", **QUIET)
    assert_follows(posterior, "hazard", stats.beta(1, 2).cdf)
