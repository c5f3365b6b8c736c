"""From the file DATA to a data set, and from a data set back to such a table."""

from typing import Any

import numpy as np
import pandas as pd

from lookalike.cli.messages import say
from lookalike.errors import InputError
from lookalike.model import Model
from lookalike.models.ready import format_of
from lookalike.tables.reading import measurements, read_table


def load_data(model: Model, arguments: dict[str, Any]) -> tuple[Any, list[str]]:
    """The data set in DATA and the names of its columns. Says which were used.

    One column is a 1-D array and several are a DataFrame; --group-by gives a list of those.
    """
    group_by, chosen = arguments["group_by"], list(arguments["column"])
    table = read_table(
        arguments["data"],
        chosen,
        [group_by] if group_by else [],
        *(arguments[name] for name in ("sheet", "drop_missing", "decimal", "encoding", "header")),
    )
    frame = table.frame
    for note in table.notes:
        say(note)
    if data_format := format_of(model):
        group_by = data_format.group_column(frame, group_by)
    used = [name for name in chosen or measurements(frame) if name != group_by]
    for name in used:
        if frame[name].dtype.kind not in "fi":
            raise InputError(
                f"The column {name!r} holds text, such as {frame[name].iloc[0]!r} at line "
                f"{frame.index[0]}. Choose columns of numbers."
            )
    if not used:
        raise InputError(f"None of {list(frame)} is a measurement. Name one with --column.")
    left_out = [name for name in frame if name not in used and name != group_by]
    say(
        f"Using {len(frame):,} rows of: {', '.join(used)}"
        + (f", grouped by {group_by}." if group_by else ".")
        + (f" Left out as dates or labels: {', '.join(left_out)}." if left_out else "")
    )
    convert = data_format.from_table if data_format else _data_set
    if group_by is None:
        return convert(frame[used]), used
    if (unlabelled := frame.index[frame[group_by] == ""]).size:
        raise InputError(f"The {group_by!r} of line {unlabelled[0]} is missing. Fill it in.")
    return [convert(group[used]) for _, group in frame.groupby(group_by, sort=False)], used


def data_table(model: Model, data: Any) -> pd.DataFrame:
    """A simulated data set in the layout that `load_data` reads."""
    if data_format := format_of(model):
        return data_format.to_table(data)
    if isinstance(data, list | tuple) and len(data) and np.ndim(data[0]):
        groups = [data_table(model, group) for group in data]
        stacked = pd.concat(groups, keys=range(1, len(groups) + 1), names=["group"])
        return stacked.reset_index(level=0)
    if isinstance(data, pd.DataFrame | dict):
        return pd.DataFrame(data)
    array = np.atleast_1d(data)
    if array.ndim > 2:
        return data_table(model, list(array))
    return (
        pd.DataFrame({"value": array}) if array.ndim == 1 else pd.DataFrame(array).add_prefix("x")
    )


def _data_set(table: pd.DataFrame) -> Any:
    return table.iloc[:, 0].to_numpy() if table.shape[1] == 1 else table.reset_index(drop=True)
