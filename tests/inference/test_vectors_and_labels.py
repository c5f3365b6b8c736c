"""Parameters that are vectors or labels, wherever a parameter goes."""

import pickle
import sys

import numpy as np
import pytest
from scipy import special, stats

import lookalike as la
from benchmarks.comparisons import PROBLEMS
from lookalike.model import prior_of
from tests.harness import QUIET, ROUGH, Z, assert_follows

COUNTS = [12, 30, 8]
SHARES = la.Model(lambda rng, p: rng.multinomial(50, p), {"p": stats.dirichlet([1, 1, 1])})
COVARIANCE = [[1, 0.8], [0.8, 2]]


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (la.Vector((0, 2), 2), stats.uniform(0, 2)),
        (la.Vector(stats.poisson(3), 2), stats.poisson(3)),
        (la.Vector(lambda m: stats.norm(m, 1), 2), stats.norm(0, 2**0.5)),
        (lambda m: stats.norm(m[:, None], [5, 1]), stats.norm(0, 2**0.5)),
        (stats.norm([0, 3], [1, 2]), stats.norm(3, 2)),
        (stats.Normal(mu=[0, 3], sigma=2), stats.norm(3, 2)),
        (([0, 1], [1, 3]), stats.uniform(1, 2)),
        (stats.multivariate_normal([0, 3], COVARIANCE), stats.norm(3, 2**0.5)),
        (stats.dirichlet([1, 2, 0.5]), stats.beta(2, 1.5)),
    ],
)
def test_a_vector_prior_has_its_law_and_its_map_from_normal_space_inverts(prior, law):
    model = la.Model(lambda rng, m, v: v, {"m": stats.norm(), "v": prior})
    draws, joint, rng = model.sample_prior(4000, rng=0), prior_of(model), np.random.default_rng(0)
    levels = law.ppf([0.1, 0.5, 0.9])
    assert (draws["v[1]"].to_numpy()[:, None] <= levels).mean(axis=0) == pytest.approx(
        law.cdf(levels), abs=Z * 0.5 / 4000**0.5
    )
    points = draws.to_numpy(float)
    assert joint.from_normal(joint.to_normal(points, rng))[0] == pytest.approx(points, abs=1e-6)
    assert np.isfinite(joint.log_density(points)).all()
    assert np.array_equal(model.simulate(draws.iloc[0]), points[0, 1:])


@pytest.mark.slow
def test_dirichlet_shares_in_every_sampler_and_file(tmp_path):
    posterior = la.infer(SHARES, COUNTS, simulations=1000, **QUIET)
    by_distance = la.distance_abc(
        SHARES,
        np.array(COUNTS),
        lambda a, b: abs(a - b).sum(),
        particles=200,
        thresholds=[30, 10, 0],
        **QUIET,
    )
    for at, alpha in enumerate([13, 31, 9]):
        for each in (posterior, by_distance):
            assert_follows(each, f"p[{at}]", stats.beta(alpha, 53 - alpha).cdf, ROUGH)
    assert posterior.sample(20_000, rng=0).sum(axis=1).to_numpy() == pytest.approx(1)
    posterior.save(tmp_path / "saved")
    assert np.array_equal(la.load(tmp_path / "saved")["p"], posterior["p"])
    assert posterior.to_arviz()["posterior"]["p"].shape == (1, 10_000, 3)
    assert np.sum(posterior.predict(3, rng=0), axis=1).tolist() == [50] * 3


@pytest.mark.slow
def test_a_hierarchy_with_a_forest_plot(tmp_path):
    priors = {"mu": stats.norm(0, 2), "theta": la.Vector(lambda mu: stats.norm(mu, 1), 5)}
    model, y = (
        la.Model(lambda rng, theta: rng.normal(theta), priors, vectorized=True),
        np.arange(5.0),
    )
    posterior = la.infer(model, y, simulations=1000, **QUIET)
    assert_follows(posterior, "mu", stats.norm(y.sum() / 2 / 2.75, 2.75**-0.5).cdf)
    assert len(posterior.plot().axes) == 2
    assert len(posterior.plot("forest").axes[0].get_yticks()) == 6
    posterior.report(tmp_path / "page.html", check=False)
    assert "theta[4]" in (tmp_path / "page.html").read_text()


