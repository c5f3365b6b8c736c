"""Event times: any number of increasing times, with or without marks."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lookalike.data.arrangement import Arrangement
from lookalike.data.display import Display
from lookalike.data.event_tables import event_rows, in_order, time_column
from lookalike.data.figures import BAND, Curve, Figure
from lookalike.data.kind import Kind, ValueVector
from lookalike.data.order.spacings import gaps_depend, gaps_follow_position
from lookalike.data.part import Part
from lookalike.data.pilot import STRETCH, Pilot
from lookalike.data.recogniser import Recogniser
from lookalike.data.rows import Rows
from lookalike.data.summaries.events import EventBasis
from lookalike.factors.factorisation import Factorisation
from lookalike.factors.series import SeriesPast
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_COLUMNS = "time", "whether another event comes", "the first time", "the gaps"
_MIN_RISES = 14  # So many in a row happen by chance less than once in 10,000 times.
_SHOWN_LEVELS = (np.arange(100) + 0.5) / 100
_MARGIN = 0.05  # Of the observed span, on each side of the figure.


class EventsRecogniser(Recogniser):
    """Any table with a column that may hold times is a candidate."""

    kind: "Events"
    precedence, takes_one_row = 3, True
    supersedes = ("rows", "series", "rows with gaps", "series with gaps")

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        return time_column(part.observed) is not None

    def holds(self, pilot: Pilot) -> bool:
        """If every simulation has its own increasing times, in a number that varies. Where one of
        those two is lacking, the values may be independent draws, and their gaps decide."""
        times = [table[:, self.kind.time_column] for table in pilot.tables]
        times = [each[~np.isnan(each)] for each in times]
        starts = [each[:STRETCH] for each in times if len(each) > 1]
        if all(np.array_equal(each[: len(starts[0])], starts[0][: len(each)]) for each in starts):
            return False
        steps, varies = np.concatenate(list(map(np.diff, times))), bool(np.ptp(pilot.counts))
        is_sorted = steps.min() >= 0 and np.count_nonzero(steps) >= _MIN_RISES
        if is_sorted and varies:
            return True
        # A thinned pilot leaps from one stretch to the next.
        gaps = [np.diff(np.sort(each)) for each in times]
        gaps = [np.delete(each, np.s_[STRETCH - 1 :: STRETCH]) for each in gaps]
        if is_sorted:
            return gaps_depend(gaps) and not gaps_follow_position(gaps, pilot.parameters)
        return varies and pilot.count > _MIN_RISES and not pilot.is_example and gaps_depend(gaps)


class EventsDisplay(Display):
    """The count of events through time, and the gaps between them."""

    kind: "Events"

    def rows(self, table: Array) -> Rows:
        return event_rows(table, self.part.names, self.kind.time_column)

    def excerpt(self, table: Array) -> Array:
        """The cumulative count at fixed times, beside the gaps' quantiles."""
        times = self.kind.events(table)[0]
        gaps = np.diff(times) if len(times) > 1 else np.full(1, np.nan)
        counts = np.searchsorted(times, self._shown_times, "right")
        return np.column_stack([counts, np.quantile(gaps, _SHOWN_LEVELS)])

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        names, time_name = ["events so far", "gap"], self.part.names[self.kind.time_column]
        time_name = "time" if time_name == "value" else time_name
        times = self._shown_times.tolist()
        return Exhibit(self.kind.name, names, observed, predicted, [], time_name, times)

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        observed, predicted, (counted, gap) = exhibit.observed, exhibit.predicted, exhibit.names
        times = np.array(exhibit.times)
        curve = Curve(exhibit.time_name, counted, times, observed[:, :1], predicted[..., 0])
        caption = f"The cumulative number of events. {BAND}"
        yield Figure("cumulative count", "event", caption, curve)
        gaps = predicted[np.isfinite(predicted[:, 0, 1]), :, 1]
        if len(gaps) and np.isfinite(observed[0, 1]):
            curve = Curve("share of the gaps", gap, _SHOWN_LEVELS, observed[:, 1:], gaps)
            caption = f"The gaps between events, from the shortest to the longest. {BAND}"
            yield Figure("gaps", "gap", caption, curve)

    @cached_property
    def _shown_times(self) -> Array:
        times = in_order(self.part.observed, self.kind.time_column)[0]
        reach = np.linspace(-_MARGIN, 1 + _MARGIN, len(_SHOWN_LEVELS))
        return np.asarray(self.kind.first_time + (np.diff(times).sum() or 1.0) * reach)


class Events(Kind):
    """One column holds the times, and the others are marks.

    The conditionals factorise a point process by its gaps (Daley and Vere-Jones 2003, section 7.2).
    Given the past: whether another event comes, the gap to it, and its marks. The first of these
    accounts for the end of the window and for extinction, so neither is declared.

    If the observed times have ties, they were rounded, and all times are rounded to their smallest
    gap. A gap then has the probability of its interval.
    """

    name, arrangement = "events", Arrangement.SEQUENCE
    recogniser, display = EventsRecogniser, EventsDisplay

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.time_column = time_column(part.observed) or 0
        times = in_order(part.observed, self.time_column)[0]
        gaps, self.first_time = np.diff(times), times[0] if len(times) else 0.0
        self._resolution = gaps[gaps > 0].min() if gaps.any() and not gaps.all() else 0.0
        self._marks = [name for at, name in enumerate(part.names) if at != self.time_column]
        self._basis = EventBasis(self.events(part.observed)[0], self._marks)

    def describe(self, table: Array) -> str:
        count = f"{len(table):,} event{'s' * (len(table) != 1)}" if len(table) else "no events"
        return count + " with marks" * bool(self._marks)

    def summaries(self, table: Array) -> Array:
        return self._basis(*self.events(table))

    @property
    def summary_names(self) -> list[str]:
        title = self.part.title
        return [f"{name} of {title}" if title else name for name in self._basis.names]

    def vector(self) -> ValueVector | None:
        return None

    def factorisation(self) -> Factorisation:
        return Factorisation(
            self._conditionals,
            [*_COLUMNS, *self._marks],
            SeriesPast(),
            derived=1,
            includes_count=True,
            name_at=_name_at,
            plural="events",
        )

    def events(self, table: Array) -> tuple[Array, Array]:
        """The times (m,) in order, at the observed resolution, and their marks (m, w - 1)."""
        times, marks = in_order(table, self.time_column)
        if step := self._resolution:
            times = self.first_time + step * np.rint((times - self.first_time) / step)
        return times, marks

    def _conditionals(self, table: Array) -> Array:
        times, marks = self.events(table)
        values = np.full((len(times) + 1, len(_COLUMNS) + len(self._marks)), np.nan)
        values[1:, 0] = times - self.first_time
        values[:, 1] = np.arange(len(values)) < len(times)
        values[: min(len(times), 1), 2] = times[:1] - self.first_time
        values[1:-1, 3], values[:-1, 4:] = np.diff(times), marks
        return values[None]


def _name_at(column: str, sequence: int, row: int) -> str:
    return f"{'the gap' if column == 'the gaps' else column} at event {row + 1}"
