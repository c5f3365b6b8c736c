"""The reasons to doubt a result of `infer_hidden`, each with what to do about it."""

import numpy as np
import pandas as pd

from lookalike.estimators.hidden.estimate import Completion
from lookalike.inference.hidden.cells import Cells, Item
from lookalike.inference.hidden.items import name_of
from lookalike.inference.hidden.pairing import Pairing
from lookalike.results.hidden_output import varies
from lookalike.support.arrays import Array

NOTHING_HIDDEN = (
    "The simulator returns nothing hidden: the data have all that varies in its output. Make it "
    "return its states or later times too, pass a horizon, or put NaN in the data's gaps."
)
MORE_RUNS = "Raise simulations, here or in infer."
MEND = "Run check_fit, and mend the model or fit it with robust=True."
_ERROR_ALLOWED = 0.35  # In sds.
_SAMPLING_ERROR = 1.3  # Over the root of their number: the distance of normal draws from their law.


def errors_of(
    completion: Completion, items: list[Item], is_later: Array, parameters_error: float, donors: int
) -> pd.Series:
    """By name, the mean error of the hidden cells: of those up to the data's end, or of those
    after it, whichever is larger. It has a share of the posterior's, and that of so few donors."""
    squares = completion.error**2 + (completion.of_parameters * parameters_error) ** 2
    of_cells = np.sqrt(squares + _SAMPLING_ERROR**2 / donors)
    is_open, errors = varies(completion.draws), {}
    for item in items:
        cells = item.cells[is_open[item.cells]]
        parts = [part for part in (cells[is_later[cells]], cells[~is_later[cells]]) if len(part)]
        if parts:
            errors[item.name] = max(of_cells[part].mean() for part in parts)
    return pd.Series(errors, dtype=float, name="error").rename_axis("name")


def inaccurate(error: pd.Series, scenario: str | None = None) -> str | None:
    """If an estimated error is large."""
    if not (error > _ERROR_ALLOWED).any():
        return None
    under = "" if scenario is None else f" under {scenario!r}"
    return (
        f"The hidden values have not settled{under}: their estimated error is up to "
        f"{error.max():.2f} sds, for {error.idxmax()!r}. {MORE_RUNS}"
    )


def beyond_runs(names: list[str]) -> str | None:
    """If the observed data of these names are unlike those of every run."""
    if not names:
        return None
    return (
        "The observed data lie beyond the runs: no run at the posterior's parameters is as "
        f"extreme in {', '.join(dict.fromkeys(names))}. What is hidden is only guessed there, and "
        f"may be confidently wrong. {MEND}"
    )


def left_out(cells: Cells, pairing: Pairing, example: object) -> list[str]:
    """The names of the hidden items that change their shape, or are no numbers or labels."""
    names = [name_of(path, None) for path in cells.irregular if path not in pairing.wholes]
    if pairing.wholes and not cells.varying:
        names += [each.strip("'") for each in pairing.matching.hidden(example)]
    return list(dict.fromkeys(names))


def irregular(names: list[str]) -> str | None:
    """If hidden items of these names are left out."""
    if not names:
        return None
    return (
        f"The draws lack {', '.join(map(repr, names))}: what is hidden must be numbers or labels "
        "of one shape, with the same rows in every run. Return it on a fixed grid, or as totals."
    )


def never_simulated(cells: Cells, seen: Array) -> str | None:
    """If the simulator leaves the data's own gaps empty."""
    is_empty = np.isnan(cells.runs).all(axis=0) & ~seen
    names = [repr(i.name) for i in cells.varying if seen[i.cells].any() and is_empty[i.cells].any()]
    if not names:
        return None
    return (
        f"Where the data lack {', '.join(names)}, every simulation has NaN too, and so have the "
        "draws. Make the simulator fill those rows; if it needs their covariates, add the rows to "
        "the observed data."
    )


def not_set_aside(names: list[str]) -> str | None:
    """If a robust fit's misfits of these names are no single values."""
    if not names:
        return None
    return (
        f"The robust fit set aside {', '.join(names[:3])}, which is no single value, so the hidden "
        "values still follow all the data. Put NaN in place of the values at fault, and fit again."
    )
