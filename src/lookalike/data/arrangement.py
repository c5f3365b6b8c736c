"""What the order of a table's rows means to a kind of data."""

from enum import Enum, auto


class Arrangement(Enum):
    """The last two are structures, which are read as one object and not row by row."""

    EXCHANGEABLE = auto()  # The rows may come in any order and number.
    SEQUENCE = auto()  # They come in order, and in any number.
    POSITIONS = auto()  # Each value has a fixed place, so all data sets have one shape.
    GRID = auto()  # Likewise, and the places are those of a map.
    OBJECT = auto()  # The table lists the pieces of one object, such as a graph, in any order.

    @property
    def is_structure(self) -> bool:
        """Whether the table is read as one object."""
        return self in (Arrangement.GRID, Arrangement.OBJECT)

    @property
    def has_positions(self) -> bool:
        """Whether each value has a fixed place."""
        return self in (Arrangement.POSITIONS, Arrangement.GRID)

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the rows matters."""
        return self is Arrangement.SEQUENCE or self.has_positions
