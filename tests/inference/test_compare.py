"""`compare` against exact evidences."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.linear_model import LogisticRegression

import lookalike as la
from benchmarks.comparisons import PROBLEMS
from lookalike.numerics.logistic import fit_logistic
from tests.harness import QUIET

NESTED = PROBLEMS["nested"]


def assert_exact(result, exact, nats=0.25):
    """Each log evidence is within so many nats, apart from what they all share."""
    found = -result.table["log_bayes_factor"].to_numpy()
    assert found - found.mean() == pytest.approx(exact - exact.mean(), abs=nats)


@pytest.fixture(scope="module")
def nested(tmp_path_factory):
    folder, observed = tmp_path_factory.mktemp("nested"), NESTED.observed(0)
    options = {"simulations": 3000, "checkpoint": folder / "run", "progress": False}
    return la.compare(NESTED.models, observed, rng=1, **options), observed, options


@pytest.mark.slow
def test_nested_models_and_what_the_result_owes_to_a_prior(nested):
    result, observed, _ = nested
    assert_exact(result, NESTED.log_evidences(observed))
    assert result.posteriors["zero"] is None
    assert result.table.loc["free", "occam_penalty"] == pytest.approx(
        np.log(100 * 50**0.5) - 0.5, abs=0.3
    )
    assert result.table.loc["free", "probability_if_wider"] == pytest.approx(
        result.probabilities["free"] / 10, rel=0.05
    )
    assert result.confusion.sum(axis=1).to_numpy() == pytest.approx(1)


@pytest.mark.slow
def test_it_resumes_saves_and_reports(nested, tmp_path):
    result, observed, options = nested
    calls = []

    def counted(rng, mu, size):
        calls.append(mu)
        return rng.normal(mu, 1, size)

    models = {**NESTED.models, "free": NESTED.models["free"].replace(simulator=counted)}
    pd.testing.assert_frame_equal(la.compare(models, observed, **options).table, result.table)
    assert len(calls) < 30
    result.save(tmp_path / "saved")
    loaded = la.load(tmp_path / "saved")
    assert str(loaded) == str(result)
    assert loaded.posteriors["free"].particles.equals(result.posteriors["free"].particles)
    loaded.report(tmp_path / "page.html")
    assert "All its parameters are fixed" in (tmp_path / "page.html").read_text()
    assert len(loaded.plot().axes) == 2


@pytest.mark.slow
def test_three_families_with_unequal_prior_probabilities():
    problem, priors = (
        PROBLEMS["three-families"],
        {"gamma": 0.6, "exponential": 0.1, "lognormal": 0.3},
    )
    observed = problem.observed(3)
    result = la.compare(
        problem.models, observed, simulations=3000, model_probabilities=priors, **QUIET
    )
    # A pair's usual error is a quarter of a nat here.
    assert_exact(result, problem.log_evidences(observed), nats=0.4)
    expected = special.softmax(np.log([0.1, 0.6, 0.3]) - result.table["log_bayes_factor"])
    assert result.probabilities.to_numpy() == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_is_part_of_the_priors_normalisation(observed, seed):
    """Near the data these models are alike, so the classifier must find nothing."""
    whole = la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": (-5, 5)})
    models = {"whole": whole, "half": whole.replace(constraint=lambda mu: mu > 0)}
    assert_exact(
        la.compare(models, observed, simulations=2000, rng=seed, progress=False), np.log([1, 2])
    )


def _fixed(draw):
    return la.Model(lambda rng, size: draw(rng, size), {})


NORMAL = _fixed(lambda rng, size: rng.normal(size=size))


def test_a_series_is_told_from_its_shuffle_beyond_what_is_resolved():
    smooth = _fixed(
        lambda rng, size: np.convolve(rng.normal(size=size + 3), np.ones(4) / 2, "valid")
    )
    result = la.compare(
        {"white": NORMAL, "smooth": smooth},
        smooth.simulate({}, rng=0, size=100),
        simulations=1000,
        **QUIET,
    )
    assert result.table["at_least"].tolist() == [True, False]
    assert "at least" in str(result)


def test_it_warns_when_no_model_fits():
    models = {"normal": NORMAL, "t": _fixed(lambda rng, size: rng.standard_t(5, size))}
    with pytest.warns(la.InferenceWarning, match="No model fits"):
        la.compare(
            models, np.random.default_rng(0).exponential(size=100), simulations=1000, **QUIET
        )


@pytest.mark.parametrize(
    ("models", "settings", "cause"),
    [
        ({"a": la.models.ma1(), "b": la.models.gaussian()}, {}, "features="),
        ({"a": NORMAL}, {}, "2 to 10"),
        ({"a": NORMAL, "b": NORMAL}, {"model_probabilities": {"a": 0.5, "c": 0.5}}, "one for each"),
        ({"a": NORMAL, "b": NORMAL}, {"simulations": 100}, "at least 500"),
    ],
)
def test_bad_input(models, settings, cause, observed):
    with pytest.raises(la.InputError, match=cause):
        la.compare(models, observed, **settings)


def test_the_classifier_keeps_the_terms_that_matter():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 12))
    labels = np.argmax(
        x[:, :2] @ [[1, 0, -1], [0, 2, -2]] + stats.gumbel_r.rvs(size=(3000, 3), random_state=rng),
        axis=1,
    )
    slopes, reference = fit_logistic(x, labels, 3), LogisticRegression(C=1e6).fit(x[:, :2], labels)
    assert slopes[1:3] == pytest.approx(reference.coef_.T, abs=0.03)
    assert np.abs(slopes[3:]).mean() < 0.01
