"""The protocol of a kind of data. Nothing outside the kinds asks which kind it has.

A kind is a subclass with a `name`, in a module or folder of `data/kinds`. It must give `summaries`
and a description, and say when it applies: by a `conversion` for a type of its own, or by a
`recogniser` for a plain table. Everything else has a default.
"""

import functools
import importlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from lookalike.data.arrangement import Arrangement
from lookalike.data.conversion import Conversion
from lookalike.data.display import Display
from lookalike.data.part import Part
from lookalike.data.parts.gaps import masked_in_place
from lookalike.data.parts.refusals import too_wide
from lookalike.data.recogniser import Recogniser
from lookalike.factors.factorisation import Factorisation
from lookalike.support.arrays import Array

_KINDS: dict[str, type["Kind"]] = {}


@dataclass(frozen=True)
class ValueVector:
    """A data set as one vector, whose joint density can be modelled.

    From a table and its summaries, `values` gives a number for each of the `names`. They are NaN
    for a data set that has no such vector. If they are the data's own values, their `curves` (2, r)
    say which channel each belongs to, and which curve. A curve's values come in their order.
    """

    values: Callable[[Array, Array], Array]
    names: list[str]
    curves: Array | None = None


class Kind(ABC):
    """One way to read one `part` of the data. An instance takes its scales from the observed table,
    and its methods take that part's table (m, w) of any data set, simulated or observed.

    Attributes
    ----------
    name
        It is stored with a run. A kind whose summaries or conditionals change needs a new one,
        and the earlier kind stays in `compat/`.
    arrangement
        What the order of its table's rows means.
    conversion, recogniser, display
        How it reads objects of its own type, is found among plain tables, and is checked and drawn.
    """

    name: ClassVar[str]
    arrangement = Arrangement.EXCHANGEABLE
    conversion: ClassVar[Conversion] = Conversion()
    recogniser: ClassVar[type[Recogniser]] = Recogniser
    display: ClassVar[type[Display]] = Display

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _KINDS[cls.name] = cls

    def __init__(self, part: Part) -> None:
        self.part = part

    @abstractmethod
    def describe(self, table: Array) -> str:
        """A few words, such as "a series of 50 steps"."""

    def takes(self, table: Array) -> bool:
        """Whether a simulation's table has a shape that it can read."""
        return bool(table.shape[1] == self.part.observed.shape[1])

    def masked(self, table: Array, index: int) -> Array:
        """The simulation with this index, given the observed data's missing values."""
        return masked_in_place(table, self.part.observed)

    @abstractmethod
    def summaries(self, table: Array) -> Array:
        """Finite statistics of a fixed length (p,), which respect the kind's symmetry."""

    @property
    def summary_names(self) -> list[str]:
        """Their names, in words that a user knows."""
        count = len(self.summaries(self.part.observed))
        return [f"summary {at + 1} of the {self.name}" for at in range(count)]

    def vector(self) -> ValueVector | None:
        """By default the summaries. None if those are too redundant to have a joint density."""
        return ValueVector(_the_summaries, self.summary_names)

    def factorisation(self) -> Factorisation | None:
        """The factors for the factorised likelihood, `train` and `infer_groups`, if it has any."""
        return None


class KindWithGaps(Kind):
    """To such a kind a missing value is an outcome, so simulations keep their own gaps."""

    def masked(self, table: Array, index: int) -> Array:
        return table


def all_kinds() -> dict[str, type[Kind]]:
    """The kinds by name, in their order of precedence."""
    _import_kinds()
    return dict(sorted(_KINDS.items(), key=lambda each: (each[1].recogniser.precedence, each[0])))


def candidates(part: Part) -> tuple[str, ...]:
    """The names of the kinds that a part may be of."""
    kinds = all_kinds().values()
    if part.kind is not None:
        beside = (kind for kind in kinds if kind.recogniser.accompanies == part.kind)
        return (part.kind, *(kind.name for kind in beside if kind.recogniser.is_candidate(part)))
    able = [
        kind
        for kind in kinds
        if part.is_plain
        or kind.arrangement.is_structure
        or kind.recogniser.takes_beyond_plain(part)
    ]
    able = [
        kind
        for kind in able
        if part.covariates_for(kind.name) or kind.recogniser.is_candidate(part)
    ]
    if able:
        return tuple(kind.name for kind in able)
    raise too_wide(len(part.names))


def claimant(data: Any) -> type[Kind] | None:
    """The kind that an object is of by its type."""
    _import_kinds()
    return next((kind for kind in _KINDS.values() if kind.conversion.claims(data)), None)


def without_superseded(names: list[str]) -> list[str]:
    """Those of some kinds that hold together which none of the others supersedes."""
    kinds = [all_kinds()[name] for name in names]
    dropped = {name for kind in kinds for name in kind.recogniser.supersedes}
    return [name for name in names if name not in dropped]


def main_structure(kinds: list[Kind]) -> Kind | None:
    """The structure among a part's kinds that is stated, or else that which ignores most of the
    table's order. The other kinds are then further readings."""
    structures = [kind for kind in kinds if kind.arrangement.is_structure]
    return max(
        structures,
        key=lambda kind: (kind.name == kind.part.kind, kind.recogniser.precedence),
        default=None,
    )


def has_repeating_rows(kind: Kind) -> bool:
    """Whether it has a factorisation in which one law serves every row."""
    factorisation = kind.factorisation()
    return factorisation is not None and factorisation.repeats


def _the_summaries(table: Array, summaries: Array) -> Array:
    return summaries


@functools.cache
def _import_kinds() -> None:
    package = importlib.import_module("lookalike.data.kinds")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
