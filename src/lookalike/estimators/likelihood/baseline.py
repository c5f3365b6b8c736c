"""The linear-Gaussian model of outputs y given coordinates c, as in synthetic likelihood (Wood
2010), with a sparse Cholesky factor. A network only has to learn what this leaves."""

from dataclasses import dataclass

import numpy as np

from lookalike.numerics.networks.training import robust_mean
from lookalike.numerics.relevance import relevant_predictors
from lookalike.support.arrays import Array, effective_size

_POWERS, _JUDGED_POWER = (0.0, 0.4, 1.0, 2.5), 2  # Of the centrality; see `best_locality`.
_MIN_SIMULATIONS_A_COLUMN = 4  # Effective ones, that the weights must leave.
_DETERMINED = 1e-6  # Of its own sd: a column with less noise is a function of the others.


@dataclass(frozen=True)
class Baseline:
    """u = (y - y_mean) @ of_outputs - (c - c_mean) @ of_inputs is N(0, I) under the linear model.

    Each output is regressed on c and on the earlier outputs' residuals, keeping only the slopes
    that the data support. Outputs that the earlier ones determine, such as totals, are left out.
    """

    y_mean: Array
    c_mean: Array
    of_outputs: Array
    of_inputs: Array

    def from_outputs(self, y: Array) -> Array:
        """The part of u that depends on y (n, m)."""
        return np.asarray((y - self.y_mean) @ self.of_outputs)

    def from_inputs(self, c: Array) -> Array:
        """The part of u that depends on c (n, d)."""
        return np.asarray((self.c_mean - c) @ self.of_inputs)


def fit_baselines(y: Array, c: Array, weights: Array, subsets: Array) -> list[Baseline]:
    """A baseline from each mask (k, n) of simulations, for y (n, m) and c (n, d). Each chooses its
    terms from its own simulations. c is not rotated, so that its slopes can be sparse."""
    centred, outputs = _Moments(y, c, weights).y, [0]
    for output in range(1, y.shape[1]):
        if not _is_determined(centred[:, output], centred[:, outputs]):
            outputs.append(output)
    moments = [_Moments(y[mask], c[mask], weights[mask]) for mask in subsets]
    return [_fitted(each, _choose_terms(each, outputs)) for each in moments]


class _Moments:
    """The predictors x = [c, y - c @ slopes] in units of their sds, and y, all centred and with
    rows scaled so that the weights count as so many independent simulations."""

    def __init__(self, y: Array, c: Array, weights: Array) -> None:
        shares, self.count, self.width = (
            weights / weights.sum(),
            effective_size(weights),
            c.shape[1],
        )
        self.y_mean, self.c_mean, varying = shares @ y, shares @ c, np.ptp(c, axis=0) > 0
        roots = np.sqrt(shares * self.count)[:, None]
        self.y, self.c = (y - self.y_mean) * roots, (c - self.c_mean) * roots * varying
        c_scales = np.where(varying, 1 / np.maximum(self.c.std(axis=0), 1e-300), 0)
        standard = self.c * c_scales
        self.slopes = (
            c_scales[:, None]
            * np.linalg.lstsq(standard.T @ standard, standard.T @ self.y, rcond=1e-14)[0]
        )
        residuals = self.y - self.c @ self.slopes
        self.floors = _DETERMINED * self.y.std(axis=0) + 1e-150
        self.scales = np.concatenate([c_scales, 1 / np.maximum(residuals.std(axis=0), self.floors)])
        self.x = np.hstack([self.c, residuals]) * self.scales
        self.gram, self.projected = (
            self.x.T @ self.x + 1e-13 * len(y) * np.eye(len(self.scales)),
            self.x.T @ self.y,
        )


