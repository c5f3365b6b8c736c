import tracemalloc

import numpy as np
import pytest
from scipy import stats

import lookalike as la
from benchmarks.accuracy import fits, problem
from lookalike.numerics.kernels import KernelMixture
from tests.harness import CLOSE, QUIET, assert_follows, sample_cdf

LDA = {"classifier": "lda", **QUIET}


def gap_of_sums(x, y):
    return abs(x.sum() - y.sum())


@pytest.fixture(scope="module")
def exact_abc():
    """A sufficient statistic and a threshold of zero make ABC exact."""
    observed = np.repeat([1, 0], [10, 40])
    return la.distance_abc(
        la.models.bernoulli(), observed, gap_of_sums, thresholds=[8, 3, 0], **QUIET
    )


def test_the_sampler_reaches_an_exact_posterior(exact_abc):
    assert_follows(exact_abc, "p", stats.beta(12, 42).cdf, CLOSE)


@pytest.mark.parametrize("wrong", [stats.beta(13.2, 40.8), stats.beta(4, 14), stats.beta(36, 126)])
def test_the_harness_rejects_a_wrong_target(exact_abc, wrong):
    with pytest.raises(AssertionError, match="exact law"):
        assert_follows(exact_abc, "p", wrong.cdf, CLOSE)


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [False, True])
def test_classifier_abc_equals_rejection_at_its_last_threshold(model, observed, vectorized):
    rng = np.random.default_rng(1)
    means = rng.uniform(-1, 3, 20_000)  # Nothing outside this range is ever accepted.
    scores = [
        la.discriminability(observed, rng.normal(m, 1, 50), classifier="lda", rng=rng)
        for m in means
    ]
    accepted = means[np.array(scores) <= 0.5]
    if vectorized:
        model = model.replace(
            simulator=lambda rng, mu, size: rng.normal(mu[:, None], 1, (len(mu), size)),
            vectorized=True,
        )
    posterior = la.classifier_abc(model, observed, thresholds=[0.75, 0.6, 0.5], **LDA)
    assert_follows(posterior, "mu", sample_cdf(accepted))


