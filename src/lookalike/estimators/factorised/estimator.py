"""The factorised neural likelihood: a product of learned conditionals, one for each value.

A simulation of n values is n training examples, so few simulations suffice. Boelts et al. (2022)
do this for independent trials, and Gloeckler et al. (2025) for Markov series.

1. Take the latest simulations whose parameters lie in the last proposal's region.
2. For each random column, fit q(value | parameters, context) (`column`, `context`). In a
   series the networks have a learned memory (`numerics.networks.memory`).
3. Multiply over the observed values, and correct the product by its scores (`density`).
4. Evaluate it at some hundred points, and sample from a spline through those (`surrogate`).
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.factorised.column import Values
from lookalike.estimators.factorised.density import FactorisedDensity
from lookalike.estimators.factorised.roles import MAX_COLUMNS, random_columns
from lookalike.estimators.factorised.settings import Settings
from lookalike.estimators.factorised.surrogate import WIDENING, Surrogate
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.fit import INFLATION, LearnedLikelihood
from lookalike.estimators.neural.folds import final_split, guiding_split
from lookalike.estimators.neural.region import Region, last_region
from lookalike.estimators.neural.success import fit_success, log_success
from lookalike.estimators.proposal import Proposal
from lookalike.numerics.networks.training import MAX_HELD_OUT, Ensemble
from lookalike.numerics.smc import IMPOSSIBLE, UNLIKELY, Particles, log_normal, temper
from lookalike.numerics.whitening import Whitener
from lookalike.support.arrays import Array

# After a short training, a barely better mixture may only stand in for a memory. On a series with
# heavy tails it would lead the rounds elsewhere.
_GUIDING = Settings(effort=0.15, judged_steps=MAX_HELD_OUT)
_MIN_INSIDE = 32  # Simulations. With fewer in the region, all are trained on.
# Training favours the centre by a power of the centrality, which grows by one with each tenfold of
# so many simulations. At the region's rim too, a network must know enough to rule places out.
_FEW_SIMULATIONS, _MAX_POWER, _MIN_EMPHASIS = 150, 1.5, 0.05
_LOCALITY = 0.75  # The power of the centrality, by which simulations count in the correction.
_SEARCHERS, _SEARCHERS_A_PARAMETER = 250, 40  # Particles. Each costs a whole product.
_ROUGH, _ROUGH_A_PARAMETER = 80, 25  # Particles, for a posterior's mean and covariance.
_NODES, _NODES_A_PARAMETER, _MAX_NODES = 50, 50, 900  # Of each of the spline's stages.
_MAX_REFINEMENTS = 3
_SMALL_MISS = 0.5  # In nats. A spline that missed its last nodes by less is good once it has them.


def factorises(archive: Archive, coordinates: Coordinates) -> bool:
    """Whether enough conditionals were kept, with a few columns that vary near the posterior."""
    kept = archive.conditionals
    if len(kept.owners) < _MIN_INSIDE:
        return False
    places = _training_places(archive, last_region(archive, coordinates), _GUIDING)
    return 0 < random_columns(kept.parts_at(places), kept.blocks) <= MAX_COLUMNS


def fit_factorised(
    archive: Archive,
    coordinates: Coordinates,
    rng: np.random.Generator,
    *,
    final: bool,
    around: Proposal | None = None,
) -> "FactorisedFit":
    """A `final` fit has more members, and trains for longer on more simulations. It is learned
    `around` a proposal, by default the last."""
    kept = archive.conditionals
    settings = Settings.suiting([block.past for block in kept.blocks]) if final else _GUIDING
    split_of = final_split if final else partial(guiding_split, members=1)
    region = Region.of(around or archive.proposals[-1], archive.z, coordinates)
    seed = int(rng.integers(2**31))
    inside = _training_places(archive, region, settings, latest=around is None)
    whitener = Whitener.of(coordinates(archive.z[inside])[0])

    def whitened(z: Array) -> Array:
        return whitener(coordinates(z)[0])

    parts, c, split = kept.parts_at(inside), whitened(archive.z[inside]), split_of(inside)
    columns = random_columns(parts, kept.blocks)
    settings = replace(settings, effort=settings.effort / np.sqrt(columns))
    centrality = region.centrality(archive.z[inside])
    power = np.clip(np.log10(len(inside) / _FEW_SIMULATIONS), 0, _MAX_POWER)
    emphasis = np.maximum((centrality / centrality.max()) ** power, _MIN_EMPHASIS)
    density = FactorisedDensity.fit(parts, kept.blocks, c, split, settings, rng, emphasis)
    density = density.corrected(parts, c, split, centrality**_LOCALITY)
    # All the region's successes stand against its failures, and not only the latest.
    succeeded = np.flatnonzero(region.contains(archive.z))
    ours, failed = whitened(archive.z[succeeded]), whitened(region.failures(archive))
    success = fit_success(ours, failed, succeeded, split_of, seed)
    return FactorisedFit(archive, region, coordinates, inside, seed, whitener, density, success)


def _training_places(
    archive: Archive, region: Region, settings: Settings, *, latest: bool = True
) -> Array:
    """The `latest` simulations in the region, as many as these settings afford. Otherwise the
    earliest, which are spread most widely."""
    kept = archive.conditionals
    inside = kept.owners[region.contains(archive.z[kept.owners])]
    affordable = settings.affordable(int((~np.isnan(kept.observed)).sum()))
    places = np.asarray(inside if len(inside) >= _MIN_INSIDE else kept.owners)
    return places[-affordable:] if latest else places[:affordable]


@dataclass(frozen=True)
class FactorisedFit(LearnedLikelihood):
    """See `LearnedLikelihood`. It is of all the observed data, unless only some are `kept`."""

    whitener: Whitener
    density: FactorisedDensity
    success: Ensemble | None
    kept: list[Values] | None = None

    def whitened(self, z: Array) -> Array:
        """The density's coordinates."""
        return self.whitener(self.coordinates(z)[0])

    def flattened(self, factor: float) -> "FactorisedFit":
        """With its log-likelihood divided by a factor."""
        if factor == 1:
            return self
        return replace(self, density=replace(self.density, godambe=self.density.godambe * factor))

    def rough_particles(self, start: Particles, rng: np.random.Generator) -> Particles:
        """A few, by the first member's product itself, from others that are near them."""

        def log_posterior(z: Array) -> Array:
            return np.asarray(self._products(z, 1)[0] + self.region.log_taper(z) + log_normal(z))

        count = _ROUGH + _ROUGH_A_PARAMETER * start.points.shape[1]
        return temper(start.mixture(rng, 1).widened(WIDENING), log_posterior, count, rng)

    @cached_property
    def tempered(self) -> Particles:
        """By the first member's product itself."""
        count = _SEARCHERS + _SEARCHERS_A_PARAMETER * self.archive.z.shape[1]
        return self._search(lambda z: self.power * self._products(z, 1)[0], count)

    @property
    def cost(self) -> float:
        """See `LearnedLikelihood`."""
        return sum(values.cost for values in self._observed)

    @property
    def is_unresolved(self) -> bool:
        """Whether the likelihood is too sharp for even the refined spline to follow."""
        return self._surrogate.miss > _SMALL_MISS

    def member_log_likelihoods(self, z: Array) -> Array:
        """By the spline. See `LearnedLikelihood`."""
        return self._surrogate(z)

    def held_out_log_likelihoods(self, member: int, simulations: Array, contrasts: Array) -> Array:
        """See `Fit`."""
        data = self.density.prepare(self.archive.conditionals.parts_at(simulations))
        own, c = map(self.whitened, (self.archive.z[simulations], contrasts))
        paired = self.density.paired(member, own, data) + log_success(self.success, member, own)
        crossed = np.vstack([self.density.crossed(member, c, x) for x in (data, self._observed)])
        crossed += log_success(self.success, member, c)
        return np.column_stack([np.append(paired, 0), crossed])

    @property
    def members(self) -> int:
        """See `LearnedLikelihood`."""
        return self.density.members

    @cached_property
    def _observed(self) -> list[Values]:
        kept = self.archive.conditionals
        return self.kept or self.density.prepare(kept.parts(kept.observed[None]))

    def _products(self, z: Array, members: int) -> Array:
        """The first few members' log-likelihoods (members, n) of the observed data."""
        c, allowed = self.coordinates(z)
        # What the prior rules out must stay impossible when it is raised to the power.
        c, found = self.whitener(c[allowed]), np.full((members, len(z)), IMPOSSIBLE / self.power)
        for member in range(members):
            product = self.density.crossed(member, c, self._observed)[0]
            product += log_success(self.success, member, c)
            found[member, allowed] = np.maximum(product, UNLIKELY)
        return found

    @cached_property
    def _surrogate(self) -> Surrogate:
        """Its first nodes cover the tempered posterior. More are drawn from the posterior itself,
        until it has predicted those well."""
        rng = np.random.default_rng([self.seed, 2])
        cover = self.tempered.mixture(rng).widened(INFLATION)
        count = min(_NODES + _NODES_A_PARAMETER * cover.means.shape[1], _MAX_NODES)
        exact = partial(self._products, members=self.density.members)
        surrogate = Surrogate.of(exact, self.coordinates, cover, count, rng)
        for _ in range(_MAX_REFINEMENTS):
            if surrogate.miss > _SMALL_MISS:
                surrogate = surrogate.refined(exact, self._search_prior, count, rng)
        for _ in range(_MAX_REFINEMENTS):
            if (mended := surrogate.without_false_peaks(exact, rng)) is surrogate:
                break
            surrogate = mended
        return surrogate
