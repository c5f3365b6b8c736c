"""The learned likelihood: the baseline, the networks on top of it, and the chance of success."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lookalike.learning.archive import Archive
from lookalike.learning.learner import FOLDS, HELD_OUT_FOLDS
from lookalike.learning.likelihood.baseline import Baseline, Whitening, best_locality, fit_baselines
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.likelihood.outputs import choose_outputs
from lookalike.learning.likelihood.region import Region
from lookalike.learning.likelihood.transforms import Outputs
from lookalike.learning.network.training import Architecture, Ensemble, Examples, robust_mean, train
from lookalike.learning.sampling.smc import IMPOSSIBLE
from lookalike.support.arrays import Array, effective_size

# By the number of simulations from which they apply: a hidden layer's units, and a batch.
_SIZES = {0: (32, 64), 2500: (32, 128), 25_000: (48, 256)}
_STEPS, _MOST_STEPS = 2000, 12_000  # Of a final fit at 1,000 simulations, and at most.
_LEAST_STEPS = 100
_MANY_COMPONENTS, _FEW_COMPONENTS, _LOW_DIMENSION = 12, 3, 3
_MOST_CORRELATED = 12  # Outputs; of more, the correlations are the baseline's alone.
_LEAST_WEIGHT = 0.15  # At the rim too a network must know enough to rule places out.
_TRIAL_EFFORT = 0.3  # Of the training, on which architectures are compared.
_TRIAL_MEMBERS = 2
_CLEAR_GAIN = 1.0  # In standard errors: by this much must a richer architecture be better.


@dataclass(frozen=True)
class Effort:
    """How many members are trained, and for what share of a final fit's steps. Networks that must
    hold over the `whole_prior` are larger, and train for longer."""

    members: int
    share: float
    whole_prior: bool = False


@dataclass(frozen=True)
class Density:
    """`inside` indexes the simulations in the region, whose `outputs` are modelled. Member k is a
    baseline with a network on top, neither of which has seen fold k."""

    coordinates: Coordinates
    whitening: Whitening
    baselines: list[Baseline]
    networks: Ensemble
    success: Ensemble | None
    inside: Array
    outputs: Outputs

    @classmethod
    def fit(
        cls,
        archive: Archive,
        coordinates: Coordinates,
        region: Region,
        effort: Effort,
        rng: np.random.Generator,
        architecture: Architecture | None = None,
    ) -> "Density":
        """Without an architecture, one is chosen."""
        inside = region.members(archive)
        c = coordinates(archive.scores)[0]
        whitening, seed = Whitening.of(c[inside]), int(rng.integers(2**31))
        outputs = choose_outputs(archive, whitening(c), inside, rng)
        c, y, folds = c[inside], outputs.simulated, inside % FOLDS
        centrality = region.centrality(archive.scores[inside])
        emphasis = centrality ** best_locality(y, whitening(c), centrality, folds % HELD_OUT_FOLDS)
        baselines = fit_baselines(y, c, emphasis, [folds == fold for fold in range(effort.members)])
        residuals = np.array([each.from_outputs(y) + each.from_inputs(c) for each in baselines])
        examples = Examples(
            whitening(c), residuals, folds, *np.maximum([centrality, emphasis], _LEAST_WEIGHT)
        )
        networks = _trained(
            examples, architecture or _architecture(examples, effort, seed), effort, seed
        )
        success = fit_success(
            archive, region, lambda scores: whitening(coordinates(scores)[0]), effort, seed
        )
        return cls(coordinates, whitening, baselines, networks, success, inside, outputs)

    def log_likelihoods(self, scores: Array) -> Array:
        """Each member's (k, n) for the observed data, at scores (n, d)."""
        c, allowed = self.coordinates(scores)
        white, observed = self.whitening(c), self.outputs.observed
        found = [
            self._of(member, white, baseline.from_inputs(c), baseline.from_outputs(observed)).mean(
                axis=0
            )
            for member, baseline in enumerate(self.baselines)
        ]
        return np.where(allowed, found, IMPOSSIBLE)

    def crossed(self, member: int, scores: Array, y: Array) -> Array:
        """One member's (j, n), of each of the outputs y (j, m) at each of the scores (n, d)."""
        c, baseline = self.coordinates(scores)[0], self.baselines[member]
        return self._of(
            member, self.whitening(c), baseline.from_inputs(c), baseline.from_outputs(y)
        )

    def paired(self, member: int, scores: Array, y: Array) -> Array:
        """One member's (n,), of the outputs y (n, m) each at its own scores (n, d)."""
        c, baseline = self.coordinates(scores)[0], self.baselines[member]
        residuals = baseline.from_inputs(c) + baseline.from_outputs(y)
        return np.asarray(
            self._of(member, self.whitening(c), residuals, np.zeros((1, residuals.shape[1])))[0]
        )

    def _of(self, member: int, c: Array, y: Array, offsets: Array) -> Array:
        found = self.networks.log_densities(member, c, y, offsets)
        return np.asarray(found + log_success(self.success, member, c))


