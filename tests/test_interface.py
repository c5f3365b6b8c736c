"""What is public must keep working, so nothing may become public, or leave, unnoticed."""

import dataclasses

import pytest

import lookalike as la
from lookalike.abc.point.estimation import Estimate
from lookalike.diagnostics.calibration import Calibration
from lookalike.inference.amortised.estimator import Estimator
from lookalike.results.comparison import Comparison
from lookalike.results.records import FitCheck

EXPORTS = {
    la: "Hidden infer_hidden "
    "Choice InferenceWarning InputError Model Polynomial Posterior Program SimulationError "
    "Simulations Vector calibrate check_classifier check_fit classifier_abc compare "
    "discriminability distance_abc estimate features infer infer_groups load models "
    "choose_measurements plot_measurements "
    "plot_posteriors plot_surface read_data run_simulations surface train",
    la.features: "Rows binary_matrices combine events expert_distance expert_statistics "
    "field genotypes network points tree "
    "independent panel per_group time_series vector windows",
    la.models: "arch1 bernoulli daycare g_and_k gaussian gaussian_mean household ma1 poisson "
    "birth_death coalescent ergm ising thomas",
}
MODEL = "constraint features prior replace sample_prior simulate simulator vectorized"
ATTRIBUTES = {
    la.Model: MODEL,
    type(la.models.daycare()): MODEL,
    type(la.models.household()): f"{MODEL} exact_posterior",
    la.Posterior: "animate as_prior at_generation classifier_wins complete draws error ess "
    "failures misfit combinations sensitivity "
    "fit_check generations learners method particles plot predict report sample save seed "
    "propose runs settings simulations stopped_because structure summary to_arviz warnings weights",
    la.Hidden: "draws error parameters plot report save scenarios seed summary to_arviz warnings",
    la.Polynomial: "C degree kind",
    la.Program: "",
    la.features.Rows: "groups names ordered values",
    Calibration: "coverage plot ranks warned",
    Estimate: "discriminability intervals parameters seed simulations stopped_because warnings",
    FitCheck: "accuracy expected_accuracy features flagged observed of_prior p_value plot "
    "predicted saw_only_summaries simulations verdict",
    Comparison: "confusion plot posteriors probabilities report save seed simulations table "
    "warnings",
    Estimator: "infer infer_each save",
    la.Simulations: "data parameters save",
}


@pytest.mark.parametrize("module", EXPORTS, ids=lambda module: module.__name__)
def test_the_exported_names(module):
    assert sorted(module.__all__) == sorted(EXPORTS[module].split())


@pytest.mark.parametrize("kind", ATTRIBUTES, ids=lambda kind: kind.__name__)
def test_the_public_attributes(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)}
    assert {name for name in names if not name.startswith("_")} == set(ATTRIBUTES[kind].split())


def test_a_prior_is_a_plain_mapping_that_cannot_be_changed():
    prior = la.models.ma1().prior
    assert prior == {"theta": (-1, 1)}
    assert not hasattr(prior, "sample")
    with pytest.raises(TypeError):
        prior["theta"] = 0
