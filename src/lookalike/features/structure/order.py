"""Tests of whether the order of rows carries information.

Each data set is replaced by the normal scores of its own ranks, so that an effect which all its
rows share does not count. A statistic is then compared with shuffles within each data set.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from lookalike.support.arrays import TINY, Array

SIGNIFICANT = 6.0  # In standard errors. The statistics are skewed, and there are several.
_SHUFFLES = 24
# So few shuffles can understate an sd, so a result that is not beyond doubt gets more of them.
_BEYOND_DOUBT, _SHUFFLES_IN_DOUBT = 15.0, 240
_MOST_LAGS, _NEAR_LAGS = 30, 2
_MOST_CROSSED = 6  # Columns, up to which each is tested against the others' past.
_MOST_CUTS, _ROWS_A_CUT = 5, 15
_COVARIATE_DEGREE, _ROWS_A_TERM = 4, 4


@dataclass(frozen=True)
class Scores:
    """Each column's normal scores and their sizes, centred, side by side: `values` (m, n, 2 w).
    Data set i has `counts[i]` rows, and zeros after them."""

    values: Array
    counts: Array

    @classmethod
    def of(cls, tables: list[Array], given: Array | None = None) -> "Scores":
        """Of tables (n_i, w), with what the columns in the mask `given` explain taken out."""
        counts = np.array([len(table) for table in tables])
        stacked = np.full((len(tables), counts.max(), tables[0].shape[1]), np.nan)
        for padded, table in zip(stacked, tables, strict=True):
            padded[: len(table)] = table
        z, known = normal_scores(stacked), ~np.isnan(stacked)
        if given is None or not given.any():
            return cls(np.concatenate([z, _centred(np.abs(z), known)], axis=2), counts)
        basis, known = _smooth_basis(stacked[..., given], z[..., given]), known[..., ~given]
        # A curve may be simple in the values or in their scores, and its fit must leave nothing.
        rests = [_residuals(each[..., ~given], basis) for each in (_standard(stacked), z)]
        simpler = (rests[0] ** 2).sum(axis=1) <= (rests[1] ** 2).sum(axis=1)
        z = normal_scores(np.where(known, np.where(simpler[:, None], *rests), np.nan))
        sizes = _residuals(_centred(np.abs(z), known), basis) * known
        # Ranks of discrete residuals follow the covariates again.
        return cls(np.concatenate([_residuals(z, basis) * known, sizes], axis=2), counts)

    def excess(
        self, statistics: Callable[[Array], Array], *, rotate: bool = False
    ) -> tuple[Array, Array]:
        """How far the statistics (s,) lie above their shuffles' mean: plainly, and in their sds.

        To `rotate` each data set, in place of shuffling it, keeps its neighbours together.
        """
        rng, (count, length, _) = np.random.default_rng(0), self.values.shape
        padding, shuffled = np.arange(length) >= self.counts[:, None], list[Array]()
        values = self.values.astype(np.float32)
        for shuffles in (_SHUFFLES, _SHUFFLES_IN_DOUBT):
            while len(shuffled) < shuffles:
                order = np.argsort(rng.random((count, length)) + padding, axis=1)
                if rotate:
                    order = (np.arange(length) + rng.integers(length, size=(count, 1))) % length
                shuffled.append(statistics(values[np.arange(count)[:, None], order]))
            mean = np.mean(shuffled, axis=0)
            excess = statistics(values) - mean
            z = excess / (np.std(shuffled, axis=0) + 1e-4 * np.abs(mean) + TINY)
            if not SIGNIFICANT < z.max() < _BEYOND_DOUBT:
                break
        return excess, z


def neighbours_depend(scores: Scores) -> bool:
    """Whether squared correlations with earlier rows exceed chance; their signs may vary."""

    def statistics(z: Array) -> Array:
        length, found = z.shape[1], []
        for lag in range(1, min(_NEAR_LAGS + 1, length)):
            if z.shape[2] <= 2 * _MOST_CROSSED:
                products = (z[:, lag:].transpose(0, 2, 1) @ z[:, :-lag]).reshape(len(z), -1)
            else:
                products = np.einsum("mtj,mtj->mj", z[:, lag:], z[:, :-lag])
            found += [(products**2).sum(), (products.sum(axis=0) ** 2).sum()]
        spectrum = np.abs(scipy.fft.rfft(z, 2 * length, axis=1)) ** 2
        far = scipy.fft.irfft(spectrum, axis=1)[:, 1 : min(_MOST_LAGS, length // 3) + 1]
        return np.array([*found, (far**2).sum(), (far.sum(axis=1) ** 2).sum()], float)

    return bool(scores.excess(statistics)[1].max() > SIGNIFICANT)


def share_of_position(scores: Scores, parameters: Array, *, serial: bool = False) -> float:
    """The share of the variance that position explains, and zero if that may be chance.

    Either a position's score depends on the parameters (m, d), or data sets resemble each other
    more than `serial` ones do anyway.
    """
    count = len(parameters)
    design = np.column_stack([np.ones(count), normal_scores(parameters[None])[0]])
    basis = np.linalg.qr(design[:, : count // 3 + 1])[0].astype(np.float32)

    def statistics(z: Array) -> Array:
        found = []
        for half in np.split(z, 2, axis=2):
            flat = half.reshape(count, -1)
            explained, gram = (basis.T @ flat) ** 2, flat @ flat.T
            found += [explained[0].sum(), explained.sum(), (np.triu(gram, 1) ** 2).sum()]
        return np.array(found, float)

    excess, z = scores.excess(statistics, rotate=serial)
    if z.max() <= SIGNIFICANT:
        return 0.0
    totals = [(half**2).sum() + TINY for half in np.split(scores.values, 2, axis=2)]
    return float(max(*(excess[1::3] / totals), *(np.sqrt(np.abs(2 * excess[2::3])) / totals), TINY))


def change_points(scores: Scores) -> Array:
    """For each data set (m,), the largest difference between its rows before and after some place,
    in standard errors. Shuffled rows seldom give more than 4."""
    z, counts = scores.values, scores.counts[:, None, None]
    before = np.arange(1, z.shape[1] + 1)[None, :, None]
    variances = (z**2).sum(axis=1, keepdims=True) / counts * before * (counts - before) / counts
    inner = (before > 2) & (before < counts - 2) & (variances > TINY)
    ratios = np.abs(np.cumsum(z, axis=1)) / np.sqrt(np.where(inner, variances, np.inf))
    return np.asarray(ratios.max(axis=(1, 2)))


def memory_within_stretches(scores: Scores, changing: Array) -> float:
    """The mean lag-1 correlation that is left in the `changing` data sets (a mask) once each is cut
    into a few stretches with a level each. Independent stretches leave none."""
    found = []
    for z, count in zip(scores.values[changing], scores.counts[changing], strict=True):
        stretches = [z[:count]]
        for _ in range(min(_MOST_CUTS, count // _ROWS_A_CUT)):
            gains, places = zip(*map(_best_cut, stretches), strict=True)
            at = int(np.argmax(gains))
            stretches[at : at + 1] = np.split(stretches[at], [places[at]])
        rest = np.vstack([each - each.mean(axis=0) for each in stretches if len(each)])
        found.append((rest[1:] * rest[:-1]).sum(axis=0) / ((rest**2).sum(axis=0) + TINY))
    return float(np.mean(found, axis=0).max())


def _best_cut(z: Array) -> tuple[float, int]:
    """The sum of squares that two levels explain beyond one, at the place where it is largest."""
    if len(z) < 2:
        return 0.0, 0
    before = np.arange(1, len(z))
    sums = np.cumsum(z - z.mean(axis=0), axis=0)[:-1]
    gains = (sums**2).sum(axis=1) * len(z) / (before * (len(z) - before))
    return float(gains.max()), int(gains.argmax()) + 1


def trends(tables: list[Array]) -> Array:
    """Each table's (m, w) rank correlation with position, as a share of the most that its ties
    allow: 1 if it is sorted, either way, and 0 if it is constant."""
    found = np.zeros((len(tables), tables[0].shape[1]))
    for row, table in zip(found, tables, strict=True):
        for column, values in enumerate(table.T):
            ranks = scipy.stats.rankdata(values[~np.isnan(values)])
            places = np.arange(len(ranks)) - (len(ranks) - 1) / 2
            row[column] = abs(places @ ranks) / max(places @ np.sort(ranks), 0.1)
    return found


def normal_scores(values: Array) -> Array:
    """Along the second of three axes, centred, with zero for NaN."""
    known = ~np.isnan(values)
    ranks = scipy.stats.rankdata(np.where(known, values, np.inf), axis=1)
    levels = np.where(known, (ranks - 0.5) / np.maximum(known.sum(axis=1, keepdims=True), 1), 0.5)
    return _centred(scipy.special.ndtri(levels), known)


def _centred(values: Array, known: Array) -> Array:
    counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
    return np.asarray((values - (values * known).sum(axis=1, keepdims=True) / counts) * known)


def _standard(values: Array) -> Array:
    centred = _centred(np.nan_to_num(values), ~np.isnan(values))
    centred /= np.abs(centred).max(axis=1, keepdims=True) + 1e-300
    return np.asarray(centred / (centred.std(axis=1, keepdims=True) + TINY))


def _smooth_basis(covariates: Array, scores: Array) -> Array:
    """Terms (m, n, k): the covariates, their products, and then their powers, while rows last."""
    x, present = _standard(covariates), ~np.isnan(covariates).all(axis=2, keepdims=True)
    i, j = np.triu_indices(x.shape[2], 1)
    terms = [present, x, x[..., i] * x[..., j], x**2, scores]
    terms += [x**power for power in range(3, _COVARIATE_DEGREE + 1)]
    most = max(x.shape[1] // _ROWS_A_TERM, 1 + x.shape[2])
    return np.concatenate(terms, axis=2)[..., :most]


def _residuals(values: Array, basis: Array) -> Array:
    return np.asarray(values - basis @ (np.linalg.pinv(basis, rcond=1e-8) @ values))