def test_an_uninformative_simulator_gives_back_the_prior(observed):
    prior = {"a": (0, 1), "b": lambda a: stats.expon(scale=1 + a), "k": stats.binom(4, 0.2)}
    prior |= {"tiny": (0, 1e-13), "huge": stats.norm(1e9, 1e8)}
    model = la.Model(
        lambda rng, size, **_: rng.normal(1, 1, size), prior, constraint=lambda b, k: b < k + 1
    )
    with pytest.warns(
        la.InferenceWarning, match="'a', 'b', 'k', 'tiny', 'huge' is still its prior"
    ):
        posterior = la.classifier_abc(model, observed, particles=4000, generations=3, **LDA)
    draws = model.sample_prior(100_000, rng=1)
    for name in prior:
        assert_follows(posterior, name, sample_cdf(draws[name].to_numpy()))
    for stage in map(posterior.at_generation, (1, 2, 3)):
        assert (stage.particles.b < stage.particles.k + 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gaussian-mean", "bernoulli", "poisson"])
def test_the_papers_cases_are_accurate(name):
    errors, posteriors = zip(*fits(name, 10, la.classifier_abc, classifier="lda"), strict=True)
    exact = [weights @ points for _, (points, weights) in (problem(name, s) for s in range(10))]
    means = [posterior.summary()["mean"].to_numpy() for posterior in posteriors]
    assert np.mean(errors) <= 0.25
    assert np.abs(np.divide(means, exact) - 1).mean() <= 0.05


def test_thresholds(model, observed):
    hybrid = la.classifier_abc(model, observed, particles=200, **LDA).generations.threshold
    assert (hybrid >= 0.75 / (1 + 0.45 * np.log([1, 2, 3, 4, 5])) - 1e-12).all()
    assert hybrid[1] == 0.75
    # With no noise and |mu| ~ U(0, 5), the pilot's 0.1 quantile is 0.5, with sd 0.05.
    direct = model.replace(simulator=lambda rng, mu: mu)
    run = la.distance_abc(direct, 0.0, lambda x, y: abs(y), generations=2, **QUIET)
    assert run.generations.threshold[1] == pytest.approx(0.5, abs=0.2)
    by_loss = la.classifier_abc(
        model, observed, score="log-loss", particles=100, generations=2, **LDA
    )
    assert by_loss.settings["thresholds"] == "quantile"


def test_the_budget_binds_inside_a_generation_and_no_simulation_is_wasted(model, observed):
    calls = []
    counted = model.replace(
        simulator=lambda rng, mu, size: calls.append(0) or rng.normal(mu, 1, size)
    )
    with pytest.warns(la.InferenceWarning, match="stopped early"):
        posterior = la.classifier_abc(counted, observed, particles=200, max_simulations=2000, **LDA)
    assert len(calls) == posterior.simulations == 2000
    assert (posterior.stopped_because, posterior.complete) == ("max_simulations", False)


def test_a_collapse_ends_the_run(model, observed):
    with pytest.warns(la.InferenceWarning, match="collapsed"):
        posterior = la.classifier_abc(model, observed, particles=100, thresholds=[0.7, 0], **LDA)
    assert len(posterior.generations) == 1
    with pytest.raises(la.InputError, match="prior may miss the data"):
        la.classifier_abc(model, observed + 100, **LDA)


def test_non_finite_simulations_are_rejected_and_counted(model, observed):
    holed = model.replace(
        simulator=lambda rng, mu, size: rng.normal(mu if mu < 1 else np.nan, 1, size)
    )
    with pytest.warns(la.InferenceWarning, match="non-finite features"):
        posterior = la.classifier_abc(holed, observed, particles=200, generations=2, **LDA)
    assert posterior["mu"].max() < 1 <= posterior.failures.loc["non-finite features", "mu min"]


def test_varying_row_counts_are_reported(model, observed):
    ragged = model.replace(simulator=lambda rng, mu: rng.normal(mu, 1, rng.integers(60)))
    with pytest.warns(la.InferenceWarning) as caught:
        la.classifier_abc(ragged, observed, particles=100, generations=1, **LDA)
    assert "too few rows" in str(caught[0].message)
    assert "Use infer" in str(caught[1].message)


def test_all_zero_data_and_low_sample_sizes():
    with pytest.warns(la.InferenceWarning, match="effective sample size"):
        posterior = la.classifier_abc(la.models.bernoulli(), np.zeros(50), particles=30, **QUIET)
    assert posterior["p"].max() < stats.beta(2, 52).isf(1e-6)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda x: np.r_[x, np.inf], {}, "infinity at row 50"),
        (lambda x: x[:3], {}, "too few"),
        (lambda x: x[None], {}, "Use infer"),
        (lambda x: np.c_[x, x], {}, "2 columns"),
        (np.array, {"worker": 2}, "Did you mean 'workers'"),
        (np.array, {"thresholds": "fast"}, "thresholds must"),
        (np.array, {"particles": 1}, "at least 3"),
    ],
)
def test_bad_input(model, observed, change, settings, message):
    with pytest.raises(la.InputError, match=message):
        la.classifier_abc(model, change(observed), **settings, **LDA)


def test_the_kernel_density_is_right_and_makes_no_square_matrix():
    rng = np.random.default_rng(0)
    centres, root = rng.normal(size=(3000, 2)), np.array([[1, 0], [0.5, 0.2]])
    mixture = KernelMixture(centres, np.full(3000, 1 / 3000), root)
    tracemalloc.start()
    ours = mixture.log_density(centres)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kernel = stats.multivariate_normal(cov=root @ root.T)
    literal = [np.log(kernel.pdf(point - centres).mean()) for point in centres[:20]]
    assert ours[:20] == pytest.approx(literal, abs=1e-5)
    assert peak < 3000**2
