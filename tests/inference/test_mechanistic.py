"""`infer` on curves with wide priors, against the exact posteriors."""

import numpy as np
import pytest
from scipy import special, stats

import lookalike as la
from benchmarks.mechanistic.problems import PROBLEMS
from benchmarks.mechanistic.references import error_against, exact_quantiles
from tests.harness import QUIET, ROUGH

HOURS, SD = np.array([0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24]), 0.4
RATE = stats.loguniform(0.01, 10)
PRIOR = {"absorption": RATE, "elimination": RATE, "volume": stats.loguniform(0.5, 200)}


def level(absorption, elimination, volume):
    curve = np.exp(-elimination * HOURS) - np.exp(-absorption * HOURS)
    return 400 / volume * absorption / (absorption - elimination) * curve


def drug(rng, **rates):
    return rng.normal(level(**rates), SD)


def stiff_drug(rng, **rates):
    if rates["absorption"] > 5:
        raise ArithmeticError
    return drug(rng, **rates) * (1e200 if rates["elimination"] > 3 else 1)


OBSERVED = drug(np.random.default_rng(0), absorption=1, elimination=0.15, volume=20)


def exact_usual_mode():
    """Weighted points of a grid that is even in the logarithms, as the prior is."""
    axes = (np.geomspace(*ends, 60) for ends in ((0.6, 1.6), (0.09, 0.24), (14, 26)))
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    squares = (((OBSERVED - level(*points.T[:, :, None])) / SD) ** 2).sum(axis=1)
    return points, special.softmax(-squares / 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*simulations failed")
@pytest.mark.parametrize("simulator", [drug, stiff_drug])
def test_both_modes_of_a_drug_whose_rates_may_swap(simulator):
    """Each mode has half the mass."""
    posterior = la.infer(
        la.Model(simulator, PRIOR), OBSERVED, simulations=1000, on_error="reject", **QUIET
    )
    draws = posterior.draws.to_numpy()
    usual = draws[draws[:, 0] > draws[:, 1]]
    assert len(usual) / len(draws) == pytest.approx(0.5, abs=0.12)
    exact, weights = exact_usual_mode()
    mean = weights @ exact
    sds = np.sqrt(weights @ (exact - mean) ** 2)
    assert (np.abs(usual.mean(axis=0) - mean) < ROUGH * sds).all()
    assert usual.std(axis=0) == pytest.approx(sds, rel=0.2)


@pytest.mark.slow
def test_a_long_table_under_priors_of_four_decades():
    problem = PROBLEMS["cascade"](0, None)
    posterior = la.infer(problem.model, problem.observed, simulations=1500, **QUIET)
    assert error_against(exact_quantiles("cascade", 0), posterior) < ROUGH
    assert posterior.learners["weight"].idxmax() == "emulator"


@pytest.mark.slow
@pytest.mark.parametrize("repeats", [1, 4])
def test_an_unfinished_search_is_called_that_and_the_model_is_not_blamed(repeats):
    """The networks guide the search for ten values, and the emulator that for forty. The priors
    leave one mode, since the gap between two would be all of the posterior's sd."""

    def precise(rng, **rates):
        return rng.normal(np.tile(level(**rates), repeats), SD / 1000)

    rates = {"absorption": stats.loguniform(0.4, 40), "elimination": stats.loguniform(0.004, 0.4)}
    model = la.Model(precise, PRIOR | rates, features=la.features.vector())
    observed = precise(np.random.default_rng(0), absorption=1, elimination=0.15, volume=20)
    with pytest.warns(la.InferenceWarning, match="search is unfinished") as caught:
        posterior = la.infer(model, observed, simulations=100, **QUIET)
    assert not any("mend the model" in str(each.message) for each in caught)
    assert posterior.error.max() > 1


def test_many_parameters_need_outputs_of_a_fixed_shape_and_enough_runs():
    prior = {"theta": la.Vector(stats.norm(), 60)}
    model = la.Model(lambda rng, theta: rng.normal(theta.sum(), 1, 200), prior)
    with pytest.raises(la.InputError, match="at least 140 simulations"):
        la.infer(model, np.random.default_rng(0).normal(size=200), simulations=100, **QUIET)
    with pytest.raises(la.InputError, match="outputs of one fixed shape"):
        la.infer(model, np.random.default_rng(0).normal(size=200), simulations=1000, **QUIET)
