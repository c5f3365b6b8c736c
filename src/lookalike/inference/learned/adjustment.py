"""From all the simulations so far to weighted draws of the posterior."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from lookalike.arrays import Array
from lookalike.inference.learned.archive import Archive
from lookalike.inference.learned.cells import cell_shares, cells_of_modes
from lookalike.inference.learned.modes import split_modes
from lookalike.inference.learned.statistics import Learned, learn
from lookalike.prior import Prior

_MOST_KEPT = {False: 1500, True: 12_000}
_STRAYS = 4


@dataclass(frozen=True)
class Fit:
    """Adjusted normal scores (n, d), their points (n, d), and two parts of their log weights:
    `log_shares` for the posterior under the proposals, and `log_ratios` for prior / proposals.
    `nearness` (n,) is each one's rank by distance within its mode, from 0 to 1, and `untaken`
    (n, d) the step towards the observed data that it was denied for being an extrapolation.

    `overreach` is above one if the observed data lie beyond the kept simulations along the
    learned statistics, and `novelty` if they lie beyond them in the whole basis. Both are those
    of the worst mode that carries weight.
    """

    scores: Array
    points: Array
    log_shares: Array
    log_ratios: Array
    nearness: Array
    untaken: Array
    overreach: float
    novelty: float

    @property
    def weights(self) -> Array:
        """Weights (n,) that sum to one."""
        return np.asarray(special.softmax(self.log_shares + self.log_ratios))


def fit_posterior(archive: Archive, prior: Prior, thorough: bool) -> Fit:
    """Learn statistics, keep the nearest simulations and adjust them, separately in each mode of
    the last proposal; then weight by prior / proposals."""
    # Discrete data tie, and ties must not be broken in favour of any round.
    order = np.random.default_rng(0).permutation(len(archive.scores))
    archive = replace(archive, scores=archive.scores[order], statistics=archive.statistics[order])
    cells, regions = cells_of_modes(archive)
    learned = [learn(archive.statistics, archive.scores, r, thorough) for r in regions]
    shares = cell_shares(archive, cells, regions, learned)
    fits = [
        _fit_mode(archive, prior, learned[at], np.flatnonzero(cells == at), share, count)
        for at, share in enumerate(shares)
        if share > 0 and (count := _kept_count(len(regions[at]), len(prior.names), thorough))
    ]
    masses = special.softmax([special.logsumexp(fit.log_shares + fit.log_ratios) for fit in fits])
    weighty = [fit for fit, mass in zip(fits, masses, strict=True) if mass > 0.05]
    arrays = ("scores", "points", "log_shares", "log_ratios", "nearness", "untaken")
    joined: dict[str, Any] = {n: np.concatenate([getattr(fit, n) for fit in fits]) for n in arrays}
    overreach, novelty = np.max([(fit.overreach, fit.novelty) for fit in weighty], axis=0)
    return Fit(**joined, overreach=float(overreach), novelty=float(novelty))


def _kept_count(region: int, width: int, thorough: bool) -> int:
    """A quarter of a mode's simulations, and up to half if they are few."""
    wanted = max(region / 4, min(region / 2, 500) * thorough)
    return int(np.clip(wanted, 30 + 5 * width, _MOST_KEPT[thorough]))


def _fit_mode(
    archive: Archive, prior: Prior, learned: Learned, members: Array, share: float, count: int
) -> Fit:
    kept = members[np.argsort(learned.distances[members], kind="stable")[:count]]
    rounding = 1e-12 * np.ptp(archive.statistics, axis=0)
    matches = members[(np.abs(archive.statistics[members]) <= rounding).all(axis=1)]
    untaken = np.zeros(archive.scores.shape[1])
    if len(matches) >= max(count / 2, 30):  # Enough match the data exactly to need no others.
        scores, overreach, ceiling = archive.scores[matches[: _MOST_KEPT[True]]], 0.0, np.inf
    else:
        scores, overreach, untaken = _adjust(archive.scores[kept], learned, kept)
        if len(archive.proposals) == 1 and _mode_count(archive.scores[kept]) > _mode_count(scores):
            # One regression across two regimes fills the valley by which they would be told apart.
            scores = archive.scores[kept]
        # No point gains weight by being adjusted to where nothing was simulated, and a few strays
        # from early rounds cannot take it all. A lower ceiling would cut off the tails.
        ceiling = float(np.sort(archive.log_weights(archive.scores[kept[:2000]]))[-_STRAYS:][0])
    points, allowed = prior.from_scores(scores)
    if allowed.sum() < min(10, len(scores)):  # The adjustment has left the constraint's region.
        scores, overreach = archive.scores[kept], np.inf
        points, allowed = prior.from_scores(scores)
    count = int(allowed.sum())
    return Fit(
        scores[allowed],
        points[allowed],
        log_shares=np.full(count, np.log(share / count)),
        log_ratios=np.minimum(archive.log_weights(scores[allowed]), ceiling),
        nearness=np.linspace(0, 1, count),
        untaken=np.tile(untaken, (count, 1)),
        overreach=overreach,
        novelty=learned.novelty,
    )


def _mode_count(scores: Array) -> int:
    """Of scores (n, d) that are sorted by nearness."""
    return len(split_modes(scores, np.linspace(0, 1, len(scores))))


def _adjust(scores: Array, learned: Learned, kept: Array) -> tuple[Array, float, Array]:
    """Move each kept simulation to where it would lie had it given the observed statistics:
    mean(observed) + (score - mean(its own)) * sd(observed) / sd(its own). Also returns `Fit`'s
    overreach and untaken step (d,)."""
    shifts, spreads = learned.shifts[kept], learned.spreads[kept]
    count, width = shifts.shape
    centre = shifts.mean(axis=0)
    covariance = np.atleast_2d(np.cov(shifts.T, ddof=0)) + 0.01 * np.eye(width)
    reach = np.linalg.solve(covariance, (shifts - centre).T).T
    limit = np.sqrt(max(((shifts - centre) * reach).sum(axis=1).max(), 1.0))
    overreach = float(np.sqrt(centre @ np.linalg.solve(covariance, centre)) / limit)
    excess = centre * (1 - 1 / max(overreach, 1.0))
    offsets = shifts - excess  # Never extrapolate.
    y = scores @ learned.axes
    # The learned statistics predict the scores with slope one, until the data say otherwise.
    design = np.column_stack([np.ones(count), offsets])
    penalty = np.diag([0.0] + [2.0] * width)
    inverse = np.linalg.inv(design.T @ design + penalty)
    local = inverse @ design.T @ (y - offsets)
    leverage = ((design @ inverse) * design).sum(axis=1, keepdims=True)
    residuals = (y - offsets - design @ local) / np.maximum(1 - leverage, 0.1)
    residuals *= np.exp(-spreads)
    back = np.linalg.inv(learned.axes)
    return (local[0] + residuals) @ back, overreach, -excess @ back
