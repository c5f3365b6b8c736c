"""Posteriors made of exact draws, for testing what is computed from a posterior."""

import numpy as np
import pandas as pd

import lookalike as la
from lookalike.execution.assembly import new_provenance
from lookalike.model import prior_of


def posterior_of(model, points, observed=None, weights=None):
    points = np.asarray(points, float)
    return la.Posterior(
        particles=prior_of(model).frame(points),
        weights=np.full(len(points), 1 / len(points)) if weights is None else weights,
        generations=pd.DataFrame({"simulations": [], "ess": []}),
        simulations=0,
        stopped_because="completed",
        seed=0,
        method="exact",
        settings={},
        warnings=(),
        failures=pd.DataFrame(),
        _provenance=new_provenance(model, observed, np.random.default_rng(0)),
        _model=model,
    )


def by_rejection(model, log_likelihood, count=5000, seed=0):
    """Exact draws, for a log-likelihood of points (n, d) that is at most zero."""
    rng, kept = np.random.default_rng(seed), []
    while sum(map(len, kept)) < count:
        points = prior_of(model).sample(200_000, rng)
        kept.append(points[np.log(rng.random(len(points))) < log_likelihood(points)])
    return np.concatenate(kept)[:count]
