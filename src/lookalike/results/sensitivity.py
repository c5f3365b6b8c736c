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
    if lacking := [name for name, values in log_densities.items() if values is None]:
        logging.getLogger("lookalike").warning(
            f"This posterior holds no values of the {' or the '.join(lacking)}, so its sensitivity "
            "to that is unknown. Those of infer hold them, unless they were widened for misfit, "
            "are of an earlier round, or come from an older file."
        )
    table["diagnosis"] = list(map(_diagnosis, table["prior"], table["likelihood"]))
    return table


def power_scaling(points: Array, weights: Array, log_density: Array) -> Array:
    """Each column's sensitivity (d,) to raising a density to a power (Kallioinen et al. 2024): the
    slope, in log2(power), of the marginal's distance from itself once it is reweighted."""
    # The distance depends on the sample's range, so it is of equally weighted draws, as in ArviZ.
    usable = np.where(np.isfinite(log_density), weights, 0)
    chosen = resample(usable, min(len(points), _MAX_DRAWS), np.random.default_rng(0))
    points, log_density, even = (
        points[chosen],
        log_density[chosen],
        np.full(len(chosen), 1 / len(chosen)),
    )
    total = np.zeros(points.shape[1])
    for power in (1 / (1 + _STEP), 1 + _STEP):
        scaled = scipy.special.softmax((power - 1) * log_density)
        total += [max(_distance(s * x, even, scaled) for s in (1, -1)) for x in points.T]
    return np.asarray(total / (2 * np.log2(1 + _STEP)))


def _distance(values: Array, first: Array, second: Array) -> float:
    """The cumulative Jensen-Shannon distance (Nguyen and Vreeken 2015) between two weightings.

    With their cdfs P and Q, and M their mean, its square is the integral of
    P log2(P / M) + Q log2(Q / M), over that of P + Q.
    """
    order = np.argsort(values)
    widths, cdfs = np.diff(values[order]), np.cumsum([first[order], second[order]], axis=1)[:, :-1]
    divergence = scipy.special.rel_entr(cdfs, cdfs.mean(axis=0)).sum(axis=0) @ widths / np.log(2)
    return float(np.sqrt(max(divergence, 0) / (cdfs.sum(axis=0) @ widths + 1e-300)))


def _diagnosis(prior: float, likelihood: float) -> str:
    if prior < _THRESHOLD:
        return _SOUND
    if np.isnan(prior + likelihood):
        return "unknown"
    return _CONFLICT if likelihood >= _THRESHOLD else _WEAK
