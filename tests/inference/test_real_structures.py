"""Structures as surveys give them: unlike the model's in ways that its likelihood ignores."""

import numpy as np
import pytest

import lookalike as la
from benchmarks.structures import simulators
from benchmarks.structures.problems import CASES, STUDIES
from tests.harness import NEAR, QUIET, assert_follows, sample_cdf

pytestmark = pytest.mark.slow


def network_with_hubs(rng):
    sociability = rng.lognormal(0, 0.7, 30)
    chances = np.outer(sociability, sociability)
    ties = np.triu(rng.random(chances.shape) < 0.13 * chances / chances.mean(), 1)
    return (ties | ties.T).astype(int)


def spins_with_two_halves(rng):
    left, right = simulators.ising(rng, 0.2, 0.25), simulators.ising(rng, 0.2, -0.15)
    return np.hstack([left[:, :12], right[:, 12:]])


@pytest.mark.parametrize(
    ("name", "survey"), [("network", network_with_hubs), ("ising", spins_with_two_halves)]
)
def test_a_misfit_beside_the_sufficient_statistics_leaves_the_posterior_exact(name, survey):
    case, observed = CASES[name], survey(np.random.default_rng(1))
    posterior = la.infer(case.model, observed, simulations=3000, **QUIET)
    points, weights = case.exact(observed)
    for parameter, column in zip(posterior.particles, points.T, strict=True):
        assert_follows(posterior, parameter, sample_cdf(column, weights), NEAR)


def test_points_that_are_listed_by_cluster_are_still_a_set():
    model = STUDIES["redwood"].model
    observed = model.simulate({"parents": 20, "children": 3.5, "spread": 0.04}, rng=0)
    posterior = la.infer(model, observed, simulations=3000, **QUIET)
    assert posterior.structure == f"{len(observed)} points in the plane"
    assert "the order of the rows says a little more" in str(posterior)
