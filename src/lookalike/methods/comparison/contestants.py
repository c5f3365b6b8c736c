"""One model's part in a comparison: its fit, and then simulations near the data."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lookalike.errors import InferenceWarning, InputError
from lookalike.execution.progress import Stage
from lookalike.execution.runner import Runner
from lookalike.features.structure.glimpses import GLIMPSED, LEAST_GLIMPSED, Glimpsed
from lookalike.features.structure.reading import Reading
from lookalike.features.structure.survey import read
from lookalike.learning.archive import Archive
from lookalike.learning.choice.evidence import Design
from lookalike.learning.panel import AUTO
from lookalike.learning.proposal import KernelProposal
from lookalike.learning.sampling.gaussians import Gaussians
from lookalike.methods.sequential.choosing import measure_for
from lookalike.methods.sequential.infer import run_inference
from lookalike.methods.sequential.measure import Statistics, View
from lookalike.methods.sequential.proposals import draw_allowed
from lookalike.methods.sequential.request import Request
from lookalike.model import Model, prior_of, space_of
from lookalike.posterior import Posterior, provenance_of
from lookalike.support.arrays import Array
from lookalike.support.endings import OUT_OF_TIME, stop_by_signal
from lookalike.support.streams import Purpose

_LEAST_SUCCESSES = 20
_AMPLE = 900  # Simulations from which the regression may be enough: an evidence needs no more.


@dataclass
class Contestant:
    """All models' random features take one `features_seed`, so that they are the same map."""

    name: str
    model: Model
    observed: Any
    features_seed: int
    posterior: Posterior | None = None
    design: Design = field(default_factory=Design)
    warnings: list[str] = field(default_factory=list)

    def fit(self, simulations: int, options: Mapping[str, Any]) -> View:
        """Its own reading of the data. A model with nothing to fit is only surveyed."""
        if not prior_of(self.model).names:
            return self._surveyed(simulations, options)
        request = Request.checked(self.model, simulations, None, AUTO, None, options)
        request = replace(request, ample=_AMPLE)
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
        return tuple(map(Reading, provenance_of(self.posterior).archive["view"].tolist()))

    def simulate(self, count: int, view: View, options: Mapping[str, Any]) -> Archive:
        """So many from its design, measured in the shared view."""
        with self._runner(options, count) as runner:
            runner.view = view
            if (plan := runner.planned("design", lambda: self._plan(count, runner))) is None:
                runner.give_up(str(runner.stopped))
            self.design = Design(None, *plan["design"].tolist())
            runner.progress.begin(Stage(f"simulating {self.name}", count))
            values = runner.evaluate_all(plan["points"])
            runner.progress.end()
        self.warnings = runner.warnings()
        if (~np.isnan(values[:, 0])).sum() < _LEAST_SUCCESSES:
            raise InputError(
                f"Too few simulations of {self.name!r} could be used. {' '.join(self.warnings)}"
            )
        width = plan["scores"].shape[1]
        empty = runner.measure.empty_archive(view, width)
        return empty.extended(KernelProposal.prior(width), 1.0, plan["scores"], values)

    def _plan(self, count: int, runner: Runner[Statistics]) -> dict[str, Array]:
        rng, design = runner.rng(Purpose.PROPOSALS), Design()
        scores = points = np.empty((count, 0))
        if self.posterior is not None:
            draws, error = (
                provenance_of(self.posterior).archive["posterior_scores"],
                self.posterior.error,
            )
            design = Design.around(draws, error.to_numpy(), space_of(self.model), rng)
        if isinstance(design.density, Gaussians):
            scores, points, _ = draw_allowed(design.density, runner.prior, count, rng)
        numbers = design.log_focus, design.error, design.information, design.determined
        return {"scores": scores, "points": points, "design": np.array(numbers)}

    def _surveyed(self, count: int, options: Mapping[str, Any]) -> View:
        with self._runner(options, count) as runner:
            runner.glimpse_next(GLIMPSED)
            runner.evaluate_all(runner.twinned(np.empty((count, 0))))
        parts, glimpses = runner.measure.parts, runner.glimpses
        if runner.measure.given or len(glimpses) < LEAST_GLIMPSED:
            return runner.measure.given or (Reading.ROWS,) * len(parts)
        return tuple(
            read(Glimpsed.of(glimpses, at, part.observed), near=True)
            for at, part in enumerate(parts)
        )

    def _runner(self, options: Mapping[str, Any], count: int) -> Runner[Statistics]:
        def measure(seed: int) -> Statistics:
            return measure_for(self.model, self.observed, self.features_seed)

        settings = {"method": "compare", "simulations": count}
        return Runner(self.model, self.observed, measure, options, settings)
