"""The compiled network with a memory against its plain definition."""

import numpy as np
import pytest
from scipy import special

from lookalike.numerics.networks import kernels, memory
from lookalike.numerics.networks.batches import STRETCH, Lanes
from lookalike.numerics.networks.training import Architecture, initial_weights
from tests.numerics.test_network import plain_log_density

INPUTS, WIDTH = 3, 4
ARCHITECTURE = Architecture(WIDTH, 2, intervals=True, memory=True)
SHAPE = ARCHITECTURE.shape(2)


def plain(weights, x, y, state):
    """Each example's log density, and the memory at the end."""
    lower, upper, head = np.split(weights, np.cumsum([WIDTH * 4, 2 * memory.STATES * (WIDTH + 4)]))
    first, averaging = memory.FIRST_DECAYS.astype(float), np.repeat([0, 1], memory.STATES // 2)
    scales, found = np.sqrt(1 - first**2) / (1 - averaging * first), []
    for inputs, target in zip(x.astype(float), y, strict=True):
        e = lower.reshape(WIDTH, -1) @ np.append(inputs, 1)
        e = e * (1 + e / np.sqrt(1 + e * e)) / 2
        g, u = np.split(upper.reshape(2 * memory.STATES, -1) @ np.r_[e, inputs, 1], 2)
        a = special.expit(g)
        state = np.sign(first) * a * state * inputs[-1] + scales * (1 - averaging * a) * u
        read = np.r_[state / (1 + state**2) ** 0.25, inputs]
        found.append(plain_log_density(head, read, target, ARCHITECTURE))
    return np.array(found), state


def example(count, starts):
    rng = np.random.default_rng(0)
    weights = initial_weights(INPUTS, 2, ARCHITECTURE, 0.1, rng)[0]
    weights += rng.normal(0, 0.1, len(weights)).astype(np.float32)
    x, y = (rng.normal(0, 0.7, (count, width)).astype(np.float32) for width in (INPUTS, 2))
    x[:, -1] = ~np.isin(np.arange(count), starts)
    y[:, 1] = np.resize([0, 0.4, 1e4], count)  # Points, cells, and missing values.
    return weights, x, y


def test_densities_follow_the_definition_from_chunk_to_chunk():
    weights, x, y = example(kernels.CHUNK + 40, [0, 100, 270])
    expected = plain(weights.astype(float), x, y, np.zeros(memory.STATES))[0]
    found = memory.log_densities(weights, x, y, SHAPE)
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert found[2::3] == pytest.approx(0, abs=1e-5)


@pytest.mark.slow
def test_the_gradient_is_that_of_finite_differences_and_lanes_carry_their_memory():
    weights, x, y = example(10, [3])
    start = np.random.default_rng(1).normal(size=(2, memory.STATES)).astype(np.float32)
    lanes = list(zip(np.split(x, 2), np.split(y, 2), start, strict=True))
    state, carried = np.zeros((kernels.GRADIENT + 1, len(weights)), np.float32), start.copy()
    state[kernels.WEIGHTS], batches, rates = weights, np.arange(10)[None], np.full(1, 0.01)
    memory.train_steps(state, np.zeros(2), x, y, batches, rates, 0 * weights, 1.0, SHAPE, carried)

    def loss(at):
        return -sum(plain(at, *lane)[0].sum() for lane in lanes)

    exact, steps = weights.astype(float), 1e-5 * np.eye(len(weights))
    differences = [(loss(exact + step) - loss(exact - step)) / 2e-5 for step in steps]
    assert state[kernels.GRADIENT] == pytest.approx(differences, rel=2e-3, abs=1e-3)
    assert carried == pytest.approx(np.array([plain(exact, *each)[1] for each in lanes]), abs=1e-3)


def test_lanes_go_through_whole_sequences_in_order():
    follows = ~np.isin(np.arange(400), [0, 7, 8, 100, 300])
    places = np.r_[0:8, 100:400]
    lanes = Lanes(places, follows, 2 * STRETCH, 77, np.random.default_rng(0))
    batches = np.vstack([lanes.next(steps, 0.5) for steps in (30, 47)])
    for lane in (batches[:, :STRETCH].ravel(), batches[:, STRETCH:].ravel()):
        assert ((np.diff(lane) == 1) | ~follows[lane[1:]]).all()
    assert (np.bincount(batches.ravel())[places] == 16).all()
