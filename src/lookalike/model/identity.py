"""Fingerprints of a prior, for telling whether two runs have the same one."""

import numpy as np

from lookalike.model.prior import Prior
from lookalike.support.digests import digest


def prior_digests(prior: Prior) -> dict[str, str]:
    """For each name, and for the constraint, a text that changes when it does."""
    scores = np.random.Generator(np.random.Philox(0)).standard_normal((256, len(prior.names)))
    points, allowed = prior.from_scores(scores)
    return {
        "parameters": ", ".join(prior.names),
        **{f"prior of {name}": repr(float(value)) for name, value in prior.fixed.items()},
        **{
            f"prior of {name}": digest(points[:, column], rounded=True)
            for column, name in enumerate(prior.names)
        },
        "constraint": digest(allowed),
    }
