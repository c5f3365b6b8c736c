"""`train`: simulate over the whole prior once, and learn what serves any data set."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, Unpack

import numpy as np

from lookalike.errors import InputError, Rejected, issue, whole_number
from lookalike.execution.options import RunOptions
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.features.structure.glimpses import GLIMPSED, Glimpsed, glimpse
from lookalike.features.structure.reading import Reading
from lookalike.features.structure.survey import read
from lookalike.learning.likelihood.coordinates import Coordinates
from lookalike.learning.panel import MOST_PARAMETERS
from lookalike.learning.rows.amortised import Amortised
from lookalike.learning.rows.inputs import kinds_of_columns
from lookalike.methods.amortised.estimator import Estimator, Training
from lookalike.methods.amortised.forms import MOST_COLUMNS, Form, padded
from lookalike.methods.amortised.saving import fingerprint
from lookalike.methods.collecting import collecting
from lookalike.methods.preparation import prepared
from lookalike.methods.sequential.choosing import measure_for
from lookalike.methods.sequential.measure import FeatureStatistics, Statistics
from lookalike.methods.tabled import usable_runs
from lookalike.model import Model, prior_of, space_of
from lookalike.simulations import Simulations
from lookalike.support.arrays import Array
from lookalike.support.streams import Purpose

_LEAST_SIMULATIONS = 500
_MOST_VALUES, _LEAST_ROWS, _LEAST_STEPS = 2_000_000, 10, 100  # That a likelihood is trained on.
_MOST_KEPT = 30_000_000  # Values of whole data sets; 240 MB.
_MOST_USED = 200_000  # Runs of a table.
_OVERCONFIDENT = 1.3  # The rows then share something, and a longer data set would be too sure.

Chunk = tuple[Array, list[Any]]


def train(
    model: Model,
    like: Any,
    *,
    simulations: int = 50_000,
    start: Simulations | None = None,
    **options: Unpack[RunOptions],
) -> Estimator:
    """An estimator for any data set of this model that is shaped `like` this one.

    For independent rows, a series or a few values it learns a likelihood, and a data set of any
    length then takes a fraction of a second. For other data, and where rows share a random effect,
    it keeps the runs and fits each data set from them, which takes some seconds.

    Parameters
    ----------
    like
        A data set that gives the shape, the columns and any covariates.
    simulations
        How many to run from the prior. A model with no simulator runs none.
    start
        Runs that there are already.
    """
    if start is not None and not isinstance(start, Simulations):
        raise InputError("start must be Simulations, such as run_simulations returns.")
    model = prepared(model, like, simulates=start is None)
    prior, least = prior_of(model), _LEAST_SIMULATIONS * (start is None)
    budget = whole_number("simulations", simulations, least) * (model.simulator is not None)
    if len(prior.names) > MOST_PARAMETERS:
        raise InputError(f"train takes {MOST_PARAMETERS} parameters, not {len(prior.names)}.")
    settings = {"method": "train", "simulations": budget}
    with collecting(model, like, options, settings, earlier=len(start or ())) as collector:
        runner = collector.runner
        measure, rng = measure_for(model, like, runner.seed), runner.rng(Purpose.LEARNING)
        if measure.masked:
            raise InputError("like has missing values. Give one without: it only shows the shape.")
        earlier = _from_table(start, runner) if start is not None else []
        runner.progress.begin(Stage("simulating", budget))
        new = collector.all(prior.sample(budget, runner.rng(Purpose.PROPOSALS)))
        total = budget + sum(len(points) for points, _ in earlier)
        gathered = _Gathered(measure, runner, total, chain(earlier, new), rng)
        runner.progress.end()
        runner.progress.begin(Stage("training", 0))
        learned = runner.compute_all(lambda: gathered.learn(rng))
        runner.progress.end()
    warnings = issue(runner.warnings())
    # A simulator that may hang is not run outside its worker.
    identity, replay = fingerprint(model, like, runner.seed, replays=not options.get("timeout"))
    training = Training(
        like, runner.seed, runner.simulations, identity, replay, warnings, **learned
    )
    if start is not None and not budget:
        training = replace(training, points=np.array(gathered.points[:5000]))
    return Estimator(model, training)


class _Gathered:
    """The simulations' parts in their forms, and as many whole data sets as there is room for."""

    def __init__(
        self,
        measure: Statistics,
        runner: Runner[Any],
        total: int,
        chunks: Iterator[Chunk],
        rng: np.random.Generator,
    ) -> None:
        self._measure, self._runner = measure, runner
        self.points: list[Array] = []
        self._failed: list[Array] = []
        self._tables: list[list[Array]] = []
        self._counts: list[list[int]] = []
        self._whole: list[tuple[Array, Any]] = []
        self._forms: list[Form | None] | None = None
        room = _MOST_KEPT // max(sum(part.observed.size for part in measure.parts), 1)
        width = sum(part.observed.shape[1] for part in measure.parts)
        self._most_rows = max(_MOST_VALUES // (max(total, 1) * width), _LEAST_ROWS)
        for points, data_sets in chunks:
            for point, data in zip(points, data_sets, strict=True):
                if len(self._whole) < room:
                    self._whole.append((point, data))
                self._add(point, data, rng)
        if self._forms is None:
            raise InputError(f"Too few simulations could be used. {' '.join(runner.warnings())}")

    def learn(self, rng: np.random.Generator) -> dict[str, Any]:
        """The fields of a `Training` that say what was learned."""
        forms = [form for form in self._forms or () if form is not None]
        if len(forms) == len(self._measure.parts) and (found := self._likelihood(forms, rng)):
            return found
        points, data = zip(*self._whole, strict=True)
        return {"runs": Simulations(self._runner.prior.frame(np.array(points)), list(data))}

    def _add(self, point: Array, data: Any, rng: np.random.Generator) -> None:
        try:
            tables = None if data is None else self._measure.tables(data, rng)
        except Rejected as reason:
            self._runner.failures.add(str(reason), point, point)
            tables = None
        if tables is None:
            self._failed.append(point)
            return
        self.points.append(point)
        self._counts.append(list(map(len, tables)))
        if self._forms is not None:
            tables = [
                table[:0]
                if form is None
                else form.shortened(table, max(self._most_rows, _LEAST_STEPS * form.serial), rng)
                for form, table in zip(self._forms, tables, strict=True)
            ]
        self._tables.append(tables)
        if len(self.points) == GLIMPSED:
            self._forms = self._surveyed()

    def _surveyed(self) -> list[Form | None]:
        """The order of `like` means nothing, so a simulation stands for the observed data."""
        measure, found = self._measure, []
        glimpses = [(p, glimpse(t, None)) for p, t in zip(self.points, self._tables, strict=True)]
        for at, part in enumerate(measure.parts):
            longest = max((tables[at] for tables in self._tables), key=len)
            reading = (
                measure.given[at]
                if measure.given
                else read(Glimpsed.of(glimpses, at, longest), near=True, accidents=False)
            )
            found.append(Form.of(part.observed, reading))
        rows = measure.observed_rows
        dependent = isinstance(measure, FeatureStatistics) and (
            rows.ordered or rows.groups is not None
        )
        return [None] if dependent and measure.given == (Reading.ROWS,) else found

    def _likelihood(self, forms: list[Form], rng: np.random.Generator) -> dict[str, Any] | None:
        most = _MOST_VALUES // max(sum(table.size for table in self._tables[-1]), 1) + 1
        kept, counts = slice(max(most, _LEAST_SIMULATIONS)), np.array(self._counts, np.float32)
        varying, shaped = bool(np.ptp(counts, axis=0).any()), self._tables[kept]
        parts = [
            padded(
                [
                    form(
                        form.shortened(
                            each[at], max(self._most_rows, _LEAST_STEPS * form.serial), rng
                        )
                    )
                    for each in shaped
                ]
            )
            for at, form in enumerate(forms)
        ]
        parts += [counts[kept, None, None]] * varying
        serial = [form.serial for form in forms] + [False] * varying
        if not 0 < sum(len(kinds_of_columns(part)[0]) for part in parts) <= MOST_COLUMNS:
            return None
        coordinates, width = Coordinates(space_of(self._runner.model)), len(self.points[0])
        failed = np.reshape(self._failed, (-1, width))[
            : len(self._failed) * len(shaped) // len(counts)
        ]
        c, failed = (coordinates.of_points(each) for each in (np.array(self.points[kept]), failed))
        likelihood = Amortised.fit(parts, serial, c, failed, rng)
        if likelihood.density.overconfidence > _OVERCONFIDENT:
            return None
        return {"likelihood": likelihood, "forms": tuple(forms), "counts": varying}


def _from_table(runs: Simulations, runner: Runner[Any]) -> list[Chunk]:
    usable = usable_runs(runs, runner)
    pairs = zip(usable.places[:_MOST_USED], usable.failed, strict=False)
    return [(usable.points[:_MOST_USED], [None if lost else runs.data[at] for at, lost in pairs])]
