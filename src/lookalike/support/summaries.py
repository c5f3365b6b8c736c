"""A posterior's summary, made fit to show."""

import math

import pandas as pd

from lookalike.support.text import printable


def to_precision(value: float, spread: float) -> str:
    """The value with as many digits as show two or three of its spread."""
    if not (value and math.isfinite(value) and spread > 0 and math.isfinite(spread)):
        return f"{value:.6g}"
    decimals = 2 - math.floor(math.log10(spread * 3))
    if -3 <= decimals <= 7:
        return f"{value:.{max(decimals, 0)}f}"
    return f"{value:.{max(math.floor(math.log10(abs(value))) + decimals, 1)}e}"


def quotable(value: float, spread: float) -> str:
    """`to_precision`, without the zeros that would make a count look like a measurement."""
    text = to_precision(value, spread)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def rounded_summary(summary: pd.DataFrame, error: pd.Series) -> pd.DataFrame:
    """A posterior's summary as text, each row to the precision that its sd warrants, and its
    error if it has one."""
    rows = [
        [f"{row['mean']:.3f}", *[""] * 4]  # A label's probability.
        if math.isnan(row["sd"])
        else [to_precision(value, _resolution(value, row)) for value in row]
        for _, row in summary.iterrows()
    ]
    table = pd.DataFrame(rows, index=list(map(printable, summary.index)), columns=summary.columns)
    if error.isna().all():
        return table
    return table.assign(error=[f"{error[owner]:.2f}" for owner in owners(summary, error)])


def owners(summary: pd.DataFrame, error: pd.Series) -> list[str]:
    """For each row of a summary its parameter, since a label has a row of its own."""
    return [
        name if name in error else next(p for p in error.index if name.startswith(f"{p} = "))
        for name in summary.index
    ]


def _resolution(value: float, row: pd.Series) -> float:
    """The sd, unless the values are positive and span decades, so that it would round some to 0."""
    spans_decades = 0 < 10 * row["2.5%"] < row["sd"]
    return float(min(row["sd"], 3 * value) if spans_decades else row["sd"])
