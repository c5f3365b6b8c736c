"""Dividing the simulations among the modes, and how probable each mode is."""

import numpy as np
from scipy import special

from lookalike.arrays import Array
from lookalike.inference.learned.archive import Archive
from lookalike.inference.learned.regression import fit_linear
from lookalike.inference.learned.statistics import Learned, standardised

_LEAST_STRETCH = 25


def cells_of_modes(archive: Archive) -> tuple[Array, list[Array]]:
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


def cell_shares(
    archive: Archive, cells: Array, regions: list[Array], learned: list[Learned]
) -> Array:
    """P(mode | observed data) under the proposals: each mode's share of the simulations that are
    nearest by one distance for all, and that a classifier of modes scores like the data."""
    if len(regions) == 1:
        return np.ones(1)
    pooled = np.concatenate(regions)
    x = standardised(archive.statistics, pooled)
    unlikeness = (x**2).mean(axis=1)
    distances = np.min([each.gaps for each in learned], axis=0)
    distances += unlikeness / max(np.median(unlikeness[pooled]), 1e-12)
    near = np.argsort(distances, kind="stable")[: max(len(pooled) // 2, 30)]
    labels = np.eye(len(regions))[cells[near]]
    fits = [fit_linear(x[near], label[:, None]) for label in labels.T]
    gaps = sum((x[near] @ fit.slopes[:, 0]) ** 2 for fit in fits)
    order = np.argsort(
        20 * gaps + distances[near] / max(distances[near].max(), 1e-12), kind="stable"
    )
    return _steady_shares(labels[order[: max(len(near) // 2, 20)]])


def _steady_shares(labels: Array) -> Array:
    """The shares (m,) in the longest stretch of labels (n, m), nearest first, that agrees with
    every shorter one (Lepski's rule). A long stretch is less noisy, but may be biased."""
    counts = len(labels) >> np.arange(max(int(np.log2(len(labels) / _LEAST_STRETCH)), 0) + 1)
    shares = np.cumsum(labels, axis=0)[counts - 1] / counts[:, None]
    for at, share in enumerate(shares[:-1]):
        shorter = counts[at + 1 :, None]
        variances = share * (1 - share) * (1 / shorter - 1 / counts[at])
        if (np.abs(shares[at + 1 :] - share) <= 3 * np.sqrt(variances) + 1 / shorter).all():
            return np.asarray(share)
    return np.asarray(shares[-1])
