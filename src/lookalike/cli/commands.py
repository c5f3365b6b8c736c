"""What each command does."""

import contextlib
import re
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

import lookalike as la
from lookalike.cli.catalogue import READY, is_model
from lookalike.cli.data_argument import data_text, load_data, with_kind
from lookalike.cli.folders import (
    COMPARISON,
    POSTERIOR,
    REPORT,
    back_up,
    output_file,
    write_figures,
)
from lookalike.cli.json_output import json_text
from lookalike.cli.messages import say, show
from lookalike.cli.model_argument import assignments, held_at, load_model, model_file
from lookalike.cli.options import given, run_options
from lookalike.errors import suggest
from lookalike.model import checked_for, prior_of, simulator_of
from lookalike.model.parameters import flattened
from lookalike.results.posterior import provenance_of
from lookalike.support.paths import user_path, write_text
from lookalike.support.streams import as_generator, resolve_seed
from lookalike.tables.writing import csv_text


def estimate(arguments: dict[str, Any]) -> None:
    """Print the point estimate."""
    settings = given(arguments, "classifier", "repeats", "bootstrap")
    if arguments["simulations"] is not None:
        settings["max_simulations"] = arguments["simulations"]
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        model = with_kind(load_model(arguments["model"], arguments["prior"]), arguments)
        result = la.estimate(model, load_data(model, arguments).data, **settings, **options)
    if not arguments["as_json"]:
        show(result)
        return
    parameters = {name: {"estimate": value} for name, value in flattened(result.parameters).items()}
    if result.intervals is not None:
        for name, row in result.intervals.iterrows():
            parameters[name].update(row.to_dict())
    rest = ("discriminability", "simulations", "seed", "stopped_because", "warnings")
    document = {"parameters": parameters, **{name: getattr(result, name) for name in rest}}
    click.echo(json_text(document))


def simulate(arguments: dict[str, Any]) -> None:
    """Write one data set."""
    target = output_file(arguments["out"], arguments["data"], model_file(arguments["model"]))
    with contextlib.redirect_stdout(sys.stderr):
        model = with_kind(load_model(arguments["model"]), arguments)
        observed = arguments["data"] and load_data(model, arguments).data
        values = assignments(arguments["values"], model, "--set", ranges=False)
        seed = resolve_seed(arguments["seed"])
        if any(name not in values for name in prior_of(model).parameters.members):
            rest = prior_of(model.replace(prior={name: held_at(v) for name, v in values.items()}))
            drawn = rest.parameters.keywords(rest.sample(1, as_generator([seed, 1])))[0]
            values |= {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in drawn.items()}
        if arguments["size"] is not None and "size" not in simulator_of(model).design([0]):
            raise la.InputError("This simulator does not declare size. Leave out --size.")
        if observed is not None:
            model = checked_for(model, observed)
        say(f"Simulating at {values} with seed {seed}.")
        with np.errstate(all="ignore"):
            data = model.simulate(values, rng=seed, size=arguments["size"], observed=observed)
    _write(data_text(model, data), target)


def propose(arguments: dict[str, Any]) -> None:
    """Write parameters to simulate."""
    name, seed = arguments["source"], resolve_seed(arguments["seed"])
    path = user_path(name)
    source = path / POSTERIOR if path.is_dir() else path
    if not source.is_file() and not is_model(name):
        raise la.InputError(
            f"The folder {name} holds no {POSTERIOR}. Give the --out folder of a finished fit."
            if path.is_dir()
            else f"There is no file or folder {name}. Check the path; or for a first wave name a "
            f"model, as file.py:object, none or a ready one. {suggest(name, READY)}"
        )
    target = output_file(arguments["out"], source, model_file(name))
    with contextlib.redirect_stdout(sys.stderr):
        if not source.is_file():
            table = load_model(name, arguments["prior"]).sample_prior(arguments["count"], rng=seed)
        elif arguments["prior"]:
            raise la.InputError("--prior goes with a MODEL. A posterior has had its prior.")
        else:
            table = _loaded(source, "propose").propose(arguments["count"], rng=seed)
    _write(csv_text(table), target)


def _write(text: str, target: Path | None) -> None:
    if target is None:
        click.echo(text.encode(), nl=False)  # As in a file, whatever the terminal shows.
    else:
        back_up(target)
        write_text(target, text)


def _loaded(path: Path, method: str) -> Any:
    if not hasattr(result := la.load(path), method):
        raise la.InputError(f"{path} holds no posterior. Give the posterior.nc of a fit.")
    return result


def _with_raw_bytes(name: str) -> str:
    """A file's name as it was before `printable` spelled out the bytes that are not UTF-8."""
    return re.sub(r"\\u(dc[89a-f][0-9a-f])", lambda found: chr(int(found[1], 16)), name)


def report(arguments: dict[str, Any]) -> None:
    """Write a saved result's report."""
    from lookalike.report.comparisons import write_comparison_report  # Slow to import.
    from lookalike.report.hidden_page import write_hidden_report
    from lookalike.report.page import write_report

    source = user_path(arguments["posterior"])
    if source.is_dir():
        source /= COMPARISON if (source / COMPARISON).exists() else POSTERIOR
    target = output_file(arguments["out"], source)
    result = _loaded(source, "report")
    target = target or source.with_name("hidden.html" if isinstance(result, la.Hidden) else REPORT)
    if isinstance(result, la.Posterior):  # The data that it was fitted to are its input too.
        recorded = (provenance_of(result).source or {}).get("data file")
        output_file(target, recorded, recorded and _with_raw_bytes(recorded))
    back_up(target)
    if isinstance(result, la.Posterior):
        pictures = write_report(result, target, check=False)
    elif isinstance(result, la.Hidden):
        pictures = write_hidden_report(result, target)
    else:
        pictures = write_comparison_report(result, target)
    figures = f" and {write_figures(pictures, target, backups=True)}" if arguments["out"] else ""
    say(f"Wrote {target}{figures}.")
