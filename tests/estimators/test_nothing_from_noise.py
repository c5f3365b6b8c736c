"""Whatever is chosen or fitted from simulations must find nothing in pure noise, and the checks
must report nothing of an exact likelihood."""

import numpy as np
import pytest
from scipy import stats

from lookalike.estimators.archive import Archive
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.emulator.estimator import fit_emulator
from lookalike.estimators.error import marginal_errors
from lookalike.estimators.factorised.estimator import fit_factorised
from lookalike.estimators.interface import FOLDS, MEMBERS
from lookalike.estimators.likelihood.estimator import fit_likelihood
from lookalike.estimators.likelihood.reduction import learned_summaries
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.regression.estimator import fit_regression
from lookalike.estimators.validation import Validation
from lookalike.factors.factorisation import Block
from lookalike.factors.past import NoPast
from lookalike.factors.series import SeriesPast
from lookalike.model.prior import Prior
from lookalike.model.space import Space
from lookalike.numerics.smc import Particles
from tests.harness import LEVEL, Z


def normal_prior(width):
    return Space(Prior({f"p{at}": stats.norm() for at in range(width)}), ())


def explained(summaries, c):
    """n R^2 of all parameters on all summaries, which is chi-squared if they are independent."""
    basis = np.linalg.qr(summaries - summaries.mean(axis=0))[0]
    return ((basis.T @ (c - c.mean(axis=0))) ** 2).sum()


@pytest.mark.parametrize(("width", "informed"), [(2, 0), (2, 1), (8, 0), (8, 1)])
def test_learned_summaries_know_nothing_of_idle_parameters(width, informed):
    rng = np.random.default_rng(0)
    c, x = rng.normal(size=(1000, width)), rng.normal(size=(1000, 100))
    x[:, :12] += informed * c[:, :1] / 2
    summaries = learned_summaries(x, c, np.arange(1000) % FOLDS)
    idle = c[:, informed:]
    # Each pair of folds counts twice in a cross-fitted correlation, which doubles its variance.
    chance = 2 * stats.chi2(summaries.shape[1] * idle.shape[1]).isf(LEVEL)
    assert explained(summaries, idle) < chance
    assert not informed or explained(summaries, c[:, :1]) > 650  # The most is 750.


def noise_archive(form, count, width):
    """Of data that are 100 summaries, a vector of 20 or 200 values, or 10 rows of two columns."""
    rng = np.random.default_rng(0)
    values = {"short vector": 20, "long vector": 200}.get(form, 0)
    kept = Conditionals()
    if form in ("rows", "series"):
        block = Block(1, 10, np.zeros(2, bool), SeriesPast() if form == "series" else NoPast())
        kept = Conditionals((block,), rng.normal(size=20).astype(np.float32))
    observed = rng.normal(size=100 + values)
    reduced = np.hstack(
        [rng.normal(size=(count, len(observed))) - observed, rng.normal(size=(count, 20))]
    )
    archive = Archive.empty(width, 100, observed[100:], kept)
    return archive.extended(Proposal.prior(width), 1, rng.normal(size=(count, width)), reduced)


@pytest.mark.parametrize(
    ("fitter", "form", "width"),
    [
        (fit_regression, "summaries", 2),
        (fit_likelihood, "summaries", 2),
        (fit_likelihood, "summaries", 8),
        (fit_likelihood, "short vector", 8),
        (fit_likelihood, "long vector", 2),
        (fit_likelihood, "long vector", 8),
        (fit_emulator, "short vector", 8),
        (fit_emulator, "long vector", 2),
        (fit_factorised, "rows", 8),
        (fit_factorised, "series", 2),
    ],
)
def test_an_estimator_returns_the_prior_and_does_no_better_than_guessing(fitter, form, width):
    archive, space = noise_archive(form, 800, width), normal_prior(width)
    rng = np.random.default_rng(0)
    if fitter is fit_regression:
        fit = fitter(archive, space, final=True)
    else:
        fit = fitter(archive, Coordinates(space), rng, final=True)
    z, weights = fit.particles.points, fit.particles.weights
    assert np.abs(weights @ z).mean() < 0.15
    assert np.sqrt(weights @ z**2).mean() == pytest.approx(1, abs=0.07)
    validation = Validation.on({"it": fit}, np.arange(800), archive.z, archive.z, rng)
    gains = np.log(validation.points.shape[1]) - validation.losses({"it": 1})
    assert gains.mean() <= Z * gains.std() / np.sqrt(len(gains)) + 1e-9


class Exact:
    """The likelihood of one draw of N(z, sd^2 I) for each simulation, and zero as the data."""

    def __init__(self, z, sd, rng):
        self.z, self.sd, self.data = z, sd, rng.normal(z, sd)

    def held_out_log_likelihoods(self, member, simulations, contrasts):
        data = np.vstack([self.data[simulations], 0 * self.z[:1]])
        own = self.z[np.append(simulations, 0)]
        gaps = np.concatenate([(data - own)[:, None], data[:, None] - contrasts], axis=1)
        return -(gaps**2).sum(axis=2) / (2 * self.sd**2)


@pytest.mark.parametrize(("width", "count", "sd"), [(20, 200, 0.5), (2, 100, 0.1), (5, 1000, 1)])
def test_the_ranks_of_an_exact_likelihood_show_no_error(width, count, sd):
    errors = []
    for rng in np.random.default_rng(0).spawn(10):
        z = rng.normal(size=(count, width))
        validation = Validation.on({"exact": Exact(z, sd, rng)}, np.arange(count), z, z, rng)
        errors.append(validation.miscalibration({"exact": 1}, np.eye(width), rng))
    assert np.mean(errors) < 0.04


def test_members_that_agree_up_to_a_constant_show_no_error():
    particles = Particles.even(np.random.default_rng(0).normal(size=(1000, 3)))
    constants = np.arange(MEMBERS)[:, None] * np.ones(1000)
    assert marginal_errors(normal_prior(3), particles, constants) == pytest.approx(0, abs=0.005)
