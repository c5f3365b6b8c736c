"""A neural likelihood of rows. A simulation of n rows is n examples, so few simulations suffice.

1. Take the latest simulations whose parameters lie in the last proposal's `region`.
2. For each random column, fit q(value | parameters, inputs) (`column`, `inputs`).
3. Multiply over the observed values, and temper the product if it is too sure (`density`).
4. Evaluate it at some hundred points, and sample from a spline through those (`surrogate`).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np
from scipy.linalg import block_diag

from lookalike.learning.archive import Archive
from lookalike.learning.learner import FOLDS, HELD_OUT_FOLDS, Space
from lookalike.learning.likelihood.baseline import Whitening
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.density import Effort, fit_success, log_success
from lookalike.learning.likelihood.fit import INFLATION, POWER, NetworkFit
from lookalike.learning.likelihood.region import Region
from lookalike.learning.network.training import Ensemble
from lookalike.learning.rows.column import Values
from lookalike.learning.rows.density import RowDensity
from lookalike.learning.rows.effort import care
from lookalike.learning.rows.inputs import Inputs, kinds_of_columns
from lookalike.learning.rows.surrogate import Surrogate
from lookalike.learning.sampling.gaussians import Gaussians
from lookalike.learning.sampling.smc import IMPOSSIBLE, Particles, temper
from lookalike.support.arrays import Array

_FINAL, _FOR_A_ROUND, _FOR_A_HALF = Effort(HELD_OUT_FOLDS, 1.0), Effort(2, 0.15), Effort(1, 0.5)
_MOST_TRAINED, _LEAST_SIMULATIONS = 1_000_000, 300  # Values, unless these simulations have more.
_MOST_COLUMNS = 8  # Random ones, each of which has its own networks.
_LEAST_INSIDE = 16
# Training favours the centre by a power of the centrality, which grows by one with each tenfold of
# these simulations. At the rim too a network must know enough to rule places out.
_FEW, _MOST_EMPHASIS, _LEAST_EMPHASIS = 150, 1.5, 0.05
_LOCALITY = 0.75  # The power of the centrality, with which simulations correct the product.
_SEARCHERS, _SEARCHERS_A_PARAMETER = 250, 40  # Particles, each step of which passes all rows.
_NODES, _NODES_A_PARAMETER, _MOST_NODES = 60, 70, 900  # Of each of the surrogate's two stages.
_WIDENING, _LEFT_OUT = 1.25, 0.002  # The surrogate's reach, beyond the tempered posterior.
_APART = 6.0  # In sds of the tempered posterior.
_STEEPNESS = 8  # Of the fall beyond that reach, where a spline may turn upwards.
_PASS_WITHOUT_INPUTS = 0.15  # What a value costs if one pass of the network serves all.


class RowLikelihood:
    """The learner."""

    def __init__(self, space: Space) -> None:
        self._coordinates = Coordinates(space)

    @staticmethod
    def applies(archive: Archive) -> bool:
        """Whether enough rows were kept, with a few random columns."""
        if len(archive.rows.owners) < 2 * _LEAST_INSIDE:
            return False
        parts = archive.rows.parts(archive.rows.simulated[-4 * _LEAST_INSIDE :])
        return 0 < sum(len(kinds_of_columns(part)[0]) for part in parts) <= _MOST_COLUMNS

    def fit(self, archive: Archive, rng: np.random.Generator, *, final: bool) -> "RowsFit":
        """A `final` fit has more members, and trains for longer."""
        effort = _FINAL if final else _FOR_A_ROUND
        return _fitted(archive, Region.of(archive), self._coordinates, effort, rng)


@dataclass(frozen=True)
class RowsFit(NetworkFit):
    """A refit takes the search and the surrogate's nodes from its `parent`."""

    whitening: Whitening
    density: RowDensity
    success: Ensemble | None
    parent: "RowsFit | None" = None

    @cached_property
    def particles(self) -> Particles:
        """Of the surrogate posterior."""
        rng = np.random.default_rng([self.seed, 1])
        return temper(self.reach[0], self._log_posterior, self._count, rng)

    @cached_property
    def tempered(self) -> Particles:
        """Of the surrogate too."""

        def target(scores: Array) -> Array:
            return POWER * self._through(self._surrogate, scores) + self._log_search_prior(scores)

        return temper(self.reach[0], target, self._count, np.random.default_rng([self.seed, 2]))

    @property
    def members(self) -> int:
        """See `NetworkFit`."""
        return self.density.members

    @property
    def cost(self) -> float:
        """See `NetworkFit`."""
        return sum(len(v.y) * (1 if v.x.size else _PASS_WITHOUT_INPUTS) for v in self._observed)

    def log_likelihood(self, scores: Array) -> Array:
        """The members' mean, tapered outside the region. See `Fit`."""
        return np.asarray(self._through(self._surrogate, scores) + self.region.log_taper(scores))

    def held_out_log_likelihoods(self, fold: int, simulations: Array, contrasts: Array) -> Array:
        """By the member that has not seen this fold. See `Fit`."""
        data = self.density.prepare(self.parts(simulations))
        own, c = self.whitened(self.archive.scores[simulations]), self.whitened(contrasts)
        paired = self.density.paired(fold, own, data) + log_success(self.success, fold, own)
        crossed = np.vstack(
            [self.density.crossed(fold, c, each) for each in (data, self._observed)]
        )
        return np.column_stack([np.append(paired, 0), crossed + log_success(self.success, fold, c)])

    def refit(self, archive: Archive, rng: np.random.Generator) -> "RowsFit":
        """With one member. See `Fit`."""
        return _fitted(archive, self.region, self.coordinates, _FOR_A_HALF, rng, self)

    def parts(self, simulations: Array) -> list[Array]:
        """The kept rows of the simulations at these places of the archive."""
        rows = self.archive.rows
        return rows.parts(rows.simulated[np.searchsorted(rows.owners, simulations)])

    def whitened(self, scores: Array) -> Array:
        """The networks' c (n, d)."""
        return self.whitening(self.coordinates(scores)[0])

    @cached_property
    def nodes(self) -> tuple[Array, Array, Array]:
        """The surrogate's scores (n, d), their log-likelihoods (n,), and its metric (d, d).

        The first half cover the tempered posterior. The second are draws of the posterior under a
        spline through those, and so test its peaks.
        """
        if self.parent is not None:
            scores, _, metric = self.parent.nodes
            return scores, self._exactly(scores, self.members), metric
        rng, cover = np.random.default_rng([self.seed, 3]), self.reach[0]
        count = min(_NODES + _NODES_A_PARAMETER * cover.means.shape[1], _MOST_NODES)
        scores = self._allowed_draws(cover, count, rng)
        values, c = self._exactly(scores, self.members), self.coordinates(scores)[0]
        metric = _metric(c, cover.log_densities(scores).argmax(axis=0), self.coordinates.indicators)
        first = Surrogate.through(c, values, metric)
        rough = temper(
            cover, lambda at: self._through(first, at) + self._log_search_prior(at), count, rng
        )
        more = self._allowed_draws(rough.mixture(rng).widened(_WIDENING), count, rng)
        return (
            np.vstack([scores, more]),
            np.append(values, self._exactly(more, self.members)),
            metric,
        )

    @cached_property
    def reach(self) -> tuple[Gaussians, float]:
        """A density that covers the tempered posterior, and its log density at the rim."""
        if self.parent is not None:
            return self.parent.reach

        def target(scores: Array) -> Array:
            return POWER * self._exactly(scores, 1) + self._log_search_prior(scores)

        rng, width = np.random.default_rng([self.seed, 0]), self.archive.scores.shape[1]
        found = temper(
            self._search_start(rng), target, _SEARCHERS + _SEARCHERS_A_PARAMETER * width, rng
        )
        cover = found.mixture(rng).widened(INFLATION)
        wide = cover.widened(_WIDENING)
        return cover, float(np.quantile(cover.log_density(wide.sample(5000, rng)), _LEFT_OUT))

    @cached_property
    def _observed(self) -> list[Values]:
        rows = self.archive.rows
        return self.density.prepare(rows.parts(rows.observed[None]))

    @cached_property
    def _surrogate(self) -> Surrogate:
        scores, values, metric = self.nodes
        return Surrogate.through(self.coordinates(scores)[0], values, metric)

    def _exactly(self, scores: Array, members: int) -> Array:
        c, allowed = self.coordinates(scores)
        c, found = self.whitening(c[allowed]), np.full(len(scores), IMPOSSIBLE / POWER)
        each = [
            self.density.crossed(member, c, self._observed)[0]
            + log_success(self.success, member, c)
            for member in range(members)
        ]
        found[allowed] = np.maximum(np.mean(each, axis=0), IMPOSSIBLE / 1e6)
        return found

    def _through(self, surrogate: Surrogate, scores: Array) -> Array:
        (c, allowed), (cover, rim) = self.coordinates(scores), self.reach
        beyond = _STEEPNESS * np.minimum(cover.log_density(scores) - rim, 0)
        return np.where(allowed, surrogate(c) + beyond, IMPOSSIBLE / POWER)

    def _allowed_draws(self, cover: Gaussians, count: int, rng: np.random.Generator) -> Array:
        draws = cover.sample(8 * count, rng)
        return np.asarray(draws[self.coordinates(draws)[1]][:count])


