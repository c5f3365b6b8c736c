"""The command `choose`."""

import contextlib
import dataclasses
import sys
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

import lookalike as la
from lookalike.cli.file_keys import output_table, shared_labels
from lookalike.cli.folders import POSTERIOR, back_up, output_file
from lookalike.cli.json_output import json_text
from lookalike.cli.messages import say, saying_warnings, show
from lookalike.cli.model_argument import load_model, model_file
from lookalike.cli.options import given, run_options
from lookalike.cli.trials import trial_outputs
from lookalike.inference.measurements.choose import SD
from lookalike.support.paths import replacing, user_path, write_text
from lookalike.support.text import printable
from lookalike.tables.options import ReadOptions
from lookalike.tables.reading import read_file
from lookalike.tables.writing import csv_text

_FIGURE_FORMATS = (".svg", ".png", ".pdf")
_MAX_SDS_PRINTED = 6


class _CandidateOptions(ReadOptions):
    keeps_empty = True


def choose(arguments: dict[str, Any]) -> None:
    """Print the measurements that would say most, and write their table and plot."""
    result = arguments["posterior"] and user_path(arguments["posterior"])
    result = result / POSTERIOR if result and result.is_dir() else result
    inputs = arguments["candidates"], model_file(arguments["model"]), result
    target, figure = (output_file(arguments[name], *inputs) for name in ("out", "plot"))
    if figure and figure.suffix.lower() not in _FIGURE_FORMATS:
        raise la.InputError(f"--plot takes a file that ends in {', '.join(_FIGURE_FORMATS)}.")
    settings = given(arguments, "n", "about", "simulations")
    if by := list(arguments["by"]):
        settings["by"] = by if len(by) > 1 else by[0]
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        model = load_model(arguments["model"], arguments["prior"])
        posterior = la.load(result) if result else None
        if result and not isinstance(posterior, la.Posterior):
            raise la.InputError(f"{result} holds no posterior. Give the {POSTERIOR} of a fit.")
        with saying_warnings():
            candidates = _with_dates(_candidates(arguments), model, options)
            table = la.choose_measurements(model, candidates, posterior, **settings, **options)
    if not by:  # As people count a file's rows.
        table = table.set_axis(pd.Index(table.index + 1, name="row"))
    rows = table.reset_index(allow_duplicates=True)
    rows = rows.astype({name: str for name, dtype in rows.dtypes.items() if dtype.kind == "M"})
    show(json_text(rows.to_dict("records")) if arguments["as_json"] else _as_text(rows))
    if target:
        back_up(target)
        write_text(target, csv_text(rows))
    if figure:
        _write_plot(table if by else table.rename_axis(None), figure)


def _candidates(arguments: dict[str, Any]) -> Any:
    """One column is a 1-D array, as for `fit`, and several are a table with all their labels."""
    names = [field.name for field in dataclasses.fields(ReadOptions) if field.name in arguments]
    options = _CandidateOptions(**{name: arguments[name] for name in names}, keep_missing=True)
    try:
        table = read_file(arguments["candidates"], (), (), options)
    except la.InputError as error:
        if options.header_line or options.header is False or "No column holds" not in str(error):
            raise
        # The reader finds a header by the numbers under it, and candidates may have none.
        options = dataclasses.replace(options, header_line=options.skip + 1)
        table = read_file(arguments["candidates"], (), (), options)
    for note in table.notes:
        say(note)
    if not hasattr(table, "frame"):
        return table.data
    frame = table.frame.reset_index(drop=True)
    return frame.iloc[:, 0].to_numpy() if frame.shape[1] == 1 else frame


def _with_dates(candidates: Any, model: la.Model, options: dict[str, Any]) -> Any:
    """A file's dates are text. They become dates where the simulator returns those."""
    if not isinstance(candidates, pd.DataFrame):
        return candidates
    labels = candidates.select_dtypes(exclude="number")
    outputs = islice(trial_outputs(model, candidates, options), 0 if labels.empty else 2)
    tables = [table for table in map(output_table, outputs) if table is not None]
    for name in labels if tables else ():
        dates = shared_labels(labels[[name]], tables).select_dtypes(["datetime", "datetimetz"])
        candidates = candidates.drop(columns=[name] * len(dates.columns)).join(dates)
    return candidates


def _as_text(rows: pd.DataFrame) -> str:
    sds = [name for name in rows if str(name).startswith(SD)]
    shown = rows.drop(columns=sds[_MAX_SDS_PRINTED:])
    text = "\n".join(map(printable, shown.to_string(index=False, float_format="%.4g").split("\n")))
    more = len(sds) - _MAX_SDS_PRINTED
    return text + f"\n--out and --json have the sds of {more:,} more." * (more > 0)


def _write_plot(table: pd.DataFrame, path: Path) -> None:
    from lookalike.report.rendering import drawing  # Matplotlib is slow to import.

    back_up(path)
    with drawing(), replacing(path, suffix=path.suffix) as temporary:
        la.plot_measurements(table).savefig(temporary, format=path.suffix[1:].lower(), dpi=150)
