import matplotlib
import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from threadpoolctl import threadpool_limits

import lookalike as la

matplotlib.use("agg")
threadpool_limits(1)  # The tests themselves run on every core.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],  # A busy machine is no fault of a test.
)
settings.load_profile("seeded")
# Hypothesis draws on the constants of the modules imported so far, and so on the order of tests.
assert hasattr(providers, "_get_local_constants")
providers._get_local_constants = providers.Constants  # noqa: SLF001


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make test` runs only the first quick case of a test that is `mostly_slow`."""
    begun = set()
    for item in items:
        if item.get_closest_marker("mostly_slow") and not item.get_closest_marker("slow"):
            if item.function in begun:
                item.add_marker("slow")
            begun.add(item.function)


@pytest.fixture(autouse=True)
def _forget_sigterm(monkeypatch):
    """A process runs nothing more after SIGTERM, which some tests send to this one."""
    monkeypatch.setattr("lookalike.execution.interrupts._terminated", False)


@pytest.fixture
def model():
    return la.Model(lambda rng, mu, size: rng.normal(mu, 1, size), {"mu": (-5, 5)})


@pytest.fixture
def observed():
    return np.random.default_rng(0).normal(1, 1, 50)
