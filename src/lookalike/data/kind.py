"""The protocol of a kind of data. Nothing outside the kinds asks which kind it has.

A kind is a subclass with a `name`, in a module or folder of `data/kinds`. It must give `summaries`,
their names, and a description, and say when it applies: by `claims` and `as_table` for a type of
its own, or by `is_candidate` and `holds` for a plain table. Everything else has a default.
"""

import functools
import importlib
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from lookalike.data.figures import Figure, values_figure
from lookalike.data.part import Part
from lookalike.data.parts.gaps import masked_in_place
from lookalike.data.parts.refusals import too_wide
from lookalike.data.pilot import Pilot
from lookalike.data.rows import Rows
from lookalike.results.records import Exhibit
from lookalike.support.arrays import Array

_KINDS: dict[str, type["Kind"]] = {}


class Kind(ABC):
    """One way to read one `part` of the data. An instance takes its scales from the observed table,
    and its methods take that part's table (m, w) of any data set, simulated or observed.

    Attributes
    ----------
    name, version
        They are stored with a run. Raise the version when the summaries or conditionals change,
        and keep the earlier one in `compat/`.
    precedence
        Where several kinds hold, the lowest comes first.
    supersedes
        The names of kinds that are dropped where this one holds, since it sees all that they do.
        A guess at a structure supersedes nothing; see `estimators.readings`.
    accompanies
        The name of a kind beside which this one is tried, even where that one is certain.
    structured
        Whether it reads a part as one object, such as a map or a graph, and not row by row.
    takes_any_width
        Whether a part that is declared to be of this kind may have any number of columns.
    converts
        Whether data that are declared to be of this kind go through `as_table`.
    ordered
        Whether the order of the table's rows matters.
    positional
        Whether each value has a fixed place, so that all data sets must have one shape.
    serial, on_grid
        Whether a conditional depends on the earlier rows of its sequence; or on its neighbours in
        a grid, whose lines are the sequences.
    repeats
        Whether one conditional law serves every row, so that each row is a training example.
    derived
        How many of the conditionals' first columns follow from earlier rows, and are only given.
    models_count, models_gaps
        Whether the conditionals account for the number of rows, and for missing values that the
        simulator makes.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    precedence: ClassVar[int] = 0
    supersedes: ClassVar[tuple[str, ...]] = ()
    accompanies: ClassVar[str | None] = None
    structured: ClassVar[bool] = False
    takes_any_width: ClassVar[bool] = False
    converts: ClassVar[bool] = False
    derived = 0
    ordered = positional = serial = on_grid = repeats = models_count = models_gaps = False

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _KINDS[cls.name] = cls

    def __init__(self, part: Part) -> None:
        self.part = part

    # Recognition.

    @classmethod
    def claims(cls, observed: Any) -> bool:
        """Whether this object, as the user gave it, is of this kind by its type alone."""
        return False

    @classmethod
    def as_table(cls, data: Any) -> Array:
        """An object like one that it claims, as a table of numbers (m, w)."""
        raise NotImplementedError

    @classmethod
    def converter(cls, observed: Any, **options: Any) -> Callable[[Any], Array]:
        """`as_table`, for a kind that needs the observed object or the declared options."""
        return cls.as_table

    @classmethod
    def as_array(cls, data: Any) -> Any:
        """A simulated object that it claims, where the observed data are a plain array."""
        return data

    @classmethod
    def trimmed(cls, table: Array, part: Part) -> Array:
        """Of a simulation's table, what the declared options say would have been observed."""
        return table

    @classmethod
    def count(cls, table: Array) -> int:
        """The size of a table that `as_table` made, which is evidence of its own."""
        return len(table)

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        """Whether a plain table may be of this kind, before anything has been simulated."""
        return False

    def signs(self, table: Array) -> list[float]:
        """A few numbers of a whole pilot simulation, which `holds` finds in `Pilot.signs`."""
        return []

    def holds(self, pilot: Pilot) -> bool:
        """Whether the pilot simulations bear that out."""
        return True

    def takes(self, table: Array) -> bool:
        """Whether a simulation's table has a shape that it can read."""
        return bool(table.shape[1] == self.part.observed.shape[1])

    def remarks(self, pilot: Pilot) -> tuple[str, ...]:
        """What else was found; see `Finding`."""
        return ()

    def caveat(self, pilot: Pilot) -> str | None:
        """A warning, if this kind alone may miss something in the observed data."""
        return None

    @abstractmethod
    def describe(self, table: Array) -> str:
        """In a few words, such as "a series of 50 steps"."""

    @property
    def plural(self) -> str:
        """What groups of this kind hold, as in "12 groups of independent rows"."""
        return self.name

    # Inference.

    def masked(self, table: Array, index: int) -> Array:
        """The simulation with this index, given the observed data's missing values."""
        return masked_in_place(table, self.part.observed)

    @abstractmethod
    def summaries(self, table: Array) -> Array:
        """Finite statistics of a fixed length (p,), which respect the kind's symmetry."""

    @property
    def summary_names(self) -> list[str]:
        """In words that a user knows, for the fit check."""
        count = len(self.summaries(self.part.observed))
        return [f"summary {at + 1} of the {self.name}" for at in range(count)]

    def values(self, table: Array, summaries: Array) -> Array | None:
        """A vector (r,) whose joint density can be modelled, or None if summaries are too redundant
        for that. It is NaN for a data set that has no such vector."""
        return summaries

    def conditionals(self, table: Array) -> Array | None:
        """The values (sequences, length, columns) for the factorised likelihood, if it has any.

        Each is modelled given the parameters, the earlier columns of its row and, if `serial`, the
        earlier rows of its sequence. A column that is the same in every simulation is only given.
        """
        return None

    @property
    def conditional_names(self) -> list[str]:
        """Of the columns of the conditionals."""
        return self.part.names

    def conditional_name(self, sequence: int, row: int, column: int) -> str:
        """Of one of the observed conditionals, by the user's own labels."""
        return self.part.place(self.conditional_names[column], row)

    @property
    def value_names(self) -> list[str]:
        """Of the `values`."""
        return self.summary_names

    @property
    def amortisable(self) -> bool:
        """Whether the conditionals alone serve any data set, as `train` needs."""
        return self.repeats

    # The classifiers and the fit check.

    def rows(self, table: Array) -> Rows:
        """For a classifier of observed against simulated rows."""
        return Rows(self.summaries(table)[None], names=self.summary_names)

    def feature_rows(self, table: Array) -> Array:
        """What `Posterior.to_arviz` shows of a data set."""
        return table

    @property
    def statistic_names(self) -> list[str]:
        """Of the `statistics`."""
        return self.summary_names

    def statistics(self, table: Array) -> Array:
        """The test statistics of the fit check. They may be NaN."""
        return self.summaries(table)

    def excerpt(self, table: Array) -> Array:
        """The little (k, l) that the check keeps of a data set, for the next two methods."""
        return self.summaries(table)[None]

    def joint_statistics(self, excerpts: list[Array]) -> dict[str, Array]:
        """Further test statistics by name, which need all data sets (j,) at once."""
        return {}

    def picture(self, table: Array) -> Array | None:
        """A small table (k, l) from which `draw` shows a whole data set, if the kind has one."""
        return None

    @classmethod
    def draw(cls, axes: Any, picture: Array, observed: Array, colour: str) -> None:
        """On Matplotlib axes, and on the scale of the `observed` picture."""
        raise NotImplementedError

    def exhibit(self, observed: Array, predicted: Array) -> Exhibit | None:
        """What is stored for the figures, from the excerpts (k, l) and (j, k, l)."""
        return Exhibit(self.name, self.summary_names, observed, predicted, [], "", [])

    @classmethod
    def figures(cls, exhibit: Exhibit) -> Iterator[Figure]:
        """Of observed against predicted data."""
        predicted = exhibit.predicted.reshape(len(exhibit.predicted), -1)
        yield values_figure(exhibit.names, np.ravel(exhibit.observed), predicted)


