"""The expected information gain (Lindley 1956) of a set of values, and the sds that it leaves.

Within a block of L simulations, each one's values are weighed at the unknowns of all of them:

    gain = mean_i -ln( (sum_{j != i} q(y_i | x_j) / q(y_i | x_i) + c_i) / L )

With c = 1 this is the contrastive lower bound of Foster et al. (2020), and with c = 0 the nested
estimate of Ryan (2003), which is too high by as much. So c is 1/2. Where the values leave no other
simulation any weight that would stop at ln 2L, so c falls to what the Laplace approximation gives.
"""

from dataclasses import dataclass

import numpy as np

from lookalike.inference.measurements.conditionals import Conditional, parents_among, residuals_of
from lookalike.inference.measurements.responses import Responses
from lookalike.inference.measurements.unknowns import Quantities, Unknowns
from lookalike.support.arrays import Array
from lookalike.support.cancellation import end_if_abandoned

_MAX_WEIGHED = 12  # Targets whose covariance the weights can show. More have Laplace's alone.
_LARGEST_LOG_RATIO = np.float32(30)


@dataclass(frozen=True)
class Experiment:
    """The `values` that it measures, their `log_likelihoods` (blocks, i, j), and the posterior
    `precisions` (blocks, few, d, d) of the whitened unknowns."""

    values: tuple[int, ...]
    log_likelihoods: Array
    precisions: Array


class Gains:
    """Of experiments that measure some of the `responses`."""

    def __init__(self, responses: Responses, unknowns: Unknowns) -> None:
        self._responses, self._unknowns = responses, unknowns
        self._residuals = residuals_of(responses)
        self._conditionals: dict[tuple[int, tuple[int, ...]], Conditional] = {}
        self._blocks, self._size = responses.means.shape[:2]
        few, width = responses.mean_slopes.shape[1:3]
        self.nothing = Experiment(
            (),
            np.zeros((self._blocks, self._size, self._size), np.float32),
            np.tile(np.eye(width), (self._blocks, few, 1, 1)),
        )
        if unknowns.scores is not None:
            codes = self._in_blocks(unknowns.categories)
            self._alike = codes[:, :, None] == codes[:, None]
            self._first_entropies = self._entropies(self.nothing, unknowns.scores)

    def extended(self, experiment: Experiment, values: list[int]) -> Experiment:
        """The experiment with these values too."""
        for at in values:
            end_if_abandoned()
            key = at, parents_among(self._residuals, at, experiment.values)
            if key not in self._conditionals:
                self._conditionals[key] = Conditional(self._responses, self._residuals, *key)
            log_likelihoods = self._conditionals[key].log_likelihoods()
            log_likelihoods += experiment.log_likelihoods
            precisions = experiment.precisions + self._conditionals[key].information()
            experiment = Experiment((*experiment.values, at), log_likelihoods, precisions)
        return experiment

    def gain(self, experiment: Experiment) -> float:
        """In nats."""
        return float(self.terms(experiment).mean())

    def terms(self, experiment: Experiment) -> Array:
        """A term (n,) for each simulation, whose mean is the gain."""
        if (scores := self._unknowns.scores) is not None:
            return np.ravel(self._first_entropies - self._entropies(experiment, scores))
        others = np.array(list(map(_sums_of_ratios, experiment.log_likelihoods)), float)
        terms = np.log(self._size - 0.5) - np.log(others + 0.5)
        # Only the first few of a block have a Laplace approximation, so they stand for the rest.
        laplace = np.linalg.slogdet(experiment.precisions)[1] / 2
        few, itself = laplace.shape[1], np.minimum(np.log(0.5), np.log(self._size) - laplace)
        with np.errstate(divide="ignore"):
            beyond = np.log(others[:, :few] + 0.5) - np.logaddexp(np.log(others[:, :few]), itself)
        terms[:, :few] += beyond * self._size / few
        return np.ravel(terms)

    def sds(self, experiment: Experiment) -> dict[str, float]:
        """Each name's expected posterior sd. That of many values is their mean."""
        shown, weights = self._unknowns.shown, self._weights(experiment).astype(float)
        values = self._in_blocks(shown.values - shown.values.mean(axis=0))
        weighed = np.maximum(weights @ values**2 - (weights @ values) ** 2, 0)
        spreads = np.linalg.inv(experiment.precisions) @ shown.loadings
        local = self._for_all((spreads * shown.loadings).sum(axis=2) + shown.rests)
        # Weighted draws lack the share sum(w^2) of a variance, which Laplace's makes up.
        lacking = (
            (weights**2).sum(axis=2, keepdims=True) * local * self._in_blocks(shown.slopes) ** 2
        )
        sds = np.sqrt(weighed + lacking).mean(axis=(0, 1))
        return {name: float(sds[at].mean()) for name, at in self._unknowns.columns.items()}

    def _entropies(self, experiment: Experiment, scores: Quantities) -> Array:
        """The targets' posterior entropy (blocks, size), less a constant: that of their category,
        and that of a normal law with their scores' covariance within it."""
        weights, width = self._weights(experiment) * self._alike, scores.values.shape[1]
        chances = weights.sum(axis=2)
        weights /= chances[..., None]
        local = scores.loadings.T @ np.linalg.inv(experiment.precisions) @ scores.loadings
        covariances = local + np.diag(scores.rests + 1e-12)
        if width <= _MAX_WEIGHED:
            z, slopes = self._in_blocks(scores.values), self._in_blocks(scores.slopes) + 1e-3
            products = (z[..., None] * z[:, :, None]).reshape(*z.shape[:2], width**2)
            moments = weights.astype(float) @ np.dstack([z, products])
            means, weighed = moments[..., :width], moments[..., width:]
            weighed = weighed.reshape(*z.shape, width) - means[..., None] * means[:, :, None]
            # As for the sds, but a determinant needs as many draws as it has rows.
            lacking = width * np.square(weights).sum(axis=2)[..., None, None]
            local = self._for_all(covariances) * slopes[..., None] * slopes[:, :, None]
            covariances = (weighed + lacking * local) / (1 + lacking * (1 - 1 / max(width, 1)))
        return np.asarray(self._for_all(np.linalg.slogdet(covariances)[1]) / 2 - np.log(chances))

    def _weights(self, experiment: Experiment) -> Array:
        """Each simulation's posterior (blocks, i, j) over the unknowns of its block."""
        table = experiment.log_likelihoods
        weights = np.exp(np.maximum(table - table.max(axis=2, keepdims=True), -_LARGEST_LOG_RATIO))
        return np.asarray(weights / weights.sum(axis=2, keepdims=True))

    def _in_blocks(self, values: Array) -> Array:
        return values.reshape(self._blocks, self._size, *values.shape[1:])

    def _for_all(self, of_few: Array) -> Array:
        """Values of each block's first few simulations, repeated for the rest."""
        return of_few[:, np.arange(self._size) % of_few.shape[1]]


def _sums_of_ratios(table: Array) -> Array:
    """sum_{j != i} exp(table[i, j] - table[i, i]), for each row i."""
    ratios = table - np.diag(table)[:, None]
    np.exp(ratios.clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO, out=ratios), out=ratios)
    np.fill_diagonal(ratios, 0)
    return np.asarray(np.maximum(ratios.sum(axis=1) - len(table) * np.exp(-_LARGEST_LOG_RATIO), 0))
