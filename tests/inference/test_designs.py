"""Data sets whose covariates differ: `train(designs=)`, its warnings, and `infer_groups`."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special, stats

import lookalike as la
from tests.harness import QUIET, ROUGH, assert_follows, assert_identical, sample_cdf

UNSERVED = "unlike those that the estimator was trained on"


def choose(rng, bias, gain, observed):
    chances = special.expit(bias + gain * observed["stimulus"].to_numpy())
    return observed.assign(choice=rng.random(len(observed)) < chances)


CHOICES = la.Model(choose, {"bias": (-2, 2), "gain": (0, 3)})


def subject(levels, seed=0):
    design = pd.DataFrame({"stimulus": np.resize(levels, 30)})
    return choose(np.random.default_rng(seed), 0.4, 1.2, design)


@pytest.mark.slow
def test_an_estimator_warns_between_its_levels_and_beyond_them():
    estimator = la.train(CHOICES, subject([-2.0, 2]), simulations=2000, **QUIET)
    assert not estimator.infer(subject([2.0, -2, -2], 1), rng=0).warnings
    for levels in ([-1.0, 1], [-2.0, 0, 2], [-4.0, 4]):
        with pytest.warns(la.InferenceWarning, match=f"values of 'stimulus' {UNSERVED}"):
            estimator.infer(subject(levels), rng=0)


@pytest.mark.slow
def test_designs_are_served_also_when_saved_and_resumed(tmp_path):
    like, observed = subject([-2.0, 2]), subject([-1.0, 1])
    options = {"simulations": 4000, "checkpoint": tmp_path / "run", **QUIET}
    estimator = la.train(CHOICES, like, designs=[observed], **options)
    posterior = estimator.infer(observed, rng=0)
    grid = CHOICES.sample_prior(40_000, rng=0)
    logits = grid.to_numpy() @ [np.ones(30), observed["stimulus"]]
    weights = special.softmax(
        special.log_expit(logits * (2 * observed["choice"].to_numpy() - 1)).sum(1)
    )
    for name in grid:
        assert_follows(posterior, name, sample_cdf(grid[name].to_numpy(), weights), ROUGH)
    estimator.save(tmp_path / "estimator.nc")
    loaded = la.load(tmp_path / "estimator.nc", model=CHOICES)
    assert_identical(posterior, loaded.infer(observed, rng=0))
    with pytest.raises(la.InputError, match="observed designs"):
        la.train(CHOICES, like, designs=[subject([0.0, 1])], **options)


@pytest.mark.slow
def test_a_checkpoint_that_began_with_one_design_goes_on_with_it(tmp_path, caplog):
    like, other = subject([-2.0, 2]), subject([-1.0, 1])
    options = {"simulations": 500, "checkpoint": tmp_path / "run", **QUIET}
    la.train(CHOICES, like, **options)
    estimator = la.train(CHOICES, like, designs=[other], **options)
    assert "a run with one design" in caplog.text
    with pytest.warns(la.InferenceWarning, match=UNSERVED):
        estimator.infer(other, rng=0)


FORMS = {
    "column": (lambda dose, y: pd.DataFrame({"dose": dose, "y": y}), lambda d: d["dose"].iloc[0]),
    "label": (
        lambda dose, y: pd.DataFrame({"dose": "abc"[dose - 1], "y": y}),
        lambda data: "abc".index(data["dose"].iloc[0]) + 1,
    ),
    "single value": (lambda dose, y: {"dose": dose, "y": y}, lambda data: data["dose"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_covariate_that_is_constant_within_each_subject(form):
    pack, dose_of = FORMS[form]

    def respond(rng, slope, observed):
        dose = int(dose_of(observed))
        return pack(dose, rng.normal(slope * dose, 1, 20))

    rng = np.random.default_rng(0)
    like, *others = (pack(dose, rng.normal(0.5 * dose, 1, 20)) for dose in (1, 2, 3))
    model = la.Model(respond, {"slope": (-2, 2)})
    estimator = la.train(model, like, designs=others, simulations=4000, **QUIET)
    for dose, observed in enumerate([like, *others], 1):
        exact = stats.norm(np.mean(observed["y"]) / dose, 20**-0.5 / dose)
        assert_follows(estimator.infer(observed, rng=0), "slope", exact.cdf, ROUGH)
    with pytest.warns(la.InferenceWarning, match=UNSERVED):
        la.train(model, like, simulations=500, **QUIET).infer(others[0], rng=0)


@pytest.mark.slow
def test_an_estimator_that_keeps_its_runs_fits_a_data_set_from_those_of_its_design(tmp_path):
    def respond(rng, mu, observed):
        doses = observed[:, 0]
        return np.column_stack([doses, rng.normal(mu * doses[0] + rng.normal(), 1, len(doses))])

    rng, model = np.random.default_rng(0), la.Model(respond, {"mu": (-5, 5)})
    like, observed = (respond(rng, 1, np.full((20, 1), dose)) for dose in (1.0, 3.0))
    estimator = la.train(model, like, designs=[observed], simulations=4000, **QUIET)
    assert "a fit to each data set" in repr(estimator)
    estimator.save(tmp_path / "estimator.nc")
    estimator = la.load(tmp_path / "estimator.nc", model=model)
    exact = stats.norm(observed[:, 1].mean() / 3, np.sqrt(1.05) / 3)
    assert_follows(estimator.infer(observed, rng=0), "mu", exact.cdf, ROUGH)


def test_designs_that_cannot_be_used_are_named():
    like = subject([-2.0, 2])
    with pytest.raises(la.InputError, match="designs must be a list"):
        la.train(CHOICES, like, designs=like, **QUIET)
    with pytest.raises(la.InputError, match="The design 'odd' is not laid out"):
        la.train(CHOICES, like, designs={"odd": like.assign(extra=1)}, **QUIET)


@pytest.mark.slow
def test_a_shared_effect_that_trades_off_against_each_groups_own_level():
    def respond(rng, level, patient, condition, observed):
        means = level + patient * observed[:, 0] + condition * observed[:, 1]
        return np.column_stack([observed[:, :2], rng.normal(means, 0.5)])

    normal, rng = stats.norm(0, 1), np.random.default_rng(0)
    prior = {"mu": normal, "patient": normal, "condition": normal}
    model = la.Model(respond, prior | {"level": lambda mu: stats.norm(mu, 1)})
    designs = [np.column_stack([np.full(40, at % 2), np.arange(40) % 2]) for at in range(16)]
    groups = [respond(rng, rng.normal(), 0.8, 0.3, design) for design in designs]
    posterior = la.infer_groups(model, groups, shared=list(prior), simulations=4000, **QUIET)
    table = np.vstack(groups)
    x, same = np.column_stack([np.ones(640), table[:, :2]]), np.kron(np.eye(16), np.ones((40, 40)))
    weighted = np.linalg.solve(same + 0.25 * np.eye(640), x)
    covariance = np.linalg.inv(x.T @ weighted + np.eye(3))
    means, sds = covariance @ weighted.T @ table[:, 2], np.sqrt(np.diag(covariance))
    for name, mean, sd in zip(prior, means, sds, strict=True):
        assert_follows(posterior, name, stats.norm(mean, sd).cdf, ROUGH)


@pytest.mark.slow
def test_a_vectorised_simulator_after_a_table_of_runs():
    def respond(rng, slope, observed):
        doses = np.tile(observed[:, 0], (len(slope), 1))
        return np.stack([doses, rng.normal(slope[:, None] * doses)], axis=2)

    model, rng = la.Model(respond, {"slope": (-2, 2)}, vectorized=True), np.random.default_rng(0)
    like, other, unseen = (respond(rng, np.ones(1), np.full((10, 1), d))[0] for d in (1.0, 3, 2))
    runs = la.run_simulations(model, 100, observed=like, **QUIET)
    estimator = la.train(model, like, start=runs, designs=[other], simulations=4000, **QUIET)
    exact = stats.norm(other[:, 1].mean() / 3, 10**-0.5 / 3)
    assert_follows(estimator.infer(other, rng=0), "slope", exact.cdf, ROUGH)
    with pytest.warns(la.InferenceWarning, match=UNSERVED):
        estimator.infer(unseen, rng=0)


def with_hidden(rng, mu, size):
    return pd.DataFrame({"hidden": np.full(size, mu), "y": rng.normal(mu, 1, size)})


def test_training_ignores_what_only_the_simulations_have(tmp_path, caplog):
    model = la.Model(with_hidden, {"mu": (-3, 3)})
    observed = with_hidden(np.random.default_rng(0), 1, 20)[["y"]]
    runs = la.run_simulations(model, 500, observed=observed, **QUIET)
    la.train(model, observed, start=runs, simulations=200, **QUIET).save(tmp_path / "saved")
    posterior = la.load(tmp_path / "saved", model=model).infer(observed, rng=0)
    assert "also have 'hidden'" in caplog.text
    assert_follows(posterior, "mu", stats.norm(observed["y"].mean(), 20**-0.5).cdf, ROUGH)


@pytest.mark.slow
def test_groups_with_a_dose_beside_their_rows_and_a_hidden_key():
    def respond(rng, slope, observed):
        dose = observed["dose"]
        return {"dose": dose, "y": rng.normal(slope * dose, 1, len(observed["y"])), "truth": slope}

    rng, designs = np.random.default_rng(0), ((1.0, 12), (2.0, 20), (3.0, 6))
    groups = [{"dose": dose, "y": rng.normal(dose / 2, 1, size)} for dose, size in designs]
    model = la.Model(respond, {"slope": (-2, 2)})
    posterior = la.infer_groups(model, groups, shared=["slope"], simulations=3000, **QUIET)
    precision = sum(dose**2 * size for dose, size in designs)
    mean = sum(group["dose"] * group["y"].sum() for group in groups) / precision
    assert_follows(posterior, "slope", stats.norm(mean, precision**-0.5).cdf, ROUGH)


@pytest.mark.slow
def test_a_network_is_fitted_from_the_runs_of_its_own_size():
    def ties(rng, p, observed):
        upper = np.triu(rng.random(observed.shape) < p, 1)
        return sparse.csr_array(upper | upper.T, dtype=float)

    rng, model = np.random.default_rng(0), la.Model(ties, {"p": (0, 1)})
    like, *others = (ties(rng, 0.3, np.empty((size, size))) for size in (15, 30, 45))
    estimator = la.train(model, like, designs=others, simulations=1800, **QUIET)
    edges = others[-1].sum() / 2
    posterior = estimator.infer(others[-1], rng=0)
    assert_follows(posterior, "p", stats.beta(1 + edges, 1 + 990 - edges).cdf, ROUGH)
