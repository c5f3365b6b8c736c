"""The HTML report: one file, with its pictures inside it."""

import os

from lookalike.checks.fit import affordable, check_fit
from lookalike.errors import InputError, SimulationError
from lookalike.posterior import Posterior, model_of, provenance_of
from lookalike.report import check_plots, plots
from lookalike.report.rendering import Picture, drawing, picture, write_page
from lookalike.support.summaries import rounded_summary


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
    with drawing():
        pictures = _pictures(posterior)
    write_page(
        "report.html.j2",
        path,
        posterior=posterior,
        run=provenance,
        check=posterior.fit_check,
        unchecked=unchecked,
        summary=rounded_summary(posterior.summary(), posterior.error),
        pictures=pictures,
    )


def _pictures(posterior: Posterior) -> dict[str, list[Picture]]:
    """Each panel is a picture of its own, so that panels wrap on a narrow screen."""
    names, check = plots.ordered_columns(posterior), posterior.fit_check
    found: dict[str, list[Picture]] = {key: [] for key in ("pairs", "fit", "run")}
    found["marginals"] = [
        picture(plots.marginals(posterior, [name]), f"Posterior and prior of {name}")
        for name in plots.panel_names(posterior)
    ]
    if len(names) > 1:
        found["pairs"] = [picture(plots.pairs(posterior), "Draws of each pair of parameters")]
    if check is not None:
        shown = 1 if len(check.observed) == 1 else check_plots.MOST_COLUMNS
        found["fit"] = [picture(check_plots.plot_aspects(check), "The most telling aspects")] + [
            picture(check_plots.plot_predictions(check, [at]), f"Observed and predicted {name}")
            for at, name in enumerate(check.observed.columns[:shown])
        ]
    if not posterior.generations.empty:
        found["run"] = [
            picture(plots.evolution(posterior, [name]), f"Evolution of {name}") for name in names
        ] + [
            picture(plots.history(posterior, [column]), f"History of {column}")
            for column in posterior.generations
            if column != "simulations"
        ]
    return found
