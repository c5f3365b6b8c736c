"""Text that may be dates."""

import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format


def date_readings(column: pd.Series) -> list[pd.Series]:
    """The column as dates with the day first and with the month first, if all its rows allow it.
    After a year, the month always comes first."""
    text, readings = column.astype(str), []
    with warnings.catch_warnings(action="ignore"):  # pandas warns if only the other order fits.
        patterns = {guess_datetime_format(text.iloc[0], dayfirst=first) for first in (False, True)}
    for pattern in sorted(filter(None, patterns)):
        if pattern.startswith("%Y") and 0 <= pattern.find("%d") < pattern.find("%m"):
            continue
        dates = pd.to_datetime(text, format=pattern, errors="coerce", utc="%z" in pattern)
        if dates.notna().all():
            readings.append(dates)
    return readings
