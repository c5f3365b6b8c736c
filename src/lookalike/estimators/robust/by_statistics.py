"""Misfit of the values of a vector, or of named summaries.

Each is either exact or off by a heavy-tailed error (Ward et al. 2022; Frazier and Drovandi 2021).
Under a Gaussian law of the simulations near the posterior, a statistic's residual is its deviation
from what the others predict. The worst is set aside, one at a time. Held-out simulations say how
unusual a residual is, so the statistics need not be Gaussian.
"""

import numpy as np
from scipy import special

from lookalike.estimators.robust.assessment import (
    MAX_SHARE,
    Assessment,
    Misfit,
    is_hopeless,
    long_run_factor,
    misfit_probabilities,
    scale_of,
    threshold_of,
)
from lookalike.numerics.extremeness import z_scores
from lookalike.support.arrays import Array, beyond_noise

MAX_STATISTICS, MIN_SIMULATIONS = 500, 100
_MAX_SIMULATIONS = 2000
_RIDGE = 0.002  # On the correlations, since many summaries are nearly functions of others.
_FAR_QUANTILE = 0.99  # Of the simulations' own dispersion. Up to there, none is made up for.
_NEGLIGIBLE = 1e-6  # Of the observed statistic. They are kept in single precision.
_MIN_FREEDOM = 3  # With less, Student's law has no variance.
_REAL_SLOPE = 3.5  # In standard errors.
_LARGEST = 8.0  # In sds. A simulation's statistic counts for no more in a covariance.


def assess_statistics(source: str, x: Array, z: Array, *, rough: bool = False) -> Assessment:
    """From simulations at z (n, d), and their statistics less the observed ones, x (n, p). A
    misfit's place is its column, and its range is relative to its observed value too.

    Simulations from far around blur what is usual. A `rough` assessment is for those, and sets
    aside every extreme statistic, even if the others are large too.
    """
    x, z = x[-_MAX_SIMULATIONS:].astype(float), z[-_MAX_SIMULATIONS:]
    centre, sds = np.median(x, axis=0), x.std(axis=0)
    constant = sds <= _NEGLIGIBLE * np.abs(centre)
    never = np.flatnonzero(constant & (np.abs(centre) > _NEGLIGIBLE))
    misfits = [Misfit((int(at),), centre[at], centre[at], 1.0) for at in never]
    if not len(columns := np.flatnonzero(~constant)):
        return Assessment(source, misfits, hopeless=bool(misfits))
    standard = (np.vstack([x, np.zeros(x.shape[1])])[:, columns] - centre[columns]) / sds[columns]
    law = _Gaussian(standard)
    aside, residuals, chances = law.search(rough=rough)
    for at in np.flatnonzero(aside).tolist():
        low, high = law.predicted(at, aside) * sds[columns[at]] + centre[columns[at]]
        misfits.append(Misfit((int(columns[at]),), low, high, chances[at]))
    shift, stretch = law.effects(z, aside, in_order=source == "values")
    # Of a few statistics that contradict each other, nothing says which is the wrong one.
    is_undecidable = aside.mean() > MAX_SHARE and shift.max() > 1
    return Assessment(
        source, misfits, shift, stretch, is_hopeless(residuals) or bool(is_undecidable)
    )


