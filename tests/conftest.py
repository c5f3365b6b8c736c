import matplotlib
import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from hypothesis import settings
from threadpoolctl import threadpool_limits

import lookalike as la

matplotlib.use("agg")
threadpool_limits(1)  # The tests themselves run on every core.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def model():
    return la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": (-5, 5)})


@pytest.fixture
def observed():
    return np.random.default_rng(0).normal(1, 1, 50)
