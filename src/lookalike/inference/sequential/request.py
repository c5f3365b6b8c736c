"""What a call of `infer` asks for, checked."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lookalike.errors import InputError, suggest, whole_number
from lookalike.estimators.emulator.atlas import fewest_runs
from lookalike.estimators.interface import AUTO, LIKELIHOOD, MAX_PARAMETERS, REGRESSION
from lookalike.estimators.table import MAX_EMULATED
from lookalike.inference.rounds.schedule import round_sizes, stages
from lookalike.inference.sequential.continuing import (
    learner_to_use,
    problem_differences,
    require_room_for_values,
)
from lookalike.inference.sequential.reuse import Reuse, reuse_of
from lookalike.model import Model, prior_of
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.results.simulations import Simulations
from lookalike.support.digests import digest

MIN_SIMULATIONS = 100
FROM_TABLE = "from_table"  # In the archive of a run whose simulations have no proposal density.
FIRST_INDEX = "first_index"  # Likewise; see `Request.first_index`.
_MIN_ROUND = 5  # Simulations.


@dataclass(frozen=True)
class Request:
    """A `budget` of new simulations, after those of a `start` of the same problem or of a table of
    `runs`. A start of another problem is a `reuse`, and the runs are then those that serve."""

    budget: int
    learner: str = AUTO
    start: Posterior | None = None
    runs: Simulations | None = None
    target_error: float | None = None
    note: str | None = None
    robust: bool = False
    rounds: int | None = None
    reuse: Reuse | None = None

    @classmethod
    def checked(
        cls,
        model: Model,
        observed: Any,
        options: Mapping[str, Any],
        simulations: Any,
        start: Any,
        learner: Any = AUTO,
        target_error: Any = None,
        robust: Any = False,
        rounds: Any = None,
    ) -> "Request":
        """From the user's arguments."""
        _check_learner(learner)
        target = None if target_error is None else _checked_target(target_error)
        budget = whole_number("simulations", simulations, MIN_SIMULATIONS * (start is None))
        request = cls(
            budget * (model.simulator is not None),
            target_error=target,
            robust=checked_flag(robust),
            rounds=_checked_rounds(rounds, budget, target),
        ).starting_from(start, model, observed, options)
        if request.from_table:
            if learner == REGRESSION:
                raise InputError(
                    "The regression needs the density that the parameters were drawn from, which "
                    "runs made elsewhere or for another problem lack. Leave learner out."
                )
            learner = LIKELIHOOD
        chosen, note = learner_to_use(learner, request.start, options)
        if request.robust and chosen == REGRESSION:
            raise InputError(
                "A robust fit needs the networks. Leave learner out, and start afresh."
            )
        _check_size(model, chosen, request.budget + request.used)
        return replace(request, learner=chosen, note=note)

    def starting_from(
        self, start: Any, model: Model, observed: Any, options: Mapping[str, Any]
    ) -> "Request":
        """With a start of any sort."""
        if start is None or isinstance(start, Simulations):
            return replace(self, runs=start)
        if not (isinstance(start, Posterior) and provenance_of(start).archive):
            raise InputError(
                "start must be a posterior that infer returned, a saved copy of one, or "
                "Simulations."
            )
        if not (changes := problem_differences(start, model, observed)):
            if not self.robust and model.simulator is not None:
                whole_number("simulations", self.budget, MIN_SIMULATIONS)
            require_room_for_values(start, self.budget)
            return replace(self, start=start)
        if provenance_of(start).runs is None:
            raise InputError(
                f"start is of another problem: it differs in {'; '.join(changes)}. It has kept no "
                "runs that could serve this one. Pass the same model and data, or leave start out."
            )
        reuse = reuse_of(start, model, observed, options)
        if reuse.runs is None and self.budget < MIN_SIMULATIONS:
            raise InputError(f"{reuse.note} Ask for {MIN_SIMULATIONS} simulations or more.")
        return replace(self, runs=reuse.runs, reuse=reuse)

    @property
    def earlier(self) -> Posterior | None:
        """The posterior that it starts from, of this problem or of another."""
        return self.reuse.posterior if self.reuse else self.start

    @property
    def networks(self) -> bool:
        """Whether any may be trained."""
        return self.learner != REGRESSION

    @property
    def from_table(self) -> bool:
        """Whether some simulations were made elsewhere."""
        return self.runs is not None or bool(
            self.start and provenance_of(self.start).archive.get(FROM_TABLE)
        )

    @property
    def used(self) -> int:
        """How many simulations there are already."""
        return self.start.simulations if self.start else len(self.runs or ())

    @property
    def first_index(self) -> int:
        """What is added to a simulation's count to give the index of its streams. The runs of a
        start that do not serve are not counted, and their streams are not used again."""
        if (earlier := self.earlier) is None:
            return 0
        skipped = int(provenance_of(earlier).archive.get(FIRST_INDEX, 0))
        return skipped + earlier.simulations - self.used

    @property
    def replays(self) -> int:
        """How many of the budget go to make sure of the simulator."""
        if self.reuse:
            return self.reuse.replays * (self.budget > self.reuse.replays)
        can_replay = self.start is not None and "last_values" in provenance_of(self.start).archive
        return int(can_replay and self.budget > 0)

    @property
    def settings(self) -> dict[str, Any]:
        """The regression's are as in the first release, whose checkpoints it resumes."""
        settings: dict[str, Any] = {"method": "infer", "simulations": self.budget + self.used}
        settings |= {"learner": self.learner} if self.networks else {}
        settings |= {} if self.target_error is None else {"target_error": self.target_error}
        settings |= {} if self.rounds is None else {"rounds": self.rounds}
        if self.reuse:
            return settings | {"start": digest(self.reuse.posterior.particles, rounded=True)}
        return settings | ({"runs": digest(self.runs.parameters)} if self.runs is not None else {})

    @property
    def stages(self) -> list[list[int]]:
        """The sizes of the rounds, in stages after which the error is looked at."""
        new = self.budget - self.replays
        if self.target_error is None or not new:
            return [round_sizes(new, networks=self.networks, rounds=self.rounds)]
        return stages(new, self.used, networks=self.networks)


