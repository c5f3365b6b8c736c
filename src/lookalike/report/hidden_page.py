"""The report of hidden outputs."""

import os

import pandas as pd

from lookalike.report.fans import panels_of, plot_panels
from lookalike.report.rendering import Picture, drawing, picture, write_page
from lookalike.results.hidden import Hidden, headline_of, notes_of, overview_of
from lookalike.results.hidden_output import Output, statistics_of
from lookalike.support.summaries import to_precision


def write_hidden_report(hidden: Hidden, path: str | os.PathLike[str]) -> list[Picture]:
    """See `Hidden.report`. Returns its figures."""
    with drawing():
        pictures = [picture(plot_panels([p]), p.title, p.caption) for p in panels_of(hidden)]
    write_page(
        "hidden.html.j2",
        path,
        headline=headline_of(hidden),
        table=overview_of(hidden),
        parameters=_parameters_table(hidden.parameters),
        notes=notes_of(hidden),
        warnings=hidden.warnings,
        pictures=pictures,
    )
    return pictures


def _parameters_table(draws: pd.DataFrame) -> pd.DataFrame:
    """As text, with a row for each label of a `Choice`."""
    rows = {}
    for name, column in draws.items():
        for each in Output(str(name), (), column.to_numpy()).in_numbers():
            statistics = statistics_of(each.values, (0.025, 0.5, 0.975))[0]
            rows[each.name] = [to_precision(value, statistics[1]) for value in statistics]
    return pd.DataFrame.from_dict(rows, "index", columns=["mean", "sd", "2.5%", "50%", "97.5%"])
