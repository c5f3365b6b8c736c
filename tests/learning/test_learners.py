"""One suite for every learner, and the parts that judge them, on a linear-Gaussian model."""

import numpy as np
import pytest
from scipy import stats

from lookalike.learning.archive import Archive
from lookalike.learning.blend import Blend, cover
from lookalike.learning.error import Ruler, split_half_error
from lookalike.learning.likelihood.compressed import CompressedRegression
from lookalike.learning.likelihood.learner import Likelihood
from lookalike.learning.likelihood.reduction import summaries
from lookalike.learning.likelihood.screening import informative_columns
from lookalike.learning.proposal import KernelProposal
from lookalike.learning.referee import judge
from lookalike.learning.regression.learner import Regression
from lookalike.learning.sampling.smc import Particles, temper
from lookalike.model.prior import Prior
from lookalike.model.space import Space
from lookalike.support.arrays import weighted_moments
from tests.harness import Z, assert_mean

COUNT, NOISE, OBSERVED = 4000, 0.5, np.array([0.5, -0.5])
PRIOR = Space(Prior({"a": stats.norm(), "b": stats.norm()}), ())
VARIANCE = 1 / (1 + NOISE**-2)


@pytest.fixture(scope="module")
def archive():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(COUNT, 2))
    values = rng.normal(scores, NOISE) - OBSERVED
    return Archive.empty(2, 2, OBSERVED).extended(
        KernelProposal.prior(2), 1, scores, np.hstack([values, values])
    )


class Exact:
    """The true likelihood, as if the noise were so many times as large, and shifted at the data."""

    def __init__(self, archive, factor=1.0, shift=0.0):
        self.archive, self.sd, self.shift = archive, factor * NOISE, shift

    def held_out_log_likelihoods(self, fold, simulations, contrasts):
        data = np.vstack([self.archive.values[simulations], np.full(2, self.shift)]) + OBSERVED
        own = self.archive.scores[np.append(simulations, 0)]
        gaps = np.concatenate([(data - own)[:, None], data[:, None] - contrasts], axis=1)
        return -(gaps**2).sum(axis=2) / (2 * self.sd**2)


@pytest.mark.parametrize("learner", [Regression, Likelihood, CompressedRegression])
def test_a_learner(learner, archive):
    rng = np.random.default_rng(0)
    fit = learner(PRIOR).fit(archive, rng, final=True)
    blend = Blend([(1, fit)])
    # The regression accepts a quarter of the simulations, and particles are at least 400 effective.
    error = np.sqrt(4 / COUNT + 1 / 400)
    for particles in (
        fit.particles,
        temper(cover(fit.particles, rng), blend.log_posterior, 2000, rng),
    ):
        mean, covariance = weighted_moments(particles.points, particles.weights)
        assert np.abs(mean - OBSERVED * VARIANCE / NOISE**2).max() < Z * error * VARIANCE**0.5
        assert np.abs(covariance / VARIANCE - np.eye(2)).max() < Z * error * 2**0.5

    spread = fit.propose(rng).sample(4000, rng).var(axis=0)
    assert ((spread > VARIANCE) & (spread < 1)).all()
    assert np.isfinite(
        fit.refit(archive.subset(slice(0, None, 2)), rng).log_likelihood(archive.scores)
    ).all()
    near = np.argsort((archive.values**2).sum(axis=1))[: COUNT // 4]
    excess, noise = judge({"it": fit, "exact": Exact(archive)}, near, archive.scores, rng).excess(
        "it", "exact"
    )
    assert abs(excess) < Z * noise + 10 / len(near)  # Each fitted number costs half a nat in all.


def test_the_referee_prefers_the_truth_and_sees_discord(archive):
    def ruling(**flaws):
        fits = {"flawed": Exact(archive, **flaws), "exact": Exact(archive, 1.02)}
        return judge(fits, np.arange(COUNT), archive.scores, np.random.default_rng(0))

    for factor in (0.5, 2):
        excess, noise = ruling(factor=factor).excess("flawed", "exact")
        assert excess > Z * noise
        assert ruling(factor=factor).discord("flawed", "exact") < 1
    assert ruling(factor=0.5).blend("flawed", "exact", 2, 0.5) == {"exact": 1}
    assert ruling(shift=0.5).discord("flawed", "exact") > 10


def test_halves_estimate_the_error_of_a_mean():
    rng, quantiles = np.random.default_rng(0), stats.norm.ppf((np.arange(200)[:, None] + 0.5) / 200)
    ruler, ratios = Ruler(Space(Prior({"a": stats.norm()}), ()), Particles.even(quantiles)), []
    for _ in range(150):
        scores = rng.normal(size=(100, 1))
        archive = Archive.empty(1, 1, np.empty(0)).extended(
            KernelProposal.prior(1), 1, scores, scores
        )
        error = split_half_error(
            lambda half: Particles.even(quantiles + half.scores.mean()), archive, ruler, rng
        )
        ratios.append(error[0] / (0.1 * np.sqrt(2 / np.pi)))
    assert_mean(ratios, 1)


def test_screening_keeps_columns_that_matter_only_together():
    rng = np.random.default_rng(0)
    c, values = rng.uniform(-1, 1, (1000, 2)), rng.standard_t(2, (1000, 60))
    values[:, :6] = rng.normal(size=(1000, 6))
    values[:, 0] += c[:, 0]  # Its level.
    values[:, 1] *= np.abs(c[:, 1])  # Its spread.
    values[:, 2] = (
        c[:, 1] * values[:, 3] + np.sqrt(1 - c[:, 1] ** 2) * values[:, 2]
    )  # A correlation.
    values[:, 4] += c[:, 1] + values[:, 5]  # The next column is part of this one's noise.
    kept = informative_columns(values, c)
    assert kept[:6].all()
    assert kept[6:].sum() <= stats.poisson(0.1).isf(1e-4)


def test_a_summary_is_a_function_of_the_data_alone():
    """Tied data must get tied summaries, or a network would read the parameters from the rest."""
    rng = np.random.default_rng(0)
    c = rng.normal(size=(800, 1))
    counts, folds = np.append(rng.binomial(10, stats.norm.cdf(c[:, 0])), 5), np.arange(800) % 8
    found = summaries((counts[:, None] / 5 - 1) ** np.arange(1, 4), c, np.empty((801, 0)), folds)
    assert found.shape == (801, 1)
    assert np.ptp(found[:-1][(counts[:-1] == 5) & (folds == 0)]) < 1e-12
