"""What `train` has learned, and reading a new data set as its simulations were read."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lookalike.data.kept_conditionals import PartConditionals
from lookalike.data.kind import Kind, KindWithGaps, all_kinds
from lookalike.data.labels import Labels
from lookalike.data.parts.feature_layout import layout_for
from lookalike.data.pilot import MIN_PILOTS
from lookalike.errors import InputError, Rejected
from lookalike.estimators.factorised.amortised import Amortised
from lookalike.inference.amortised.covariates import ServedCovariates
from lookalike.inference.training_data.factors import Factors
from lookalike.results.simulations import Simulations, failed_runs
from lookalike.support.arrays import Array
from lookalike.support.digests import digest


@dataclass(frozen=True)
class Training:
    """All that is saved. It has a likelihood, or else the runs, from which each data set is fitted.

    Attributes
    ----------
    identity, replay
        They recognise the model.
    likelihood, kinds, origins, counts
        It is of the parts' conditionals, by these kinds and less these origins, and then of their
        numbers of rows if it counts them.
    points
        Those (n, d) of runs that were made elsewhere.
    designs, served
        The data sets besides `like`, which is number 0, and the numbers that were simulated. With
        runs, each has one.
    covariates, sized
        For each part, a mask of the columns that simulations copy from their designs: of the
        conditionals, or with runs of the table. Runs also say which parts' lengths they copy.
    """

    like: Any
    seed: int
    simulations: int
    identity: dict[str, Any]
    replay: dict[str, Any] | None
    warnings: list[str]
    runs: Simulations | None = None
    likelihood: Amortised | None = None
    kinds: Sequence[str] = ()
    origins: Sequence[Array] = ()
    counts: bool = False
    points: Array | None = None
    designs: Sequence[Any] = ()
    served: Sequence[int] = (0,)
    covariates: Sequence[Array] = ()
    sized: Sequence[bool] = ()


class Reader:
    """For a model with these `features`."""

    def __init__(self, features: Any, training: Training) -> None:
        self._training = training
        self._layout = layout_for(features, training.like, training.seed, others=training.designs)
        pairs = zip(training.kinds, self._layout.parts, strict=False)
        self.kinds = [all_kinds()[name](part) for name, part in pairs]
        self._conditionals = list(map(PartConditionals.of, self.kinds, training.origins))

    def tables(self, observed: Any, rng: np.random.Generator) -> tuple[list[Array], list[str]]:
        """With notes. Unless gaps are outcomes, independent rows with one are left out, and other
        gaps were not trained for."""
        tables, notes, counts = self._read(observed, rng), [], self._training.counts
        for at, (kind, table) in enumerate(zip(self.kinds, tables, strict=True)):
            if kind.arrangement.has_positions and table.size != (size := kind.part.observed.size):
                raise InputError(f"The estimator takes {size} values, and not {table.size}.")
            if not isinstance(kind, KindWithGaps) and (gaps := np.isnan(table).any(axis=1)).any():
                if kind.arrangement.is_ordered or counts:
                    raise InputError("The estimator was trained without missing values. Use infer.")
                tables[at] = table[~gaps]
                notes.append(
                    f"{gaps.sum()} rows with a missing value were left out, as missing at random."
                )
        may_be_empty = counts or any(e.factorisation.includes_count for e in self._conditionals)
        if not any(map(len, tables)) and not may_be_empty:
            raise InputError("The data set is empty.")
        return tables, notes

    def conditionals(self, tables: list[Array]) -> list[Array]:
        """The parts (1, sequences, length, columns) that the likelihood takes."""
        training = self._training
        # The second release shared no covariates between parts, and so stored none.
        covariates = training.covariates or [np.zeros(len(each), bool) for each in training.origins]
        counted = np.full(len(tables), training.counts)
        return Factors(self._conditionals, covariates, counted).of([tables])

    def named(
        self, observed: Any, tables: list[Array], source: str, place: tuple[int, ...]
    ) -> tuple[str, float, float]:
        """Of one of a data set's `conditionals`, as `Reducer.named`."""
        at, sequence, row, column = place
        if at == len(self.kinds):
            return "number of rows", len(tables[column]), 0.0
        kind, labels = self.kinds[at], Labels.of(observed, None)
        part = replace(
            kind.part, observed=tables[at], labels=labels, names=labels.columns(kind.part.names)
        )
        observed_part = PartConditionals.of(type(kind)(part), self._training.origins[at])
        return observed_part.named(sequence, row, column)

    def unserved(self, tables: list[Array]) -> str | None:
        """A warning, if the covariates are unlike those that the likelihood was trained on."""
        conditionals = self._arranged(tables)
        for at, served in self._served.items():
            if what := served.unlike(conditionals[at]):
                return (
                    f"The data have {what} unlike those that the estimator was trained on, so the "
                    "posterior may be confidently wrong. Train with this data set among designs=, "
                    "and a simulator that copies the covariates of observed."
                )
        return None

    def runs_for(self, observed: Any) -> Simulations | None:
        """Those at the data set's own design, or else at that of `like`."""
        training = self._training
        if not training.designs or training.runs is None:
            return training.runs
        keys, own = self._design_keys, self._key(self._read(observed, np.random.default_rng(0)))
        of_runs = keys[np.asarray(training.served)]
        places = np.flatnonzero(of_runs == (own if own in of_runs else keys[0]))
        data = [training.runs.data[at] for at in places]
        return Simulations(training.runs.parameters.iloc[places], data)

    def _read(self, observed: Any, rng: np.random.Generator) -> list[Array]:
        try:
            return self._layout.tables(observed, rng, gaps=True)[0]
        except Rejected as reason:
            raise InputError(f"The data give {reason}.") from None
        except InputError as error:
            raise InputError(
                "The data are not laid out like those of the training, which here are the "
                f'"observed" ones. {error}'
            ) from None

    def _arranged(self, tables: list[Array]) -> list[Array]:
        return [each.whole(table) for each, table in zip(self._conditionals, tables, strict=True)]

    @cached_property
    def _designs(self) -> list[list[Array]]:
        designs = [self._training.like, *self._training.designs]
        return [self._read(each, np.random.default_rng(0)) for each in designs]

    @cached_property
    def _served(self) -> dict[int, ServedCovariates]:
        """By the places of the parts that have covariates."""
        training, found = self._training, {}
        assert training.likelihood is not None
        designs = [self._arranged(self._designs[number]) for number in training.served]
        for at, factorisation in enumerate(each.factorisation for each in self._conditionals):
            own = [each[at] for each in designs]
            columns = np.arange(own[0].shape[2])
            given = np.isin(columns, training.likelihood.density.contexts[at].covariates)
            given = training.covariates[at] if training.covariates else given
            if given.any():
                found[at] = ServedCovariates(own, given, factorisation.names, factorisation.past)
        return found

    @cached_property
    def _design_keys(self) -> Array:
        return np.array(list(map(self._key, self._designs)))

    def _key(self, tables: list[Array]) -> str:
        """Equal for data sets that a simulator cannot tell apart."""
        rows = zip(tables, self._training.covariates, self._training.sized, strict=True)
        copied = [table[:, mask] for table, mask, sized in rows if sized]
        return digest([*copied, self._of_objects(tables)[self._set_by_design]], rounded=True)

    def _of_objects(self, tables: list[Array]) -> Array:
        """The summaries of the parts that are objects, whose tables do not show their designs."""
        return np.concatenate([[], *(kind.summaries(tables[at]) for at, kind in self._objects)])

    @cached_property
    def _objects(self) -> list[tuple[int, Kind]]:
        stated = [(at, part) for at, part in enumerate(self._layout.parts) if part.kind]
        kinds = [(at, all_kinds()[str(part.kind)](part)) for at, part in stated]
        return [(at, kind) for at, kind in kinds if kind.arrangement.is_structure]

    @cached_property
    def _set_by_design(self) -> Array:
        """Which of those summaries, such as the number of nodes, differ between the designs and are
        copied by the runs."""
        runs, served = self._training.runs, np.asarray(self._training.served)
        assert runs is not None
        designs = np.array(list(map(self._of_objects, self._designs)))
        copied, succeeded = np.ptp(designs, axis=0) > 0, ~failed_runs(runs)
        for number, design in enumerate(designs if copied.any() else ()):
            for at in np.flatnonzero(succeeded & (served == number))[:MIN_PILOTS]:
                with contextlib.suppress(InputError):  # The fit counts it as a failure.
                    tables = self._read(runs.data[at], np.random.default_rng(0))
                    copied &= np.isclose(self._of_objects(tables), design)
        return np.asarray(copied)
