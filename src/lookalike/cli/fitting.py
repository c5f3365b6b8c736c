"""The command `fit`."""

import contextlib
import sys
from pathlib import Path
from typing import Any

import pandas as pd

import lookalike as la
from lookalike.cli import hidden_outputs
from lookalike.cli.data_argument import Loaded, load_data, with_kind
from lookalike.cli.folders import CHECKPOINT, POSTERIOR, REPORT, claim, write_figures
from lookalike.cli.json_output import json_text
from lookalike.cli.matched_inputs import matched_inputs
from lookalike.cli.messages import command_line, say, show
from lookalike.cli.model_argument import load_model
from lookalike.cli.options import given, run_options
from lookalike.cli.runs_argument import load_runs
from lookalike.data.labels import named_by
from lookalike.diagnostics.fit import affordable
from lookalike.inference.misfits import USE_ROBUST
from lookalike.inference.sequential.continuing import earlier_identity
from lookalike.inference.sequential.doubts import CONTINUE
from lookalike.model import checked_for, simulator_of
from lookalike.results.determined import determined_notes
from lookalike.results.posterior import provenance_of, warnings_of
from lookalike.support.endings import HALTED, INTERRUPTED, TERMINATED
from lookalike.support.paths import write_text
from lookalike.support.text import printable
from lookalike.tables.writing import csv_text

_RESULTS = (POSTERIOR, "draws.csv", "summary.csv", REPORT)
_HIDDEN_RESULTS = ("hidden.nc", "hidden.csv", "forecast.csv", "hidden.html")
_HIDDEN_FLAGS = ("hidden", "horizon", "scenario")
_RESULTS_OF_EACH = ("summary.csv", "estimator.nc")
_SIGNAL_STATUS = {INTERRUPTED: 130, TERMINATED: 143}


def fit(arguments: dict[str, Any]) -> None:
    """Fit, check, print and save."""
    settings = given(arguments, "classifier", "particles", "generations")
    if settings and arguments["method"] == "infer":
        raise la.InputError(f"--{next(iter(settings))} needs --method classifier-abc.")
    own = given(arguments, "learner", "target_error", "runs", "robust", "rounds", "start")
    if own and arguments["method"] != "infer":
        raise la.InputError(f"--{next(iter(own)).replace('_', '-')} needs --method infer.")
    settings |= {name: value for name, value in own.items() if name != "runs"}
    if "start" in own:
        if "runs" in own:
            raise la.InputError("--start does not go with --runs. Leave one out.")
        path = Path(own["start"])
        settings["start"] = la.load(path / POSTERIOR if path.is_dir() else path)
    sampler: Any = la.infer if arguments["method"] == "infer" else la.classifier_abc
    if arguments["simulations"] is not None:
        budget = "simulations" if arguments["method"] == "infer" else "max_simulations"
        settings[budget] = arguments["simulations"]
    wants_hidden = arguments["hidden"] = bool(given(arguments, *_HIDDEN_FLAGS))
    folder = claim(arguments["out"], _RESULTS + _HIDDEN_RESULTS * wants_hidden)
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        model = with_kind(load_model(arguments["model"], arguments["prior"]), arguments)
        loaded = load_data(model, arguments, infers=arguments["method"] == "infer")
        checkpoint = folder and folder / CHECKPOINT
        if arguments["method"] == "infer":
            model, loaded, runs = _matched(model, loaded, arguments, options, settings, checkpoint)
            settings = settings if runs is None else {"simulations": 0, **settings, "start": runs}
        observed = loaded.data
        # A fault in these flags must show before the fit is paid for.
        request = (
            hidden_outputs.hidden_request(model, observed, arguments) if wants_hidden else None
        )
        with named_by(loaded.labels):
            posterior = sampler(model, observed, **settings, **options, checkpoint=checkpoint)
        provenance = provenance_of(posterior)
        provenance.columns, provenance.times = loaded.columns, loaded.times
        provenance.source = {
            "command": printable(command_line()),
            "data file": printable(arguments["data"]),
            "rows": f"{loaded.rows:,}",
        }
        provenance.source |= {"the reader's notes": " ".join(loaded.notes)} if loaded.notes else {}
        posterior.warnings = tuple(_for_the_shell(each, folder) for each in posterior.warnings)
        ending = posterior.stopped_because
        unasked = model.simulator is None or (arguments["runs"] and not arguments["simulations"])
        if not (arguments["no_check"] or unasked or ending in HALTED):
            ending = _check(model, observed, posterior, options) or ending
        hidden, failure = None, None
        try:
            if request is not None and ending not in HALTED:
                hidden = hidden_outputs.hidden_of(request, posterior, options, folder)
        except BaseException as error:  # It is raised once the fit has been written.
            failure = error
    _deliver(posterior, hidden, folder, as_json=arguments["as_json"])
    if failure is not None:
        raise failure
    if wants_hidden and hidden is None:
        say("The hidden outputs were left out, since the fit stopped early.")
    sys.exit(_SIGNAL_STATUS.get(ending, 0))


