"""`infer` on posteriors that are far from Gaussian, and what it says of its own error."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lookalike as la
from benchmarks.shapes import PROBLEMS, wide_linear
from benchmarks.tasks import TASKS
from lookalike.estimators.estimate import Estimate
from lookalike.estimators.novelty import never_matched
from lookalike.estimators.selection import Estimators
from lookalike.inference.sequential.doubts import doubts
from lookalike.numerics.smc import Particles
from tests.harness import QUIET, ROUGH, Z, assert_follows, assert_identical, sample_cdf

VECTOR = la.features.vector()
SIMULATIONS = 2500


@pytest.fixture(scope="module")
def moons():
    return la.infer(TASKS["two_moons"].model, [0.0, 0.0], simulations=SIMULATIONS, **QUIET)


def test_two_moons(moons):
    t1, t2 = moons.particles.to_numpy().T
    x, y = np.abs(t1 + t2) / 2**0.5 - 0.25, (t1 - t2) / 2**0.5
    seen = pd.DataFrame({"radius": np.hypot(x, y), "angle": np.arctan2(y, x), "side": t1 + t2 > 0})
    derived = replace(moons, particles=seen)
    assert_follows(derived, "radius", stats.norm(0.1, 0.01).cdf)
    assert_follows(derived, "angle", stats.uniform(-np.pi / 2, np.pi).cdf)
    assert_follows(derived, "side", stats.bernoulli(0.5).cdf)
    assert moons.learners.weight["likelihood"] == 1
    assert moons.learners.loss.idxmin() == "likelihood"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*simulations failed")
@pytest.mark.parametrize("name", ["ridge", "prior-at-odds", "fixed-integer", "failing"])
def test_awkward_posteriors(name):
    problem = PROBLEMS[name](np.random.default_rng(0))
    learner = "likelihood" if name == "failing" else "auto"
    posterior = la.infer(
        problem.model, problem.observed, simulations=4000, learner=learner, **QUIET
    )
    points, weights = problem.exact()
    for parameter, exact in zip(posterior.particles, points.T, strict=True):
        assert_follows(posterior, parameter, sample_cdf(exact, weights))
    if name == "ridge":  # Its marginals hardly show how thick it is.
        level = replace(
            posterior, particles=pd.DataFrame({"level": posterior["a"] + posterior["b"] ** 2})
        )
        assert_follows(level, "level", sample_cdf(points[:, 0] + points[:, 1] ** 2, weights))


@pytest.mark.slow
def test_twenty_parameters_and_hundreds_of_values():
    problem = wide_linear(20, 320)(np.random.default_rng(0))
    # The worst of twenty marginals has to pass, and its error is three times their mean.
    posterior = la.infer(problem.model, problem.observed, simulations=15_000, **QUIET)
    assert posterior.learners.index.tolist() == ["emulator"]
    for name, exact in zip(posterior.particles, problem.exact()[0].T, strict=True):
        assert_follows(posterior, name, sample_cdf(exact), ROUGH)
    estimate, error = np.maximum([posterior.error.mean(), problem.error(posterior)], 0.05)
    assert 0.5 < estimate / error < 2


@pytest.mark.slow
def test_a_dependent_prior_a_constraint_and_a_total_among_the_values():
    def simulate(rng, scale, mu):
        values = rng.normal([mu, np.log(scale)], 0.3)
        return [*values, values.sum(), 7]

    prior = {"scale": stats.lognorm(0.5), "mu": lambda scale: stats.norm(0, scale)}
    model = la.Model(simulate, prior, features=VECTOR, constraint=lambda mu, scale: mu < scale)
    posterior = la.infer(
        model, [1.0, 0.25, 1.25, 7], simulations=SIMULATIONS, learner="likelihood", **QUIET
    )
    draws = model.sample_prior(400_000, rng=0)
    weights = special.softmax(-((draws.mu - 1) ** 2 + (np.log(draws.scale) - 0.25) ** 2) / 0.18)
    for name in draws:
        assert_follows(posterior, name, sample_cdf(draws[name].to_numpy(), np.asarray(weights)))
    assert posterior.sample(30_000, rng=0).eval("mu < scale").all()


def test_a_point_mass_among_continuous_values():
    model = la.Model(
        lambda rng, mu: np.maximum(rng.normal(mu, 1, 2), 0), {"mu": (-3, 3)}, features=VECTOR
    )
    posterior = la.infer(model, [0, 0.8], simulations=SIMULATIONS, learner="likelihood", **QUIET)
    grid = np.linspace(-3, 3, 6001)
    assert_follows(
        posterior, "mu", sample_cdf(grid, stats.norm.cdf(-grid) * stats.norm.pdf(0.8 - grid))
    )


def test_the_error_and_the_draws_are_shown_and_kept(moons, tmp_path):
    moons.save(tmp_path / "moons.nc")
    moons.report(tmp_path / "moons.html", check=False)
    assert ((moons.error > 0) & (moons.error < 0.2)).all()
    for text in (str(moons), (tmp_path / "moons.html").read_text()):
        assert all(part in text for part in (f"{moons.error['t1']:.2f}", "error", "likelihood"))
    for copy in (la.load(tmp_path / "moons.nc"), pickle.loads(pickle.dumps(moons))):
        pd.testing.assert_series_equal(copy.error, moons.error)
        pd.testing.assert_frame_equal(copy.learners, moons.learners)
        for count in (0, 2000, 25_000):
            draws = copy.sample(count, rng=1)
            assert draws.equals(moons.sample(count, rng=1))
            assert len(draws.drop_duplicates()) == count
    assert moons.at_generation(1).error.isna().all()


def test_other_posteriors_resample_and_have_no_error(observed):
    exact = la.models.gaussian_mean().exact_posterior(observed)
    draws, mean, sd = exact.sample(5000, rng=0)["mean"], *exact.summary().iloc[0, :2]
    assert draws.isin(exact.particles["mean"]).all()
    assert abs(draws.mean() - mean) < Z * sd / 5000**0.5
    assert exact.error.isna().all()
    assert exact.learners.empty
    assert "error" not in str(exact)


@pytest.mark.slow
def test_a_target_ends_the_run_or_is_warned_of(model, observed, tmp_path, monkeypatch):
    settings = {"simulations": 50_000, "target_error": 0.1, "checkpoint": tmp_path / "run", **QUIET}
    reached = la.infer(model, observed, **settings)
    assert reached.complete
    assert reached.simulations < 50_000
    assert reached.error.max() < 0.1
    with pytest.warns(la.InferenceWarning, match="not below target_error=0.0001"):
        capped = la.infer(model, observed, simulations=1100, target_error=1e-4, **QUIET)
    assert (capped.complete, capped.simulations) == (True, 1100)
    monkeypatch.setattr(Estimators, "guide", None)
    assert_identical(reached, la.infer(model, observed, **settings))


@pytest.mark.slow
def test_data_that_no_parameter_explains_are_warned_of():
    """Two values that must have one sign, and do not."""
    model = la.Model(
        lambda rng, mu: rng.normal([mu, mu**3 / 4 + mu], 0.3), {"mu": (-3, 3)}, features=VECTOR
    )
    with pytest.warns(la.InferenceWarning, match="outside what was simulated"):
        la.infer(model, [1.5, -1.5], simulations=1000, **QUIET)


@pytest.mark.parametrize(("disagreement", "gap"), [(2, 1), (1, 1), (2, 0.2)])
def test_learners_that_differ_unusually_and_by_much_are_warned_of(
    model, observed, disagreement, gap
):
    posterior = la.infer(model, observed, simulations=1000, learner="regression", **QUIET)
    estimate = Estimate(Particles.even(np.zeros((1, 1))), np.zeros(1), {}, 0, disagreement, gap)
    said = " ".join(filter(None, doubts(estimate, posterior, explained=False)))
    assert ("learners disagree" in said) == (disagreement == 2 and gap == 1)


def test_too_many_parameters_and_bad_settings_are_refused_at_once(model, observed):
    def never(rng, **theta):
        raise ArithmeticError

    large = la.Model(never, {f"t{at}": (0, 1) for at in range(201)})
    with pytest.raises(la.InputError, match='takes 200.*learner="regression"'):
        la.infer(large, observed)
    with pytest.raises(la.SimulationError):
        la.infer(large, observed, learner="regression", **QUIET)
    with pytest.raises(la.InputError, match="Did you mean 'likelihood'"):
        la.infer(model, observed, learner="likelyhood")
    for target in (0, -1, "0.1", np.nan, True):
        with pytest.raises(la.InputError, match="target_error"):
            la.infer(model, observed, target_error=target)


def test_exact_matches_keep_a_hard_edge():
    model = la.Model(lambda rng, n: [rng.binomial(n, 0.9)], {"n": stats.randint(1, 21)})
    posterior, values = la.infer(model, [10], simulations=2000, **QUIET), np.arange(1, 21)
    assert posterior["n"].min() == 10
    assert_follows(posterior, "n", sample_cdf(values, stats.binom.pmf(10, values, 0.9)))


@pytest.mark.filterwarnings("ignore:The posterior has not settled")
@pytest.mark.slow
def test_a_constraint_that_allows_one_draw_in_thousands():
    model = la.Model(
        lambda rng, **at: rng.normal(list(at.values()), 0.2),
        dict.fromkeys("abcdefg", (0, 1)),
        features=VECTOR,
        constraint=lambda **at: (np.diff(list(at.values()), axis=0) > 0).all(axis=0),
    )
    posterior = la.infer(model, np.linspace(0.1, 0.9, 7), simulations=300, **QUIET)
    assert (np.diff(posterior.particles, axis=1) > 0).all()
    assert_follows(
        replace(posterior, particles=1 - posterior.particles),
        "d",
        sample_cdf(posterior["d"]),
        ROUGH,
    )


@pytest.mark.slow
def test_one_observed_row_among_other_counts():
    model = la.Model(lambda rng, rate: rng.normal(size=rng.poisson(rate)), {"rate": stats.expon()})
    posterior = la.infer(model, [0.1], simulations=SIMULATIONS, learner="likelihood", **QUIET)
    assert_follows(posterior, "rate", stats.gamma(2, scale=0.5).cdf)


def test_a_value_that_is_nearly_another_plus_a_parameter():
    def simulate(rng, a, b):
        return rng.normal(a) + np.array([0, rng.normal(b, 3e-4)])

    model = la.Model(simulate, {"a": stats.norm(), "b": stats.norm()}, features=VECTOR)
    posterior = la.infer(model, [0.3, 1.3], simulations=SIMULATIONS, learner="likelihood", **QUIET)
    assert_follows(posterior, "b", stats.norm(1, 3e-4).cdf)


def test_one_rare_count_among_many_is_nothing_new():
    counts = np.random.default_rng(0).poisson(0.002, (300, 250))
    observed = np.eye(250)[np.flatnonzero(~counts.any(axis=0))]
    assert not never_matched(counts - observed[0])
    assert never_matched(counts - observed.sum(axis=0))


@pytest.mark.slow
def test_an_integer_that_the_data_all_but_fix_is_not_left_to_the_regression():
    problem = PROBLEMS["fixed-integer"](np.random.default_rng(1))
    posterior = la.infer(problem.model, problem.observed, simulations=10_000, **QUIET)
    assert "row likelihood" in posterior.learners.index
    assert problem.error(posterior) < 0.05
