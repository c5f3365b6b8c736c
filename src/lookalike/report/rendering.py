"""Filling a page's template, with figures inside it."""

import base64
import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import jinja2
from matplotlib.figure import Figure

from lookalike.report.canvas import offscreen
from lookalike.support.paths import write_text


@dataclass(frozen=True)
class Picture:
    """A figure as a page holds it."""

    source: str
    description: str
    width: int


def picture(figure: Figure, description: str) -> Picture:
    """With a description for those who cannot see it."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    return Picture(source, description, round(figure.get_figwidth() * 90))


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
    write_text(path, templates.get_template(template).render(**values))
