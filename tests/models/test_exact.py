import numpy as np
import pytest
from scipy import special, stats

import lookalike as la
from lookalike.models.households import household_log_likelihood
from lookalike.models.series import arch1_log_likelihood, ma1_log_likelihood
from tests.harness import LEVEL, assert_mean


def assert_moments(model, observed, name, mean, sd):
    summary = model.exact_posterior(observed).summary().loc[name]
    assert (summary["mean"], summary["sd"]) == pytest.approx((mean, sd), abs=0.003 * sd)


def test_conjugate_posteriors():
    x = np.random.default_rng(0).normal(3, 2, 50)
    assert_moments(la.models.gaussian_mean(), x, "mean", (3 + x.sum()) / 51, 51**-0.5)
    law = stats.invgamma(28, scale=0.5 + 25 * x.var() + 25 / 51 * x.mean() ** 2)
    assert_moments(la.models.gaussian(), x, "variance", law.mean(), law.std())
    assert_moments(la.models.gaussian(), x, "mean", x.sum() / 51, np.sqrt(law.mean() / 51))
    law = stats.beta(2, 52)
    assert_moments(la.models.bernoulli(), np.zeros(50), "p", law.mean(), law.std())
    law = stats.gamma(3 + 5000, scale=1 / 50.5)
    assert_moments(la.models.poisson(), np.full(50, 100), "rate", law.mean(), law.std())


def test_a_replaced_prior_is_used_and_a_replaced_simulator_has_no_exact_posterior():
    model = la.models.gaussian_mean()
    assert_moments(model.replace(prior={"mean": (-9, 9)}), np.ones(4), "mean", 1, 0.5)
    assert not hasattr(model.replace(simulator=lambda rng, mean: mean), "exact_posterior")


def test_series_likelihoods_follow_the_supplement():
    x = np.random.default_rng(0).normal(size=8)

    def ma1(theta):
        covariance = (1 + theta**2) * np.eye(8) + theta * (np.eye(8, k=1) + np.eye(8, k=-1))
        return stats.multivariate_normal(cov=covariance).logpdf(x)

    def arch1(theta1, theta2):
        shocks = x - theta1 * np.r_[0, x[:-1]]
        first = stats.norm.expect(
            lambda e: stats.norm.pdf(shocks[0], 0, np.sqrt(0.2 + theta2 * e**2))
        )
        rest = stats.norm.logpdf(shocks[1:], 0, np.sqrt(0.2 + theta2 * shocks[:-1] ** 2))
        return np.log(first) + rest.sum()

    a, b = np.array([-0.5, 0.8]), np.array([0.1, 0.7])
    ours = ma1_log_likelihood(x, a), arch1_log_likelihood(x, a, b)
    assert np.diff(ours[0]) == pytest.approx(np.diff([*map(ma1, a)]))
    assert np.diff(ours[1]) == pytest.approx(np.diff([*map(arch1, a, b)]), abs=1e-3)


def test_the_arch_simulator_follows_its_recursion():
    noise, series, level = np.random.default_rng(0).standard_normal(6), [], 0
    shock = noise[0]
    for xi in noise[1:]:
        shock = xi * np.sqrt(0.2 + 0.7 * shock**2)
        series.append(level := 0.3 * level + shock)
    ours = la.models.arch1().simulate({"theta1": 0.3, "theta2": 0.7}, rng=0, size=5)
    assert ours == pytest.approx(series)


def test_g_and_k_has_its_quantiles():
    draws = la.models.g_and_k().simulate({"A": 3, "B": 1, "g": 2, "k": 0.5}, rng=0, size=20_000)
    z = np.array([-1.5, 0, 1])
    quantiles = 3 + (1 + 0.8 * (1 - np.exp(-2 * z)) / (1 + np.exp(-2 * z))) * np.sqrt(1 + z**2) * z
    assert_mean(draws[:, None] <= quantiles, special.ndtr(z))


def test_households_follow_their_likelihood():
    model, design = la.models.household(), np.tile([4, 0], (20_000, 1))
    data = model.simulate({"q_c": 0.8, "q_h": 0.6}, rng=0, observed=design)
    at = np.array([0.8]), np.array([0.6])
    chances = [np.exp(household_log_likelihood(np.array([[4, j]]), *at)).item() for j in range(5)]
    assert chances[:2] == pytest.approx([0.8**4, 4 * 0.2 * (0.8 * 0.6) ** 3])
    assert stats.chisquare(np.bincount(data[:, 1]), 20_000 * np.array(chances)).pvalue > LEVEL


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("bernoulli", [0, 2], "0 or 1"),
        ("poisson", [1.5], "counts"),
        ("household", [[1, 2]], "more"),
    ],
)
def test_impossible_data_are_refused(name, data, message):
    with pytest.raises(la.InputError, match=message):
        la.infer(getattr(la.models, name)(), data)
