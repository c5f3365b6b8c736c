import numpy as np
import pytest
from scipy import stats

import lookalike as la
from benchmarks import reference
from lookalike.abc.classify.basis import chebyshev_design, principal_axes
from lookalike.abc.classify.discriminator import Discriminator
from lookalike.abc.classify.newton import minimise
from lookalike.features import Rows
from tests.harness import QUIET, Z, assert_identical

PROBLEMS = {
    "overlapping": lambda rng, side: rng.normal(0.4 * side, 1 + side / 2, (50, 3)),
    "separable": lambda rng, side: rng.normal(9 * side, 1, (50, 2)),
    "binary": lambda rng, side: rng.binomial(1, 0.2 + 0.3 * side, (50, 1)),
    "counts": lambda rng, side: rng.poisson(3 + side, (50, 1)),
    "constant column": lambda rng, side: np.c_[rng.normal(side, 1, 50), np.full(50, 3.0)],
    "heavy tails": lambda rng, side: side + rng.standard_cauchy((50, 2)),
    "many rows": lambda rng, side: rng.normal(0.4 * side, 1, (400, 1)),
}
TIGHT = {"tol": 1e-6, "max_iter": 3000}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def problem(name):
    rng = np.random.default_rng(0)
    return [PROBLEMS[name](rng, side).astype(float) for side in (0, 1)]


def objective(kind, C, design, signs, weights):
    margins = signs * (design @ weights)
    losses = np.maximum(1 - margins, 0) ** 2 if "svm" in kind else np.logaddexp(0, -margins)
    return C * losses.sum() + (np.abs(weights).sum() if "l1" in kind else weights @ weights / 2)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("kind", reference.KINDS)
def test_solvers_reach_liblinears_objective(name, kind):
    x, y = problem(name)
    design, signs = reference.design(x, y), np.repeat([-1.0, 1.0], len(x))
    for C in (0.1, 1.0, 10.0):
        weights = np.zeros(design.shape[1])
        minimise(design, signs, np.full(len(signs), C), "l1" in kind, "svm" in kind, weights)
        theirs = reference.estimator(kind, C, **TIGHT).fit(design, signs).coef_[0]
        least = objective(kind, C, design, signs, theirs)
        assert objective(kind, C, design, signs, weights) <= least * (1 + 1e-6)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("kind", reference.KINDS)
def test_j_agrees_with_scikit_learn(name, kind):
    x, y = problem(name)
    folds = np.arange(len(x)) % 5
    expected = reference.discriminability(x, y, [(kind, 1)], folds, **TIGHT)
    ours = la.discriminability(x, y, classifier=kind, folds=folds)
    assert ours == pytest.approx(expected, abs=max(0.005, 1.001 / len(x)))


def test_the_design_follows_its_definition_whatever_the_scales():
    x, y = problem("overlapping")
    ours = chebyshev_design(np.vstack([x, y]).T.copy(), principal_axes(x), 4)
    # Neither the order nor the sign of the components matters.
    assert np.sort(np.abs(ours)) == pytest.approx(np.sort(np.abs(reference.design(x, y, 4))))
    scales = np.array([1e-13, 1, 1e9])
    assert (
        la.discriminability(x * scales, (x + np.eye(3)[0] * 9) * scales, classifier="l2-svm", rng=0)
        > 0.95
    )


def test_the_max_rule_is_the_largest_of_its_members_and_the_default():
    x, y = problem("overlapping")
    members = [k if k in ("lda", "qda") else la.Polynomial(k, C=C) for k, C in reference.MAX_RULE]
    singly = [la.discriminability(x, y, classifier=member, rng=0) for member in members]
    assert la.discriminability(x, y, rng=0) == max(singly)
    assert la.discriminability(x, y, classifier=members[2:5], rng=0) == max(singly[2:5])


@pytest.mark.slow
def test_the_short_cut_leaves_the_posterior_unchanged(model, observed, monkeypatch):
    settings = {"particles": 100, "generations": 3, **QUIET}
    quick, measure = la.classifier_abc(model, observed, **settings), Discriminator.measure
    monkeypatch.setattr(Discriminator, "measure", lambda *given: measure(*given[:4]))
    thorough = la.classifier_abc(model, observed, **settings)
    assert_identical(quick, thorough)
    assert quick.classifier_wins == thorough.classifier_wins
    assert (len(quick.classifier_wins), sum(quick.classifier_wins.values())) == (14, 300)


@pytest.mark.parametrize("classifier", ["lda", "qda", *reference.KINDS])
def test_large_samples_reach_the_bayes_rule(classifier):
    x, y = np.random.default_rng(0).normal([[0], [1]], 1, (2, 100_000))
    bayes = ((x < 0.5).mean() + (y > 0.5).mean()) / 2
    assert la.discriminability(x, y, classifier=classifier, rng=0) == pytest.approx(
        bayes, abs=0.005
    )


@pytest.mark.parametrize("classifier", ["lda", "l2-logistic", reference.estimator("qda")])
def test_log_loss_reaches_the_jensen_shannon_divergence(classifier):
    x, y = np.random.default_rng(0).normal([[0], [1]], 1, (2, 20_000))
    exact = np.log(2) - stats.norm(0.5).expect(lambda z: np.logaddexp(0, -z))
    ours = la.discriminability(x, y, classifier=classifier, score="log-loss", rng=0)
    assert ours == pytest.approx(exact, abs=Z * 0.43 / np.sqrt(40_000))  # The loss has sd 0.43.


def test_a_confidently_wrong_classifier_does_not_look_close():
    rng = np.random.default_rng(0)
    discriminator = Discriminator(Rows(rng.standard_cauchy(100)), "qda", 5, "log-loss")
    near, far = (
        [discriminator.measure(Rows(at + rng.standard_cauchy(100)), 0, i)[0] for i in range(1000)]
        for at in (0, 6)
    )
    assert min(near + far) > -0.06
    assert np.mean(far <= np.quantile(near, 0.1)) < 0.1
