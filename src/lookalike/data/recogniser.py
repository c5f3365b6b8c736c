"""How a kind of data is found among plain tables, and how it stands to other kinds."""

from typing import TYPE_CHECKING, ClassVar

from lookalike.data.covariates import Covariate, Placement
from lookalike.data.part import Part
from lookalike.data.pilot import Pilot
from lookalike.support.arrays import Array

if TYPE_CHECKING:
    from lookalike.data.kind import Kind


class Recogniser:
    """For one `kind` of one `part`. This default finds it in no plain table, so that it holds only
    by its type or by a declaration.

    Attributes
    ----------
    precedence
        Where several kinds hold, the lowest comes first.
    supersedes
        The names of kinds that are dropped where this one holds, since it sees all that they do.
        A guess at a structure supersedes nothing; see `estimators.readings`.
    accompanies
        The name of a kind beside which this one is tried, even where that one is certain.
    takes_any_width, takes_one_row
        Whether a table that is declared to be of this kind may have any number of columns; or one
        row or none, if it is all the data. A structure always may.
    """

    precedence: ClassVar[int] = 0
    supersedes: ClassVar[tuple[str, ...]] = ()
    accompanies: ClassVar[str | None] = None
    takes_any_width: ClassVar[bool] = False
    takes_one_row: ClassVar[bool] = False

    def __init__(self, kind: "Kind") -> None:
        self.kind, self.part = kind, kind.part

    @classmethod
    def is_candidate(cls, part: Part) -> bool:
        """Whether a plain table may be of this kind, before anything has been simulated."""
        return False

    @classmethod
    def takes_beyond_plain(cls, part: Part) -> bool:
        """Whether it may also be a candidate for this table, which is not `Part.is_plain`."""
        return False

    @classmethod
    def may_use_covariates(cls, part: Part) -> bool:
        """Whether `placement` is to be asked of this plain table."""
        return cls.placement is not Recogniser.placement and cls.is_candidate(part)

    def placement(self, tables: list[Array], covariate: Covariate) -> Placement | None:
        """How the kind would use a covariate, by these simulations' tables. None if it would not.
        A kind that uses one holds, and finds it in `Part.covariates_for`."""
        return None

    def signs(self, table: Array) -> list[float]:
        """A few numbers of a whole pilot simulation, which `holds` finds in `Pilot.signs`."""
        return []

    def holds(self, pilot: Pilot) -> bool:
        """Whether the pilot simulations bear the kind out."""
        return True

    def remarks(self, pilot: Pilot) -> tuple[str, ...]:
        """What else they show; see `Finding`."""
        return ()

    def caveat(self, pilot: Pilot) -> str | None:
        """A warning, if this kind alone may miss something in the observed data."""
        return None
