"""The folder of --out."""

from collections.abc import Iterable
from pathlib import Path

from lookalike.errors import InputError
from lookalike.support.paths import user_path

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
