"""A whole data set in a few numbers, for what a hidden cell's neighbours do not tell."""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.hidden.channels import Channel
from lookalike.estimators.hidden.runs import Lending
from lookalike.support.arrays import Array

_MAX_VALUES = 600  # Of all channels. Beyond that, stretches of them are averaged.
_RUNS_A_COMPONENT, _MAX_COMPONENTS = 6, 120


@dataclass(frozen=True)
class Overview:
    """Predictors of comparable scales, for the `runs` (n, p) and for the `draws` (m, p)."""

    runs: Array
    draws: Array

    @classmethod
    def of(cls, channels: list[Channel], summaries: Array | None, lending: Lending) -> "Overview":
        """The parameters' terms; each channel's mean, sd and extremes; and the principal components
        of the known values, and of any `summaries` (n + 1, s), whose last row is the observed."""
        count, draws = len(lending.of_runs), len(lending.donors)
        totals, values = [np.empty((count + 1, 0))], [np.empty((count + 1, 0))]
        for channel in channels:
            views = np.concatenate([channel.runs, channel.draws[:1]])[:, :, channel.known]
            if views.shape[2] > 1:
                totals += [each(views, axis=2) for each in (np.mean, np.std, np.min, np.max)]
            stretches = min(views.shape[2], _MAX_VALUES // len(channels) + 1)
            starts = np.linspace(0, views.shape[2], stretches, endpoint=False).astype(int)
            values.append(np.add.reduceat(views[:, 0], starts, axis=1, dtype=float))
        groups = [np.hstack(totals), np.hstack(values)] + [summaries] * (summaries is not None)
        most = min(count // _RUNS_A_COMPONENT, _MAX_COMPONENTS)
        data = np.hstack([_components(np.asarray(each), most) for each in groups])
        of_runs, of_draws = (terms[:, 1:] for terms in lending.terms)
        return cls(
            np.hstack([of_runs, data[:-1]]),
            np.hstack([of_draws, np.repeat(data[-1:], draws, axis=0)]),
        )


def _components(table: Array, most: int) -> Array:
    """A table (n + 1, w) standardised by its first n rows, and cut to so many principal components
    if it is wider. Far values count by their logarithms."""
    table = table[:, np.ptp(table[:-1], axis=0) > 0]
    standard = (table - table[:-1].mean(axis=0)) / table[:-1].std(axis=0)
    inside = np.clip(standard, -5, 5)
    standard = inside + np.arcsinh(standard - inside)
    if standard.shape[1] <= most:
        return np.asarray(standard)
    return np.asarray(standard @ np.linalg.eigh(standard[:-1].T @ standard[:-1])[1][:, -most:])
