"""How large a column's networks are, and how long they train."""

from dataclasses import replace

import numpy as np

from lookalike.learning.likelihood.density import Effort
from lookalike.learning.network.training import (
    Architecture,
    Ensemble,
    Examples,
    Stopping,
    train,
)

# A short data set can afford wide networks, and says more in each value.
_NARROW, _WIDE, _SHORT = 16, 32, 40
_COMPONENTS, _COMPONENTS_FOR_ALL = 6, 12
_LONGER, _LONGER_IF_SIMPLE = 3.5, 1.0  # Over the whole prior, for a mixture and for one Gaussian.
_DECAY_FOR_ALL = 0.1  # Of the usual. A sharp edge that moves across the prior needs large weights.
_FOR_GUIDING = 0.2  # A fit with no more than this share tries nothing.
_STEPS, _LEAST_STEPS, _MOST_STEPS = 20, 200, 10_000  # The first is times the root of the values.
_BATCH, _LARGE_BATCH, _MANY_VALUES = 128, 256, 100_000
# Values are many, so a small gain on each matters and comes late: a later check wins a near tie.
_STOPPING = Stopping(least_gain=-5e-3, patience=20)
_TRIAL = Effort(1, 0.25)
_LEAST_GAIN = 0.001  # In nats a value, that a mixture must gain on one Gaussian.
_LONG_SERIES, _MOST_CARE = 300, 4  # Steps; see `care`.
_MOST_JUDGED, _LARGEST_GAIN, _CLEAR = 100_000, 10.0, 2.0  # Values; nats; standard errors.


def trained_networks(
    examples: Examples,
    effort: Effort,
    cells: float,
    length: float,
    serial: bool,
    seed: int,
    architecture: Architecture | None,
) -> Ensemble:
    """For a column with so many `cells` beyond one, and data sets of this `length`.

    A final fit with no architecture tries one Gaussian. If that is right, a mixture's spare parts
    would be idle on simulations, and would explain away the very outliers of real data.
    """
    if architecture is None:
        width = _WIDE if length <= _SHORT or effort.whole_prior else _NARROW
        components = _COMPONENTS_FOR_ALL if effort.whole_prior else _COMPONENTS
        architecture = Architecture(width, int(np.clip(cells, 1, components)), intervals=True)
        if effort.share > _FOR_GUIDING and architecture.components > 1:
            plain, trial = (
                replace(architecture, components=1),
                replace(_TRIAL, share=_TRIAL.share * effort.share),
            )
            simple, rich = (_trained(examples, each, trial, seed) for each in (plain, architecture))
            if not _clearly_better(rich, simple, examples):
                architecture = plain
    return _trained(examples, architecture, effort, seed, care(length, serial, effort))


def care(length: float, serial: bool, effort: Effort) -> float:
    """How many times as many values a final fit sees. A series adds up each step's error, which
    the noise of small batches leaves in a network with a long memory."""
    final = effort.share > _FOR_GUIDING and not effort.whole_prior
    return float(np.clip((length / _LONG_SERIES) ** 2, 1, _MOST_CARE)) if serial and final else 1.0


def _clearly_better(first: Ensemble, second: Ensemble, examples: Examples) -> bool:
    """On all that they held out, since the gain may lie in a few values, such as a series'
    first."""
    held, none = np.flatnonzero(examples.folds == 0)[:_MOST_JUDGED], np.zeros((1, 2))
    ours, theirs = (
        each.log_densities(0, examples.c[held], examples.y[0, held], none)[0]
        for each in (first, second)
    )
    gains = np.clip(ours - theirs, -_LARGEST_GAIN, _LARGEST_GAIN)
    return bool(
        len(held) and gains.mean() > max(_CLEAR * gains.std() / np.sqrt(len(held)), _LEAST_GAIN)
    )


def _trained(
    examples: Examples, architecture: Architecture, effort: Effort, seed: int, care: float = 1.0
) -> Ensemble:
    count = len(examples.c)
    steps = max(effort.share * min(_STEPS * np.sqrt(count), _MOST_STEPS), _LEAST_STEPS)
    if effort.whole_prior:
        steps *= _LONGER if architecture.components > 1 else _LONGER_IF_SIMPLE
    batch = _BATCH * round(care * _LARGE_BATCH / _BATCH) if count >= _MANY_VALUES else _BATCH
    decay = _DECAY_FOR_ALL if effort.whole_prior and count >= _MANY_VALUES else 1.0
    return train(examples, architecture, effort.members, int(steps), batch, seed, _STOPPING, decay)
