"""The contest between the emulator and the networks, by quick fits of both."""

import numpy as np

from lookalike.estimators.archive import Archive
from lookalike.estimators.interface import EMULATOR, Fit
from lookalike.estimators.likelihood.outputs import MAX_MODELLED
from lookalike.estimators.validation import Validation
from lookalike.support.arrays import TINY

CLEAR_LEAD = 2.0  # In standard errors of a held-out loss.
_JUDGES = 48  # Simulations of each fold. A lead that takes more to show is too small to matter.


def lead_of(emulator: Fit, rival: Fit, archive: Archive, rng: np.random.Generator) -> float:
    """By how many standard errors the rival's held-out loss is the larger.

    The networks model a short vector itself, and assume nothing of its noise. They also gain most
    from a longer training. So there the emulator's lead counts only once it is clear.
    """
    validation = Validation.of({EMULATOR: emulator, "rival": rival}, rng, _JUDGES)
    excess, noise = validation.excess("rival", EMULATOR)
    return excess / (noise + TINY) - CLEAR_LEAD * (archive.values.shape[1] <= MAX_MODELLED)
