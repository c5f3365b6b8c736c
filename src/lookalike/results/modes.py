"""Saying so when a parameter's mean and sd stand for two or more separate modes."""

import numpy as np

from lookalike.results.posterior import Posterior, parameters_of
from lookalike.support.arrays import Array

_BINS, _SMOOTHING = 60, (1, 2, 3, 2, 1)
_VALLEY, _MIN_SHARE = 0.15, 0.05  # Of the lower peak beside it; and of all draws, in a mode.
_MIN_DRAWS, _MAX_NOTES = 2000, 3


def mode_notes(posterior: Posterior) -> list[str]:
    """For each continuous parameter whose marginal has a deep valley."""
    notes, parameters = [], parameters_of(posterior)
    for name, is_whole in zip(parameters.names, parameters.integers, strict=True):
        if (
            not is_whole
            and posterior.ess >= _MIN_DRAWS
            and len(modes := _modes(posterior[name])) > 1
        ):
            each = (
                f"{len(own) / len(posterior.weights):.0%} at {own.mean():.3g} (sd {own.std():.2g})"
                for own in modes
            )
            notes.append(
                f"{name!r} has {len(modes)} modes, so its mean says little: {', '.join(each)}."
            )
    return notes[:_MAX_NOTES]


def _modes(draws: Array) -> list[Array]:
    """Split at the deepest valley, and then each side likewise."""
    low, high = np.quantile(draws, [0.002, 0.998])
    edges = np.linspace(low, high, _BINS + 1)
    if not (np.diff(edges) > 0).all():  # The draws are equal, or differ only by rounding.
        return [draws]
    counts = np.histogram(draws, edges)[0]
    heights, shares = np.convolve(counts, _SMOOTHING, "same"), counts.cumsum() / len(draws)
    peaks = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    depths = np.where(
        np.minimum(shares, 1 - shares) > _MIN_SHARE, heights / np.maximum(peaks, 1), 1
    )
    if depths.min() > _VALLEY or len(draws) < _MIN_DRAWS / 2:
        return [draws]
    below = draws < edges[depths.argmin() + 1]
    return [*_modes(draws[below]), *_modes(draws[~below])]
