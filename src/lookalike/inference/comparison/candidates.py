"""One model's part in a comparison: its fit, and then simulations near the data."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lookalike.data.pilot import PILOTS
from lookalike.data.structure import Structure, is_decided, structure_from_array
from lookalike.errors import InferenceWarning, InputError
from lookalike.estimators.archive import Archive
from lookalike.estimators.choice.evidence import Design
from lookalike.estimators.choice.tables import nearest_runs
from lookalike.estimators.proposal import Proposal
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.inference.rounds.from_table import reduced_runs, take_pilots
from lookalike.inference.rounds.proposals import draw_allowed
from lookalike.inference.rounds.recognition import STRUCTURE, stored_variant
from lookalike.inference.rounds.reducer import Reducer, keys_of, reducer_for
from lookalike.inference.sequential.continuing import earlier_identity
from lookalike.inference.sequential.infer import run_inference
from lookalike.inference.sequential.request import Request
from lookalike.inference.tabled import Usable
from lookalike.model import Model, prior_of, space_of
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.results.simulations import Simulations
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.endings import OUT_OF_TIME, stop_by_signal
from lookalike.support.streams import Purpose

_MIN_SUCCESSES = 20


@dataclass
class Candidate:
    """All models' random features take one `features_seed`, so that they are the same map. A model
    may have `runs` that were made elsewhere. Its simulations are matched to the data by `keys`."""

    name: str
    model: Model
    observed: Any
    features_seed: int
    runs: Simulations | None = None
    posterior: Posterior | None = None
    keys: str | None = None
    design: Design = field(default_factory=Design)
    warnings: list[str] = field(default_factory=list)

    def fit(self, simulations: int, options: Mapping[str, Any]) -> Structure:
        """The structure of its own simulations. A model with nothing to fit runs only pilots."""
        if not prior_of(self.model).names:
            return self._piloted(simulations, options)
        request = Request.checked(self.model, self.observed, options, simulations, self.runs)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InferenceWarning)  # The posterior carries them.
            self.posterior = run_inference(self.model, self.observed, request, options)
        if not self.posterior.complete:
            stop_by_signal(self.posterior.stopped_because)
            again = "repeat the call" if options.get("checkpoint") else "use checkpoint="
            more = (
                "Allow more time"
                if self.posterior.stopped_because == OUT_OF_TIME
                else "Start another"
            )
            raise InputError(
                f"The comparison stopped ({self.posterior.stopped_because}) while {self.name!r} "
                f"was fitted, before there was a result. {more}, and {again} to resume."
            )
        archive = provenance_of(self.posterior).archive
        self.keys = keys_of(stored_variant(archive))
        return structure_from_array(archive[STRUCTURE])

    def simulate(
        self,
        count: int,
        structure: Structure,
        earlier: dict[str, Any] | None,
        options: Mapping[str, Any],
    ) -> Archive:
        """So many from its design. All models reduce them alike: by the shared structure, and as
        the run with the `earlier` identity did."""
        with self._runner(options, count, earlier) as runner:
            runner.use_variant(self.keys)
            # Declared kinds need no finding.
            declared = runner.measure.candidates.recognise(None)
            runner.structure = declared if is_decided(declared) else structure
            if (plan := runner.planned("design", lambda: self._plan(count, runner))) is None:
                runner.give_up(str(runner.stopped))
            self.design = Design(**stored_names.DESIGN.fields_in_order(plan["design"].tolist()))
            runner.progress.begin(Stage(f"simulating {self.name}", count))
            values = runner.evaluate_all(plan["points"])
            runner.progress.end()
        return self._archive(runner, plan["scores"], values)

    def take_runs(self, count: int, structure: Structure, seed: int) -> Archive:
        """As `simulate`, with so many of its runs: those nearest to its posterior."""
        runs = self.runs
        assert runs is not None
        with self._runner({"rng": seed, "progress": False}, count, None) as runner:
            runner.use_variant(self.keys)
            declared, rng = runner.measure.candidates.recognise(None), runner.rng(Purpose.PROPOSALS)
            runner.structure = declared if is_decided(declared) else structure
            usable = Usable.of(runs, runner.prior, rng)
            chosen = np.arange(min(count, len(usable.z)))
            if self.posterior is not None:
                draws = provenance_of(self.posterior).archive["posterior_scores"]
                near, space = self._design(rng), space_of(self.model)
                chosen, self.design = nearest_runs(near, draws, usable.z, len(chosen), space, rng)
            values = runner.compute_all(
                lambda: reduced_runs(runs, usable, chosen, usable.failed.copy(), runner, rng)
            )
        # The odds favour a model by its number of runs.
        self.design = replace(
            self.design, log_focus=self.design.log_focus + np.log(len(chosen) / count)
        )
        return self._archive(runner, usable.z[chosen], values)

    def _archive(self, runner: Runner[Reducer], z: Array, values: Array) -> Archive:
        self.warnings = runner.warnings()
        if (~np.isnan(values[:, 0])).sum() < _MIN_SUCCESSES:
            raise InputError(
                f"Too few simulations of {self.name!r} could be used. {' '.join(self.warnings)}"
            )
        width = z.shape[1]
        empty = runner.measure.narrowed(runner.structure).empty_archive(width)
        return empty.extended(Proposal.prior(width), 1.0, z, values)

    def _design(self, rng: np.random.Generator) -> Design:
        if self.posterior is None:
            return Design()
        draws = provenance_of(self.posterior).archive["posterior_scores"]
        return Design.around(draws, self.posterior.error.to_numpy(), space_of(self.model), rng)

    def _plan(self, count: int, runner: Runner[Reducer]) -> dict[str, Array]:
        design = self._design(rng := runner.rng(Purpose.PROPOSALS))
        z = points = np.empty((count, 0))
        if design.density is not None:
            z, points, _ = draw_allowed(design.density, runner.prior, count, rng)
        numbers = stored_names.DESIGN.values(design)
        return {"scores": z, "points": points, "design": np.array(numbers)}

    def _piloted(self, count: int, options: Mapping[str, Any]) -> Structure:
        with self._runner(options, count, earlier_identity(None, options)) as runner:
            if self.runs is not None:
                usable = Usable.of(self.runs, runner.prior, runner.rng(Purpose.PROPOSALS))
                good = np.flatnonzero(~usable.failed)[:PILOTS]
                runner.adapt_to(self.runs.data[at] for at in usable.places[good])
                take_pilots(self.runs, usable, good, runner)
            else:
                runner.probe(points := np.empty((count, 0)))
                runner.pilot_next(PILOTS)
                runner.evaluate_all(points)
        self.keys = keys_of(runner.variant)
        candidates = runner.measure.candidates
        return candidates.recognise(candidates.pilots(runner.excerpts))

    def _runner(
        self, options: Mapping[str, Any], count: int, earlier: dict[str, Any] | None
    ) -> Runner[Reducer]:
        def reducer(seed: int) -> Reducer:
            return reducer_for(
                self.model, self.observed, self.features_seed, earlier, keeps_data=True
            )

        settings = {"method": "compare", "simulations": count}
        return Runner(self.model, self.observed, reducer, options, settings)
