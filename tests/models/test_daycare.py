import numpy as np
import pytest

import lookalike as la
from benchmarks.daycare import FIVE, SEVEN, TRUTH, chance
from tests.harness import Z, assert_same_mean


def gillespie(rng, beta, Lambda, theta, frequencies, children, centres):
    """Equations 9 to 14 as written, with a rate for every child and strain of every centre."""
    state, time = np.zeros((centres, children, len(frequencies))), np.zeros(centres)
    while (time < 10).any():
        loads = state.sum(axis=2, keepdims=True)
        exposure = (state / np.maximum(loads, 1)).sum(axis=1, keepdims=True) / (children - 1)
        infection = (beta * exposure + Lambda * frequencies) * np.where(loads > 0, theta, 1)
        cumulative = np.where(state == 1, 1, infection).reshape(centres, -1).cumsum(axis=1)
        time += rng.exponential(1 / cumulative[:, -1])
        events = (cumulative < rng.random((centres, 1)) * cumulative[:, -1:]).sum(axis=1)
        running = np.flatnonzero(time < 10)
        cells = state.reshape(centres, -1)
        cells[running, events[running]] = 1 - cells[running, events[running]]
    return state


def described(centres):
    expert = la.features.expert_statistics()(list(centres)).values
    return np.c_[expert, expert**2, np.mean(centres, axis=1), np.asarray(centres)[:, 0].sum(axis=1)]


@pytest.mark.parametrize("point", [(3.6, 0.6, 0.1), (1, 1.5, 0), (2, 0.3, 1), (0, 2, 0.5)])
def test_the_simulator_has_the_law_of_the_literal_chain(point):
    frequencies, rng = np.array([0.7, 0, 0.4, 0.1]), np.random.default_rng(0)
    model = la.models.daycare([5] * 6000, frequencies, attending=7)
    ours = model.simulate(dict(zip(TRUTH, point, strict=True)), rng=rng)
    assert_same_mean(
        described(ours), described(gillespie(rng, *point, frequencies, 7, 3000)[:, :5])
    )


@pytest.mark.parametrize(
    ("point", "means"),
    [((3.6, 0.6, 0.1), (1.941, 8.73, 0.802, 0.115)), ((1, 1.5, 0.8), (2.681, 17.5, 0.862, 0.538))],
)
def test_the_statistics_match_an_independent_implementation(point, means):
    centres = la.models.daycare([21] * 2000).simulate(dict(zip(TRUTH, point, strict=True)), rng=0)
    values = la.features.expert_statistics()(centres).values
    error = values.std(axis=0) * np.sqrt(2 / 2000)  # The reference is a simulation too.
    assert (np.abs(values.mean(axis=0) - means) < Z * error).all()


@pytest.mark.parametrize("model", [FIVE, SEVEN], ids=["five", "seven"])
def test_j_is_at_chance_at_the_truth(model):
    assert chance(model) == pytest.approx(0.5, abs=0.03)


def test_the_design_comes_from_the_data():
    observed = [np.array([[1, 0, 0], [0, 0, 1]]), np.zeros((9, 3), int)]
    model = la.models.daycare(strain_frequencies="observed")
    simulated = model.simulate(TRUTH, rng=0, observed=observed)
    assert [centre.shape for centre in simulated] == [(2, 3), (9, 3)]
    assert not np.vstack(simulated)[:, 1].any()
    assert not np.any(model.simulate({**TRUTH, "Lambda": 0}, rng=0))
    with pytest.raises(la.InputError, match="3 strains"):
        la.infer(la.models.daycare(), observed)
    with pytest.raises(la.InputError, match="only 53 attend"):
        la.models.daycare([54])
