import numpy as np
import pytest
from scipy import stats

import lookalike as la
from tests.harness import QUIET, Z

LDA = {"classifier": "lda", **QUIET}
# The estimate of a Gaussian mean has a variance of about 5 / n (Figure 3).
ERROR = Z * np.sqrt(5 / 2000)
DATA = np.random.default_rng(0).normal(1, 1, 2000)


@pytest.mark.parametrize("prior", [(-300, 300), stats.norm(-8, 1), stats.cauchy()])
def test_finds_the_mean_from_wide_and_unbounded_priors(model, prior):
    fit = la.estimate(model.replace(prior={"mu": prior}), DATA, **LDA)
    assert fit.parameters["mu"] == pytest.approx(1, abs=ERROR)
    best_accuracy = stats.norm.cdf(abs(fit.parameters["mu"] - DATA.mean()) / 2)
    assert fit.discriminability == pytest.approx(best_accuracy, abs=Z * 0.5 / np.sqrt(4000))


def test_integers_constraints_and_repeats():
    calls = []

    def simulate(rng, k, shift, size):
        calls.append((k, shift))
        return rng.normal([k, shift], 1, (size, 2))

    prior = {"k": stats.randint(-9, 10), "shift": (-5, 5)}
    model = la.Model(simulate, prior, constraint=lambda k, shift: shift < k)
    fit = la.estimate(model, np.c_[DATA + 2, DATA[::-1]], repeats=2, **LDA)
    assert fit.parameters == {"k": 3, "shift": pytest.approx(1, abs=ERROR)}
    assert all(type(k) is int and shift < k for k, shift in calls)
    assert len(calls) == fit.simulations == 2 * len(set(calls))


def test_warnings(model):
    with pytest.warns(la.InferenceWarning) as caught:
        la.estimate(model, DATA + 5, **LDA)
    assert "far above chance" in str(caught[0].message)
    assert "on a bound" in str(caught[1].message)
    with pytest.warns(la.InferenceWarning, match="stopped early"):
        assert la.estimate(model, DATA, max_simulations=90, **LDA).simulations <= 90


def test_errors_inside_the_optimiser_come_out_unchanged(model):
    calls = []

    def simulate(rng, mu, size):
        calls.append(0)
        return rng.normal(mu, 1, (size, 1 + (len(calls) > 100)))

    with pytest.raises(la.InputError, match="columns"):
        la.estimate(model.replace(simulator=simulate), DATA, **LDA)


@pytest.mark.slow
def test_bootstrap_intervals_have_the_estimates_spread(model):
    fit = la.estimate(model, DATA[:200], bootstrap=40, **LDA)
    sd, low, high = fit.intervals.loc["mu"]
    assert low < fit.parameters["mu"] < high
    # No estimate beats the difference of two sample means, and Figure 3's is 5 / n.
    assert np.sqrt(2 / 200) * (1 - Z / np.sqrt(80)) < sd < np.sqrt(5 / 200) * (1 + Z / np.sqrt(80))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_surface_follows_the_bayes_rule_with_common_random_numbers(vectorized):
    def simulate(rng, mu, unused, size):
        return np.asarray(mu)[..., None] + rng.normal(size=size)

    model = la.Model(simulate, {"mu": (0, 1), "unused": 0}, vectorized=vectorized)
    table = la.surface(model, DATA, {"mu": [1, 2, 3], "unused": [0, 1]}, **LDA)
    values = table.discriminability.to_numpy().reshape(3, 2)
    assert np.array_equal(*values.T)
    assert values[:, 0] == pytest.approx(stats.norm.cdf([0, 0.5, 1]), abs=Z * np.sqrt(0.25 / 4000))


def test_surfaces_skip_what_is_not_allowed_and_refuse_huge_grids(model):
    table = la.surface(model.replace(constraint=lambda mu: mu > 0), DATA, {"mu": [-1, 1]}, **LDA)
    assert table.discriminability.isna().tolist() == [True, False]
    with pytest.raises(la.InputError, match="limit is 100,000"):
        la.surface(model, DATA, {"mu": range(10**9)})
