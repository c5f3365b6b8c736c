"""What `fit` does for --hidden, --horizon and --scenario."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lookalike.cli.folders import CHECKPOINT
from lookalike.cli.messages import say
from lookalike.cli.model_argument import assignments
from lookalike.errors import InputError
from lookalike.inference.hidden import doubts
from lookalike.inference.hidden.infer_hidden import run_hidden
from lookalike.inference.hidden.request import DEFAULT_SIMULATIONS, Request
from lookalike.model import Model, prior_of
from lookalike.results.hidden import Hidden
from lookalike.results.posterior import Posterior
from lookalike.support.digests import digest
from lookalike.support.paths import write_text
from lookalike.tables.hubverse import hub_quantiles
from lookalike.tables.writing import csv_text

_ADVICE = {
    doubts.MORE_RUNS: "Raise --simulations.",
    doubts.MEND: "Mend the model, or add --robust.",
}


def hidden_request(model: Model, observed: Any, arguments: dict[str, Any]) -> Request:
    """From the flags. It takes no more simulations than the fit may, and none after a fit to runs
    that were made earlier, unless a horizon or a scenario needs them."""
    horizon, scenarios = arguments["horizon"] or 0, _scenarios(arguments["scenario"], model)
    budget = arguments["simulations"]
    has_only_kept_runs = budget == 0 or (budget is None and arguments["runs"])
    count = min(budget or DEFAULT_SIMULATIONS, DEFAULT_SIMULATIONS)
    if has_only_kept_runs and not (horizon or scenarios):
        count = 0
    return Request.checked(model, observed, count, horizon, scenarios)


def hidden_of(
    request: Request, posterior: Posterior, options: dict[str, Any], folder: Path | None
) -> Hidden:
    """Each posterior and horizon has its own checkpoint, so one folder serves many questions."""
    question = digest([posterior.particles, request.design, request.simulations], rounded=True)
    checkpoint = folder and folder / f"hidden-{question[:8]}-{CHECKPOINT}"
    hidden = run_hidden(
        request, posterior, options | {"rng": posterior.seed, "checkpoint": checkpoint}
    )
    for advice, flag in _ADVICE.items():
        hidden.warnings = tuple(each.replace(advice, flag) for each in hidden.warnings)
    return hidden


def write_hidden(hidden: Hidden, folder: Path, names: tuple[str, ...]) -> None:
    """Under these names: the result, its summary, its forecasts and its report."""
    from lookalike.report.hidden_page import write_hidden_report  # Matplotlib is slow to import.

    result, summary, forecast, page = (folder / name for name in names)
    hidden.save(result)
    write_text(summary, csv_text(hidden.summary()))
    write_text(forecast, csv_text(hub_quantiles(hidden)))
    write_hidden_report(hidden, page)
    say(f"Wrote {', '.join(names)} to {folder}.")


def as_json(hidden: Hidden) -> dict[str, Any]:
    """Its summary as records, with its errors and warnings."""
    summary = hidden.summary()
    dated = [name for name in summary if summary[name].dtype.kind not in "fiub"]
    summary[dated] = summary[dated].astype(str).mask(summary[dated].isna())
    records = summary.astype(object).where(summary.notna(), None).to_dict("records")
    return {"summary": records, "error": hidden.error, "warnings": hidden.warnings}


def _scenarios(texts: Iterable[str], model: Model) -> dict[str, dict[str, Any]]:
    """Flags with the same NAME make up one scenario."""
    scenarios: dict[str, dict[str, Any]] = {}
    for text in texts:
        if not (parts := re.fullmatch(r"(.+?):(\w+)=(.+)", text, re.DOTALL)):
            raise InputError(f"--scenario takes NAME:ARGUMENT=VALUE, not {text!r}.")
        name, argument, value = parts.groups()
        changes = scenarios.setdefault(name, {})
        if argument in changes:
            raise InputError(f"The scenario {name!r} sets {argument!r} twice. Leave one out.")
        if argument in prior_of(model).parameters.members:
            changes |= assignments([f"{argument}={value}"], model, "--scenario", ranges=False)
        else:
            changes[argument] = _value_of(value)
    return scenarios


def _value_of(text: str) -> Any:
    """A number, several with commas between, true or false; or else the text itself."""
    for read in (int, float, lambda each: [float(part) for part in each.split(",")]):
        with contextlib.suppress(ValueError):
            return read(text)
    return {"true": True, "false": False}.get(text.lower(), text)
