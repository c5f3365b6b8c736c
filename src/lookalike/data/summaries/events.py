"""Named summaries of event times with marks, on scales that the observed events fix.

Stored runs hold these numbers, so a change to any of them needs a kind of a new name.
"""

import numpy as np

from lookalike.support.arrays import TINY, Array

_LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])  # Of the gaps' quantiles, and of the time span.
_LAGS = (1, 2, 5)
_RADII = 2.0 ** np.arange(-2, 5)  # In mean gaps, for Ripley's counts of neighbours.
_TIE = 0.02  # Of the mean gap. It is added under a logarithm.
_MAX_MARKS = 12


class EventBasis:
    """For `observed` times (n,) in order, and marks with these names. Few events, or none, give
    finite summaries too."""

    def __init__(self, observed: Array, marks: list[str]) -> None:
        self._start = float(observed[0]) if len(observed) else 0.0
        span = float(np.ptp(observed)) if len(observed) else 0.0
        self._unit = span / (len(observed) - 1) if span else 1.0
        self._times = self._start + span * _LEVELS
        self.names = [
            "number of events",
            "time of the first event",
            "time of the last event",
            *(f"number of events in the first {level:.0%} of the span" for level in _LEVELS),
            "mean of the log gaps",
            "sd of the log gaps",
            *(f"{level:.0%} quantile of the log gaps" for level in _LEVELS),
            "log of the longest gap",
            *(f"lag-{lag} autocorrelation of the log gaps" for lag in _LAGS),
            *(f"events within {radius:g} mean gaps after an event" for radius in _RADII),
        ]
        for name in marks[:_MAX_MARKS]:
            self.names += [f"mean of {name}", f"sd of {name}"]
            self.names += [f"correlation of {name} and {x}" for x in ("time", "the next gap")]

    def __call__(self, times: Array, marks: Array) -> Array:
        """Of times (m,) in order, and their marks (m, w)."""
        count, ends = len(times), times[[0, -1]] if len(times) else np.full(2, self._start)
        logs = np.log(np.diff(times if count > 1 else ends) + _TIE * self._unit)
        z = _standard(logs)
        later = np.searchsorted(times, times + self._unit * _RADII[:, None], "right")
        found = [
            [count, *ends],
            np.searchsorted(times, self._times, "right"),
            [logs.mean(), logs.std()],
            np.sort(logs)[(len(logs) * _LEVELS).astype(int)],
            [logs.max(), *(z[lag:] @ z[:-lag] for lag in _LAGS)],
            later.sum(axis=1) / max(count, 1) - (count + 1) / 2 * (count > 0),
        ]
        for mark in marks.T[:_MAX_MARKS]:
            known = mark[~np.isnan(mark)]
            mean, sd = (known.mean(), known.std()) if len(known) else (0.0, 0.0)
            own = _standard(np.where(np.isnan(mark), mean, mark))
            found.append([mean, sd, own @ _standard(times), own[:-1] @ z[: max(count - 1, 0)]])
        return np.concatenate(found)


def _standard(values: Array) -> Array:
    """Centred and of length one, so that products are correlations."""
    centred = values - values.sum() / max(len(values), 1)
    return np.asarray(centred / (np.linalg.norm(centred) + TINY))
