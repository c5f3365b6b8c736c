"""The HTML report: one file, with its pictures inside it."""

import base64
import io
import os
import warnings
from dataclasses import dataclass

import jinja2
from matplotlib.figure import Figure

from lookalike.checks.fit import affordable, check_fit
from lookalike.errors import InputError, SimulationError
from lookalike.posterior import Posterior, model_of, provenance_of
from lookalike.report import check_plots, plots
from lookalike.report.canvas import offscreen
from lookalike.support.paths import write_text
from lookalike.support.text import rounded_summary


@dataclass(frozen=True)
class _Picture:
    source: str
    description: str
    width: int


def write_report(posterior: Posterior, path: str | os.PathLike[str], check: bool) -> None:
    """See `Posterior.report`."""
    provenance, unchecked = provenance_of(posterior), "Run check_fit to test it."
    if check and posterior.fit_check is None and (model := model_of(posterior)) is not None:
        try:
            size, seed = affordable(posterior), posterior.seed
            observed = provenance.observed
            check_fit(model, observed, posterior, simulations=size, rng=seed, progress=False)
        except (InputError, SimulationError) as error:
            unchecked = f"The check failed: {error}"
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lookalike.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    with offscreen(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables spell every name.
        pictures = _pictures(posterior)
    page = templates.get_template("report.html.j2").render(
        posterior=posterior,
        run=provenance,
        check=posterior.fit_check,
        unchecked=unchecked,
        summary=rounded_summary(posterior.summary(), posterior.error),
        pictures=pictures,
    )
    write_text(path, page)


def _pictures(posterior: Posterior) -> dict[str, list[_Picture]]:
    """Each panel is a picture of its own, so that panels wrap on a narrow screen."""
    names, check = list(posterior.particles), posterior.fit_check
    found: dict[str, list[_Picture]] = {key: [] for key in ("pairs", "fit", "run")}
    found["marginals"] = [
        _picture(plots.marginals(posterior, [name]), f"Posterior and prior of {name}")
        for name in names
    ]
    if len(names) > 1:
        found["pairs"] = [_picture(plots.pairs(posterior), "Draws of each pair of parameters")]
    if check is not None:
        shown = 1 if len(check.observed) == 1 else check_plots.MOST_COLUMNS
        found["fit"] = [_picture(check_plots.plot_aspects(check), "The most telling aspects")] + [
            _picture(check_plots.plot_predictions(check, [at]), f"Observed and predicted {name}")
            for at, name in enumerate(check.observed.columns[:shown])
        ]
    if not posterior.generations.empty:
        found["run"] = [
            _picture(plots.evolution(posterior, [name]), f"Evolution of {name}") for name in names
        ] + [
            _picture(plots.history(posterior, [column]), f"History of {column}")
            for column in posterior.generations
            if column != "simulations"
        ]
    return found


def _picture(figure: Figure, description: str) -> _Picture:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return _Picture(source, description, round(figure.get_figwidth() * 90))
