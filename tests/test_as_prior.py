"""A posterior as the next study's prior: against the exact posterior of both studies."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import lookalike as la
from lookalike.model import prior_of
from lookalike.model.carried.double_counting import double_counting_warning
from tests.exact_draws import by_rejection, posterior_of
from tests.harness import NEAR, QUIET, assert_follows, sample_cdf


def anything(rng, **parameters):
    return rng.normal(size=3)


def near(function, value, sd):
    return lambda points: -(((function(*points.T) - value) / sd) ** 2) / 2


DECADES = stats.loguniform(0.1, 10)
STUDIES = {
    "product": (
        {"a": DECADES, "b": DECADES},
        near(lambda a, b: a * b, 2, 0.04),
        near(lambda a, b: a, 3, 0.4),
    ),
    "sum, and an idle parameter": (
        {"idle": (0, 1), "a": (0, 1), "b": (0, 1)},
        near(lambda _, a, b: a + b, 0.8, 0.01),
        near(lambda _, a, b: a - b, 0.6, 0.15),
    ),
    "two modes": (
        {"a": (-4, 4), "b": (-4, 4)},
        near(lambda a, b: np.hypot(a**2 - 4, 2 * (b - a)), 0, 0.5),
        near(lambda a, b: b, 0.5, 1.5),
    ),
    "an integer times a rate": (
        {"n": stats.randint(1, 30), "p": (0, 1)},
        near(lambda n, p: n * p, 5, 0.3),
        near(lambda n, p: p, 0.5, 0.1),
    ),
    "a label": (
        {"x": stats.norm(0, 3), "kind": la.Choice(["a", "b", "c"])},
        near(lambda x, kind: x - 3 * kind, -2, 0.3),
        near(lambda x, kind: x, 2, 2),
    ),
    "shares": (
        {"w": stats.dirichlet([1, 1, 1]), "heavy": stats.cauchy()},
        near(lambda a, b, c, _: a + c, 0.7, 0.03),
        near(lambda a, b, c, heavy: np.hypot(c - 0.1, heavy / 20), 0, 0.1),
    ),
}


@pytest.fixture(scope="module")
def carried():
    """Each study's model, and its prior for the next."""
    priors = {}
    for name, (prior, first, _) in STUDIES.items():
        model = la.Model(anything, prior)
        priors[name] = model, posterior_of(model, by_rejection(model, first)).as_prior()
    return priors


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("name", STUDIES)
def test_two_studies_in_turn_are_both_together(name, order, carried):
    (model, prior), (_, first, second) = carried[name], STUDIES[name]
    following = la.Model(anything, dict(list(prior.items())[::order]))
    points = prior_of(model).parameters.points(following.sample_prior(10_000, rng=1))
    in_turn = special.softmax(second(points))
    exact = by_rejection(model, first, 10_000, seed=2)
    together = special.softmax(second(exact))
    for ours, theirs in zip((*points.T, first(points)), (*exact.T, first(exact)), strict=True):
        sd = np.sqrt(np.cov(theirs, aweights=together))
        distance = stats.wasserstein_distance(ours, theirs, in_turn, together)
        assert distance < 0.15 * sd


@pytest.mark.parametrize("name", STUDIES)
def test_the_density_the_draws_and_the_scores_agree(name, carried):
    model, prior = carried[name]
    law, rng = prior_of(la.Model(anything, prior)), np.random.default_rng(0)
    z = 1.3 * rng.standard_normal((500, len(law.names)))
    points, allowed = law.from_normal(z)
    assert allowed.all()
    assert np.isfinite(prior_of(model).log_density(points)).all()
    assert np.allclose(law.from_normal(law.to_normal(points, rng))[0], points, 1e-5, 1e-7)
    # The mean of the density ratio under the first prior is the carried prior's whole mass.
    wide = prior_of(model).sample(40_000, rng)
    ratios = np.exp(law.log_density(wide) - prior_of(model).log_density(wide))
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(wide))


