"""The command `compare`."""

import contextlib
import sys
from typing import Any

import lookalike as la
from lookalike.cli.data_argument import load_data, with_kind
from lookalike.cli.folders import CHECKPOINT, COMPARISON, REPORT, claim, write_figures
from lookalike.cli.json_output import json_text
from lookalike.cli.matched_inputs import matched_inputs
from lookalike.cli.messages import say, show
from lookalike.cli.model_argument import load_model
from lookalike.cli.options import given, run_options
from lookalike.data.labels import named_by
from lookalike.execution.subruns import Subruns
from lookalike.inference.sequential.continuing import earlier_identity
from lookalike.models.ready import format_of
from lookalike.report.comparisons import write_comparison_report
from lookalike.results.comparison import Comparison
from lookalike.support.paths import write_text
from lookalike.tables.writing import csv_text

_RESULTS = (COMPARISON, "probabilities.csv", REPORT)


def compare(arguments: dict[str, Any]) -> None:
    """Compare, save and print."""
    folder, settings = claim(arguments["out"], _RESULTS), given(arguments, "simulations")
    if arguments["features"]:
        settings["features"] = getattr(la.features, arguments["features"].replace("-", "_"))()
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        models = {
            name: with_kind(each, arguments)
            for name, each in _named_models(arguments["models"]).items()
        }
        reader = next((m for m in models.values() if format_of(m)), next(iter(models.values())))
        loaded, checkpoint = (
            load_data(reader, arguments, infers=True),
            folder and folder / CHECKPOINT,
        )
        tables = _tables_by_model(arguments["runs"], list(models))
        earlier = earlier_identity(None, Subruns({"checkpoint": checkpoint}).options("fit-0"))
        models, loaded, runs = matched_inputs(models, loaded, tables, arguments, options, earlier)
        if runs:
            settings["start"] = runs
            settings = {"simulations": 0} | settings if len(runs) == len(models) else settings
        with named_by(loaded.labels):
            result = la.compare(models, loaded.data, **settings, **options, checkpoint=checkpoint)
    try:
        if folder is not None:
            result.save(folder / COMPARISON)
            write_text(folder / _RESULTS[1], csv_text(result.table.reset_index()))
            figures = write_figures(
                write_comparison_report(result, folder / REPORT), folder / REPORT
            )
            say(f"Wrote {', '.join(_RESULTS)} and {figures} to {folder}.")
    finally:
        show(_as_json(result) if arguments["as_json"] else result)


def _named_models(sources: tuple[str, ...]) -> dict[str, la.Model]:
    """A model goes by its object's name, or by its whole argument where two would share that."""
    pairs = [source.split("=", 1) if "=" in source else ["", source] for source in sources]
    names = [name or source.rpartition(":")[2] for name, source in pairs]
    names = [
        name if names.count(name) == 1 else whole
        for name, whole in zip(names, sources, strict=True)
    ]
    if len(set(names)) < len(names):
        raise la.InputError("One model is given twice. Leave one out, or name them: NAME=MODEL.")
    return {name: load_model(source) for name, (_, source) in zip(names, pairs, strict=True)}


def _tables_by_model(texts: tuple[str, ...], names: list[str]) -> dict[str, list[str]]:
    """Tables with no names go with the models in order, if there is one for each."""
    if len(texts) == len(names) and not any(text.partition("=")[0] in names for text in texts):
        return {name: [text] for name, text in zip(names, texts, strict=True)}
    found: dict[str, list[str]] = {}
    for name, _, path in (text.partition("=") for text in texts):
        if name not in names or not path:
            raise la.InputError(
                f"--runs takes NAME=TABLE, with a NAME among {names}, not {name!r}."
            )
        found.setdefault(name, []).append(path)
    return found


def _as_json(result: Comparison) -> str:
    rest = {
        name: getattr(result, name) for name in ("confusion", "warnings", "simulations", "seed")
    }
    return json_text({"models": result.table, **rest})