def _checked_rounds(rounds: Any, budget: int, target_error: float | None) -> int | None:
    if rounds is None:
        return None
    if target_error is not None:
        raise InputError("With target_error the error decides the number of rounds. Leave one out.")
    if whole_number("rounds", rounds) > max(budget // _MIN_ROUND, 1):
        raise InputError(
            f"A round needs {_MIN_ROUND} simulations, so {budget:,} allow at most "
            f"{max(budget // _MIN_ROUND, 1):,} rounds, not {rounds}."
        )
    return int(rounds)


def checked_flag(robust: Any) -> bool:
    """The argument `robust`."""
    if robust not in (True, False):
        raise InputError(f"robust must be True or False, not {robust!r}.")
    return bool(robust)


def _check_learner(learner: Any) -> None:
    if not isinstance(learner, str) or learner not in (AUTO, REGRESSION, LIKELIHOOD):
        raise InputError(
            f"There is no learner {learner!r}. {suggest(learner, (AUTO, REGRESSION, LIKELIHOOD))}"
        )


def _check_size(model: Model, learner: str, simulations: int) -> None:
    if (count := len(prior_of(model).names)) <= MAX_PARAMETERS or learner == REGRESSION:
        return
    if count > MAX_EMULATED:
        raise InputError(
            f"The model has {count} free parameters, and infer takes {MAX_EMULATED}. Fix some "
            'of them, or pass learner="regression", which is slow and rough with so many.'
        )
    if simulations < fewest_runs(count):
        raise InputError(f"{count} free parameters need at least {fewest_runs(count)} simulations.")


def _checked_target(target: Any) -> float:
    if (
        isinstance(target, bool)
        or not isinstance(target, numbers.Real)
        or not 0 < float(target) < np.inf
    ):
        raise InputError(
            f"target_error must be a positive number of posterior sds, such as 0.1, not {target!r}."
        )
    return float(target)