def fit_each(arguments: dict[str, Any]) -> None:
    """Train once, and fit every group."""
    others = given(
        arguments, "classifier", "particles", "generations", "learner", "target_error", "group_by"
    ) | given(arguments, "rounds", "start", *_HIDDEN_FLAGS)
    if others or arguments["method"] != "infer":
        raise la.InputError(
            f"--each does not go with --{next(iter(others), 'method').replace('_', '-')}."
        )
    folder, settings = claim(arguments["out"], _RESULTS_OF_EACH), given(arguments, "simulations")
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        model = with_kind(load_model(arguments["model"], arguments["prior"]), arguments)
        loaded = load_data(model, arguments)
        like = max(loaded.data, key=lambda group: _usable(model, group) * len(group))
        if arguments["runs"]:
            settings = {
                "simulations": 0,
                **settings,
                "start": load_runs(arguments["runs"], model, like, loaded.columns, arguments),
            }
        if simulator_of(model).takes_design and settings.get("simulations", 1):
            settings["designs"] = [group for group in loaded.data if _accepted(model, group)]
        estimator = la.train(
            model, like, **settings, **options, checkpoint=folder and folder / CHECKPOINT
        )
        if folder is not None:
            estimator.save(folder / _RESULTS_OF_EACH[1])
        groups = dict(zip(loaded.groups or (), loaded.data, strict=True))
        table = estimator.infer_each(
            groups, rng=arguments["seed"], robust=bool(arguments["robust"])
        )
    # The groups' column may have the name of one of the result's, such as "parameter" or "mean".
    each = arguments["each"]
    table = table.rename_axis(
        [f"{each}_group" if each in ("parameter", *table) else each, "parameter"]
    )
    rows = table.reset_index()
    try:
        if folder is not None:
            write_text(folder / _RESULTS_OF_EACH[0], csv_text(rows))
            say(f"Wrote {', '.join(_RESULTS_OF_EACH)} to {folder}.")
    finally:
        show(
            json_text(rows.to_dict("records"))
            if arguments["as_json"]
            else printable(table.drop(columns="warnings").to_string(float_format="%.4g"))
        )
        for (name, _), warning in table["warnings"].groupby(level=0).head(1).items():
            if warning:
                say(f"Warning for {name}: {warning}")


def _matched(
    model: la.Model,
    loaded: Loaded,
    arguments: dict[str, Any],
    options: dict[str, Any],
    settings: dict[str, Any],
    checkpoint: Path | None,
) -> tuple[la.Model, Loaded, la.Simulations | None]:
    """`matched_inputs` for one model."""
    start = settings.get("start")
    earlier = earlier_identity(
        start if isinstance(start, la.Posterior) else None, {"checkpoint": checkpoint}
    )
    tables = {"": arguments["runs"]} if arguments["runs"] else {}
    models, loaded, runs = matched_inputs({"": model}, loaded, tables, arguments, options, earlier)
    return models[""], loaded, runs.get("")


