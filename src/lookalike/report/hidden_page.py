"""The report of hidden outputs."""

import os

from lookalike.report.fans import panels_of, plot_panels
from lookalike.report.rendering import Picture, drawing, picture, write_page
from lookalike.results.hidden import Hidden, headline_of, notes_of, overview_of


def write_hidden_report(hidden: Hidden, path: str | os.PathLike[str]) -> list[Picture]:
    """See `Hidden.report`. Returns its figures."""
    with drawing():
        pictures = [picture(plot_panels([p]), p.title, p.caption) for p in panels_of(hidden)]
    write_page(
        "hidden.html.j2",
        path,
        headline=headline_of(hidden),
        table=overview_of(hidden),
        notes=notes_of(hidden),
        warnings=hidden.warnings,
        pictures=pictures,
    )
    return pictures
