"""The estimators, and to what each applies. `selection` chooses among those that do."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.emulator.atlas import fewest_runs
from lookalike.estimators.emulator.estimator import fit_emulator
from lookalike.estimators.factorised.estimator import factorises, fit_factorised
from lookalike.estimators.interface import (
    AUTO,
    EMULATOR,
    FACTORISED,
    LIKELIHOOD,
    MAX_PARAMETERS,
    REGRESSION,
    Fit,
)
from lookalike.estimators.likelihood.estimator import fit_likelihood
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.regression.estimator import fit_regression, has_exact_matches

MAX_EMULATED = 200  # Parameters.
MIN_SIMULATIONS = 48  # For a likelihood, so that every fold has a few.
_MAX_REGRESSED = 15  # Parameters. The regression's cost grows with their sixth power.


class Fitter(Protocol):
    """A fit is `final`, or only a quick one."""

    def __call__(
        self, archive: Archive, coordinates: Coordinates, rng: np.random.Generator, *, final: bool
    ) -> Fit: ...


class Row(NamedTuple):
    """An estimator serves these values of `learner` and up to so many `parameters`, if it `takes`
    the simulations."""

    fit: Fitter
    learners: tuple[str, ...]
    parameters: int
    takes: Callable[[Archive, Coordinates], bool]


def _regression(
    archive: Archive, coordinates: Coordinates, rng: np.random.Generator, *, final: bool
) -> Fit:
    return fit_regression(archive, coordinates.space, final=final)


def _can_be_regressed(archive: Archive, coordinates: Coordinates) -> bool:
    """The regression moves particles along a line, which labels do not lie on. Of a vector its
    summaries lose what the others keep, unless simulations match it exactly."""
    if coordinates.space.categories.any():
        return False
    return not archive.has_vector or has_exact_matches(archive)


def _is_of_fixed_shape(archive: Archive, coordinates: Coordinates) -> bool:
    return archive.has_vector and len(archive.z) >= fewest_runs(archive.z.shape[1])


TABLE = {
    REGRESSION: Row(_regression, (AUTO,), _MAX_REGRESSED, _can_be_regressed),
    FACTORISED: Row(fit_factorised, (AUTO, LIKELIHOOD), MAX_PARAMETERS, factorises),
    LIKELIHOOD: Row(fit_likelihood, (AUTO, LIKELIHOOD), MAX_PARAMETERS, lambda *_: True),
    EMULATOR: Row(fit_emulator, (AUTO, LIKELIHOOD), MAX_EMULATED, _is_of_fixed_shape),
}
