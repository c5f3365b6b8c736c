"""From all the simulations so far to weighted draws of the posterior."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from lookalike.arrays import Array
from lookalike.inference.learned.archive import Archive
from lookalike.inference.learned.regression import fit_linear
from lookalike.inference.learned.statistics import Learned, learn, standardised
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
    learned statistics, and `novelty` if they lie beyond them in the whole basis.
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
    cells, regions = _cells(archive)
    learned = [learn(archive.statistics, archive.scores, r, thorough) for r in regions]
    shares = _cell_shares(archive, cells, regions, learned)
    fits = [
        _fit_mode(archive, prior, learned[at], np.flatnonzero(cells == at), share, count)
        for at, share in enumerate(shares)
        if share > 0 and (count := _kept_count(len(regions[at]), len(prior.names), thorough))
    ]
    main = max(fits, key=lambda fit: special.logsumexp(fit.log_shares + fit.log_ratios))
    arrays = ("scores", "points", "log_shares", "log_ratios", "nearness", "untaken")
    joined: dict[str, Any] = {n: np.concatenate([getattr(fit, n) for fit in fits]) for n in arrays}
    return replace(main, **joined)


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


def _cells(archive: Archive) -> tuple[Array, list[Array]]:
    """Each simulation's mode (n,), and for each mode the simulations within its proposal."""
    proposal = archive.proposals[-1]
    densities = proposal.log_densities(archive.scores)
    populous = np.bincount(densities.argmax(axis=0), minlength=len(densities)) >= 10
    densities = densities[populous] if populous.any() else densities[:1]
    cells, regions = densities.argmax(axis=0), []
    width = archive.scores.shape[1]
    for cell, density in enumerate(densities):
        members = np.flatnonzero(cells == cell)
        depth = special.chdtri(width, 0.003) / 2
        count = max((density[members] > density[members].max() - depth).sum(), 60)
        regions.append(np.sort(members[np.argsort(-density[members])[:count]]))
    return cells, regions


def _cell_shares(
    archive: Archive, cells: Array, regions: list[Array], learned: list[Learned]
) -> Array:
    """P(mode | observed data) under the proposals: each mode's share of the simulations that are
    nearest by one distance for all, and that a classifier of modes scores like the data."""
    if len(regions) == 1:
        return np.ones(1)
    pooled = np.concatenate(regions)
    x = standardised(archive.statistics, pooled)
    unlikeness = (x**2).mean(axis=1)
    distances = np.min([(each.shifts**2).mean(axis=1) for each in learned], axis=0)
    distances += unlikeness / max(np.median(unlikeness[pooled]), 1e-12)
    near = np.argsort(distances, kind="stable")[: max(len(pooled) // 2, 30)]
    labels = np.eye(len(regions))[cells[near]]
    fits = [fit_linear(x[near], label[:, None]) for label in labels.T]
    gaps = sum((fit.held_out[:, 0] - fit.intercept) ** 2 for fit in fits)
    nearest = np.argsort(20 * gaps + distances[near] / max(distances[near].max(), 1e-12))
    return np.asarray(labels[nearest[: max(len(near) // 2, 20)]].mean(axis=0))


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
