"""What a value may depend on in the rows before its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from lookalike.factors.variable import Variable
from lookalike.support.arrays import Array


class Inputs(NamedTuple):
    """Arrays that broadcast to (k, sequences, length), with a number for each row. A regression
    gets them all, and the networks only the `near` ones."""

    near: list[Array]
    far: list[Array]


@dataclass(frozen=True)
class Past(ABC):
    """One sort of dependence on earlier rows.

    Attributes
    ----------
    is_ordered
        Whether a row needs those before it. Long data are then cut short, and not subsampled.
    needs_memory
        Whether the networks are to carry a learned state along each sequence.
    is_complete
        Whether the inputs and that memory stand for all earlier rows, so that the product of the
        factors is the whole likelihood.
    effort, trend_terms
        The share of the usual training that suits a final fit, and the most terms of its
        regression.
    """

    is_ordered: ClassVar[bool] = True
    needs_memory: ClassVar[bool] = False
    is_complete: ClassVar[bool] = True
    effort: ClassVar[float] = 1.0
    trend_terms: ClassVar[int] = 160

    @abstractmethod
    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        """What each row of data sets (k, sequences, length, columns) is told of its past. The
        variables are among those columns, and the simulations had `trained_length` rows."""

    def clock_step(self, covariate: Array) -> float:
        """The usual step of a covariate (..., length) that tells the time, and otherwise zero."""
        return 0.0


class NoPast(Past):
    """The rows are independent."""

    is_ordered = False

    def inputs(
        self, part: Array, covariates: list[Variable], random: list[Variable], trained_length: int
    ) -> Inputs:
        return Inputs([], [])
