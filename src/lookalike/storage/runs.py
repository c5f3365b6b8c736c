"""Simulations in a file."""

import os
from typing import Any

from lookalike.errors import InputError
from lookalike.simulations import Simulations
from lookalike.storage.datasets import stacked, unstacked
from lookalike.storage.saved import write

KIND = "simulations"


def save_runs(runs: Simulations, path: str | os.PathLike[str]) -> None:
    """See `Simulations.save`."""
    try:
        write(KIND, runs_content(runs), path)
    except TypeError as error:
        raise unsavable(error) from None


def runs_content(runs: Simulations) -> dict[str, Any]:
    """For the codec."""
    return {"parameters": stacked([runs.parameters]), "data": stacked(runs.data)}


def runs_from(content: dict[str, Any]) -> Simulations:
    """The inverse of `runs_content`."""
    return Simulations(unstacked(content["parameters"])[0], unstacked(content["data"]))


def unsavable(error: TypeError) -> InputError:
    """For data that only a pickle could hold."""
    return InputError(
        f"Nothing was written: {error}, as a file holds no code. Make each data set an array, a "
        "table, or a dict or tuple of those."
    )
