"""The HTML report: one file, with its pictures inside it."""

import os

import numpy as np

from lookalike.diagnostics.fit import affordable, check_fit
from lookalike.errors import InputError, SimulationError
from lookalike.report import check_plots, plots
from lookalike.report.determined_tables import determined_tables
from lookalike.report.forests import MAX_ROWS, overview
from lookalike.report.rendering import Picture, drawing, picture, write_page
from lookalike.report.selection import (
    MAX_PANELS,
    most_changed,
    numeric_columns,
    paired_columns,
    panel_names,
)
from lookalike.results.determined import Determination, determined_notes
from lookalike.results.posterior import Posterior, model_of, provenance_of, warnings_of
from lookalike.results.records import aspects_in_words, finding_of, is_clear_misfit, reasons_of
from lookalike.support.endings import TERMINATED
from lookalike.support.summaries import owners, rounded_summary

_ASPECTS = (
    "The aspects of the data that stand out most from the predicted data sets. Coloured ones do so "
    "beyond chance, allowing for how many were looked at."
)
_OVERVIEW = (
    "The median and 50% and 95% intervals of {}, as normal scores under their priors. An interval "
    "that fills the grey band has learned nothing by itself."
)
_FEATURED = 12  # Of too many parameters, those that get a panel and a row at the top.
_EVOLUTION = "The median and 50% and 95% intervals of {}, from the prior to the final posterior."


def write_report(posterior: Posterior, path: str | os.PathLike[str], check: bool) -> list[Picture]:
    """See `Posterior.report`. Returns its figures."""
    provenance, unchecked = provenance_of(posterior), "Run check_fit to test it."
    if provenance.source:
        unchecked = "lookalike fit checks it when it has a simulator, unless --no-check is given."
    check = check and posterior.stopped_because != TERMINATED  # No run may follow SIGTERM.
    if check and posterior.fit_check is None and (model := model_of(posterior)) is not None:
        try:
            size, seed = affordable(posterior), posterior.seed
            observed = provenance.observed
            check_fit(model, observed, posterior, simulations=size, rng=seed, progress=False)
        except (InputError, SimulationError) as error:
            unchecked = f"The check failed: {error}"
    with drawing():
        pictures = _pictures(posterior)
    checked, summary = posterior.fit_check, rounded_summary(posterior.summary(), posterior.error)
    determination = Determination(posterior)
    write_page(
        "report.html.j2",
        path,
        posterior=posterior,
        run=provenance,
        check=checked,
        unchecked=unchecked,
        summary=summary,
        featured=summary[np.isin(owners(summary, posterior.error), _featured(posterior))],
        determined=determined_tables(determination),
        determined_notes=determined_notes(posterior, determination),
        aspects=checked and aspects_in_words(checked),
        pictures=pictures,
        warnings=warnings_of(posterior),
        finding=checked and finding_of(checked),
        reasons=checked and reasons_of(checked),
        clear_misfit=checked and is_clear_misfit(checked),
    )
    return [each for section in pictures.values() for each in section]


def _pictures(posterior: Posterior) -> dict[str, list[Picture]]:
    """Each panel is a picture of its own, so that panels wrap on a narrow screen. They are in the
    page's order."""
    columns, paired, check = (
        numeric_columns(posterior),
        paired_columns(posterior),
        posterior.fit_check,
    )
    found: dict[str, list[Picture]] = {
        key: [] for key in ("overview", "marginals", "pairs", "fit", "run")
    }
    if len(columns) > MAX_PANELS:
        shown = most_changed(posterior, columns, MAX_ROWS)
        which = "all parameters" if shown == columns else f"the {len(shown)} that changed most"
        found["overview"] = [
            picture(overview(posterior, shown), "overview", _OVERVIEW.format(which))
        ]
    found["marginals"] = marginal_pictures(posterior)
    if len(paired) > 1:
        which = "each pair of" if paired == columns else "the most dependent"
        caption = f"Posterior draws of {which} parameters, with the marginals on the diagonal."
        found["pairs"] = [picture(plots.pairs(posterior, paired), "pairs", caption)]
    if check is not None:
        found["fit"] = [picture(check_plots.plot_aspects(check), "aspects", _ASPECTS)] + [
            picture(
                check_plots.plot_panels([panel], check, posterior.misfit), panel.name, panel.caption
            )
            for panel in check_plots.panels_of(check)
        ]
    if not posterior.generations.empty:
        found["run"] = [
            picture(
                plots.evolution(posterior, [name]), f"evolution of {name}", _EVOLUTION.format(name)
            )
            for name in plots.followed_columns(posterior)
        ] + [
            picture(
                plots.history(posterior, [column]),
                f"history of {column}",
                f"The {plots.HISTORY_TITLES.get(column, column)} as the run went on.",
            )
            for column in posterior.generations
            if column != "simulations"
        ]
    return found


def marginal_pictures(posterior: Posterior) -> list[Picture]:
    """One for each parameter or long vector, or of too many for those that changed most."""
    found, names = [], panel_names(posterior)
    for name in names if len(names) <= MAX_PANELS else _featured(posterior):
        if name not in posterior.particles:
            caption = f"Medians and 50% and 95% intervals of the entries of {name}."
        elif posterior.particles[name].dtype.kind not in "fi":
            caption = f"Posterior and prior probability of each label of {name}."
        else:
            caption = f"Posterior and prior of {name}, with the median and 50% and 95% intervals."
        found.append(picture(plots.marginals(posterior, [name]), f"posterior of {name}", caption))
    return found


def _featured(posterior: Posterior) -> list[str]:
    columns = list(posterior.particles)
    return columns if len(columns) <= MAX_PANELS else most_changed(posterior, columns, _FEATURED)
