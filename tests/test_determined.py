"""What the data determined: contractions, power-scaling, combinations and their notes."""

import numpy as np
import pytest
import xarray as xr
from scipy import linalg, stats

import lookalike as la
from lookalike.results.determined import determined_notes
from lookalike.results.posterior import provenance_of
from tests.exact_draws import by_rejection, posterior_of
from tests.harness import QUIET
from tests.test_as_prior import DECADES, anything, near


def exact(prior, *factors):
    model = la.Model(anything, prior)
    return posterior_of(model, by_rejection(model, lambda x: sum(f(x) for f in factors), 3000))


@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize("seed", range(3))
def test_a_linear_gaussian_model_has_the_exact_contractions_and_directions(seed, correlation):
    rng = np.random.default_rng(seed)
    sds = 10 ** rng.uniform(-2, 2, 5)
    prior = np.outer(sds, sds) * (correlation + (1 - correlation) * np.eye(5))
    slopes = rng.normal(size=(2, 5)) / sds * [[5], [0.7]]
    covariance = np.linalg.inv(np.linalg.inv(prior) + slopes.T @ slopes)
    law = (
        stats.multivariate_normal(cov=prior, allow_singular=True)
        if correlation
        else stats.norm(0, sds)
    )
    mean = covariance @ slopes.T @ [1, 1]
    posterior = posterior_of(
        la.Model(anything, {"x": law}), rng.multivariate_normal(mean, covariance, 10_000)
    )
    contractions = 1 - np.diag(covariance) / sds**2
    assert np.allclose(posterior.sensitivity()["contraction"], contractions, atol=0.05)
    table, (ratios, directions) = posterior.combinations(), linalg.eigh(covariance, prior)
    assert np.allclose(table["contraction"], 1 - ratios, atol=0.05)
    for count in np.flatnonzero(ratios < 0.9) + 1:
        ours = table.iloc[:count, :5].to_numpy(float) * sds
        angles = linalg.subspace_angles(ours.T, directions[:, :count] * sds[:, None])
        assert np.degrees(angles.max()) < 10


def test_power_scaling_is_arviz_s(tmp_path):
    import arviz

    model = la.Model(
        lambda rng, far, idle, sharp: rng.normal([far, sharp], [3, 0.3], (10, 2)),
        {"far": stats.norm(0, 0.7), "idle": stats.lognorm(0.5), "sharp": stats.norm(0, 5)},
    )
    rng, far = np.random.default_rng(0), 1 / (1 / 0.49 + 10 / 9)
    points = np.column_stack(
        [
            rng.normal(far * 30 / 9, far**0.5, 10_000),
            rng.lognormal(0, 0.5, 10_000),
            rng.normal(0, 0.095, 10_000),
        ]
    )
    run = provenance_of(posterior := posterior_of(model, points))
    run.log_prior = sum(
        law.logpdf(x) for law, x in zip(model.prior.values(), points.T, strict=True)
    )
    run.log_likelihood = stats.norm.logpdf(points[:, ::2], [3, 0], [0.9**0.5, 0.095]).sum(axis=1)
    posterior.save(tmp_path / "posterior.nc")
    table = la.load(tmp_path / "posterior.nc").sensitivity()

    def group(**columns):
        return xr.Dataset({name: (("chain", "draw"), x[None]) for name, x in columns.items()})

    groups = {
        "log_prior": group(all=run.log_prior),
        "log_likelihood": group(all=run.log_likelihood),
    }
    groups["posterior"] = group(**dict(zip(model.prior, points.T, strict=True)))
    for component in ("prior", "likelihood"):
        if hasattr(arviz, "psens"):
            theirs = arviz.psens(arviz.InferenceData(**groups), component=component)
        else:
            theirs = arviz.psense(xr.DataTree.from_dict(groups), group=component)
        assert np.allclose(table[component], [theirs[n] for n in table.index], 0.03, 0.002)
    assert table["diagnosis"].tolist() == [
        "potential prior-data conflict",
        "potential strong prior / weak likelihood",
        "✓",
    ]