def _choose_terms(data: _Moments, outputs: list[int]) -> dict[int, Array]:
    """For each of these outputs, the predictors that it needs."""
    squares = data.x * data.x
    fourth, usable = squares.T @ squares, list(np.flatnonzero(data.scales[: data.width]))
    terms: dict[int, Array] = {}
    for output in outputs:
        used, own = np.array(usable, int), data.width + output
        gram, total = data.gram[np.ix_(used, used)], data.gram[own, own]
        unexplained = total - data.gram[own, used] @ np.linalg.solve(gram, data.gram[used, own])
        sd = max(np.sqrt(max(unexplained, 0) / data.count) / data.scales[own], data.floors[output])
        # Where the noise grows with a predictor, its slope is less sure than it looks.
        inflation = np.maximum(fourth[used, own] / max(total, 1) * data.count / len(data.y), 1)
        projected = data.projected[used, output] / sd
        terms[output] = used[relevant_predictors(gram, projected, data.count, inflation)]
        if unexplained > _DETERMINED**2 * len(data.y):
            usable.append(own)
    return terms


def _is_determined(y: Array, earlier: Array) -> bool:
    """Whether y (n,) is a linear function of the earlier outputs, whatever the parameters."""
    earlier = earlier / np.maximum(earlier.std(axis=0), 1e-300)
    slopes = np.linalg.lstsq(earlier.T @ earlier, earlier.T @ y, rcond=1e-14)[0]
    return bool((y - earlier @ slopes).std() <= _DETERMINED * y.std())


def _fitted(data: _Moments, terms: dict[int, Array]) -> Baseline:
    """By least squares, since shrunken slopes would bias the likelihood."""
    slopes = np.zeros((len(data.scales), len(terms)))
    for column, (output, used) in enumerate(terms.items()):
        slopes[used, column] = np.linalg.solve(
            data.gram[np.ix_(used, used)], data.projected[used, output]
        )
    on_c, on_residuals = np.split(slopes * data.scales[:, None], [data.width])
    of_outputs = np.eye(data.y.shape[1])[:, list(terms)] - on_residuals
    of_inputs = on_c - data.slopes @ on_residuals
    freedom = np.maximum(data.count - 1 - np.array(list(map(len, terms.values()))), 1)
    sds = np.sqrt(((data.y @ of_outputs - data.c @ of_inputs) ** 2).sum(axis=0) / freedom)
    sds = np.maximum(sds, data.floors[list(terms)])
    return Baseline(data.y_mean, data.c_mean, of_outputs / sds, of_inputs / sds)


def best_locality(y: Array, c: Array, centrality: Array) -> float:
    """The power of the centrality, as weights, with which a linear fit best predicts the central
    simulations. A linear model wants them all, and a curved one only those near the posterior."""
    design, judged = np.column_stack([np.ones(len(c)), c]), centrality**_JUDGED_POWER
    y = (y - y.mean(axis=0)) / np.maximum(y.std(axis=0), 1e-300)
    losses, folds = {}, np.arange(len(c)) % 4
    for power in _POWERS:
        weights = centrality**power
        if power and effective_size(weights) < _MIN_SIMULATIONS_A_COLUMN * (
            design.shape[1] + y.shape[1]
        ):
            break
        loss = np.zeros(len(y))
        for fold in np.unique(folds):
            left, own = folds == fold, weights * (folds != fold)
            weighted = design.T * own
            residuals = y - design @ (
                np.linalg.pinv(weighted @ design, hermitian=True) @ (weighted @ y)
            )
            covariance = (residuals.T * own) @ residuals / own.sum()
            shrinkage = min(y.shape[1] / effective_size(own), 1)
            covariance += np.diag(shrinkage * np.diag(covariance) + _DETERMINED**2)
            factor = np.linalg.cholesky(covariance)
            squares = (np.linalg.solve(factor, residuals[left].T) ** 2).sum(axis=0)
            loss[left] = squares / 2 + np.log(np.diag(factor)).sum()
        losses[power] = robust_mean(loss, judged)
    return min(losses, key=losses.__getitem__)