def _for_the_shell(warning: str, folder: Path | None) -> str:
    """The advice in terms of commands."""
    again = (
        "Repeat the command to go on." if folder else "With --out, repeating the command goes on."
    )
    more = again if warning.startswith("The run stopped early") else "Raise --simulations."
    return (
        warning.replace(USE_ROBUST, "Add --robust")
        .replace(CONTINUE, more)
        .replace("posterior.propose(n)", "what lookalike propose writes")
    )


def _accepted(model: Any, data: Any) -> bool:
    try:
        checked_for(model, data)
    except la.InputError:
        return False
    return True


def _usable(model: Any, data: Any) -> bool:
    return _accepted(model, data) and not pd.DataFrame(data).isna().any(axis=None)


def _check(model: Any, observed: Any, posterior: Any, options: dict[str, Any]) -> str | None:
    """A check that cannot be made must not cost the user the fit. Returns a signal's ending."""
    try:
        options = {**options, "rng": posterior.seed}
        la.check_fit(model, observed, posterior, simulations=affordable(posterior), **options)
    except (la.InputError, la.SimulationError) as error:
        posterior.warnings += (f"The fit was not checked: {error}",)
    except (KeyboardInterrupt, SystemExit) as error:
        ending = TERMINATED if isinstance(error, SystemExit) else INTERRUPTED
        posterior.warnings += (f"The fit was not checked: it was {ending}.",)
        return ending
    return None


def _deliver(posterior: Any, hidden: Any, folder: Path | None, *, as_json: bool) -> None:
    """Neither a terminal that fails nor a disk that is full may cost the user the result."""
    try:
        if folder is not None:
            posterior.save(folder / _RESULTS[0])
    finally:
        try:
            (_print_json if as_json else _print_text)(posterior, hidden)
        finally:
            if folder is not None:
                _write_results(posterior, folder)
            if folder is not None and hidden is not None:
                hidden_outputs.write_hidden(hidden, folder, _HIDDEN_RESULTS)


def _print_text(posterior: Any, hidden: Any) -> None:
    show(posterior if hidden is None else f"{posterior}\n\n{hidden}")


def _print_json(posterior: Any, hidden: Any) -> None:
    content, warnings = _as_json(posterior), warnings_of(posterior)
    if hidden is not None:
        content["hidden"] = hidden_outputs.as_json(hidden)
        warnings += hidden.warnings
    show(json_text(content))
    for warning in dict.fromkeys(warnings):
        say(f"Warning: {warning}")
    if posterior.fit_check is not None:
        say(posterior.fit_check)


def _write_results(posterior: Any, folder: Path) -> None:
    from lookalike.report.page import write_report  # Matplotlib is slow to import.

    draws, summary, page = (folder / name for name in _RESULTS[1:])
    write_text(draws, csv_text(posterior.draws))
    write_text(summary, csv_text(posterior.summary().reset_index()))
    figures = write_figures(write_report(posterior, page, check=False), page)
    say(f"Wrote {', '.join(_RESULTS)} and {figures} to {folder}.")


def _as_json(posterior: Any) -> dict[str, Any]:
    plain = ("method", "simulations", "ess", "seed", "stopped_because", "warnings", "settings")
    check = posterior.fit_check
    return {
        "parameters": posterior.summary(),
        **{name: getattr(posterior, name) for name in plain},
        "error": posterior.error,
        "structure": posterior.structure,
        "learners": posterior.learners,
        "misfit": None
        if (table := posterior.misfit) is None
        else table.reset_index().to_dict("records"),
        "notes": [*provenance_of(posterior).notes, *determined_notes(posterior)],
        "classifier_wins": posterior.classifier_wins,
        "fit_check": check
        and {
            "p_value": check.p_value,
            "accuracy": check.accuracy,
            "verdict": check.verdict,
        },
    }
