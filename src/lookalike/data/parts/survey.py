"""What whole simulations have shown of the data's items. `data.surveying` finds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Survey:
    """Each mapping is by an item's name, and is plain JSON, since a run stores it.

    Attributes
    ----------
    covariates
        The name of an item of the part that uses it, the kind that does, and its `Placement`.
    replicates
        Of a list: the fields of its `Items`; the survey `within` those; and whether it keeps its
        reading `as_table` too.
    """

    covariates: Mapping[str, Any] = field(default_factory=dict)
    replicates: Mapping[str, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.covariates or self.replicates)
