import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lookalike as la
from lookalike.results.modes import mode_notes
from tests.harness import QUIET, assert_mean


@pytest.fixture
def posterior(model, observed):
    return la.classifier_abc(model, observed, classifier="lda", particles=200, **QUIET)


def test_summaries_and_draws_respect_the_weights(posterior):
    particles = pd.DataFrame({"mu": np.repeat([0.0, 10.0], 100)})
    weighted = replace(posterior, particles=particles, weights=np.repeat([0.009, 0.001], 100))
    assert weighted.summary().loc["mu"].tolist() == pytest.approx([1, 3, 0, 0, 10])
    assert weighted["mu"].mean() == pytest.approx(1, abs=10 / 200)
    assert weighted.ess == pytest.approx(1 / 0.0082)


def test_history_accounts_for_every_simulation(posterior):
    assert posterior.generations["simulations"].sum() == posterior.simulations
    assert posterior.at_generation(1).ess == pytest.approx(200)
    assert posterior.at_generation(5).particles.equals(posterior.particles)


def test_predictions_come_from_the_posterior(posterior):
    data_sets = posterior.predict(400, rng=0)
    assert np.shape(data_sets) == (400, 50)
    assert_mean(np.mean(data_sets, axis=1), posterior.summary()["mean"].item())


def test_it_prints_as_a_table_and_pickles_without_its_model(posterior):
    assert "97.5%" in str(posterior)
    assert "<table" in posterior._repr_html_()
    assert pickle.loads(pickle.dumps(posterior)).summary().equals(posterior.summary())
    with pytest.raises(KeyError, match="mu"):
        posterior["nu"]


@pytest.mark.parametrize(("apart", "notes"), [(1e-15, 0), (1.0, 1)])
def test_draws_that_differ_only_by_rounding_have_one_mode(posterior, apart, notes):
    particles = pd.DataFrame({"mu": 2 + apart * (np.arange(4000) % 2)})
    two_values = replace(posterior, particles=particles, weights=np.full(4000, 1 / 4000))
    assert len(mode_notes(two_values)) == notes
