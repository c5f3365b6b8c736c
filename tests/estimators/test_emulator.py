"""The emulator and its parts, against exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from lookalike.estimators.archive import Archive
from lookalike.estimators.emulator.basis import cross_fitted_basis
from lookalike.estimators.emulator.curves import Curves
from lookalike.estimators.emulator.estimator import fit_emulator
from lookalike.estimators.emulator.inputs import best_logarithms
from lookalike.estimators.emulator.lost_information import excess_widths
from lookalike.estimators.emulator.noise import Whitening
from lookalike.estimators.emulator.residuals import ResidualLaw
from lookalike.estimators.emulator.scales import choose_scales
from lookalike.estimators.emulator.slopes import least_errors
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.pooling import LogarithmicPool
from lookalike.estimators.proposal import Proposal
from lookalike.inference.rounds.proposals import with_replicates
from lookalike.inference.rounds.schedule import Span
from lookalike.model.prior import Prior
from lookalike.model.space import Space
from lookalike.numerics.kernel_regression import Kernel, Smoother
from lookalike.numerics.linearisation import linearised_posterior
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.smc import chain_draws, log_normal
from tests.harness import NEAR, ROUGH


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def one_curve(length):
    return Curves.of(np.zeros(length, int), np.zeros(length, int))


def emulated(simulate, observed, width, count, rng):
    """From one round of the prior N(0, I), on one curve."""
    z = with_replicates(rng.normal(size=(count, width)))
    values = simulate(z) - observed
    archive = replace(Archive.empty(width, 1, observed), curves=np.zeros((2, len(observed)), int))
    archive = archive.extended(Proposal.prior(width), 1, z, np.hstack([values[:, :1], values]))
    space = Space(Prior({f"t{at}": stats.norm() for at in range(width)}), ())
    return fit_emulator(archive, Coordinates(space), rng, final=True)


def test_held_out_residuals_are_those_of_a_fit_without_the_point(rng):
    u, weights = rng.normal(size=(80, 2)), rng.uniform(0.5, 2, 80)
    y = np.sin(u[:, :1]) * u[:, 1:] + rng.normal(0, 0.1, (80, 1))
    kernel = Kernel(np.eye(2) / 2, u[:20] / 2)
    residuals = Smoother(kernel, u, weights).fit(y).residuals
    refits = [Smoother(kernel, u, weights * (np.arange(80) != at)).fit(y) for at in range(80)]
    plain = y[:, 0] - [fit.surface(u[[at]])[0, 0] for at, fit in enumerate(refits)]
    # A refit may choose the next amplitude, so most agree and not all.
    assert np.median(np.abs(plain - residuals[:, 0])) < 1e-3
    assert np.median(np.abs(residuals)) < 0.12  # The noise alone gives 0.07.


def test_scales_suit_the_noise(rng):
    u = rng.normal(size=(400, 1))
    lognormal = np.exp(2 * u + rng.normal(0, 0.2, (400, 10)))
    normal = 1 + 2 * u + rng.normal(0, 0.2, (400, 10))
    x, design = np.hstack([lognormal, normal]), np.linalg.qr(np.hstack([u**0, u]))[0]
    y = choose_scales(x, np.ones(20), np.arange(20) // 10, design, np.ones(400))(x)
    assert np.corrcoef(y[:, 0], np.log(x[:, 0]))[0, 1] > 0.995
    assert np.corrcoef(y[:, 10], x[:, 10])[0, 1] > 0.995


@pytest.mark.parametrize("mean", [0.1, 0.7, 3])
def test_the_scale_of_small_counts_keeps_what_they_say(mean, rng):
    """The count itself is sufficient, so the squared correlation with it is the efficiency."""
    u = rng.normal(size=(400, 1))
    x, design = rng.poisson(mean * np.exp(u / 5), (400, 10)), np.linalg.qr(np.hstack([u**0, u]))[0]
    y = choose_scales(x, x[0], np.zeros(10, int), design, np.ones(400))(x.astype(float))
    assert np.corrcoef(y.ravel(), x.ravel())[0, 1] ** 2 > 0.93


def test_a_product_of_rates_is_logged_and_a_sum_is_not(rng):
    c = rng.uniform(0.1, 3, (300, 4))
    targets = np.column_stack([np.log(c[:, 0] * c[:, 1]), c[:, 2] + c[:, 3]])
    targets += rng.normal(0, 0.05, targets.shape)
    logged = best_logarithms(c, np.ones(4, bool), targets, np.ones(300))
    assert logged.tolist() == [True, True, False, False]


def test_red_noise_is_whitened_and_its_memory_is_estimated_efficiently(rng):
    shocks = rng.normal(size=(600, 400))
    shocks[:, 0] /= 0.6
    y = signal.lfilter([1], [1, -0.8], shocks)
    whitening = Whitening.of(y, y[:, :0], np.full(600, 1 / 600), np.zeros(400), one_curve(400))
    white = whitening(y)
    assert white.std() == pytest.approx(1, abs=0.01)
    assert abs((white[:, 1:] * white[:, :-1]).mean()) < 0.01
    memories = whitening.statistics(white)[:, 1] * whitening.innovation[1:].mean()
    assert memories.std() == pytest.approx(0.6 / 400**0.5, rel=0.12)


def test_a_basis_has_not_seen_the_noise_that_it_scores(rng):
    """In-sample components of this noise have a variance of over ten."""
    white, folds = rng.normal(size=(100, 1000)), np.arange(100) % 4
    curves = Curves.of(np.arange(1000), np.arange(1000))
    basis = cross_fitted_basis(
        white, folds, rng.normal(size=(100, 2)), np.ones(100), 10, curves, rng
    )
    assert basis.scores(white, folds).var() < 1.1
    assert np.median(basis.blurs) > 0.5


@pytest.mark.parametrize(("freedom", "found"), [(6, (3, 6, 12)), (np.inf, (100, 1000))])
def test_the_residuals_law(freedom, found, rng):
    shape = np.diag(np.geomspace(0.01, 100, 8))
    residuals = stats.multivariate_t(np.zeros(8), shape, freedom).rvs(2000, random_state=rng)
    law = ResidualLaw.of(residuals, np.full(2000, 1 / 2000))
    assert law.freedom in found
    assert np.diag(law.scatter) == pytest.approx(np.diag(shape), rel=0.2)


def test_linearisation_and_chains_give_a_linear_models_posterior(rng):
    slopes, observed = rng.normal(size=(12, 5)), rng.normal(size=5)
    covariance = np.linalg.inv(np.eye(12) + slopes @ slopes.T)
    mean, sds = covariance @ slopes @ observed, np.sqrt(np.diag(covariance))
    gaussian = linearised_posterior(
        lambda z: z @ slopes - observed, GaussianMixture.standard(12), rng
    )
    assert gaussian.factors[0] @ gaussian.factors[0].T == pytest.approx(covariance, abs=1e-8)
    assert gaussian.means[0] == pytest.approx(mean, abs=0.01)
    draws = chain_draws(
        gaussian.widened(1.3),
        lambda z: log_normal(z @ slopes - observed) + log_normal(z),
        4000,
        rng,
    )
    assert (np.abs(draws.mean(axis=0) - mean) < 0.1 * sds).all()
    assert draws.std(axis=0) == pytest.approx(sds, rel=0.07)


def test_the_least_error_is_that_of_a_linear_model_and_spares_idle_parameters(rng):
    slopes, errors, floors = rng.normal(0, 1, (5, 30)) * (np.arange(5) < 4)[:, None], [], []
    covariance = np.linalg.inv(np.eye(5) + slopes @ slopes.T)
    for _ in range(12):
        observed = rng.normal(rng.normal(0, 0.5, 5) @ slopes)
        fit = emulated(lambda z: rng.normal(z @ slopes), observed, 5, 120, rng)
        shifts = fit.particles.weights @ fit.particles.points - covariance @ slopes @ observed
        errors.append(np.abs(shifts) / np.sqrt(np.diag(covariance)))
        floors.append(least_errors(fit, fit.particles, rng))
    error, floor = np.mean(errors, axis=0), np.mean(floors, axis=0)
    assert abs(np.log(error[:4].mean() / floor[:4].mean())) < 0.4, (error, floor)
    assert floor[4] < floor[:4].min() / 2


@pytest.mark.parametrize(("width", "count"), [(6, 800), (60, 2000)])
def test_a_linear_models_posterior_with_idle_parameters(width, count, rng):
    slopes = rng.normal(0, 0.3, (width, 80)) * (np.arange(width) < 5)[:, None]
    observed = rng.normal(np.full(width, 0.5) @ slopes)
    fit = emulated(lambda z: rng.normal(z @ slopes), observed, width, count, rng)
    draws = LogarithmicPool([(1.0, fit)]).sample(2000, rng).points
    covariance = np.linalg.inv(np.eye(width) + slopes @ slopes.T)
    sds = np.sqrt(np.diag(covariance))
    assert (np.abs(draws.mean(axis=0) - covariance @ slopes @ observed) / sds)[:6].mean() < 0.25
    assert np.abs(np.log(draws.std(axis=0) / sds)).max() < 0.15


@pytest.mark.parametrize("is_noise", [True, False])
def test_a_lack_of_fit_is_told_from_noise_of_the_process(is_noise, rng):
    """The same scatter is either random, or a function of the parameters too rough to learn."""
    shapes = np.linalg.qr(rng.normal(size=(40, 2)))[0].T

    def simulate(z):
        scatter = rng.uniform(0, 7, z.shape) if is_noise else 1e4 * z
        return rng.normal((100 * z + 20 * np.sin(scatter)) @ shapes)

    fit = emulated(simulate, np.zeros(40), 2, 600, rng)
    widths = excess_widths(fit, fit.particles, rng)
    assert widths.max() < 1.2 if is_noise else widths.min() > 14 / 2


def test_runs_that_blow_up_count_as_failures(rng):
    """They are all those with a negative first parameter, so the posterior is cut off there."""
    slopes = np.vstack([np.zeros(40), rng.normal(size=40)])

    def simulate(z):
        return rng.normal(z @ slopes) * np.where(z[:, :1] < 0, 1e30, 1)

    observed = rng.normal(slopes[1] / 2)
    draws = LogarithmicPool([(1.0, emulated(simulate, observed, 2, 1500, rng))]).sample(2000, rng)
    (first, second), precision = draws.points.T, 1 + slopes[1] @ slopes[1]
    assert first.mean() == pytest.approx(stats.halfnorm.mean(), abs=NEAR * stats.halfnorm.std())
    assert abs(second.mean() - slopes[1] @ observed / precision) * precision**0.5 < ROUGH
    assert abs(np.log(second.std() * precision**0.5)) < NEAR


@pytest.mark.parametrize(("slope", "expected"), [(0.03, False), (1, True)])
def test_the_search_goes_on_while_the_posterior_is_far_from_the_proposal(slope, expected, rng):
    slopes = rng.normal(0, slope, (2, 40))
    fit = emulated(lambda z: rng.normal(z @ slopes), np.zeros(40), 2, 400, rng)
    assert fit.is_searching == expected


def test_a_span_is_cut_only_if_it_may_be():
    span = Span.between([100, 250], divisible=True)[0]
    assert [span.next_size(done, divided=True) for done in (100, 150, 200)] == [50, 50, 50]
    assert span.next_size(150, divided=False) == 100
    assert span._replace(is_divisible=False).next_size(100, divided=True) == 150
