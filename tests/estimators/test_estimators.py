"""One suite for every estimator, and validation, on a linear-Gaussian model."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from lookalike.estimators.archive import Archive
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.emulator.estimator import fit_emulator
from lookalike.estimators.error import marginal_errors
from lookalike.estimators.factorised.estimator import fit_factorised
from lookalike.estimators.factorised.trend import Trend
from lookalike.estimators.interface import FOLDS, MEMBERS
from lookalike.estimators.likelihood.estimator import fit_likelihood
from lookalike.estimators.likelihood.reduction import learned_summaries
from lookalike.estimators.likelihood.screening import informative_columns
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.folds import final_split
from lookalike.estimators.pooling import LogarithmicPool
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.regression.estimator import fit_regression
from lookalike.estimators.validation import Validation
from lookalike.factors.factorisation import Block
from lookalike.model.prior import Prior
from lookalike.model.space import Space
from lookalike.numerics.smc import Particles
from tests.harness import CLOSE, Z, assert_follows

# A data set is ROWS rows of N(z, ROWS * NOISE^2), whose mean is sufficient.
COUNT, ROWS, NOISE, OBSERVED = 4000, 4, 0.5, np.array([0.5, -0.5])
PRIOR = Space(Prior({"a": stats.norm(), "b": stats.norm()}), ())
VARIANCE = 1 / (1 + NOISE**-2)
ESTIMATORS = {
    "regression": lambda archive, rng: fit_regression(archive, PRIOR, final=True),
    "likelihood": lambda archive, rng: fit_likelihood(archive, Coordinates(PRIOR), rng, final=True),
    "emulator": lambda archive, rng: fit_emulator(archive, Coordinates(PRIOR), rng, final=True),
    "factorised": lambda archive, rng: fit_factorised(archive, Coordinates(PRIOR), rng, final=True),
}


@pytest.fixture(scope="module")
def archive():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(COUNT, 2))
    rows = rng.normal(z[:, None], NOISE * ROWS**0.5, (COUNT, ROWS, 2))
    observed, means = OBSERVED + np.linspace(-1, 1, ROWS)[:, None], rows.mean(axis=1) - OBSERVED
    kept = Conditionals((Block(1, ROWS, np.zeros(2, bool)),), observed.ravel().astype(np.float32))
    reduced = np.hstack([means, means, rows.reshape(COUNT, -1)])
    return Archive.empty(2, 2, OBSERVED, kept).extended(Proposal.prior(2), 1, z, reduced)


class Exact:
    """The true likelihood, as if the noise were so many times as large, and shifted at the data."""

    def __init__(self, archive, factor=1.0, shift=0.0):
        self.archive, self.sd, self.shift = archive, factor * NOISE, shift

    def held_out_log_likelihoods(self, member, simulations, contrasts):
        data = np.vstack([self.archive.values[simulations], np.full(2, self.shift)]) + OBSERVED
        own = self.archive.z[np.append(simulations, 0)]
        gaps = np.concatenate([(data - own)[:, None], data[:, None] - contrasts], axis=1)
        return -(gaps**2).sum(axis=2) / (2 * self.sd**2)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator(name, archive):
    rng = np.random.default_rng(0)
    fit = ESTIMATORS[name](archive, rng)
    pooled = LogarithmicPool([(1, fit)]).sample(4000, rng)
    for particles in (fit.particles, pooled):
        posterior = SimpleNamespace(particles=particles.points.T, weights=particles.weights)
        for at, mean in enumerate(OBSERVED * VARIANCE / NOISE**2):
            assert_follows(posterior, at, stats.norm(mean, VARIANCE**0.5).cdf, CLOSE)

    spread = fit.propose(rng).sample(4000, rng).var(axis=0)
    assert ((spread > VARIANCE) & (spread < 1)).all()
    error = marginal_errors(PRIOR, pooled, fit.log_likelihood_errors(pooled.points))
    assert ((error > 0) & (error < CLOSE)).all()
    assert fit.out_of_distribution < 1
    near = np.argsort((archive.values**2).sum(axis=1))[: COUNT // 4]
    near = np.intersect1d(near, getattr(fit, "inside", near))
    validation = Validation.on(
        {"it": fit, "exact": Exact(archive)}, near, archive.z, archive.z, rng
    )
    excess, noise = validation.excess("it", "exact")
    assert abs(excess) < Z * noise + 10 / len(near)  # Each fitted number costs half a nat in all.


def test_no_network_trains_or_stops_on_the_simulations_that_validate_it():
    places = np.arange(3, 200)
    split = final_split(places)
    for member in range(MEMBERS):
        seen = split.training[member] | split.stopping[member]
        assert np.array_equal(~seen, places % FOLDS == member)
        assert not (split.training[member] & split.stopping[member]).any()


def test_validation_prefers_the_truth_and_sees_disagreement(archive):
    def validation(**flaws):
        fits = {"flawed": Exact(archive, **flaws), "exact": Exact(archive, 1.02)}
        return Validation.on(fits, np.arange(COUNT), archive.z, archive.z, np.random.default_rng(0))

    for factor in (0.5, 2):
        excess, noise = validation(factor=factor).excess("flawed", "exact")
        assert excess > Z * noise
        assert validation(factor=factor).disagreement("flawed", "exact") < 1
    assert validation(factor=0.5).weights(["flawed", "exact"], 2) == {"exact": 1}
    assert validation(shift=0.5).disagreement("flawed", "exact") > 10


def test_an_error_in_the_log_likelihood_moves_a_normal_posterior_by_its_slope():
    z = stats.norm.ppf((np.arange(4000)[:, None] + 0.5) / 4000)
    errors = np.outer([0.1, -0.3], z)
    found = marginal_errors(Space(Prior({"a": stats.norm()}), ()), Particles.even(z), errors)
    assert found == pytest.approx(np.sqrt((0.1**2 + 0.3**2) / 2), rel=0.02)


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
    kept = informative_columns(values, c, 30)
    assert kept[:6].all()
    assert kept[6:].sum() <= stats.poisson(0.1).isf(1e-4)


def test_a_summary_is_a_function_of_the_data_alone():
    """Tied data must get tied summaries, or a network would read the parameters from the rest."""
    rng = np.random.default_rng(0)
    c = rng.normal(size=(800, 1))
    counts, folds = np.append(rng.binomial(10, stats.norm.cdf(c[:, 0])), 5), np.arange(801) % 8
    found = learned_summaries((counts[:, None] / 5 - 1) ** np.arange(1, 4), c, folds)
    assert found.shape == (801, 1)
    assert np.ptp(found[:-1][(counts[:-1] == 5) & (folds[:-1] == 0)]) < 1e-12


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_trend_without_inputs_ignores_the_memory_behind_their_empty_array(precision):
    no_inputs = np.lib.stride_tricks.as_strided(np.full(4, np.nan, precision), (3, 0), (0, 0))
    trend, c = Trend(np.array([[1], [2]], precision), 1), np.arange(3, dtype=precision)[:, None]
    assert trend.paired(c, no_inputs).tolist() == [1, 3, 5]
