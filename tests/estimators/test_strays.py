"""A few stray simulations or particles, and a far worse estimator, must not decide a result."""

from dataclasses import replace

import numpy as np
import pytest

from lookalike.estimators.error import marginal_errors
from lookalike.estimators.factorised.correction import godambe_factor
from lookalike.estimators.factorised.surrogate import Surrogate
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.validation import Validation
from lookalike.numerics.extremeness import z_scores
from lookalike.numerics.mixtures import GaussianMixture
from lookalike.numerics.smc import Particles
from lookalike.numerics.spline import Spline
from tests.estimators.test_nothing_from_noise import Exact, normal_prior

ROWS = 40


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_a_few_wild_scores_leave_the_godambe_factor_as_it_is(correlation):
    """For n rows whose scores have the correlation r, it is 1 + (n - 1) r."""
    rng = np.random.default_rng(0)
    shared, own = rng.normal(size=(3000, 1, 1)), rng.normal(size=(3000, ROWS, 1))
    scores = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    scores[:3] += 300
    sums, squares = scores.sum(axis=1), scores.swapaxes(1, 2) @ scores
    factor = godambe_factor(rng.normal(size=(3000, 1)), sums, squares, np.ones(3000))
    assert factor == pytest.approx(1 + (ROWS - 1) * correlation, rel=0.12)


@pytest.mark.parametrize("shift", [0.1, 0.5])
def test_the_error_is_a_perturbations_shift_whatever_it_does_at_a_few_particles(shift):
    z = np.sort(np.random.default_rng(0).normal(size=(4000, 1)), axis=0)
    perturbation = shift * z.T
    perturbation[0, :3] = 50
    error = marginal_errors(normal_prior(1), Particles.even(z), perturbation)
    assert error == pytest.approx(shift, rel=0.15)


def test_an_estimator_that_is_far_worse_is_not_pooled():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 10))
    fits = {name: Exact(z, sd, rng) for name, sd in {"a": 0.8, "b": 0.8, "blunt": 2}.items()}
    validation = Validation.on(fits, np.arange(400), z, z, rng)
    assert validation.contenders() == ["a", "b"]


def test_a_gross_outlier_is_the_most_extreme_of_many_statistics_with_few_simulations():
    values = np.random.default_rng(0).normal(size=(60, 500))
    values[0, 0] = 20
    assert np.abs(z_scores(values)[0]).argmax() == 0


def test_a_false_peak_of_the_spline_gets_nodes_and_a_true_spline_none():
    rng, coordinates = np.random.default_rng(0), Coordinates(normal_prior(2))

    def exact(z):
        return -500 - 2 * (z**2).sum(axis=1)[None]

    def with_peak(z):
        return np.where(z[:, 0] < 2.5, exact(z), -500)

    true = Surrogate.of(exact, coordinates, GaussianMixture.standard(2), 150, rng)
    assert true.without_false_peaks(exact, rng) is true
    c = np.vstack([true.c[true.c[:, 0] < 1.5], [[3.0, 0]]])
    bent = replace(true, spline=Spline.through(c, with_peak(c), true.spline.metric))
    peak = np.array([[3.0, 0]])
    assert bent(peak).item() > -1
    assert bent.without_false_peaks(exact, rng)(peak).item() == pytest.approx(-18, abs=1)
