"""What the rows and columns of a table stand for, when it was made from a long one."""

from dataclasses import dataclass

from lookalike.support.arrays import Array


@dataclass(frozen=True)
class Grid:
    """The table has a row for each step, and for each of the `units` in turn its `variables`.

    Attributes
    ----------
    units, variables
        In the user's words, such as "dose = 0.1" and "value of kinase".
    given
        Which of the variables are covariates.
    axis, levels
        The name of the key along which the steps run, and its values in order.
    steps
        The place among those levels of each unit's each step (steps, units), and -1 past its end.
    has_gaps
        Whether the long table has missing values, apart from rows that it lacks.
    """

    units: list[str]
    variables: list[str]
    given: Array
    axis: str
    levels: list[float] | list[str]
    steps: Array
    has_gaps: bool

    @property
    def names(self) -> list[str]:
        """Of the table's columns."""
        return [f"{variable} for {unit}" for unit in self.units for variable in self.variables]

    def place(self, column: int, row: int) -> str:
        """The name of one value."""
        unit, variable = divmod(column, len(self.variables))
        level = self.levels[self.steps[row, unit]]
        when = f"{level:g}" if isinstance(level, float) else level
        return f"{self.variables[variable]} for {self.units[unit]} at {self.axis} {when}"
