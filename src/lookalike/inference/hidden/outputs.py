"""From draws of all cells to the named outputs that a result holds."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.rows import Key
from lookalike.data.parts.objects import plain
from lookalike.errors import InputError
from lookalike.inference.hidden.cells import Cells, Item, index_labels
from lookalike.inference.hidden.grids import keys_of, time_key, unit_keys
from lookalike.inference.hidden.horizon import extended
from lookalike.inference.hidden.pairing import Pairing
from lookalike.results.hidden_output import Output
from lookalike.support.arrays import Array


def outputs_of(
    cells: Cells, draws: Array, is_given: Array, is_later: Array, pairing: Pairing, observed: Any
) -> list[Output]:
    """Of draws (m, c), in which some cells (c,) are given, and some come after the data."""
    outputs, borrowed = [], _observed_labels(cells, pairing, observed)
    for item in cells.items:
        if not item.cells.size:
            outputs.append(Output(item.name, item.path, item.values))
            continue
        labels = item.labels
        if labels is None and borrowed is not None and item.cells.shape[:1] == (len(borrowed),):
            labels = borrowed
        labels, time = _row_labels(labels)
        values, hidden = (
            item.decoded(draws.take(item.cells, axis=1)),
            np.asarray(~is_given[item.cells]),
        )
        data, later = np.asarray(pairing.values[item.cells]), np.asarray(is_later[item.cells])
        outputs.append(Output(item.name, item.path, values, hidden, later, data, labels, time))
    return outputs


def _row_labels(labels: pd.DataFrame | None) -> tuple[pd.DataFrame | None, str | None]:
    """The columns that name the rows, without mere covariates; and which of them is the time."""
    keys = keys_of(labels)
    if labels is None or not keys:
        return None, None
    clock = time_key(keys)
    naming: list[Key] = [] if clock is None else [clock]
    naming += unit_keys(keys, [each.codes for each in naming])
    names = {each.column.name for each in (*naming, *(key for key in keys if key.is_text))}
    if labels[list(names)].duplicated().any() or not names:
        names |= {each.column.name for each in keys}
    chosen = labels.loc[:, labels.columns.isin(names)]
    return chosen, None if clock is None else str(clock.column.name)


def _observed_labels(cells: Cells, pairing: Pairing, observed: Any) -> pd.DataFrame | None:
    """The data's index, carried on to the length of the bare array that stands for them."""
    table = plain(observed)
    seen: list[Item] = [each for each in cells.varying if pairing.is_paired[each.cells].any()]
    if not seen or not seen[0].cells.ndim or not isinstance(table, pd.Series | pd.DataFrame):
        return None
    if seen[0].labels is None and len(seen[0].cells) >= len(table):
        with contextlib.suppress(InputError):  # Uneven times do not go on.
            return index_labels(extended(table, len(seen[0].cells) - len(table)))
    return None
