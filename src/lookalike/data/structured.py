"""What fields, points, networks, genotypes and trees share, as kinds that read one object."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.display import Display
from lookalike.data.figures import BAND, Curve, Figure
from lookalike.data.kind import Kind, ValueVector
from lookalike.errors import TooLarge
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
_MAX_ON_CURVE = 40


class Named(NamedTuple):
    """One summary, or several whose names have one of the `labels` each in place of {}."""

    name: str
    values: Any
    labels: Sequence[Any] | Array | None = None


class Plotted(NamedTuple):
    """The words for one curve. Its `subject` is in the names of the summaries that it shows."""

    x_label: str
    y_label: str
    subject: str
    caption: str


class StructuredKind(Kind):
    """Its summaries have names in the field's own terms.

    A summary may be NaN where a data set is too small to have it. It then counts as equal to the
    observed one, and the data set's size tells the difference. Those that the observed data lack
    are left out.
    """

    arrangement = Arrangement.OBJECT

    @abstractmethod
    def named(self, table: Array) -> Iterator[Named]:
        """The summaries, which are as many for every table."""

    def summaries(self, table: Array) -> Array:
        measured = self.measured(table)
        return np.where(np.isfinite(measured), measured, self._observed[self._known])

    def measured(self, table: Array) -> Array:
        """The summaries, with NaN for those that this data set lacks."""
        return np.asarray(self._all(table)[self._known])

    @property
    def summary_names(self) -> list[str]:
        with np.errstate(all="ignore"):
            named = list(self.named(self.part.observed))
        names = [
            each.name.replace("{}", f"{label:.3g}" if isinstance(label, float) else str(label))
            for each in named
            for label in (each.labels if each.labels is not None else [""])
        ]
        title = f" of {self.part.title}" * bool(self.part.title)
        return [names[at] + title for at in self._known]

    def vector(self) -> ValueVector | None:
        return None

    def _all(self, table: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.concatenate([each.values for each in self.named(table)], None, dtype=float)

    @cached_property
    def _observed(self) -> Array:
        return self._all(self.part.observed)

    @cached_property
    def _known(self) -> Array:
        return np.flatnonzero(np.isfinite(self._observed))


class CurvesDisplay(Display, ABC):
    """A structure by the curves that its field knows."""

    kind: StructuredKind
    plotted: ClassVar[tuple[Plotted, ...]]

    def statistics(self, table: Array) -> Array:
        return self.kind.measured(table)

    @abstractmethod
    def curves(self, table: Array) -> list[tuple[Array, Array]]:
        """The x and y of each curve that is `plotted`. The x are the same for every table."""

    def excerpt(self, table: Array) -> Array:
        """Each curve's x and y, as two columns."""
        with np.errstate(all="ignore"):
            columns = [each[:_MAX_ON_CURVE] for curve in self.curves(table) for each in curve]
        found = np.full((_MAX_ON_CURVE, len(columns)), np.nan)
        for target, column in zip(found.T, columns, strict=True):
            target[: len(column)] = column
        return found

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        return Exhibit(self.kind.name, [], observed, predicted, [], "", [])

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        for at, words in enumerate(cls.plotted):
            x, y = exhibit.observed[:, 2 * at : 2 * at + 2].T
            if (shown := np.isfinite(y)).sum() > 1:
                x = x[shown] if (x[shown] % 1).any() else x[shown].astype(int)
                predicted = exhibit.predicted[:, shown, 2 * at + 1]
                curve = Curve(words.x_label, words.y_label, x, y[shown, None], predicted)
                yield Figure(words.y_label, words.subject, f"{words.caption} {BAND}", curve)


def require_at_most(count: int, limit: int, what: str, things: str) -> None:
    """Refuse an observed object beyond a stated limit, before any simulation."""
    if count > limit:
        raise TooLarge(
            f"{what} has {count:,} {things}, and infer takes {limit:,}. Use a part of it, in the "
            "data and in the simulator alike."
        )


def mean(values: Array, axis: int | None = None) -> Any:
    """NaN where there are no values, and no warning."""
    return values.sum(axis) / np.float64(values.size if axis is None else values.shape[axis])


def sd(values: Array) -> Any:
    """Likewise."""
    return np.sqrt(mean((values - mean(values)) ** 2))


def correlation(first: Array, second: Array) -> Any:
    """Of two vectors, and NaN if either is constant."""
    first, second = first - mean(first), second - mean(second)
    return first @ second / np.sqrt((first @ first) * (second @ second))


def quantiles(name: str, values: Array, levels: Sequence[float] = QUANTILES) -> Named:
    """Interpolated, and NaN if there are no values."""
    places, found = np.multiply(levels, len(values) - 1), np.full(len(levels), np.nan)
    if len(values):
        found = np.interp(places, np.arange(len(values)), np.sort(values))
    return Named(f"{{}} quantile of {name}", found, [f"{level:.0%}" for level in levels])


def widening_bins(largest: float) -> Array:
    """The first whole number of each bin: 0, 1, 2, 3, 4, 6, 8, 11 and so on, up to the largest."""
    powers = np.arange(2 * np.log2(max(largest, 1)) + 1) / 2
    starts = np.unique(np.append(0, np.rint(2**powers))).astype(int)
    return starts[starts <= max(largest, 1)]


def bin_names(starts: Array) -> list[str]:
    """Such as "3", "4 to 5" and "6 or more"."""
    pairs = zip(starts[:-1], starts[1:] - 1, strict=True)
    return [*(f"{a}" if a == b else f"{a} to {b}" for a, b in pairs), f"{starts[-1]} or more"]


def binned(values: Array, starts: Array) -> Array:
    """How many of the values fall in each bin."""
    places = np.maximum(np.searchsorted(starts, values, "right") - 1, 0)
    return np.bincount(places, minlength=len(starts))
