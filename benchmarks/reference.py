"""The classifiers as scikit-learn runs them: the tests' oracle and the benchmarks' baseline."""

import warnings

import numpy as np
from numpy.polynomial import chebyshev
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.svm import LinearSVC

KINDS = ("l1-logistic", "l2-logistic", "l1-svm", "l2-svm")
MAX_RULE = [("lda", 1), ("qda", 1), *((kind, C) for kind in KINDS for C in (0.1, 1, 10))]


def estimator(kind, C=1, **solver):
    """The polynomial kinds expect `design`'s columns, which include the constant."""
    if kind == "lda":
        return LinearDiscriminantAnalysis(priors=[0.5, 0.5])
    if kind == "qda":
        return QuadraticDiscriminantAnalysis(priors=[0.5, 0.5])
    settings = {"C": C, "fit_intercept": False, "random_state": 0, **solver}
    if kind.endswith("svm"):
        return LinearSVC(penalty=kind[:2], dual=False, **settings)
    return LogisticRegression(l1_ratio=float(kind[:2] == "l1"), solver="liblinear", **settings)


def design(x, y, degree=9):
    """Whiten by x, rescale the pooled rows to [-1, 1], and expand in Chebyshev polynomials."""
    axes = np.linalg.eigh(np.atleast_2d(np.cov(x.T)))[1]
    rows = (np.vstack([x, y]) - x.mean(axis=0)) @ axes
    rows = rows[:, np.ptp(rows, axis=0) > 1e-9]
    rows = 2 * (rows - rows.min(axis=0)) / np.ptp(rows, axis=0) - 1
    terms = chebyshev.chebvander(rows, degree)[:, :, 1:].reshape(len(rows), -1)
    return np.column_stack([np.ones(len(rows)), terms])


def discriminability(x, y, members, folds, **solver):
    """The largest `cross_val_score` among (kind, C) pairs, with fold labels that x and y share."""
    labels, split = np.repeat([0, 1], [len(x), len(y)]), PredefinedSplit(np.tile(folds, 2))
    plain = np.vstack([x, y])
    expanded = design(x, y) if any(kind in KINDS for kind, _ in members) else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LIBLINEAR's limit on iterations.
        return max(
            cross_val_score(
                estimator(kind, C, **solver), expanded if kind in KINDS else plain, labels, cv=split
            ).mean()
            for kind, C in members
        )
