"""The compiled network against its plain definition."""

import numpy as np
import pytest
from scipy import special, stats

from lookalike.numerics.networks import kernels
from lookalike.numerics.networks.training import (
    Architecture,
    Examples,
    Schedule,
    Split,
    best_architecture,
    initial_weights,
    train,
)
from tests.harness import Z

INPUTS, BATCH = 3, 7
FORMS = [(1, 1, False), (3, 1, True), (3, 2, False), (4, 3, True), (1, 0, False), (2, 3, None)]


def plain_outputs(weights, c, width):
    def layer(rows, below):
        nonlocal weights
        count = len(weights) if rows is None else rows * (len(below) + 1)
        matrix, weights = weights[:count].reshape(-1, len(below) + 1), weights[count:]
        return matrix @ np.append(below, 1)

    def gate(x):
        return x * (1 + x / np.sqrt(1 + x * x)) / 2

    hidden = gate(layer(width, c))
    for _ in range(2):
        hidden = hidden + gate(layer(width, hidden))
    return layer(None, np.append(hidden, c))


def plain_log_density(weights, c, y, architecture):
    outputs, size = plain_outputs(weights, c, architecture.width), len(y)
    if not architecture.components:
        return stats.bernoulli.logpmf(y[0], special.expit(outputs[0]))
    if architecture.intervals:
        (shift, scale), (logits, means, precisions) = outputs[:2], outputs[2:].reshape(-1, 3).T
        law = stats.norm(shift + np.exp(scale) * means, np.exp(scale - precisions))
        centre, half = y
        masses = law.cdf(centre + half) - law.cdf(centre - half)
        return np.log(
            special.softmax(logits) @ (masses if half else law.pdf(centre) * np.sqrt(2 * np.pi))
        )
    shift, scale = outputs[:size], np.exp(outputs[size : 2 * size])
    parts, terms = outputs[2 * size :].reshape(architecture.components, -1), []
    for part in parts:
        factor = np.eye(size)
        if architecture.correlated:
            factor[np.tril_indices(size, -1)] = part[1 + 2 * size :]
        factor = np.exp(part[1 + size : 1 + 2 * size, None]) * factor / scale
        law = stats.multivariate_normal(
            shift + scale * part[1 : 1 + size], np.linalg.inv(factor.T @ factor)
        )
        terms.append(law.logpdf(y) + size * np.log(2 * np.pi) / 2)
    return special.logsumexp(terms + special.log_softmax(parts[:, 0]))


@pytest.mark.parametrize(("size", "components", "correlated"), FORMS)
def test_densities_and_gradients_follow_the_definition(size, components, correlated):
    rng, intervals = np.random.default_rng(0), correlated is None
    architecture = Architecture(5, components, bool(correlated), intervals)
    weights = initial_weights(INPUTS, size, architecture, 0.1, rng)[0]
    weights += rng.normal(0, 0.1, len(weights)).astype(np.float32)
    c = rng.normal(size=(BATCH, INPUTS)).astype(np.float32)
    y = (rng.normal(size=(BATCH, size)) if components else rng.random((BATCH, 1)) < 0.5).astype(
        np.float32
    )
    if intervals:  # Points, narrow and wide cells, and open ones.
        y[:, 1] = [0, 0, 0.004, 0.3, 1.5, 50, 50]
        y[-2:, 0] += [50, -50]

    def plain(at):
        return np.array(
            [plain_log_density(at, *each, architecture) for each in zip(c, y, strict=True)]
        )

    form, exact = (architecture.shape(size), *architecture.flags), weights.astype(float)
    found = kernels.log_densities(weights, c, y, np.zeros((1, size), np.float32), *form)[0]
    assert found == pytest.approx(plain(exact), rel=1e-4, abs=2e-4)

    state = np.zeros((kernels.GRADIENT + 1, len(weights)), np.float32)
    state[kernels.WEIGHTS] = weights
    batches = np.arange(BATCH)[None]
    kernels.train_steps(
        state, np.zeros(2), c, y, batches, np.full(1, 0.01), 0 * weights, 1.0, *form
    )
    steps = 1e-5 * np.eye(len(weights))
    differences = [(plain(exact - step) - plain(exact + step)).sum() / 2e-5 for step in steps]
    # A far tail has the relative error of its approximation.
    assert state[kernels.GRADIENT] == pytest.approx(
        differences, rel=1e-2 if intervals else 1e-3, abs=1e-3
    )
    # Adam's first step is the learning rate, against the gradient's sign.
    large = np.abs(differences) > 0.01
    assert (state[kernels.WEIGHTS] - weights)[large] == pytest.approx(
        -0.01 * np.sign(differences)[large], abs=1e-4
    )


def examples_of(c, y):
    return Examples(c, y[None], Split.by_folds(np.arange(len(c)) % 8, 4))


def test_it_learns_two_branches_with_the_same_bits_on_any_number_of_cores(monkeypatch):
    rng = np.random.default_rng(0)
    c, noise = rng.uniform(-1.7, 1.7, (4000, 1)), rng.normal(0, 0.2, (4000, 1))
    y, ensembles = rng.choice([-1, 1], (4000, 1)) * (1 + c * c / 3) + noise, []
    for cores in (1, 3):
        monkeypatch.setattr(
            "lookalike.numerics.networks.training.cpu_count", lambda cores=cores: cores
        )
        ensembles.append(train(examples_of(c, y), Architecture(32, 4), Schedule(1500, 64), 0))
    assert np.array_equal(ensembles[0].weights, ensembles[1].weights)
    losses, entropy = ensembles[0].losses, np.log(2 * 0.2) + 0.5
    assert abs(losses.mean() - entropy) < Z * losses.std() / np.sqrt(len(losses))


@pytest.mark.parametrize(("skewness", "components"), [(0, 1), (0.2, 3)])
def test_a_small_gain_on_each_of_many_values_earns_a_mixture(skewness, components):
    """A Gaussian loses skewness^2 / 12 = 0.003 nats a value, which a data set adds up."""
    rng = np.random.default_rng(0)
    c, y = rng.normal(size=(400_000, 1)), stats.pearson3(skewness).rvs((400_000, 1), rng)
    examples, candidates = examples_of(c, y).for_members(1), [Architecture(4, k) for k in (1, 3)]
    chosen = best_architecture(examples, candidates, Schedule(1500, 256, 0, 0, 16), 0, 4)
    assert chosen.components == components
