"""The report's tables of what the data determined."""

import pandas as pd

from lookalike.results.determined import Determination, has_enough_particles
from lookalike.results.sensitivity import sensitivity_table

_MAX_COMBINATIONS = 8
_NARROWED = 0.5  # The least contraction of a combination that is shown.


def determined_tables(determination: Determination) -> dict[str, pd.DataFrame]:
    """The `sensitivity` and the best `combinations` of several parameters, as text. There are
    none of a posterior with too few particles."""
    if not has_enough_particles(posterior := determination.posterior):
        return {}
    sensitivity, combinations = sensitivity_table(posterior), determination.combinations
    if sensitivity.isna().any(axis=None):
        sensitivity = sensitivity[["contraction"]]
    contractions = {
        combinations.formula(row): 1 - ratio
        for row, ratio in enumerate(combinations.ratios)
        if 1 - ratio > _NARROWED and (combinations.weights[row] != 0).sum() > 1
    }
    best = pd.DataFrame({"contraction": contractions}).head(_MAX_COMBINATIONS)
    return {"sensitivity": sensitivity.map(_as_text), "combinations": best.map(_as_text)}


def _as_text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:z.3f}"