def all_kinds() -> dict[str, type[Kind]]:
    """By name, in their order of precedence."""
    _import_kinds()
    return dict(sorted(_KINDS.items(), key=lambda each: (each[1].precedence, each[0])))


def candidates(part: Part) -> tuple[str, ...]:
    """The names of the kinds that a part may be of."""
    kinds = all_kinds().items()
    if part.kind is not None:
        beside = (name for name, kind in kinds if kind.accompanies == part.kind)
        return (part.kind, *(name for name in beside if _KINDS[name].is_candidate(part)))
    wide_enough = [name for name, kind in kinds if kind.structured or not part.too_wide]
    if found := tuple(name for name in wide_enough if _KINDS[name].is_candidate(part)):
        return found
    raise too_wide(len(part.names))


def claimant(data: Any) -> type[Kind] | None:
    """The kind that an object is of by its type."""
    _import_kinds()
    return next((kind for kind in _KINDS.values() if kind.claims(data)), None)


def without_superseded(names: list[str]) -> list[str]:
    """Of kinds that hold together, those that none of the others supersedes."""
    kinds = [all_kinds()[name] for name in names]
    dropped = {name for kind in kinds for name in kind.supersedes}
    return [name for name in names if name not in dropped]


def main_structure(kinds: list[Kind]) -> Kind | None:
    """Of a part's kinds, the structure that is stated, or else that which ignores most of the
    table's order. The other kinds are then further readings."""
    structures = [kind for kind in kinds if kind.structured]
    return max(structures, key=lambda k: (k.name == k.part.kind, k.precedence), default=None)


@functools.cache
def _import_kinds() -> None:
    package = importlib.import_module("lookalike.data.kinds")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