class _Gaussian:
    """Of standardised statistics (n + 1, p), the last of which are the observed ones. It is fitted
    to every other simulation, and the rest are held out."""

    def __init__(self, standard: Array) -> None:
        self._fitted = np.clip(standard[:-1:2], -_LARGEST, _LARGEST)
        mean, (count, width) = self._fitted.mean(axis=0), self._fitted.shape
        self._fitted, self._mean = self._fitted - mean, mean
        self._held_out = np.vstack([standard[1:-1:2], standard[-1:]]) - mean
        ridge = _RIDGE + (width / count) ** 2
        self._covariance = self._fitted.T @ self._fitted / count + ridge * np.eye(width)

    def search(self, *, rough: bool) -> tuple[Array, Array, Array]:
        """Which are set aside (p,), and each one's residual and probability of being a misfit."""
        width = len(self._covariance)
        aside, threshold = np.zeros(width, bool), threshold_of(width)
        for _ in range(max(int(MAX_SHARE * width), min(width - 1, 1))):
            deviations = self._deviations(aside)
            # An outlier moves its neighbours' residuals too, but less than its own.
            extreme = (np.abs(z_scores(deviations)[-1]) > threshold) & ~aside
            if not extreme.any():
                break
            aside[np.argmax(np.abs(deviations[-1]) * extreme)] = True
        residuals = z_scores(self._deviations(aside))[-1]
        chances = misfit_probabilities(residuals, 1 if rough else scale_of(residuals), threshold)
        return aside & (chances > 0.5), residuals, chances

    def predicted(self, at: int, aside: Array) -> Array:
        """The 95% range (2,) of one that is set aside, given those that are kept."""
        errors = (
            self._held_out[:, at]
            - self._held_out[:, ~aside] @ self._slopes(aside)[:, aside[:at].sum()]
        )
        expected = self._mean[at] + self._held_out[-1, at] - errors[-1]
        return np.asarray(expected + np.quantile(errors[:-1], [0.025, 0.975]))

    def effects(self, z: Array, aside: Array, *, in_order: bool) -> tuple[Array, Array | None]:
        """An `Assessment`'s shift and stretch, by the linear prediction of z.

        In place of a sandwich, each parameter's variance grows by the mean squared residual, in
        which a statistic counts by its influence on that parameter.
        """
        targets, kept = z[::2] - z[::2].mean(axis=0), ~aside
        moments = self._fitted.T @ targets / len(targets)
        every = np.linalg.solve(self._covariance, moments)
        precision = np.linalg.inv(self._covariance[np.ix_(kept, kept)])
        slopes, held_out = precision @ moments[kept], self._held_out[:, kept]
        sds = (z[1::2] - self._held_out[:-1] @ every).std(axis=0)
        # A far-out statistic that says nothing of z would move it by the noise in its slope.
        noise = np.outer(
            np.sqrt(np.diag(np.linalg.inv(self._covariance))[aside] / len(targets)), sds
        )
        errors = self._held_out[-1, aside] - held_out[-1] @ self._slopes(aside)
        shift = np.abs(errors @ (every[aside] * (np.abs(every[aside]) > _REAL_SLOPE * noise))) / sds
        deviations = np.clip(self._deviations(aside)[:, kept], -_LARGEST, _LARGEST)
        squares = deviations**2 / np.maximum((deviations[:-1] ** 2).mean(axis=0), 1e-300)
        influence = slopes**2 / np.diag(precision)[:, None]
        freedom = influence.sum(axis=0) ** 2 / np.maximum((influence**2).sum(axis=0), 1e-300)
        freedom = np.maximum(freedom, _MIN_FREEDOM)
        influence *= influence > _REAL_SLOPE**2 * sds**2 / len(targets)
        dispersions = squares @ influence / np.maximum(influence.sum(axis=0), 1e-300)
        if in_order:
            dispersions[-1] *= long_run_factor(deviations[-1])
        extra = beyond_noise(
            dispersions[-1] - 1, np.quantile(dispersions[:-1], _FAR_QUANTILE, axis=0) - 1
        )
        # With few statistics, what looks like dispersion is the parameters' own.
        is_shown = extra.any() and kept.sum() > 2 * z.shape[1]
        # A dispersion rests on few statistics, so the interval is Student's (Satterthwaite 1946).
        student = special.stdtrit(freedom, 0.975) / special.ndtri(0.975)
        factors = 1 + extra * student**2
        # It is the likelihood that widens, so no posterior grows past the prior, whose sd is one.
        factors /= 1 + (factors - 1) * np.minimum(sds**2, 1)
        return shift, np.diag(np.sqrt(factors)) if is_shown else None

    def _slopes(self, aside: Array) -> Array:
        kept = self._covariance[~aside]
        return np.asarray(np.linalg.solve(kept[:, ~aside], kept[:, aside]))

    def _deviations(self, aside: Array) -> Array:
        """Of each held-out statistic (m, p) from its mean given the kept others, in sds."""
        found, kept = np.empty(self._held_out.shape), self._held_out[:, ~aside]
        precision = np.linalg.inv(self._covariance[np.ix_(~aside, ~aside)])
        found[:, ~aside] = kept @ precision / np.sqrt(np.diag(precision))
        errors = self._held_out[:, aside] - kept @ self._slopes(aside)
        found[:, aside] = errors / np.maximum(errors[:-1].std(axis=0), 1e-300)
        return found
