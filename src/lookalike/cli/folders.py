"""The folder or file of --out."""

import os
import shutil
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from lookalike.cli.messages import say
from lookalike.errors import InputError
from lookalike.support.paths import user_path, write_text

if TYPE_CHECKING:
    from lookalike.report.rendering import Picture

CHECKPOINT, REPORT = "checkpoint.sqlite", "report.html"
POSTERIOR, COMPARISON = "posterior.nc", "comparison.nc"


def claim(name: str | None, results: Iterable[str]) -> Path | None:
    """The checkpoint refuses another run, so only results without one need guarding here."""
    if name is None:
        return None
    folder = user_path(name)
    present = [result for result in results if (folder / result).exists()]
    checkpoint = folder / CHECKPOINT
    if present and not (checkpoint.exists() and checkpoint.stat().st_size):
        raise InputError(
            f"{folder} holds {', '.join(present)} from another run. Give another --out."
        )
    return folder


def output_file(name: str | Path | None, *inputs: str | Path | None) -> Path | None:
    """The file of --out, unless it is one of the command's own inputs, under any name."""
    if name is None:
        return None
    target = user_path(name)
    for each in map(user_path, filter(None, inputs)):
        if target.exists() and each.exists() and target.samefile(each):
            raise InputError(f"--out names {each}, which this command reads. Give another name.")
    return target


def write_figures(pictures: Iterable["Picture"], page: Path, *, backups: bool = False) -> str:
    """Each as a file beside the page. Returns the words for what was written."""
    from lookalike.report.rendering import figure_files

    files = figure_files(pictures, page)
    for path, text in files.items():
        if path.is_file() and path.read_bytes() == text.encode():
            continue
        if backups:
            back_up(path)
        write_text(path, text)
    return f"{len(files)} figures as {page.stem}-*.svg"


def back_up(path: Path) -> None:
    """Keep a copy of a file that is about to be replaced, and say so."""
    if path.is_file():
        names = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
        copy = next(name for name in names if not os.path.lexists(name))
        shutil.copy2(path, copy)
        say(f"{path} existed, and is kept as {copy}.")
