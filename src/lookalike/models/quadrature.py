"""Exact posteriors of one or two parameters, on a lattice that zooms in on the mass."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lookalike.errors import InputError
from lookalike.execution.assembly import new_provenance
from lookalike.execution.failures import FailureLog
from lookalike.model import Model, prior_of
from lookalike.results.posterior import Posterior
from lookalike.support.arrays import Array
from lookalike.support.endings import COMPLETED

_NEGLIGIBLE = 20.0  # Below the largest log density.
# Consecutive Fibonacci numbers give the best lattice in two dimensions, and no ties in a margin.
_COARSE, _FINE = (4181, 2584), (121_393, 75_025)


def exact_posterior(model: Model, observed: Any, log_likelihood: Callable[..., Array]) -> Posterior:
    """Lattice points weighted by prior x likelihood."""
    prior = prior_of(model)
    if prior.integers.any() or not 1 <= len(prior.names) <= 2:
        raise InputError("The exact posterior needs one or two parameters with continuous priors.")

    def log_posterior(points: Array) -> Array:
        result = prior.log_density(points)
        inside = np.isfinite(result)
        fixed = {name: np.full(inside.sum(), value) for name, value in prior.fixed.items()}
        with np.errstate(all="ignore"):
            free = dict(zip(prior.names, points[inside].T, strict=True))
            result[inside] += log_likelihood(**free, **fixed)
        if not np.isfinite(result).any():
            raise InputError("These data are impossible everywhere in the prior. Widen it.")
        return np.where(np.isnan(result), -np.inf, result)

    provenance = new_provenance(model, observed, np.random.default_rng(0))
    low, high = np.quantile(provenance.prior_draws, [0.01, 0.99], axis=0)
    low, high = _zoom(log_posterior, low, high, prior.bounds)
    points = low + (high - low) * _lattice(_FINE if len(low) == 2 else (20_000, 1), len(low))
    log_density = log_posterior(points)
    kept = log_density > log_density.max() - _NEGLIGIBLE
    provenance.log_prior = prior.log_density(points[kept])
    provenance.log_likelihood = log_density[kept] - provenance.log_prior
    return Posterior(
        particles=prior.frame(points[kept]),
        weights=special.softmax(log_density[kept]),
        generations=pd.DataFrame({"simulations": [], "ess": []}),
        simulations=0,
        stopped_because=COMPLETED,
        seed=0,
        method="exact",
        settings={},
        warnings=(),
        failures=FailureLog(prior.names).table(),
        _provenance=provenance,
        _model=model,
    )


def _zoom(
    log_posterior: Callable[[Array], Array], low: Array, high: Array, bounds: Array
) -> tuple[Array, Array]:
    """A box that just holds the mass: it grows where the mass meets an edge, else it shrinks."""
    unit = _lattice(_COARSE, len(low))
    for _ in range(200):
        width = high - low
        log_density = log_posterior(low + width * unit)
        mass = unit[log_density > log_density.max() - _NEGLIGIBLE]
        first, last = mass.min(axis=0), mass.max(axis=0)
        cut_below = (first < 0.02) & (low > bounds[:, 0])
        cut_above = (last > 0.98) & (high < bounds[:, 1])
        if not (cut_below | cut_above).any() and (last - first > 0.5).all():
            return low, high
        low, high = (
            np.maximum(low + width * np.where(cut_below, -0.5, first - 0.05), bounds[:, 0]),
            np.minimum(low + width * np.where(cut_above, 1.5, last + 0.05), bounds[:, 1]),
        )
    raise InputError("The posterior is too spread out for quadrature. Give more data or bounds.")


def _lattice(rule: tuple[int, int], width: int) -> Array:
    count, stride = rule
    steps = np.arange(count)
    return (np.column_stack([steps, steps * stride % count])[:, :width] + 0.5) / count
