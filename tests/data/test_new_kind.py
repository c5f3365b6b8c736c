"""This file adds a kind of data, which then works wherever data go."""

import numpy as np
import pytest
from scipy import special, stats

import lookalike as la
from lookalike.data.conversion import Conversion
from lookalike.data.display import Display
from lookalike.data.figures import Figure
from lookalike.data.kind import Kind
from lookalike.factors.factorisation import Factorisation
from tests.harness import QUIET, assert_follows, sample_cdf

COUNT = 40


class Bearings:
    """A user's own type, which nothing else in the package can read."""

    def __init__(self, radians):
        self.radians = radians


class FromBearings(Conversion):
    def claims(self, observed):
        return isinstance(observed, Bearings)

    def as_table(self, data):
        return data.radians[:, None]


class Compass(Display):
    @classmethod
    def figures(cls, exhibit):
        def draw(axes):
            return {"observed": axes.scatter(*exhibit.observed[0, :2])}

        yield Figure("compass", "", "The mean direction on a compass.", draw)


class Directions(Kind):
    name, conversion, display = "directions", FromBearings(), Compass

    def describe(self, table):
        return f"{len(table)} directions"

    def summaries(self, table):
        return np.array([np.cos(table).mean(), np.sin(table).mean(), np.cos(2 * table).mean()])

    @property
    def summary_names(self):
        return ["northing", "easting", "axial alignment"]

    def factorisation(self):
        return Factorisation(lambda table: table[None], ["direction"], plural="directions")


def northwards(rng, concentration):
    return Bearings(rng.vonmises(0, concentration, COUNT))


MODEL = la.Model(northwards, {"concentration": (0, 4)})
GRID = np.linspace(0, 4, 2001)


def likelihoods(observed):
    """Over that of uniform directions."""
    angles = observed.radians
    return np.exp(GRID * np.cos(angles).sum() - len(angles) * np.log(special.i0(GRID)))


@pytest.fixture(scope="module")
def fitted():
    observed = northwards(np.random.default_rng(0), 1.5)
    return observed, la.infer(MODEL, observed, simulations=1500, **QUIET)


@pytest.mark.slow
def test_infer_and_a_continued_run(fitted):
    observed, posterior = fitted
    more = la.infer(MODEL, observed, start=posterior, simulations=300, workers=2, **QUIET)
    for each in (posterior, more):
        assert each.structure == "40 directions"
        assert_follows(each, "concentration", sample_cdf(GRID, likelihoods(observed)))


@pytest.mark.slow
def test_it_stands_beside_other_parts():
    def study(rng, concentration, mu):
        return {"headings": northwards(rng, concentration), "speeds": rng.normal(mu, 1, 25)}

    observed = study(np.random.default_rng(0), 1.5, 2)
    model = la.Model(study, {"concentration": (0, 4), "mu": (-5, 5)})
    posterior = la.infer(model, observed, simulations=2000, **QUIET)
    assert posterior.structure == "headings: 40 directions; speeds: 25 independent rows"
    assert_follows(posterior, "concentration", sample_cdf(GRID, likelihoods(observed["headings"])))
    assert_follows(posterior, "mu", stats.norm(observed["speeds"].mean(), 0.2).cdf)


@pytest.mark.slow
def test_compare():
    observed = northwards(np.random.default_rng(1), 0.5)
    models = {"north": MODEL, "any": la.Model(lambda rng: northwards(rng, 0), {})}
    result = la.compare(models, observed, simulations=3000, **QUIET)
    found = result.table["log_bayes_factor"]
    assert found["any"] - found["north"] == pytest.approx(
        np.log(likelihoods(observed).mean()), abs=0.4
    )


@pytest.mark.slow
def test_its_factorisation_serves_train_with_data_of_any_size(fitted):
    like, few = fitted[0], Bearings(fitted[0].radians[:10])
    posterior = la.train(MODEL, like, simulations=2000, **QUIET).infer(few, rng=0)
    assert posterior.structure == "10 directions"
    assert_follows(posterior, "concentration", sample_cdf(GRID, likelihoods(few)))


@pytest.mark.slow
def test_check_fit_names_its_summaries_and_the_report_draws_its_figure(fitted, tmp_path):
    observed, posterior = fitted
    assert (
        "easting" in la.check_fit(MODEL, Bearings(observed.radians + 1), posterior, **QUIET).verdict
    )
    assert not la.check_fit(MODEL, observed, posterior, **QUIET).flagged
    posterior.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "The mean direction on a compass." in page
    assert "40 directions" in page
