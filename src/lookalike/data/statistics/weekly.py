"""A pattern that repeats every seven steps, as the days of the week leave in daily reports."""

import calendar
import re

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from lookalike.data.dates import date_readings
from lookalike.data.part import Part
from lookalike.support.arrays import TINY, Array

WEEK = 7
_MIN_WEEKS = 3
_NO_DAYS = re.compile("sec|min|hour|week|month|quarter|year|generation|trial", re.IGNORECASE)
_MAX_APART = 8  # Columns that are each looked at. More are like series, and are pooled.


class Weeks:
    """Measures the weekly pattern in the tables of a `part`.

    Each value less the mean of the week around it, over the root mean square of such differences
    in that week, is free of the series' level, trend and scale. The pattern's strength is the F
    ratio of their analysis of variance by the day of the week.

    It has `names` for the part's variables, and none unless its rows may be successive days.
    """

    def __init__(self, part: Part, *, is_ordered: bool) -> None:
        self._part, self._dates = part, _dates_of(part.labels.times_of(len(part.observed)))
        width = len(part.names)
        if part.grid is not None:
            names = part.grid.variables
        else:
            names = part.names if width <= _MAX_APART else ["the series"]
        self._variable_of_column = np.arange(width) % len(names)
        self.names = names if self._may_be_days(is_ordered=is_ordered) else []

    def strengths(self, table: Array) -> Array:
        """The F ratio of each variable, which is about 1 if it has no pattern."""
        by_variable = range(len(self.names))
        return np.array([self._analysis(table, at)[0] for at in by_variable])

    def p_value(self, variable: int) -> float:
        """The chance of so strong a pattern as the observed one, in noise about a smooth curve."""
        ratio, count, _ = self._analysis(self._part.observed, variable)
        return float(stats.f.sf(ratio, WEEK - 1, max(count - WEEK, 1)))

    def in_words(self, variable: int) -> str:
        """Where in the week the observed values are highest, and where lowest."""
        means = self._analysis(self._part.observed, variable)[2]
        high, low = int(means.argmax()), int(means.argmin())
        if self._dates is None:
            rows = (f"{day}, {day + WEEK}, {day + 2 * WEEK}, ..." for day in (high, low))
            return "highest in rows {} and lowest in rows {}, counting from 0".format(*rows)
        days = (calendar.day_name[self._dates[day].weekday()] for day in (high, low))
        return "highest on {}s and lowest on {}s".format(*days)

    def _may_be_days(self, *, is_ordered: bool) -> bool:
        """Dates settle it, even where the model takes the rows to be independent."""
        if len(self._part.observed) < _MIN_WEEKS * WEEK:
            return False
        if self._dates is None:
            part = self._part
            unit = part.grid.axis if part.grid else part.labels.time_name
            return is_ordered and not _NO_DAYS.search(unit)
        return bool((self._dates[1:] - self._dates[:-1] == pd.Timedelta(days=1)).all())

    def _analysis(self, table: Array, variable: int) -> tuple[float, int, Array]:
        """The F ratio, the number of values behind it, and the mean (7,) of each day."""
        if table.shape[1] != len(self._variable_of_column) or len(table) < _MIN_WEEKS * WEEK:
            return np.nan, 0, np.zeros(WEEK)
        scores = _local_scores(table[:, self._variable_of_column == variable])
        rows = np.nonzero(known := ~np.isnan(scores))[0]
        days, scores = rows % WEEK, scores[known]
        if len(scores) <= 2 * WEEK:
            return np.nan, 0, np.zeros(WEEK)
        means = np.bincount(days, scores, WEEK) / np.maximum(np.bincount(days, None, WEEK), 1)
        between = np.square(means[days] - scores.mean()).sum() / (WEEK - 1)
        within = np.square(scores - means[days]).sum() / (len(scores) - WEEK)
        return float(between / (within + TINY)), len(scores), means


def _local_scores(values: Array) -> Array:
    """Of series (n, w). They are NaN at gaps, at the ends, and along a straight line."""
    differences = values - _weekly_mean(values)
    differences[: WEEK // 2] = differences[len(values) - WEEK // 2 :] = np.nan
    sizes = np.sqrt(_weekly_mean(differences**2))
    is_noisy = sizes > 1e-9 * _weekly_mean(np.abs(values))  # Less is rounding.
    return np.asarray(differences / np.where(is_noisy, sizes, np.nan))


def _weekly_mean(values: Array) -> Array:
    """Of the known values among the seven around each row."""
    known = np.isfinite(values)
    sums, counts = (
        ndimage.correlate1d(each, np.ones(WEEK), axis=0, mode="constant")
        for each in (np.where(known, values, 0.0), known.astype(float))
    )
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def _dates_of(times: list[object]) -> pd.DatetimeIndex | None:
    """The rows' labels as dates, if they are such. Text may have the day or the month first, and
    the reading in which they rise most evenly is taken."""
    if not times or not isinstance(times[0], str):
        return None
    readings = [pd.DatetimeIndex(each) for each in date_readings(pd.Series(times))]
    return min(readings, key=lambda dates: np.abs(np.diff(dates.asi8)).sum(), default=None)
