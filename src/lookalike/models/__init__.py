"""Ready models. Each is a function that returns a `Model`."""

from lookalike.models.centres import daycare
from lookalike.models.households import household
from lookalike.models.independent import bernoulli, g_and_k, gaussian, gaussian_mean, poisson
from lookalike.models.series import arch1, ma1

__all__ = [
    "arch1",
    "bernoulli",
    "daycare",
    "g_and_k",
    "gaussian",
    "gaussian_mean",
    "household",
    "ma1",
    "poisson",
]