def family(rng, kind, rate, size):
    if kind in ("lognormal", 1):
        return rng.lognormal(stats.norm.ppf(-np.expm1(-rate)), 1, size)
    return rng.gamma(2 if kind in ("gamma", 2) else 1, 1 / rate, size)


@pytest.mark.slow
@pytest.mark.parametrize(
    "prior", [la.Choice(["gamma", "lognormal", "exponential"]), stats.randint(0, 3)]
)
def test_labels_get_their_exact_probabilities(prior, tmp_path):
    observed = PROBLEMS["three-families"].observed(3)
    exact = special.softmax(PROBLEMS["three-families"].log_evidences(observed))
    posterior = la.infer(
        la.Model(family, {"kind": prior, "rate": stats.expon()}),
        observed,
        simulations=1000,
        **QUIET,
    )
    labels = ["exponential", "gamma", "lognormal"] if isinstance(prior, la.Choice) else [0, 2, 1]
    shares = [(posterior["kind"] == label).mean() for label in labels]
    assert shares == pytest.approx(exact, abs=Z * 0.5 / 300**0.5)
    if isinstance(prior, la.Choice):
        assert posterior.summary()["mean"]["kind = gamma"] == pytest.approx(shares[1])
        posterior.save(tmp_path / "saved")
        for copy in (la.load(tmp_path / "saved"), pickle.loads(pickle.dumps(posterior))):
            assert copy.particles.equals(posterior.particles)
        posterior.report(tmp_path / "page.html", check=False)
        assert "probability of kind" in posterior.plot().axes[0].get_xlabel()


def test_the_order_of_labels_changes_no_draw(observed):
    def fit(labels, probabilities):
        priors = {"shift": la.Choice(labels, probabilities), "mu": (0, 1)}
        model = la.Model(
            lambda rng, shift, mu: rng.normal(shift(mu), 1, 50),
            priors,
            constraint=lambda shift, mu: (shift != np.exp) | (mu < 0.5),
        )
        return la.distance_abc(
            model,
            observed,
            lambda a, b: abs(a.mean() - b.mean()),
            particles=100,
            generations=2,
            **QUIET,
        )

    first, second = (
        fit([np.sin, np.exp, np.sqrt], [0.2, 0.3, 0.5]),
        fit([np.sqrt, np.sin, np.exp], [0.5, 0.2, 0.3]),
    )
    assert np.array_equal(first["shift"], second["shift"])
    assert first["mu"][first["shift"] == "exp"].max() < 0.5


def test_an_estimate_of_a_vector():
    model = la.Model(
        lambda rng, mean, size: rng.normal(mean, 1, (size, 2)), {"mean": la.Vector((-5, 5), 2)}
    )
    observed = model.simulate({"mean": [1, -2]}, rng=0, size=400)
    result = la.estimate(model, observed, classifier="lda", max_simulations=1500, **QUIET)
    assert result.parameters["mean"] == pytest.approx([1, -2], abs=2 * Z / 20)
    assert "mean[1]" in str(result)


def test_a_program_gets_a_vector_and_a_label():
    code = "import sys; print(*sys.argv[1].split(','), sys.argv[2], len(sys.argv[3]))"
    program = la.Program([sys.executable, "-c", code, "{v:.1f}", "{v[1]}", "{kind}"])
    model = la.Model(program, {"v": la.Vector((0, 9), 2), "kind": la.Choice(["a", "bbb"])})
    assert model.simulate({"v": [1.04, 2], "kind": "bbb"}).tolist() == [1, 2, 2, 3]


@pytest.mark.parametrize(
    ("prior", "constraint", "cause"),
    [
        ((0, 1), lambda a, b: a + b == 1, "dirichlet"),
        ((0, 1), lambda a, b: np.isclose(a + b, 1), "dirichlet"),
        (lambda a: 1 - a, None, "plain numbers.*in the simulator"),
        (stats.norm(np.zeros((2, 2))), None, "Reshape"),
        (la.Vector((0, 1), 3), lambda b: b[0] < b[1], r"theta\[:, 0\]"),
    ],
)
def test_what_cannot_be_a_prior_is_refused_at_once(prior, constraint, cause):
    with pytest.raises(la.InputError, match=cause):
        la.Model(lambda rng, a, b: 0, {"a": (0, 1), "b": prior}, constraint=constraint)
