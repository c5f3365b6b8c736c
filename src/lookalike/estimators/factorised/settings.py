"""How large a column's networks are, and how long they train."""

from dataclasses import dataclass, replace

import numpy as np

from lookalike.factors.past import Past
from lookalike.numerics.networks.training import (
    Architecture,
    Ensemble,
    Examples,
    Schedule,
    best_architecture,
    train,
)

_STEPS, _MIN_STEPS, _MAX_STEPS = 20, 200, 10_000  # The first is for each root of the values.
# A data set adds up the errors of all its values, and small batches leave such errors behind. So a
# batch is as large as a data set, within these limits.
_MIN_BATCH, _MAX_BATCH = 128, 768
# A memory is harder to learn, so its batches hold more series. Its values cost more, too, so
# they are capped, and `effort` leaves them as they are.
_SERIES_A_BATCH, _MAX_SERIAL_BATCH = 2, 512
# A memory has many weights, and few values would fit them to noise. So their decay is that of a
# fixed prior, and is one at so many values.
_PRIOR_VALUES = 10_000
_TRIAL_SHARE = 0.25  # Of the steps, for the trial of one Gaussian.
_CLEAR_GAIN = 2.5  # In standard errors, of a mixture over one Gaussian.
# Values by which that is judged. A data set adds up gains of a few thousandths of a nat a value,
# and it takes tens of thousands to tell those from chance.
_MAX_JUDGED = 50_000
# Values are many, so a small gain on each matters and comes late. A later check wins a near tie.
_MIN_GAIN = -5e-3
# The usual effort trains on up to so many values, or on so many simulations if those have more.
_AFFORDABLE_VALUES, _ALWAYS_AFFORDABLE = 1_200_000, 1000


@dataclass(frozen=True)
class Settings:
    """Training settings. The defaults are those of the final fit of `infer`.

    `effort` multiplies the number of steps. In a series, a mixture is judged on up to
    `judged_steps` values.
    """

    effort: float = 1.0
    width: int = 16
    components: int = 6
    weight_decay: float = 0.02
    trend_terms: int = Past.trend_terms
    judged_steps: int = _MAX_JUDGED

    @classmethod
    def suiting(cls, pasts: list[Past]) -> "Settings":
        """Those of a final fit to parts with these pasts."""
        effort = min(past.effort for past in pasts)
        return cls(effort, trend_terms=max(past.trend_terms for past in pasts))

    @property
    def affordable_values(self) -> float:
        """How many values a likelihood is trained on, if the simulations are short."""
        return self.effort * _AFFORDABLE_VALUES

    def affordable(self, size: float) -> int:
        """How many simulations of `size` values each it is trained on."""
        least = min(self.effort, 1) * _ALWAYS_AFFORDABLE
        return int(max(self.affordable_values / max(size, 1), least))

    def trained(self, examples: Examples, outcomes: float, size: float, seed: int) -> Ensemble:
        """For a column of which a data set has `size` values. If those have few `outcomes`, further
        components would only drift among equal fits.

        A mixture has to earn its place. If one Gaussian is right, spare components would be idle
        on simulations, and would explain away the very outliers of real data.
        """
        components = int(np.clip(outcomes - 1, 1, self.components))
        architecture = Architecture(self.width, components, intervals=True, memory=examples.serial)
        decay = max(self.weight_decay, examples.serial * _PRIOR_VALUES / len(examples.x))
        steps = self.effort * min(_STEPS * np.sqrt(len(examples.x)), _MAX_STEPS)
        if components > 1:
            candidates = [replace(architecture, components=1), architecture]
            trial = _schedule(_TRIAL_SHARE * steps, _MIN_BATCH, decay)
            first = examples.for_members(1)
            most = self.judged_steps if examples.serial else _MAX_JUDGED
            architecture = best_architecture(first, candidates, trial, seed, _CLEAR_GAIN, most)
        size = (
            min(_SERIES_A_BATCH * size, _MAX_SERIAL_BATCH)
            if examples.serial
            else self.effort * size
        )
        batch = np.clip(_MIN_BATCH * round(size / _MIN_BATCH), _MIN_BATCH, _MAX_BATCH)
        return train(examples, architecture, _schedule(steps, int(batch), decay), seed)


def _schedule(steps: float, batch: int, decay: float) -> Schedule:
    steps = max(int(steps), _MIN_STEPS)
    return Schedule(steps, batch, decay, _MIN_GAIN, patience=steps)
