"""What each command does."""

import contextlib
import inspect
import json
import math
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

import lookalike as la
from lookalike.checks.fit import affordable
from lookalike.cli.data_argument import data_table, load_data
from lookalike.cli.folders import CHECKPOINT, COMPARISON, POSTERIOR, REPORT, claim
from lookalike.cli.messages import say, show
from lookalike.cli.model_argument import READY, assignments, held_at, load_model
from lookalike.cli.options import given, run_options
from lookalike.model import checked_for, prior_of, simulator_of
from lookalike.model.parameters import flattened
from lookalike.posterior import provenance_of
from lookalike.support.endings import HALTED, INTERRUPTED, TERMINATED
from lookalike.support.paths import user_path, write_text
from lookalike.support.streams import as_generator, resolve_seed
from lookalike.tables.writing import csv_text

_RESULTS = (POSTERIOR, "draws.csv", "summary.csv", REPORT)
_SIGNAL_STATUS = {INTERRUPTED: 130, TERMINATED: 143}


def fit(arguments: dict[str, Any]) -> None:
    """Fit, check, print and save."""
    settings = given(arguments, "classifier", "particles", "generations")
    if settings and arguments["method"] == "infer":
        raise la.InputError(f"--{next(iter(settings))} needs --method classifier-abc.")
    if (own := given(arguments, "learner", "target_error")) and arguments["method"] != "infer":
        raise la.InputError(f"--{next(iter(own)).replace('_', '-')} needs --method infer.")
    settings |= own
    sampler: Any = la.infer if arguments["method"] == "infer" else la.classifier_abc
    if arguments["simulations"] is not None:
        budget = "simulations" if arguments["method"] == "infer" else "max_simulations"
        settings[budget] = arguments["simulations"]
    folder = claim(arguments["out"], _RESULTS)
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        model = load_model(arguments["model"], arguments["prior"])
        observed, columns = load_data(model, arguments)
        checkpoint = folder and folder / CHECKPOINT
        posterior = sampler(model, observed, **settings, **options, checkpoint=checkpoint)
        provenance_of(posterior).columns = columns
        ending = posterior.stopped_because
        if not arguments["no_check"] and ending not in HALTED:
            ending = _check(model, observed, posterior, options) or ending
    # Neither a terminal that fails nor a disk that is full may cost the user the result.
    try:
        if folder is not None:
            posterior.save(folder / _RESULTS[0])
    finally:
        try:
            _print_posterior(posterior, as_json=arguments["as_json"])
        finally:
            if folder is not None:
                _write_results(posterior, folder)
    sys.exit(_SIGNAL_STATUS.get(ending, 0))


def estimate(arguments: dict[str, Any]) -> None:
    """Print the point estimate."""
    settings = given(arguments, "classifier", "repeats", "bootstrap")
    if arguments["simulations"] is not None:
        settings["max_simulations"] = arguments["simulations"]
    with contextlib.redirect_stdout(sys.stderr), run_options(arguments) as options:
        model = load_model(arguments["model"], arguments["prior"])
        result = la.estimate(model, load_data(model, arguments)[0], **settings, **options)
    if not arguments["as_json"]:
        show(result)
        return
    parameters = {name: {"estimate": value} for name, value in flattened(result.parameters).items()}
    if result.intervals is not None:
        for name, row in result.intervals.iterrows():
            parameters[name].update(row.to_dict())
    rest = ("discriminability", "simulations", "seed", "stopped_because", "warnings")
    document = {"parameters": parameters, **{name: getattr(result, name) for name in rest}}
    click.echo(json.dumps(document, indent=2))


def simulate(arguments: dict[str, Any]) -> None:
    """Write one data set."""
    with contextlib.redirect_stdout(sys.stderr):
        model = load_model(arguments["model"])
        observed = arguments["data"] and load_data(model, arguments)[0]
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
    text = csv_text(data_table(model, data))
    if arguments["out"] is None:
        click.echo(text.encode(), nl=False)  # As in a file, whatever the terminal can show.
    else:
        write_text(arguments["out"], text)


def report(arguments: dict[str, Any]) -> None:
    """Write a saved posterior's report."""
    source = user_path(arguments["posterior"])
    if source.is_dir():
        source /= COMPARISON if (source / COMPARISON).exists() else POSTERIOR
    target = user_path(arguments["out"] or source.with_name(_RESULTS[-1]))
    if target.resolve() == source.resolve():
        raise la.InputError("--out names the posterior itself. Give the report another name.")
    la.load(source).report(target)
    say(f"Wrote {target}.")


def models(arguments: dict[str, Any]) -> None:
    """List the ready models."""
    for name in READY:
        make = getattr(la.models, name)
        prior = prior_of(make())
        click.echo(f"{name}: {(inspect.getdoc(make) or '').splitlines()[0]}")
        for parameter in prior:
            click.echo(f"    {parameter}: {prior.describe(parameter)}")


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


def _print_posterior(posterior: Any, *, as_json: bool) -> None:
    show(json.dumps(_as_json(posterior), indent=2) if as_json else posterior)
    if as_json:
        for warning in posterior.warnings:
            say(f"Warning: {warning}")
        if posterior.fit_check is not None:
            say(posterior.fit_check)


def _write_results(posterior: Any, folder: Path) -> None:
    draws, summary, page = (folder / name for name in _RESULTS[1:])
    write_text(draws, csv_text(posterior.draws))
    write_text(summary, csv_text(posterior.summary().reset_index()))
    posterior.report(page, check=False)
    say(f"Wrote {', '.join(_RESULTS)} to {folder}.")


def _without_nan(values: Any) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in values.items()}


def _as_json(posterior: Any) -> dict[str, Any]:
    plain = ("method", "simulations", "ess", "seed", "stopped_because", "warnings", "settings")
    check = posterior.fit_check
    return {
        "parameters": {name: _without_nan(row) for name, row in posterior.summary().iterrows()},
        **{name: getattr(posterior, name) for name in plain},
        "error": _without_nan(posterior.error),
        "structure": posterior.structure,
        "learners": {name: _without_nan(row) for name, row in posterior.learners.iterrows()},
        "classifier_wins": posterior.classifier_wins,
        "fit_check": check
        and {
            "p_value": check.p_value,
            "accuracy": None if math.isnan(check.accuracy) else check.accuracy,
            "verdict": check.verdict,
        },
    }
