from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import signal, stats

import lookalike as la
from tests.harness import LEVEL, QUIET

GAUSSIAN = la.Model(
    lambda rng, mu, sd, size: rng.normal(mu, sd, size), {"mu": (-9, 9), "sd": (0, 9)}
)


@pytest.mark.parametrize(
    ("name", "classifier", "visible"),
    [
        ("ma1", "lda", {"theta": False}),
        ("ma1", "qda", {"theta": True}),
        ("gaussian", "lda", {"mean": True, "variance": False}),
        ("gaussian", "max", {"mean": True, "variance": True}),
    ],
)
def test_blind_classifiers_are_exposed(observed, name, classifier, visible):
    table = la.check_classifier(
        getattr(la.models, name)(), observed, classifier=classifier, **QUIET
    )
    assert table["visible"].to_dict() == visible


def test_a_wide_prior_on_the_scale_does_not_hide_ldas_blindness(observed):
    model = GAUSSIAN.replace(prior={"mu": 0})
    assert not la.check_classifier(model, observed, classifier="lda", **QUIET).visible.item()


@pytest.mark.slow
def test_p_values_of_a_prior_check_are_uniform(model):
    rng = np.random.default_rng(0)
    sets = [model.simulate({"mu": mu}, rng=rng, size=20) for mu in rng.uniform(-5, 5, 60)]
    checks = [la.check_fit(model, x, simulations=50, rng=rng, progress=False) for x in sets]
    # With 49 sets a p-value is a multiple of 1 / 49, which this spreads out again.
    spread = [check.p_value - rng.random() / 49 for check in checks]
    assert stats.kstest(spread, "uniform").pvalue > LEVEL


@pytest.mark.mostly_slow
@pytest.mark.filterwarnings("ignore::lookalike.InferenceWarning")
@pytest.mark.parametrize(
    ("draw", "features", "telling"),
    [
        (lambda rng: rng.gamma(2, 1, 300), None, "skewness"),
        (lambda rng: rng.choice([-2, 2], 300) + rng.normal(size=300), None, "kurtosis"),
        (
            lambda rng: signal.lfilter([1], [1, -0.5], rng.normal(size=300)),
            la.features.windows(2),
            "correlation of x[t] and x[t+1]",
        ),
    ],
)
def test_misfit_is_flagged_and_named(draw, features, telling):
    observed = draw(np.random.default_rng(0))
    posterior = la.infer(GAUSSIAN, observed, simulations=2000, learner="regression", **QUIET)
    check = la.check_fit(GAUSSIAN, observed, posterior, features=features, **QUIET)
    assert check.p_value < 0.05
    assert telling in check.verdict
    assert posterior.fit_check is check


def test_a_point_mass_is_flagged_but_rounding_is_not(model):
    values = np.random.default_rng(0).normal(size=600)
    exact, rounded, spiked = (
        la.check_fit(model, data, simulations=100, **QUIET).features.loc[
            "excess share of one value in value"
        ]
        for data in (values, values.round(2), np.r_[values, np.zeros(30)])
    )
    assert exact.z == rounded.z == 0
    assert spiked.p_value < 0.05


def test_a_single_row_is_checked_by_its_values(model, observed):
    summaries = la.features.vector(lambda x: {"mean": x.mean(), "spread": x.std()})
    check = la.check_fit(model.replace(features=summaries), observed * 3, **QUIET)
    assert check.flagged
    assert check.features.index[0] == "spread"
    assert np.isnan(check.accuracy)


@pytest.mark.slow
def test_infer_is_calibrated_integers_included():
    prior = {"p": (0, 1), "k": stats.randint(0, 3)}
    model = la.Model(lambda rng, p, k, size: rng.normal([p, k], 1, (size, 2)), prior)
    result = la.calibrate(
        model, np.zeros((10, 2)), runs=30, simulations=300, learner="regression", **QUIET
    )
    for name in prior:
        assert stats.kstest(result.ranks[name], "uniform").pvalue > LEVEL
    table = result.coverage
    assert ((table.low <= table.coverage) & (table.coverage <= table.high)).all()


@pytest.mark.slow
def test_an_overconfident_method_is_exposed(model, observed):
    def overconfident(model, data, rng):
        fit = partial(la.classifier_abc, classifier="lda", particles=100, generations=3)
        posterior = fit(model, data, rng=rng, progress=False)
        mean = posterior.particles.mean()
        return replace(posterior, particles=mean + (posterior.particles - mean) / 5)

    result = la.calibrate(model, observed, method=overconfident, runs=40, **QUIET)
    assert result.coverage.loc[("mu", 0.95), "high"] < 0.95
    with pytest.raises(la.InputError, match="no option 'simulation'"):
        la.calibrate(model, observed, runs=5, simulation=100, progress=False)


@pytest.mark.slow
def test_the_default_estimators_intervals_cover():
    """Ranks are uniform, and their normal scores have an sd of one. With 200 of those, a width that
    is off by half lies over six standard errors out."""
    model = la.Model(lambda rng, a, b: rng.gamma(a, b, 20), {"a": (0.5, 5), "b": (0.5, 5)})
    result = la.calibrate(model, np.ones(20), runs=100, simulations=300, **QUIET)
    scores = stats.norm.ppf(np.clip(result.ranks.to_numpy(), 1e-3, 1 - 1e-3))
    assert np.abs(scores.mean(axis=0)).max() < 0.35
    assert abs(np.log(scores.std())) < 0.25
    assert (result.coverage.xs(0.95, level=1)["coverage"] >= 0.87).all()
