"""Misfit of single values, under a factorised likelihood.

1. Fit the best four fifths of the values, as in least trimmed squares (Rousseeuw 1984).
2. Set aside those whose quantile residuals are extreme beside the others', refit, and repeat.
3. Widen by the sandwich H^-1 J H^-1 (White 1982; Mueller 2013), where H is the curvature of the
   log-likelihood, and J the variance of the observed values' summed scores.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from lookalike.estimators.factorised.column import Values
from lookalike.estimators.factorised.density import FactorisedDensity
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
from lookalike.numerics.modes import separate_modes
from lookalike.numerics.smc import Particles
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array, beyond_noise, resample, weighted_moments

_TRIMMINGS, _MAX_REFITS = 2, 4
# Outliers pull a fit towards them, so the search starts at this far below the threshold, or at this
# Kolmogorov distance times the root of the number of values.
_MASKED, _KOLMOGOROV = 0.7, 1.2
_STEP = 0.3  # Of finite differences, in posterior sds.
# In the same unit. The curvature at one point is noisy, and that of the posterior is its mean.
_MIN_CURVATURE = 1.0
_CANDIDATES, _MAX_PARTICLES = 30, 1000
# In standard errors of J; and as a share of H, which is itself learned.
_NOISE, _LEARNING_NOISE = 1.5, 0.25
_MIN_CLUSTERS = 10  # So many sequences show their own dependence by their sums.
_LEVELS = special.ndtri([0.025, 0.975])
_REACH, _BISECTIONS = 8, 13

Refit = Callable[[list[Values], Particles], Particles]


@dataclass(frozen=True)
class Conditioned:
    """The observed `parts` (1, sequences, length, columns) under a `density`.

    `to_c` gives its coordinates of z, and `refit` the posterior of prepared data from particles
    near it. A misfit's place is its part, sequence, row and column.
    """

    density: FactorisedDensity
    parts: list[Array]
    to_c: Callable[[Array], Array]
    refit: Refit

    def assess(
        self, plain: Particles, *, robust: bool
    ) -> tuple[Assessment, list[Values], Particles]:
        """With the data that are kept, and rough particles of their posterior. A `robust` run
        always searches, since a model can bend to its outliers until nothing looks suspect."""
        aside, particles = np.zeros(len(self._places), bool), plain
        residuals, threshold = self._residuals(plain, aside), threshold_of(len(aside))
        if robust or self._are_suspect(residuals, threshold):
            aside, particles = self._search(plain, residuals, threshold)
            residuals = self._residuals(particles, aside)
        chances = misfit_probabilities(residuals, scale_of(residuals), threshold)
        ranges = self._predicted(particles, aside) if aside.any() else np.empty((0, 2))
        misfits = [
            Misfit(tuple(place.tolist()), limits[0], limits[1], max(chance, 0.5))
            for place, limits, chance in zip(
                self._places[aside], ranges, chances[aside], strict=True
            )
        ]
        (before, spread), (after, _) = (
            weighted_moments(p.points, p.weights) for p in (plain, particles)
        )
        shift = np.abs(after - before) / np.sqrt(np.diag(spread))
        stretch, hopeless = self._sandwich(particles, aside), is_hopeless(residuals)
        return (
            Assessment("conditionals", misfits, shift, stretch, hopeless),
            self._kept(aside),
            particles,
        )

    def _are_suspect(self, residuals: Array, threshold: float) -> bool:
        count = len(residuals)
        gaps = special.ndtr(np.sort(residuals)) - (np.arange(count) + 0.5) / count
        is_uneven = np.abs(gaps).max() * np.sqrt(count) > _KOLMOGOROV
        return bool(is_uneven or np.abs(residuals).max() > threshold - _MASKED)

    def _search(
        self, plain: Particles, residuals: Array, threshold: float
    ) -> tuple[Array, Particles]:
        most, particles = int(MAX_SHARE * len(residuals)), plain
        aside = np.zeros(len(residuals), bool)
        for step in range(_TRIMMINGS + _MAX_REFITS):
            worst = np.argsort(np.argsort(-np.abs(residuals), kind="stable")) < most
            if step >= _TRIMMINGS:
                worst &= np.abs(residuals) > threshold * scale_of(residuals)
                if (worst == aside).all():
                    break
            aside = worst
            particles = self.refit(self._kept(aside), particles) if aside.any() else plain
            # A value's neighbours are judged as if it were right, once it is known to be far out.
            residuals = self._residuals(
                particles, aside & (np.abs(residuals) > threshold - _MASKED)
            )
        return aside, particles

    @cached_property
    def _observed(self) -> list[Values]:
        return self.density.prepare(self.parts)

    @cached_property
    def _places(self) -> Array:
        """Of the known values (n, 4), column after column, as the density lists them."""
        found = []
        for at, (part, context) in enumerate(zip(self.parts, self.density.contexts, strict=True)):
            for column in context.random:
                cells = np.argwhere(~np.isnan(part[0, ..., column]))
                found.append(
                    np.column_stack([np.full(len(cells), at), cells, np.full(len(cells), column)])
                )
        return np.vstack(found)

    def _with(self, aside: Array, values: Array) -> list[Values]:
        """Prepared, with other values in the places that are set aside."""
        parts, places = [part.copy() for part in self.parts], self._places[aside]
        for at, part in enumerate(parts):
            part[(0, *places[places[:, 0] == at, 1:].T)] = values[places[:, 0] == at]
        return self.density.prepare(parts)

    def _in_context(self, aside: Array) -> list[Values]:
        """The observed values, in contexts where those that are set aside are interpolated."""
        if not aside.any():
            return self._observed
        filled, places = np.empty(aside.sum()), self._places[aside]
        for key in np.unique(places[:, [0, 1, 3]], axis=0):
            own, line = (
                (places[:, [0, 1, 3]] == key).all(axis=1),
                self.parts[key[0]][0, key[1], :, key[2]],
            )
            others = np.setdiff1d(np.flatnonzero(~np.isnan(line)), places[own, 2])
            filled[own] = (
                np.interp(places[own, 2], others, line[others])
                if len(others)
                else line[places[own, 2]]
            )
        pairs = zip(self._with(aside, filled), self._observed, strict=True)
        return [replace(own, y=observed.y) for own, observed in pairs]

    def _kept(self, aside: Array) -> list[Values]:
        data = self._in_context(aside)
        masks = np.split(aside, np.cumsum([each.known.sum() for each in data])[:-1])
        return [values.without(mask) for values, mask in zip(data, masks, strict=True)]

    def _centre(self, particles: Particles, data: list[Values]) -> Array:
        """The coordinates (1, d) of the likeliest of a few particles. Their mean may lie between
        modes, or off a curved ridge."""
        c = self.to_c(
            particles.points[resample(particles.weights, _CANDIDATES, np.random.default_rng(0))]
        )
        return c[[np.argmax(self.density.crossed(0, c, data)[0])]]

    def _residuals(self, particles: Particles, aside: Array) -> Array:
        return self.density.residuals(
            self._centre(particles, self._kept(aside)), self._in_context(aside)
        )

    def _predicted(self, particles: Particles, aside: Array) -> Array:
        """The 95% ranges (k, 2), by bisection in the inverse sinh of robust sds."""
        c, context, found = self._centre(particles, self._kept(aside)), self._in_context(aside), []
        columns = [(self.density.contexts[at], column) for at, *_, column in self._places[aside]]
        centre, spread = np.transpose([(own.centre[at], own.spread[at]) for own, at in columns])
        for level in _LEVELS:
            guess = np.zeros(len(centre))
            for step in _REACH / 2.0 ** np.arange(1, _BISECTIONS + 1):
                pairs = zip(
                    context, self._with(aside, centre + spread * np.sinh(guess)), strict=True
                )
                data = [replace(own, y=other.y) for own, other in pairs]
                guess += step * np.sign(level - self.density.residuals(c, data)[aside])
            found.append(centre + spread * np.sinh(guess))
        return np.transpose(found)

    def _sandwich(self, particles: Particles, aside: Array) -> Array | None:
        """An `Assessment`'s stretch. It is worked out in the whitened coordinates u of the
        posterior's heaviest mode, and never narrows."""
        particles = particles.subset(separate_modes(particles)[0])
        z = particles.points[resample(particles.weights, _MAX_PARTICLES, np.random.default_rng(0))]
        whitener, kept = Whitener.of(self.to_c(z)), self._kept(aside)
        centre, steps = self._centre(particles, kept), _STEP * np.linalg.pinv(whitener.matrix)
        ahead, behind = (
            np.transpose([self.density.of_each(centre + sign * step, kept) for step in steps])
            for sign in (1, -1)
        )
        if not (sums := self._summed((ahead - behind)[~aside] / (2 * _STEP), self._places[~aside])):
            return None
        curvatures, axes = np.linalg.eigh(self._curvature(centre, steps, kept))
        units = axes / np.sqrt(np.maximum(np.abs(curvatures), _MIN_CURVATURE))
        terms = np.vstack(sums) @ units
        ratios, directions = np.linalg.eigh(terms.T @ terms)
        squares = (terms @ directions) ** 2
        # The standard error of a variance, which is no less than for normal terms.
        noise = np.sqrt(
            np.maximum(squares.var(axis=0) / (squares.mean(axis=0) ** 2 + 1e-300), 2) / len(terms)
        )
        extra = beyond_noise(ratios - 1, np.hypot(_NOISE * noise, _LEARNING_NOISE))
        if not extra.any():
            return None
        turn = (units @ directions).T
        growth = np.linalg.solve(turn, (np.sqrt(1 + extra) - 1)[:, None] * turn)
        to_u = np.linalg.lstsq(z - z.mean(axis=0), whitener(self.to_c(z)))[0]
        return np.asarray(np.eye(z.shape[1]) + to_u @ growth @ np.linalg.pinv(to_u, rtol=1e-6))

    def _curvature(self, centre: Array, steps: Array, data: list[Values]) -> Array:
        """H (d, d), by second differences along the steps (d, d) and their sums."""
        i, j = np.triu_indices(len(steps))
        moves = (steps[i] + steps[j]) / 2
        c, members = centre + np.vstack([0 * centre, moves, -moves]), range(self.density.members)
        found = np.mean([self.density.crossed(member, c, data)[0] for member in members], axis=0)
        along = np.zeros((len(steps),) * 2)
        along[i, j] = along[j, i] = (2 * found[0] - found[1:].reshape(2, -1).sum(axis=0)) / _STEP**2
        return np.asarray(2 * along - (along.diagonal() + along.diagonal()[:, None]) / 2)

    def _summed(self, scores: Array, places: Array) -> list[Array]:
        """For each part, centred terms (k, d) whose products add up to its share of J."""
        found = []
        for at, (part, context) in enumerate(zip(self.parts, self.density.contexts, strict=True)):
            own, (sequences, length) = places[:, 0] == at, part.shape[1:3]
            by_sequence = sequences >= _MIN_CLUSTERS
            keys = places[own, 1] if by_sequence else places[own, 1] * length + places[own, 2]
            if len(distinct := np.unique(keys)) < _MIN_CLUSTERS:
                continue
            terms = np.transpose([np.bincount(keys, each)[distinct] for each in scores[own].T])
            terms -= terms.mean(axis=0)
            steps = np.nan_to_num(np.diff(part[0, 0][:, context.random], axis=0))
            is_sorted = ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any()
            if not by_sequence and (context.past.needs_memory or not is_sorted):
                terms *= np.sqrt([long_run_factor(each) for each in terms.T])
            found.append(terms)
        return found
