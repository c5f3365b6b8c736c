"""What `train` learns: a likelihood where one serves every data set, and else the runs."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lookalike.data.declared import only_declare
from lookalike.data.kept_conditionals import PartConditionals, factorised_kind
from lookalike.data.keys.columns import split_by_names
from lookalike.data.kind import Kind, KindWithGaps
from lookalike.data.parts.layout import Layout
from lookalike.errors import InputError
from lookalike.estimators.factorised.amortised import SETTINGS, Amortised
from lookalike.estimators.factorised.density import MAX_CHANCE_GODAMBE
from lookalike.estimators.factorised.roles import MAX_COLUMNS
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.execution.runner import Runner
from lookalike.inference.training_data.designs import Designs
from lookalike.inference.training_data.gathering import Run, TrainingData
from lookalike.model import space_of
from lookalike.results.simulations import Simulations

_MAX_KEPT = 30_000_000  # Values of whole data sets; 240 MB.


class Learner:
    """The first of the `designs` is `like`."""

    def __init__(self, layout: Layout, designs: Designs, runner: Runner[Any]) -> None:
        self._layout, self._runner = layout, runner
        self.data = TrainingData(layout, designs, runner, _for_any_data)
        self._runs: list[Run] = []

    def gather(self, runs: Iterable[Run], count: int, rng: np.random.Generator) -> None:
        """Read so many runs, and keep as many whole as there is room for."""
        self.data.gather(self._keeping(runs), count, SETTINGS, rng)

    def learn(self, rng: np.random.Generator) -> dict[str, Any]:
        """The fields of a `Training` that say what was learned."""
        has_likelihood = self.data.conditionals and not self._needs_keys()
        if has_likelihood and (fields := self._likelihood(rng)):
            return fields
        points, data, numbers = zip(*self._runs, strict=True)
        return {
            "runs": Simulations(self._runner.prior.frame(np.array(points)), list(data)),
            "covariates": self.data.in_tables.masks,
            "sized": self.data.sized,
            "served": np.array(numbers),
        }

    def _keeping(self, runs: Iterable[Run]) -> Iterator[Run]:
        room = _MAX_KEPT // max(sum(part.observed.size for part in self._layout.parts), 1)
        for run in runs:
            if len(self._runs) < room:
                seen = split_by_names(run.data, self._layout.observed)[0]
                self._runs.append(run._replace(data=seen))
            yield run

    def _needs_keys(self) -> bool:
        """Whether only a fit to each data set can tell which value is which: in a long table with a
        row for each unit and step, or where the data are picked from the simulated dates."""
        designs, features = self.data.designs, self._runner.model.features
        has_units = any(table.roles.units for table in designs.matching.tables.values())
        return designs.differ_in_start or (has_units and only_declare(features))

    def _likelihood(self, rng: np.random.Generator) -> dict[str, Any] | None:
        """None if the data have too many columns; if some do not see their design; or if rows share
        something, so that long data would be too sure."""
        examples = self.data.examples()
        if examples.has_unseen_design or not 0 < examples.random_columns <= MAX_COLUMNS:
            return None
        coordinates = Coordinates(space_of(self._runner.model))
        c, failed = map(coordinates.of_points, (examples.points, examples.failed))
        likelihood = Amortised.fit(examples.parts, examples.blocks, c, failed, rng)
        if likelihood.density.godambe > MAX_CHANCE_GODAMBE:
            return None
        factors = examples.factors
        return {
            "likelihood": likelihood,
            "kinds": [each.kind.name for each in factors.conditionals],
            "origins": [each.origin for each in factors.conditionals],
            "counts": bool(factors.counted.any()),
            "covariates": factors.covariates,
            "served": np.unique(self.data.numbers[: len(c)]),
        }


def _for_any_data(holding: list[list[Kind]]) -> list[PartConditionals]:
    """Each part's conditionals, or none if any kind that holds needs more than a likelihood."""
    for kinds in holding:
        has_gaps = any(np.isnan(kind.part.observed).any() for kind in kinds)
        if has_gaps and not any(
            isinstance(kind, KindWithGaps) or kind.arrangement.is_structure for kind in kinds
        ):
            raise InputError(
                "like has missing values, and the simulator makes none. Give one without: it "
                "only shows the shape."
            )
    if not all(kinds and all(map(_serves_any_data, kinds)) for kinds in holding):
        return []
    return [PartConditionals.of(kind) for kind in map(factorised_kind, holding) if kind]


def _serves_any_data(kind: Kind) -> bool:
    """Whether a likelihood of its conditionals alone serves any data set."""
    factorisation = kind.factorisation()
    if factorisation is None or kind.arrangement.is_structure:
        return False
    is_short_vector = kind.arrangement.has_positions and not factorisation.past.needs_memory
    return factorisation.repeats or is_short_vector