def _fitted(
    archive: Archive,
    region: Region,
    coordinates: Coordinates,
    effort: Effort,
    rng: np.random.Generator,
    parent: RowsFit | None = None,
) -> RowsFit:
    rows = archive.rows
    kept = np.flatnonzero(region.contains(archive.scores[rows.owners]))
    kept = kept if len(kept) >= _LEAST_INSIDE else np.arange(len(rows.owners))
    values = (
        effort.share * _MOST_TRAINED * care(rows.observed.size, any(rows.serial), effort) ** 0.75
    )
    most = max(int(values) // rows.observed.size, _LEAST_SIMULATIONS)
    kept = kept[-most:]
    inside, parts = rows.owners[kept], rows.parts(rows.simulated[kept])
    c = coordinates(archive.scores[inside])[0]
    whitening, seed = Whitening.of(c), int(rng.integers(2**31))
    c, folds = whitening(c), inside % FOLDS
    inputs = (
        parent.density.inputs if parent else list(map(Inputs.of, parts, rows.serial, repeat(c)))
    )
    shared = replace(effort, share=effort.share / np.sqrt(sum(len(e.random) for e in inputs)))
    centrality, plenty = region.centrality(archive.scores[inside]), np.log10(len(inside) / _FEW)
    emphasis = np.maximum(centrality ** np.clip(plenty, 0, _MOST_EMPHASIS), _LEAST_EMPHASIS)
    density = RowDensity.fit(
        parts,
        inputs,
        c,
        folds,
        emphasis / emphasis.max(),
        shared,
        rng,
        parent.density if parent else None,
    )
    if parent is None:
        latest = slice(-max(most // 2, _LEAST_SIMULATIONS), None)
        weights = centrality[latest] ** _LOCALITY
        # Where the networks were hardly trained, their errors look like a shared effect.
        focus = centrality[latest] ** np.clip(plenty, _LOCALITY, _MOST_EMPHASIS)
        density = density.corrected(
            [part[latest] for part in parts], c[latest], folds[latest], weights, focus
        )
    else:
        density = replace(density, overconfidence=parent.density.overconfidence)
    success = fit_success(archive, region, lambda at: whitening(coordinates(at)[0]), effort, seed)
    return RowsFit(archive, region, coordinates, inside, seed, whitening, density, success, parent)


def _metric(c: Array, components: Array, indicators: int) -> Array:
    """A whitening by the spread within components, which is a mode's own shape. The last
    few coordinates are indicators, and keep their categories well apart."""
    centred = c[:, : c.shape[1] - indicators].copy()
    for component in np.unique(components):
        centred[components == component] -= centred[components == component].mean(axis=0)
    return np.asarray(block_diag(Whitening.of(centred).matrix, _APART * np.eye(indicators)))
