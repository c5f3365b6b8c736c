"""Forecasts as quantiles, in the layout that forecasting hubs take (https://hubverse.io)."""

import numpy as np
import pandas as pd

from lookalike.results.hidden import PLAIN, Hidden, versions_of
from lookalike.results.hidden_output import named_cells, stacked, statistics_of

LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
_COLUMNS = ["output_type", "output_type_id", "value"]


def hub_quantiles(hidden: Hidden) -> pd.DataFrame:
    """A row for each level of each value that comes after the data's end: any `scenario`, the
    output's name as `target`, the row's labels, and the hubs' three columns."""
    tables = []
    for version, output in versions_of(hidden):
        if (
            version not in (PLAIN, *hidden.scenarios)
            or output.later is None
            or not output.later.any()
        ):
            continue
        later = np.flatnonzero(output.later)
        labels = named_cells(output, version if hidden.scenarios else None, _COLUMNS, "target")
        quantiles = statistics_of(output.values, LEVELS)[later, 2:]
        rows = labels.iloc[later.repeat(len(LEVELS))].assign(
            output_type="quantile",
            output_type_id=np.tile(LEVELS, len(later)),
            value=quantiles.ravel(),
        )
        tables.append(rows.dropna(subset="value"))
    table = stacked(tables) if tables else pd.DataFrame(columns=["target", *_COLUMNS])
    return table[[*table.columns.drop(_COLUMNS), *_COLUMNS]]
