"""With whichever ArviZ is installed: 0.2x on Python 3.11, and 1.x on later ones."""

import pickle

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import lookalike as la
from tests.harness import QUIET, assert_mean

OLDER = az.__version__.startswith("0.")


@pytest.fixture
def posterior(model, observed):
    return la.infer(model, observed, simulations=1000, learner="regression", **QUIET)


def draw_predictive_check(data):
    (az.plot_ppc if OLDER else az.plot_ppc_dist)(data)
    lines = sum(len(axes.lines) for axes in plt.gcf().axes)
    plt.close("all")
    return lines


def test_arviz_summarises_and_plots_the_tree_and_the_file(posterior, model, observed, tmp_path):
    tree = posterior.to_arviz()
    assert float(az.summary(tree, kind="stats").loc["mu", "mean"]) == pytest.approx(
        posterior["mu"].mean(), abs=0.05
    )
    assert az.extract(tree, keep_dataset=True)["mu"].size == len(posterior["mu"])
    for plot in (az.plot_forest, az.plot_trace, az.plot_posterior if OLDER else az.plot_dist):
        plot(tree)
    assert draw_predictive_check(tree) > 20
    predicted = np.asarray(tree["posterior_predictive"]["features"])
    assert predicted.shape == (1, 50, 50, 1)
    assert_mean(predicted[0].mean(axis=(1, 2)), posterior["mu"].mean())

    la.check_fit(model, observed, posterior, simulations=60, **QUIET)
    posterior.save(path := tmp_path / "posterior.nc")
    assert draw_predictive_check(az.from_netcdf(str(path))) > 20
    assert draw_predictive_check(la.load(path).to_arviz()) > 20


def test_it_is_a_data_tree_under_either_version(posterior, tmp_path):
    tree = posterior.to_arviz(predict=False)
    assert isinstance(tree, xr.DataTree)
    assert set(tree.children) == {"posterior", "prior", "observed_data", "lookalike"}
    assert "/prior" in tree.groups
    for dataset in (tree["posterior"].to_dataset(), tree.posterior.ds, tree.copy().posterior):
        assert np.array_equal(dataset["mu"][0], posterior["mu"])
    tree["posterior"]["twice"] = 2 * tree["posterior/mu"]
    assert pickle.loads(pickle.dumps(tree))["posterior/twice"].equals(2 * tree.posterior["mu"])
    tree.to_netcdf(path := tmp_path / "tree.nc", engine="h5netcdf")
    assert la.load(path).particles.equals(posterior.particles)


def test_a_simulator_that_fails_costs_only_the_predictions(observed):
    broken = []

    def simulate(rng, mu, size):
        return rng.normal(mu, 1 / (not broken), size)

    model = la.Model(simulate, {"mu": (-5, 5)})
    posterior = la.infer(model, observed, simulations=500, learner="regression", **QUIET)
    broken.append(True)
    with pytest.warns(la.InferenceWarning, match="no posterior_predictive group"):
        assert "posterior" in posterior.to_arviz()
