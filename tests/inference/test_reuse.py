"""Runs made elsewhere, one estimator for many data sets, and groups."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from benchmarks.reuse import normal_groups
from tests.harness import CLOSE, QUIET, ROUGH, assert_follows, sample_cdf

ELSEWHERE = la.Model(None, {"mu": (-5, 5)})


def exact(data):
    return stats.norm(np.mean(data), len(data) ** -0.5).cdf


def grid(model, observed, low, high, count=200):
    return la.run_simulations(
        model, pd.DataFrame({"mu": np.linspace(low, high, count)}), observed=observed, **QUIET
    )


@pytest.mark.slow
def test_a_grid_serves_any_prior_and_proposes_the_next_wave(model, observed, tmp_path):
    runs = grid(model, observed, -5, 5, 600)
    narrow = ELSEWHERE.replace(prior={"mu": stats.norm(0.5, 0.2)})
    precision = 50 + 25
    law = stats.norm((50 * observed.mean() + 25 * 0.5) / precision, precision**-0.5)
    assert_follows(la.infer(narrow, observed, start=runs, **QUIET), "mu", law.cdf, ROUGH)
    la.infer(ELSEWHERE, observed, start=runs, **QUIET).save(tmp_path / "saved")
    wave = la.load(tmp_path / "saved").propose(100, rng=0)
    assert wave.mu.is_unique
    assert 1.2 < wave.mu.std() * 50**0.5 < 4
    runs += la.run_simulations(model, wave, observed=observed, rng=2, progress=False)
    posterior = la.infer(model, observed, start=runs, simulations=50, **QUIET)
    assert posterior.simulations == posterior.generations["simulations"].sum() == 750
    assert posterior.learners["weight"].to_dict() == {"row likelihood": 1, "likelihood": 0}
    assert_follows(posterior, "mu", exact(observed), ROUGH)


@pytest.mark.slow
def test_a_table_too_long_to_learn_whole_gives_up_its_farthest_runs():
    model = la.Model(
        lambda rng, mu, sd, size: rng.normal(mu, sd, size), {"mu": (-5, 5), "sd": (0.1, 5)}
    )
    observed = np.random.default_rng(1).normal(1, 2, 2000)
    runs = la.run_simulations(model, 10_000, observed=observed, rng=1, progress=False)
    posterior = la.infer(model, observed, start=runs, simulations=0, **QUIET)
    variance = stats.invgamma((len(observed) - 2) / 2, scale=len(observed) * observed.var() / 2)
    assert_follows(posterior, "sd", lambda sd: variance.cdf(sd**2), ROUGH)
    assert not posterior.warnings
    assert posterior.error.max() < 0.2


def test_a_run_that_cannot_be_measured_is_counted_once(model, observed):
    runs = grid(model, observed, -5, 5)
    runs = la.Simulations(runs.parameters, [np.full(50, np.inf)] * 2 + runs.data[2:])
    with pytest.warns(la.InferenceWarning, match="2 of 200 simulations failed"):
        posterior = la.infer(ELSEWHERE, observed, start=runs, **QUIET)
    assert posterior.failures["count"].sum() == 2


def test_a_posterior_past_the_runs_is_warned_of_and_failures_are_counted(model, observed):
    runs = grid(model, observed, -1, 1)
    runs = la.Simulations(runs.parameters, [None] * 3 + runs.data[3:])
    with pytest.warns(la.InferenceWarning) as caught:
        posterior = la.infer(ELSEWHERE, observed, start=runs, **QUIET)
    assert "'mu' above 1, where they end" in str(caught[0].message)
    assert posterior.failures["count"].sum() == 3


@pytest.mark.parametrize(
    ("parameters", "settings", "cause"),
    [
        ({"m": np.zeros(60)}, {}, "no column 'mu'"),
        ({"mu": np.zeros(60), "sd": np.arange(60)}, {}, "vary 'sd'"),
        ({"mu": np.full(60, 9)}, {}, "outside the prior"),
        ({"mu": np.zeros(59)}, {}, "59 rows"),
        ({"mu": np.zeros(60)}, {"learner": "regression"}, "density"),
    ],
)
def test_tables_that_cannot_be_used(parameters, settings, cause, observed):
    with pytest.raises(la.InputError, match=cause):
        la.infer(
            ELSEWHERE,
            observed,
            start=la.Simulations(parameters, np.zeros((60, 50))),
            **settings,
            **QUIET,
        )


def test_a_model_with_no_simulator_says_so(observed):
    with pytest.raises(la.InputError, match="no simulator"):
        la.infer(ELSEWHERE, observed)


def test_runs_of_every_kind_are_saved_whole(tmp_path):
    table = pd.DataFrame(
        {"day": pd.date_range("2020", periods=2), "arm": ["a", "b"], "n": [1, 2]}, [3, 5]
    )
    data = [
        None,
        1.5,
        np.arange(6).reshape(2, 3),
        np.array([1j]),
        {"x": (np.ones(2), ["a", 2])},
        table,
        table.n,
        np.empty(0),
    ]
    runs = la.Simulations({"kind": list("abcdefgh"), "v": np.ones((8, 2))}, data)
    runs.save(tmp_path / "saved")
    loaded = la.load(tmp_path / "saved")
    pd.testing.assert_frame_equal(loaded.parameters, runs.parameters)
    assert repr(loaded.data) == repr(data)
    with pytest.raises(la.InputError, match="Nothing was written"):
        la.Simulations({"a": [1]}, [object()]).save(tmp_path / "other")


def test_run_simulations_resumes_and_refuses_another_simulator(model, observed, tmp_path):
    options, calls = {"observed": observed, "checkpoint": tmp_path / "run", **QUIET}, []
    first = la.run_simulations(model, 600, **options)

    def counted(rng, mu, size):
        calls.append(mu)
        return rng.normal(mu, 1, size)

    assert np.array_equal(
        la.run_simulations(model.replace(simulator=counted), 600, **options).data, first.data
    )
    assert len(calls) == 1
    with pytest.raises(la.InputError, match="another run"):
        la.run_simulations(
            model.replace(simulator=lambda rng, mu, size: np.ones(size)), 600, **options
        )


@pytest.mark.slow
def test_an_estimator_takes_any_length_and_knows_its_limits(model, tmp_path):
    rng = np.random.default_rng(0)
    la.train(model, np.zeros(20), simulations=1000, **QUIET).save(tmp_path / "saved")
    estimator = la.load(tmp_path / "saved", model=model)
    for size in (1, 20, 200):
        data = rng.normal(2, 1, size)
        assert_follows(estimator.infer(data, rng=0), "mu", exact(data))
    sets = {
        "good": data,
        "wide": 3 * data,
        "far": data + 9,
        "bad": ["a", "b"],
        "gaps": np.append(data, np.nan),
    }
    with pytest.warns(la.InferenceWarning, match="3 of the 5"):
        table = estimator.infer_each(sets, rng=0).droplevel("parameter")
    assert table["warnings"].str[:19].tolist() == [
        "",
        *["The data are unlike"] * 2,
        "It could not be fit",
        "",
    ]
    assert table["mean"].isna().tolist() == [False, False, False, True, False]
    other = model.replace(simulator=lambda rng, mu, size: rng.normal(mu, 2, size))
    for wrong, cause in (
        (None, "needs its model"),
        (other, "its simulator"),
        (model.replace(prior={"mu": (0, 5)}), "prior of mu"),
    ):
        with pytest.raises(la.InputError, match=cause):
            la.load(tmp_path / "saved", model=wrong)


@pytest.mark.slow
def test_an_estimator_of_a_series_takes_a_longer_one():
    model = la.models.ma1()
    estimator = la.train(
        model, np.random.default_rng(0).normal(size=50), simulations=10_000, **QUIET
    )
    observed = model.simulate({"theta": 0.3}, rng=1, size=100)
    reference = model.exact_posterior(observed)
    assert_follows(
        estimator.infer(observed, rng=0),
        "theta",
        sample_cdf(reference.particles.theta, reference.weights),
        ROUGH,
    )


@pytest.mark.slow
def test_an_estimator_keeps_the_runs_where_rows_share_an_effect(observed):
    model = la.Model(lambda rng, mu: rng.normal(mu + rng.normal(0, 0.5), 1, 50), {"mu": (-5, 5)})
    posterior = la.train(model, observed, simulations=500, **QUIET).infer(observed, rng=0)
    assert_follows(posterior, "mu", stats.norm(observed.mean(), np.sqrt(0.27)).cdf, ROUGH)


@pytest.mark.slow
def test_groups_follow_the_exact_hierarchical_posterior(tmp_path):
    model, groups, shared, (points, weights) = normal_groups(20, np.random.default_rng(0))
    posterior = la.infer_groups(model, groups, shared=shared, simulations=4000, **QUIET)
    for name, column in zip(posterior.particles.columns[:6], points.T, strict=False):
        assert_follows(posterior, name, sample_cdf(column, weights))
    posterior.save(tmp_path / "saved")
    assert la.load(tmp_path / "saved")["level"].shape[1] == 20


def test_groups_with_covariates_copied_from_each():
    def subject(rng, slope, observed):
        return {"x": observed["x"], "y": rng.normal(slope * observed["x"])}

    rng = np.random.default_rng(0)
    groups = {
        name: subject(rng, 1.0, {"x": rng.normal(size=size)})
        for name, size in (("a", 5), ("b", 12), ("c", 30))
    }
    model = la.Model(subject, {"slope": stats.norm(0, 2)})
    posterior = la.infer_groups(model, groups, shared=[], simulations=3000, **QUIET)
    for at, group in enumerate(groups.values()):
        precision = group["x"] @ group["x"] + 1 / 4
        assert_follows(
            posterior,
            f"slope[{at}]",
            stats.norm(group["x"] @ group["y"] / precision, precision**-0.5).cdf,
        )
    with pytest.raises(la.InputError, match="no parameter"):
        la.infer_groups(model, groups, shared=["slop"])


@pytest.mark.slow
@pytest.mark.parametrize("arrange", [np.asarray, np.sort])
def test_long_data_get_the_posterior_of_the_whole_product(arrange, monkeypatch):
    """The stages and their splines stand in for a sampler that passes over every value."""
    model = la.Model(lambda rng, mu, sd: rng.normal(mu, sd, 20), {"mu": (-5, 5), "sd": (0.5, 3)})
    estimator = la.train(model, np.zeros(20), simulations=500, **QUIET)
    data = arrange(np.random.default_rng(0).normal(1, 2, 1500))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", la.InferenceWarning)  # It was trained on far less.
        monkeypatch.setattr("lookalike.estimators.factorised.amortised._MAX_SEARCHED", 50)
        staged = estimator.infer(data, rng=0)
        monkeypatch.setattr("lookalike.estimators.factorised.amortised._MAX_SEARCHED", 1500)
        whole = estimator.infer(data, rng=0)
    for name in ("mu", "sd"):
        assert_follows(staged, name, sample_cdf(whole[name], whole.weights), CLOSE)
