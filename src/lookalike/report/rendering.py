"""Filling a page's template, with figures inside it."""

import base64
import io
import itertools
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from lookalike.report.canvas import offscreen
from lookalike.support.paths import write_text

_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Picture:
    """A figure in SVG, with a `name` for its file and a `width` in pixels."""

    svg: str
    name: str
    caption: str
    width: int

    @property
    def source(self) -> str:
        """For an image tag, which runs nothing that the figure holds."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()


def picture(figure: Figure, name: str, caption: str) -> Picture:
    """The same figure always gives the same text."""
    image = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": "lookalike", "svg.fonttype": "path"}):
        figure.savefig(image, format="svg", metadata=_NO_METADATA)
    # Matplotlib repeats each label in a comment, where a user's name could end the XML.
    svg = re.sub(r"<!--.*?-->", "", image.getvalue(), flags=re.DOTALL)
    return Picture(svg, name, caption, round(figure.get_figwidth() * 90))


def figure_files(pictures: Iterable[Picture], page: Path) -> dict[Path, str]:
    """The text of each figure, under a path beside the page that has its number there."""
    return {
        page.with_name(f"{page.stem}-{number:02}-{_slug(each.name)}.svg"): each.svg
        for number, each in enumerate(pictures, 1)
    }


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST_NAME].strip("-")


@contextmanager
def drawing() -> Iterator[None]:
    """For the figures of a page, whose tables spell any name that the font cannot."""
    with offscreen(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def write_page(template: str, path: str | os.PathLike[str], **values: Any) -> None:
    """Users' text is escaped."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lookalike.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.globals["figure_number"] = itertools.count(1).__next__
    write_text(path, templates.get_template(template).render(**values))