def fit_success(
    archive: Archive,
    region: Region,
    whitened: Callable[[Array], Array],
    effort: Effort,
    seed: int,
) -> Ensemble | None:
    """Classifiers of whether a simulation succeeds, if any in the region failed."""
    failed = archive.failed[region.contains(archive.failed)]
    if not len(failed):
        return None
    inside = region.members(archive)
    return success_networks(
        whitened(archive.scores[inside]), inside % FOLDS, whitened(failed), effort, seed
    )


def success_networks(c: Array, folds: Array, failed: Array, effort: Effort, seed: int) -> Ensemble:
    """From the whitened c of simulations that succeeded, with their folds, and of the others."""
    both, folds = np.vstack([c, failed]), np.concatenate([folds, np.arange(len(failed)) % FOLDS])
    succeeded = np.arange(len(both))[None, :, None] < len(c)
    return _trained(
        Examples(both, succeeded, folds), Architecture(_sizes(len(both))[0], 0), effort, seed
    )


def log_success(success: Ensemble | None, member: int, c: Array) -> Array:
    """One member's ln P(success) (n,) at whitened c (n, d)."""
    if success is None:
        return np.zeros(len(c))
    return np.asarray(success.log_densities(member, c, np.ones((len(c), 1)), np.zeros((1, 1)))[0])


def _trained(examples: Examples, architecture: Architecture, effort: Effort, seed: int) -> Ensemble:
    """The steps follow from the number of simulations alone, and never from the clock."""
    count = len(examples.c)
    steps = max(effort.share * min(_STEPS * np.sqrt(count / 1000), _MOST_STEPS), _LEAST_STEPS)
    return train(examples, architecture, effort.members, int(steps), _sizes(count)[1], seed)


def _sizes(count: int) -> tuple[int, int]:
    return _SIZES[max(least for least in _SIZES if count >= least)]


def _architecture(examples: Examples, effort: Effort, seed: int) -> Architecture:
    """The simplest, unless a richer one is clearly better after a short training."""
    size, width = examples.y.shape[2], _sizes(len(examples.c))[0]
    if size > _MOST_CORRELATED:
        return Architecture(width, 1)
    low = size <= _LOW_DIMENSION
    forms = (
        [(1, True), (_MANY_COMPONENTS, True)]
        if low
        else [(1, False), (1, True), (_FEW_COMPONENTS, True)]
    )
    if effort.share < 1:  # For a round, early stopping is safeguard enough.
        return Architecture(width, *forms[1])
    trial = Effort(_TRIAL_MEMBERS, _TRIAL_EFFORT)
    best, *richer = (_trained(examples, Architecture(width, *form), trial, seed) for form in forms)
    weights = examples.held_out_relevance(trial.members)
    for other in richer:
        error = np.std(np.clip(best.losses - other.losses, -10, 10)) / np.sqrt(
            effective_size(weights)
        )
        if (
            robust_mean(other.losses, weights)
            < robust_mean(best.losses, weights) - _CLEAR_GAIN * error
        ):
            best = other
    return best.architecture
