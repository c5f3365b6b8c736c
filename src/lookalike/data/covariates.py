"""An item of the data that is the same in every simulation, and which a kind beside it uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lookalike.support.arrays import Array

# How a covariate lies against its part, in the terms of the kind that uses it. It is plain JSON.
Placement = Mapping[str, Any]


@dataclass(frozen=True)
class Covariate:
    """Its `values` have two or three axes, and `columns` names those along the second.

    Attributes
    ----------
    given
        The user's own object, which may have labels.
    kind, placement
        The name of the kind that uses it, and what that has found from the simulations.
    """

    name: str
    values: Array
    columns: list[str]
    given: Any = None
    kind: str = ""
    placement: Placement = field(default_factory=dict)


def in_words(covariates: tuple[Covariate, ...], lead: str) -> str:
    """Their names after some words that `lead` to them, or nothing if there are none."""
    names = ", ".join(each.name for each in covariates)
    plural = "s" * (len(covariates) > 1)
    return f"{lead} the covariate{plural} {names}" if covariates else ""
