"""How far each parameter rests on the data, and how far on its prior."""

import logging

import numpy as np
import pandas as pd
import scipy

from lookalike.model import prior_of
from lookalike.results.posterior import Posterior, model_of, points_of, provenance_of
from lookalike.results.prior_scores import PriorScores
from lookalike.support.arrays import Array, resample

# These are ArviZ's: the powers are 1 + _STEP and its inverse.
_STEP, _THRESHOLD = 0.01, 0.05
_MAX_DRAWS = 10_000
_CONFLICT, _WEAK, _SOUND = (
    "potential prior-data conflict",
    "potential strong prior / weak likelihood",
    "✓",
)


def sensitivity(posterior: Posterior) -> pd.DataFrame:
    """See `Posterior.sensitivity`."""
    table = sensitivity_table(posterior)
    if lacking := [name for name in ("prior", "likelihood") if table[name].isna().all()]:
        logging.getLogger("lookalike").warning(
            f"This posterior holds no values of the {' or the '.join(lacking)}, so its sensitivity "
            "to that is unknown. Those of infer hold them, unless they were widened for misfit, "
            "are of an earlier round, or come from an older file."
        )
    return table


def sensitivity_table(posterior: Posterior) -> pd.DataFrame:
    """That of `sensitivity`, with no message about what is NaN."""
    provenance, points, model = provenance_of(posterior), points_of(posterior), model_of(posterior)
    log_densities = {"prior": provenance.log_prior, "likelihood": provenance.log_likelihood}
    if provenance.log_prior is None and model is not None:
        log_densities["prior"] = prior_of(model).log_density(points)
    table = pd.DataFrame(
        {"contraction": 1 - PriorScores.of(posterior).variances},
        pd.Index(posterior.particles.columns, name="parameter"),
    )
    for name, values in log_densities.items():
        table[name] = np.nan if values is None else power_scaling(points, posterior.weights, values)
    table["diagnosis"] = list(map(_diagnosis, table["prior"], table["likelihood"]))
    return table


def power_scaling(points: Array, weights: Array, log_density: Array) -> Array:
    """Each column's sensitivity (d,) to raising a density to a power (Kallioinen et al. 2024): the
    slope, in log2(power), of the marginal's distance from itself once it is reweighted."""
    # The distance depends on the sample's range, so it is of equally weighted draws, as in ArviZ.
    usable = np.where(np.isfinite(log_density), weights, 0)
    chosen = resample(usable, min(len(points), _MAX_DRAWS), np.random.default_rng(0))
    exponents = np.array([[1 / (1 + _STEP)], [1 + _STEP]]) - 1
    scaled = scipy.special.softmax(exponents * log_density[chosen], axis=1)
    distances = np.array([_distances(values, scaled) for values in points[chosen].T])
    return np.asarray(distances.sum(axis=1) / (2 * np.log2(1 + _STEP)))


def _distances(values: Array, weightings: Array) -> Array:
    """The cumulative Jensen-Shannon distance (Nguyen and Vreeken 2015) of each weighting (k, n)
    from an even one, taken from the end of the values (n,) that gives more.

    With the cdfs P and Q, and M their mean, its square is the integral of
    P log2(P / M) + Q log2(Q / M), over that of P + Q.
    """
    order = np.argsort(values)
    widths, p = np.diff(values[order]), np.arange(1, len(values)) / len(values)
    q = np.cumsum(weightings[:, order], axis=1)[:, :-1].clip(1e-300, 1 - 1e-16)
    squares = []
    for first, second in ((p, q), (1 - p, 1 - q)):
        middle = (first + second) / 2
        divergence = first * np.log2(first / middle) + second * np.log2(second / middle)
        squares.append(divergence @ widths / (2 * middle @ widths + 1e-300))
    return np.asarray(np.sqrt(np.max(squares, axis=0).clip(0)))


def _diagnosis(prior: float, likelihood: float) -> str:
    if prior < _THRESHOLD:
        return _SOUND
    if np.isnan(prior + likelihood):
        return "unknown"
    return _CONFLICT if likelihood >= _THRESHOLD else _WEAK
