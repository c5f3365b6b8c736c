"""The sampler over groups, with exact likelihoods in place of the networks."""

import inspect

import numpy as np
import pytest
from scipy import special, stats

import lookalike as la
from lookalike.estimators.hierarchy.sweeps import CHAINS, Chains
from lookalike.model.prior import Prior
from lookalike.model.space import Space
from tests.harness import QUIET

GROUPS = 6
# Each parameter is normal about its parent: (parent, sd, shared, weight in the mean of the data).
CHAINS_OF_NORMALS = {
    "shared to shared": {"m0": (None, 1, True, 0), "mu": ("m0", 1, True, 1)},
    "three shared, tightly tied": {
        "a": (None, 1, True, 0),
        "b": ("a", 0.1, True, 0),
        "c": ("b", 0.1, True, 0.1),
    },
    "shared to shared to own": {
        "m0": (None, 1, True, 0),
        "mu": ("m0", 1, True, 0),
        "theta": ("mu", 0.5, False, 1),
    },
    "shared to own to own": {
        "mu": (None, 1, True, 0),
        "level": ("mu", 1, False, 0),
        "theta": ("level", 1, False, 1),
    },
    "taken and untaken by turns": {
        "a": (None, 1, True, 0.5),
        "b": ("a", 1, True, 0),
        "c": ("b", 1, True, 1),
        "d": ("c", 1, True, 0),
    },
    "a parent of shared and own": {
        "m0": (None, 1, True, 0),
        "mu": ("m0", 1, True, 1),
        "theta": ("m0", 0.3, False, 1),
        "idle": ("theta", 1, False, 0),
    },
}


def sweep(prior, shared, taken, log_likelihood):
    """Draws (n, groups, d), for log-likelihoods (chains, groups) of points (chains, groups, d)."""
    rng, owners = np.random.default_rng(0), [each.name for each in prior.parameters.owners]
    start = np.repeat(prior.to_normal(prior.sample(CHAINS, rng), rng)[:, None], GROUPS, axis=1)
    mask, parents = np.isin(owners, shared), np.isin(owners, list(prior.parents))
    chains = Chains(Space(prior, set(owners) - set(taken)), mask, mask & parents, start, rng)
    draws = chains.run(lambda points: np.array([log_likelihood(points)] * 2), 200, 900)
    assert not np.ptp(draws.points[..., mask], axis=2).any()
    last = draws.points[-1].reshape(-1, len(owners))
    scored = prior.from_normal(draws.z[-1].reshape(last.shape).astype(float))[0]
    np.testing.assert_allclose(scored, last, atol=1e-4)
    return draws.points.reshape(-1, GROUPS, len(owners))


def assert_moments(draws, means, sds):
    assert np.abs((draws.mean(axis=0) - means) / sds).max() < 0.35
    assert np.abs(np.log(draws.std(axis=0) / sds)).max() < np.log(1.25)


def normal_about(parent, sd):
    def law(**values):
        return stats.Normal(mu=values[parent], sigma=sd)

    if parent is None:
        return stats.Normal(mu=0, sigma=sd)
    argument = inspect.Parameter(parent, inspect.Parameter.KEYWORD_ONLY)
    law.__signature__ = inspect.Signature([argument])
    return law


def conjugate(chain, means, noise):
    """The means and sds (groups, d), by writing each value as a sum of standard normals."""
    basis, loadings = np.eye(len(chain) * GROUPS).reshape(len(chain), GROUPS, -1), {None: 0}
    for own, (name, (parent, sd, shared, _)) in zip(basis, chain.items(), strict=True):
        loadings[name] = loadings[parent] + sd * (own[[0] * GROUPS] if shared else own)
    design = sum(weight * loadings[name] for name, (*_, weight) in chain.items()) / noise
    covariance = np.linalg.inv(np.eye(design.shape[1]) + design.T @ design)
    values = np.stack([loadings[name] for name in chain], axis=1)
    variances = ((values @ covariance) * values).sum(axis=2)
    return values @ covariance @ design.T @ means / noise, np.sqrt(variances)


@pytest.mark.slow
@pytest.mark.parametrize("chain", CHAINS_OF_NORMALS.values(), ids=CHAINS_OF_NORMALS)
def test_chains_of_normal_priors_get_the_conjugate_posterior(chain):
    prior = Prior({name: normal_about(*row[:2]) for name, row in chain.items()})
    shared, taken = ([name for name, row in chain.items() if row[at]] for at in (2, 3))
    weights, means = [row[3] for row in chain.values()], np.linspace(0.5, 1.5, GROUPS)
    draws = sweep(prior, shared, taken, lambda x: -(((x @ weights - means) / 0.25) ** 2) / 2)
    assert_moments(draws, *conjugate(chain, means, 0.25))


@pytest.mark.slow
def test_a_parent_that_bounds_its_child_and_an_integer_between_them():
    """The top bounds a count, which is the mean of the data."""
    prior = Prior({"top": stats.randint(1, 9), "count": lambda top: stats.randint(0, top + 1)})
    draws = sweep(prior, ["top", "count"], ["count"], lambda x: -((x[..., 1] - 3.4) ** 2) / 12)
    top, count = np.mgrid[1:9, 0:9].reshape(2, -1)
    weights = (count <= top) / (top + 1) * np.exp(-GROUPS * (count - 3.4) ** 2 / 12)
    means = np.average([top, count], 1, weights)
    sds = np.sqrt(np.average(np.square([top, count]), 1, weights) - means**2)
    assert_moments(draws, means, sds)


def test_shared_shares_move_together():
    counts, prior = np.array([5, 2, 1]), Prior({"shares": stats.dirichlet([1, 2, 3])})
    draws = sweep(prior, ["shares"], ["shares"], lambda x: special.xlogy(counts, x).sum(axis=2))
    exact = stats.dirichlet([1, 2, 3] + GROUPS * counts)
    assert_moments(draws, exact.mean(), np.sqrt(exact.var()))


@pytest.mark.slow
def test_a_constraint_between_shared_and_own_values_holds_in_every_group():
    """Under it, the floor is the least of some independent uniforms."""
    prior = Prior({"floor": (0, 1), "level": (0, 1)}, lambda floor, level: floor < level)
    draws = sweep(prior, ["floor"], ["level"], lambda x: np.zeros(x.shape[:2]))
    assert (draws[..., 0] < draws[..., 1]).all()
    exact = stats.beta(1, GROUPS + 1)
    assert_moments(draws[..., 0], exact.mean(), exact.std())


@pytest.mark.slow
def test_infer_groups_learns_a_shared_parameter_whose_prior_is_shared_too():
    groups = np.random.default_rng(0).normal(1, 1, (10, 20))
    model = la.Model(
        lambda rng, mu, size: rng.normal(mu, 1, size),
        {"m0": stats.norm(0, 1), "mu": lambda m0: stats.norm(m0, 1)},
    )
    posterior = la.infer_groups(model, list(groups), shared=["m0", "mu"], simulations=6000, **QUIET)
    variance = 1 / (groups.size + 1 / 2)
    mean = variance * groups.sum()
    sds = np.sqrt([1 / 2 + variance / 4, variance])
    assert_moments(posterior.particles[["m0", "mu"]].to_numpy(), [mean / 2, mean], sds)
