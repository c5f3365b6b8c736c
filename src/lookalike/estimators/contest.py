"""The contest between the emulator and the networks, by the held-out loss of quick fits."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.interface import EMULATOR, FACTORISED, LIKELIHOOD, Fit
from lookalike.estimators.likelihood.outputs import MAX_MODELLED
from lookalike.estimators.validation import Validation
from lookalike.support.arrays import TINY

_CLEAR_LEAD = 2.0  # In standard errors of a held-out loss.
_JUDGES = 48  # Simulations of each fold. A lead that takes more to show is too small to matter.


class Guide(NamedTuple):
    """The `fit` that guides a round, and its estimator's name if that is a contest's `winner`."""

    fit: Fit
    winner: str = ""


class Contest:
    """Among the estimators of these `names`, the first of which is the emulator. Each is fitted
    only when it is needed, since a factorised likelihood takes longer than the other two."""

    def __init__(
        self,
        names: list[str],
        quick_fit: Callable[[str], Fit],
        archive: Archive,
        rng: np.random.Generator,
    ) -> None:
        self._names, self._fit, self._rng = names, cache(quick_fit), rng
        # The networks model a short vector itself, assume nothing of its noise, and gain most from
        # a longer training. So there the emulator's lead over them counts only once it is clear.
        self._handicap = _CLEAR_LEAD * (archive.values.shape[1] <= MAX_MODELLED)

    def winner(self) -> Guide:
        """The one with the least loss. If the emulator clearly beats the likelihood of summaries,
        it is good enough to guide."""
        lead = self._lead(EMULATOR, LIKELIHOOD) - self._handicap
        name = EMULATOR if lead > 0 else LIKELIHOOD
        if lead <= _CLEAR_LEAD and self._lead(name, FACTORISED) < 0:
            name = FACTORISED
        return Guide(self._fit(name), name)

    def beaten(self) -> set[str]:
        """Those that are not worth a final fit, since they have clearly lost."""
        lead = self._lead(EMULATOR, LIKELIHOOD) - self._handicap
        if lead <= _CLEAR_LEAD:
            return {EMULATOR} if lead < -_CLEAR_LEAD else set()
        beats_both = self._lead(EMULATOR, FACTORISED) > _CLEAR_LEAD
        return {LIKELIHOOD, FACTORISED} if beats_both else {LIKELIHOOD}

    def _lead(self, name: str, rival: str) -> float:
        """By how many standard errors the rival's loss is the larger."""
        if rival not in self._names:
            return np.inf
        fits = {each: self._fit(each) for each in (name, rival)}
        excess, noise = Validation.of(fits, self._rng, _JUDGES).excess(rival, name)
        return excess / (noise + TINY)