def test_entries_may_be_dropped_replaced_renamed_and_added(carried):
    _, prior = carried["product"]
    whole = la.Model(anything, prior).sample_prior(4000, rng=0)
    assert np.log(whole).corr().loc["a", "b"] < -0.99
    alone = la.Model(anything, {"rate": prior["b"]}).sample_prior(4000, rng=1)
    changed = prior | {"a": (0, 1), "c": lambda b: stats.norm(b, 0.01)}
    replaced = la.Model(anything, changed).sample_prior(4000, rng=2)
    for draws in (alone["rate"], replaced["b"], replaced["c"]):
        assert stats.ks_2samp(draws, whole["b"]).statistic < 0.05
    assert abs(replaced.corr().loc["a", "b"]) < 0.07
    assert la.Model(lambda rng, a: a, prior).simulate({"a": 2.0}) == 2
    with pytest.raises(la.InputError, match="both have the earlier posterior"):
        la.Model(anything, prior | {"c": prior["a"]})


def test_a_loaded_posterior_and_a_pickled_model_give_the_same_prior(tmp_path):
    fixed = {"n": 3, "top": np.inf, "zeros": la.Vector(0.5, 2), "only": la.Choice(["it's"])}
    model = la.Model(anything, {"a": (0, 1), **fixed, "kind": la.Choice(["y", "x"])})
    posterior = posterior_of(model, by_rejection(model, near(np.add, 1, 0.2), 500), np.arange(3.0))
    posterior.save(tmp_path / "first.nc")
    fresh = la.Model(anything, posterior.as_prior())
    loaded = la.Model(anything, la.load(tmp_path / "first.nc").as_prior())
    for other in (loaded, pickle.loads(pickle.dumps(fresh))):
        assert other.sample_prior(50, rng=0).equals(fresh.sample_prior(50, rng=0))
        assert repr(prior_of(other).fixed) == repr(prior_of(model).fixed)
        assert double_counting_warning(prior_of(other).earlier_data, np.arange(3.0))


def test_too_few_particles_are_refused():
    posterior = posterior_of(la.Model(anything, {"a": (0, 1)}), np.full((100, 1), 0.5))
    with pytest.raises(la.InputError, match="too few"):
        posterior.as_prior()


def test_the_same_data_are_warned_of_and_new_ones_are_not():
    model, rng = la.models.gaussian_mean(), np.random.default_rng(0)
    first, second = rng.normal(1, 1, (2, 30))
    following = la.Model(model.simulator, model.exact_posterior(first).as_prior())
    posterior = la.infer(following, second, simulations=1000, learner="regression", **QUIET)
    both = model.exact_posterior(np.r_[first, second])
    (name,) = both.particles
    assert_follows(posterior, name, sample_cdf(both.particles[name].to_numpy(), both.weights))
    third = la.Model(model.simulator, posterior.as_prior())
    for again, words in ((second, "are the same as"), (np.r_[first, 0.5], "begin with")):
        with pytest.warns(la.InferenceWarning, match=f"{words} those .* counted twice"):
            la.infer(third, again, simulations=300, learner="regression", **QUIET)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "first", "second"),
    [
        ({"a": (0.2, 5), "b": (0.2, 5)}, (lambda a, b: a * b, 2, 0.3), (lambda a, b: a, 1.5, 1)),
        ({"a": (-4, 4), "b": (0, 1)}, (lambda a, b: a**2 + b, 4, 1), (lambda a, b: a, 0.5, 6)),
    ],
    ids=["ridge", "two modes"],
)
def test_two_fits_in_turn(prior, first, second):
    noise, factors, following = stats.norm.ppf((np.arange(20) + 0.5) / 20), [], prior
    noise = np.random.default_rng(0).permutation(noise)
    for mean, value, sd in (first, second):
        model = la.Model(lambda rng, a, b, f=mean, sd=sd: rng.normal(f(a, b), sd, 20), following)
        posterior = la.infer(model, value + sd * noise, simulations=3000, **QUIET)
        following = posterior.as_prior()
        factors.append(near(mean, value, sd / np.sqrt(20)))
    exact = by_rejection(la.Model(anything, prior), lambda x: factors[0](x) + factors[1](x))
    for name, draws in zip(prior, exact.T, strict=True):
        assert_follows(posterior, name, sample_cdf(draws), NEAR)
