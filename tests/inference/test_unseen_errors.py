"""Problems on which the estimators' members agree, and may all be wrong: right, or warned of."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lookalike as la
from lookalike.numerics.smc import Particles
from tests.harness import QUIET, assert_follows


def sums(rng, a, b):
    return rng.normal(a + b, 0.001, 20)


def test_a_mixture_follows_a_thin_ridge():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(300, 2)) * [1, 1e-4] @ [[1, -1], [1, 1]]
    draws = Particles.even(points).mixture(rng).sample(20_000, rng)
    assert draws.sum(axis=1).std() == pytest.approx(points.sum(axis=1).std(), rel=0.1)


def test_a_thin_ridge_has_its_thickness_and_its_length():
    model = la.Model(sums, {"a": stats.norm(), "b": stats.norm()})
    observed = model.simulate({"a": 0.3, "b": 0.2}, rng=0)
    posterior = la.infer(model, observed, simulations=2000, **QUIET)
    assert (posterior["a"] + posterior["b"]).std() == pytest.approx(0.001 / 20**0.5, rel=0.15)
    assert_follows(posterior, "a", stats.norm(0.25, 0.5**0.5).cdf)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_thin_ridge_that_the_prior_bends_is_warned_of(seed):
    model = la.Model(sums, {"a": (-2, 2), "b": (-2, 2)})
    observed = model.simulate({"a": 0.3, "b": 0.2}, rng=0)
    with pytest.warns(la.InferenceWarning, match="Make that combination a parameter"):
        la.infer(model, observed, simulations=2000, rng=seed, progress=False)


@pytest.mark.slow
def test_a_model_far_from_the_data_is_ruled_out():
    x, wide = np.linspace(0, 10, 40), stats.norm(0, 10)

    def polynomial(rng, a, b=0, c=0):
        return rng.normal(a + b * x + c * x**2, 2)

    models = {
        names: la.Model(polynomial, dict.fromkeys(names, wide)) for names in ("a", "ab", "abc")
    }
    observed = polynomial(np.random.default_rng(0), 3, 0.5, 0.13)
    constant = la.compare(models, observed, simulations=5000, **QUIET).table.loc["a"]
    assert constant["probability"] < 0.002
    assert constant["at_least"]


@pytest.mark.mostly_slow
@pytest.mark.parametrize("seed", range(3))
def test_data_in_the_tail_of_a_table_are_warned_of(seed):
    model, rng = la.Model(None, {"mu": stats.norm(0, 5)}), np.random.default_rng(seed)
    points = pd.DataFrame({"mu": rng.normal(0, 1, 2000)})
    runs = la.Simulations(points, rng.normal(points.to_numpy(), 1, (2000, 20)))
    noise = rng.normal(size=20)
    with pytest.warns(la.InferenceWarning, match=r"Add runs at posterior.propose"):
        la.infer(model, 3.5 + noise - noise.mean(), start=runs, **QUIET)


@pytest.mark.slow
def test_an_estimators_error_shows_its_bias_at_the_end_of_the_prior(tmp_path):
    model = la.Model(lambda rng, rate, size: rng.poisson(rate, size), {"rate": (0, 10)})
    la.train(model, np.arange(200) % 7, simulations=5000, **QUIET).save(tmp_path / "saved")
    estimator = la.load(tmp_path / "saved", model=model)
    for total in (0, 10, 600):
        counts = np.bincount(np.random.default_rng(0).integers(200, size=total), minlength=200)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The estimator is unsure")
            posterior = estimator.infer(counts, rng=0)
        exact = stats.gamma(total + 1, scale=1 / 200)
        if total == 600:
            assert not posterior.warnings
            assert_follows(posterior, "rate", exact.cdf)
        else:  # At the prior's end, the stated error must be within a factor of the true one.
            levels = (np.arange(200) + 0.5) / 200
            distances = np.abs(np.quantile(posterior["rate"], levels) - exact.ppf(levels))
            error = distances.mean() / exact.std()
            assert error < 0.2 or error / 3 < posterior.error["rate"] < 3 * error


@pytest.mark.slow
def test_a_factorised_likelihood_has_a_second_estimator_to_disagree_with():
    model = la.Model(lambda rng, n, size: rng.binomial(n, 0.3, size), {"n": stats.randint(20, 200)})
    posterior = la.infer(model, model.simulate({"n": 90}, rng=0, size=40), simulations=600, **QUIET)
    assert posterior.learners["weight"].to_dict() == {"row likelihood": 1, "likelihood": 0}
