"""The outputs of some runs and the observed ones, curve by curve and on their best scales."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.emulator.curves import Curves
from lookalike.estimators.emulator.scales import choose_scales
from lookalike.estimators.interface import MEMBERS
from lookalike.support.arrays import Array

_MAX_COMPARED = 400  # Runs, beyond those that a linear fit needs, on which scales are compared.


@dataclass(frozen=True)
class ScaledOutputs:
    """`y` (n + MEMBERS, r) has the runs, and then the observed data once for each fold. Rounding
    alone gives each output the variance in `floors` (r,)."""

    y: Array
    folds: Array
    floors: Array
    curves: Curves

    @classmethod
    def of(cls, archive: Archive, places: Array, design: Array, weights: Array) -> "ScaledOutputs":
        """Those that vary among the runs with `weights` (n,), at these `places` of the archive."""
        columns = np.arange(archive.values.shape[1])
        labels = np.tile(columns, (2, 1)) if archive.curves is None else archive.curves
        near = np.flatnonzero(weights)[-_MAX_COMPARED - 2 * design.shape[1] :]
        varies = np.ptp(archive.values[places[near]], axis=0) > 0
        columns = columns[varies] if varies.any() else columns
        columns = columns[np.argsort(labels[1, columns], kind="stable")]
        curves, observed = Curves.of(*labels[:, columns]), archive.observed_values[columns]
        x = np.zeros((len(places) + MEMBERS, len(columns)), archive.values.dtype)
        x[: len(places)] = archive.values[places].take(columns, axis=1)
        x += observed.astype(x.dtype)
        roots = np.sqrt(weights[near])[:, None]
        orthonormal = np.linalg.qr(roots * design[near])[0] / roots
        scales = choose_scales(x[near], observed, curves.channel, orthonormal, weights[near])
        folds = np.append(places % MEMBERS, np.arange(MEMBERS))
        return cls(scales(x), folds, scales.least_variances(observed), curves)