def test_a_fit_has_the_sensitivity_of_the_exact_posterior():
    model = la.models.gaussian_mean()
    model = model.replace(prior=dict.fromkeys(model.sample_prior(1), stats.norm(0, 0.3)))
    observed = np.random.default_rng(0).normal(0.7, 1, 20)
    fitted = la.infer(model, observed, simulations=1000, **QUIET)
    ours, theirs = (each.sensitivity() for each in (fitted, model.exact_posterior(observed)))
    assert np.allclose(ours.iloc[:, :3], theirs.iloc[:, :3], rtol=0.25)
    assert ours["diagnosis"].equals(theirs["diagnosis"])


def test_what_a_posterior_lacks_is_said(caplog):
    posterior = exact({"a": stats.norm()}, near(lambda a: a, 0.5, 1))
    provenance_of(posterior).prior_quantiles = None
    row = posterior.sensitivity().loc["a"]
    assert row["contraction"] == pytest.approx(0.5, abs=0.05)
    assert row["prior"] > 0.05
    assert np.isnan(row["likelihood"])
    assert row["diagnosis"] == "unknown"
    assert "no values of the likelihood" in caplog.text


NOTES = {
    "product": (
        {"k": DECADES, "speed": DECADES, "idle": stats.cauchy(), "kind": la.Choice(["x", "y"])},
        near(lambda k, speed, *_: k * speed, 1, 0.05),
        [
            "The data leave 'idle' and 'kind' at their priors, or nearly so.",
            "The data determine k * speed far better than 'k' and 'speed' alone.",
        ],
    ),
    "ratio": (
        {"a": (0.2, 5), "b": (0.2, 5)},
        near(lambda a, b: a / b**2, 0.3, 0.01),
        ["The data determine a**0.5 / b far better than 'a' and 'b' alone."],
    ),
    "a sharp product and a rough one": (
        dict.fromkeys("abc", DECADES),
        lambda x: -((np.log(x[:, :2] * x[:, 1:]) / [0.05, 0.6]) ** 2).sum(axis=1) / 2,
        ["The data determine a * b and b * c far better than 'a', 'b' and 'c' alone."],
    ),
    "sum": (
        {"a": (0, 1), "b": (0, 1), "n": stats.poisson(2)},
        near(lambda a, b, _: a + b, 1, 0.03),
        [
            "The data leave 'n' at its prior, or nearly so.",
            "The data determine a + b far better than 'a' and 'b' alone.",
        ],
    ),
    "two sharp modes": ({"a": stats.norm()}, near(np.abs, 1, 0.1), []),
    "a cross": (
        {"a": (-1, 1), "b": (-1, 1)},
        near(lambda a, b: np.abs(a) - np.abs(b), 0, 0.05),
        [],
    ),
    "shares": (
        {"w": stats.dirichlet([1, 1, 1])},
        near(lambda a, b, c: np.hypot(a - 0.3, b - 0.3), 0, 0.1),
        [],
    ),
    "conflict": (
        {"a": stats.norm()},
        near(lambda a: a, -3.5, 0.5),
        ["The prior is at odds with the data, which put 'a' below nearly all of it."],
    ),
}


@pytest.mark.parametrize("name", NOTES)
def test_the_notes(name):
    prior, log_likelihood, notes = NOTES[name]
    posterior = exact(prior, log_likelihood)
    assert determined_notes(posterior) == notes
    assert all(f"Note: {note}" in repr(posterior) for note in notes)
    assert not posterior.warnings


def test_a_rough_fit_does_not_speak_for_the_data():
    posterior = exact({"a": stats.norm(), "b": stats.norm()}, near(lambda a, _: a, 0, 0.1))
    provenance_of(posterior).error = np.array([0.8, 0.1])
    assert determined_notes(posterior) == [
        "This fit leaves 'b' at its prior, or nearly so, but a better fit may learn more."
    ]
