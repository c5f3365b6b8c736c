"""The combinations of parameters that the data determine."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from lookalike.errors import InputError
from lookalike.model.marginals import SCORES
from lookalike.numerics.sparse_directions import Directions
from lookalike.results.posterior import Posterior, parameters_of, points_of, provenance_of
from lookalike.results.prior_scores import PriorScores, correlations, simplices_of
from lookalike.support.arrays import TINY, Array, weighted_moments

_DECADE, _SPANNED = 9.9, 3.25  # The ratio of a prior's quantiles, at these normal scores.
_STRAIGHTER = 0.3  # In nats: what a ridge must gain for a sum to be preferred to a product.
_LEAST_CONTRACTION = 0.05  # Beside noise and error, for a direction to be told from the others.
_MAX_TERMS = 6  # Of a formula.


@dataclass(frozen=True)
class Combinations:
    """The `weights` (k, d) of the columns `names`, or of their logarithms where `in_logs`; and the
    posterior's variance over the prior's along each row, in `ratios` (k,), the smallest first.
    `unexplained` (d,) is that ratio for each column given all the others."""

    names: list[str]
    weights: Array
    in_logs: Array
    ratios: Array
    unexplained: Array

    @classmethod
    def of(cls, posterior: Posterior, scores: PriorScores) -> "Combinations":
        """Labels have no directions, and nor has the last of some shares."""
        parameters, points = parameters_of(posterior), points_of(posterior)
        used = np.array([not each.labels for each in parameters.owners], bool)
        used[[parameters.places[name].stop - 1 for name in simplices_of(posterior)]] = False
        names, weights = list(parameters.names), np.zeros((used.sum(), len(used)))
        unexplained, in_logs = np.ones(len(used)), _in_logs(posterior, scores, used)
        if not used.any():
            return cls(names, weights, in_logs, np.empty(0), unexplained)
        points, draws = (
            _scaled(each, in_logs)[:, used]
            for each in (points, provenance_of(posterior).prior_draws)
        )
        # In units of the prior's sd as the normal scores give it, which heavy tails do not upset.
        sds = np.sqrt(scores.variances[used])
        spreads = np.sqrt(np.diag(weighted_moments(points, posterior.weights)[1]))
        units = np.where(sds * spreads > 0, spreads / (sds + TINY), 1)
        covariance = correlations(points, posterior.weights) * np.outer(sds, sds)
        directions = Directions(covariance, _beyond_chance(correlations(draws), len(draws)))
        noise = 2 * np.sqrt(used.sum() / posterior.ess) + posterior.error.fillna(0).mean()
        rows = directions.sparse(1 - _LEAST_CONTRACTION - noise)
        weights[:, used] = [directions.tidied(row, units, in_logs[used]) for row in rows]
        ratios = directions.ratios(weights[:, used] * units)
        ours, theirs = (
            np.diag(np.linalg.inv(each + TINY * np.eye(len(each))))
            for each in (covariance, directions.prior)
        )
        unexplained[used], order = theirs / ours, np.argsort(ratios, kind="stable")
        return cls(names, weights[order], in_logs, ratios[order], unexplained)

    def shortened(self, count: int) -> "Combinations":
        """With the same span of its first rows, each less a multiple of a better one that rids it
        of a term. If ``a * b`` is known, ``a**0.2 * b**1.2 * c`` says what ``b * c`` does."""
        weights = self.weights.copy()
        for later, row in enumerate(weights[:count]):
            for better in weights[:later]:
                terms = np.flatnonzero(better)
                if len(terms) > 1 and row[terms].all() and np.count_nonzero(row) > len(terms):
                    cancelled = terms[np.argmin(np.abs(row[terms] / better[terms]))]
                    row -= better * row[cancelled] / better[cancelled]
                    row[cancelled] = 0
                    row /= row[np.flatnonzero(row)[0]]
        return replace(self, weights=weights)

    def formula(self, row: int) -> str:
        """Such as ``k5 * speed`` or ``a - 0.5 * b``, with the largest terms alone if it is long."""
        weights = self.weights[row]
        places = np.sort(np.argsort(-np.abs(weights), kind="stable")[:_MAX_TERMS])
        places, is_product = places[weights[places] != 0], self.in_logs[weights != 0].all()
        text = ""
        for at in places:
            name, size, sign = self.names[at], f"{abs(weights[at]):.2g}", int(weights[at] < 0)
            if is_product:
                text += (" * ", " / ")[sign] + name + f"**{size}" * (size != "1")
            else:
                text += (" + ", " - ")[sign] + f"{size} * " * (size != "1")
                text += f"log({name})" if self.in_logs[at] else name
        more = (" * …" if is_product else " + …") * bool(np.count_nonzero(weights) > _MAX_TERMS)
        return {" / ": "1 / ", " - ": "-"}.get(text[:3], "") + text[3:] + more


def combinations(posterior: Posterior) -> pd.DataFrame:
    """See `Posterior.combinations`."""
    if posterior.ess <= 2 * posterior.particles.shape[1]:
        raise InputError(
            f"An effective sample size of {posterior.ess:.0f} is too small to show how "
            f"{posterior.particles.shape[1]} parameters depend on each other. Use more particles."
        )
    result = Combinations.of(posterior, PriorScores.of(posterior))
    rows = range(len(result.ratios))
    about = pd.DataFrame({"contraction": 1 - result.ratios, "formula": map(result.formula, rows)})
    table = pd.concat([pd.DataFrame(result.weights, columns=result.names), about], axis=1)
    return table.rename_axis("direction")


def spans_decades(quantiles: Array) -> Array:
    """Which priors (d,), by their `marginal_quantiles`, are positive and span a decade or more."""
    low, high = quantiles[np.searchsorted(SCORES, [-_SPANNED, _SPANNED])]
    return np.asarray((low > 0) & (high >= _DECADE * low))


def is_logarithmic(quantiles: Array) -> Array:
    """Which of those are also more symmetric in their logarithms, as a uniform one is not."""
    spanning = spans_decades(quantiles)
    central = np.where(spanning, quantiles[np.searchsorted(SCORES, [-2, 0, 2])], [[1], [2], [3]])
    plain, logs = (
        np.abs(high + low - 2 * median) / (high - low + 1e-300)
        for low, median, high in (central, np.log(central))
    )
    return np.asarray(spanning & (logs < plain))


def _in_logs(posterior: Posterior, scores: PriorScores, used: Array) -> Array:
    """The columns whose weights are exponents. Under uniform priors a ridge may also be a sum."""
    points, draws = points_of(posterior), provenance_of(posterior).prior_draws
    spanning = spans_decades(scores.quantiles) & (np.vstack([points, draws]) > 0).all(axis=0) & used
    options = spanning, spanning & is_logarithmic(scores.quantiles)
    product, total = (
        np.linalg.slogdet(correlations(_scaled(points, each)[:, used], posterior.weights))[1] / 2
        for each in options
    )
    return np.asarray(options[int(total < product - _STRAIGHTER)])


def _scaled(points: Array, in_logs: Array) -> Array:
    return np.where(in_logs, np.log(np.where(in_logs, points, 1)), points)


def _beyond_chance(matrix: Array, count: int) -> Array:
    """Correlations of so many draws, with zeros between groups of columns that are independent."""
    linked = np.abs(matrix) > 5 / np.sqrt(count)
    groups = scipy.sparse.csgraph.connected_components(linked)[1]
    return np.asarray(matrix * (groups == groups[:, None]))
