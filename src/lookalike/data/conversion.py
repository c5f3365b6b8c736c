"""How a kind of data makes its table of the user's own objects."""

from collections.abc import Callable
from typing import Any, ClassVar

from lookalike.data.part import Part
from lookalike.support.arrays import Array


class Conversion:
    """This default claims nothing, and takes a plain table as it is. A kind with a type of its own
    has a subclass that gives `claims`, and `as_table` or `converter`.

    If it `takes_declared` data, whatever is declared to be of its kind is converted too, as a
    matrix or a list of edges is to a graph.
    """

    takes_declared: ClassVar[bool] = False

    def claims(self, observed: Any) -> bool:
        """Whether this object, as the user gave it, is of the kind by its type alone."""
        return False

    def as_table(self, data: Any) -> Array:
        """A table of numbers (m, w), of an object like one that it claims."""
        raise NotImplementedError

    def converter(self, observed: Any, **options: Any) -> Callable[[Any], Array]:
        """`as_table`, for a kind that needs the observed object or the declared options."""
        return self.as_table

    def as_array(self, data: Any) -> Any:
        """The array of a simulated object that it claims, where the observed data are an array."""
        return data

    def trimmed(self, table: Array, part: Part) -> Array:
        """The rows of a simulation's table that the declared options say would be observed."""
        return table

    def count(self, table: Array) -> int:
        """The size of a table that it made, which is evidence of its own."""
        return len(table)
