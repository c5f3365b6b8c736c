"""A noise-free mean as the observed data is named as that."""

import numpy as np
import pytest

import lookalike as la
from lookalike.inference.sequential.too_smooth import is_less_noisy
from tests.harness import QUIET

TIMES = np.arange(40.0)


def curve(rate, size):
    return size / (1 + (size - 1) * np.exp(-rate * TIMES))


@pytest.mark.parametrize("spread", [0.02, 0.4])
def test_only_data_that_lack_the_noise_are_less_noisy(spread):
    rng, mean = np.random.default_rng(0), curve(0.3, 100)
    points = [0.3, 100] * rng.lognormal(0, spread, (300, 2))
    runs = rng.poisson([curve(*point) for point in points]).astype(float)
    assert is_less_noisy(mean, runs)
    assert not is_less_noisy(mean * (1 + 0.3 * np.sin(2 * TIMES)), runs)
    assert sum(is_less_noisy(rng.poisson(mean), runs) for _ in range(100)) <= 4


def test_the_warning_does_not_blame_the_model():
    model = la.Model(lambda rng, level: rng.normal(level, 1, 30), {"level": (-3, 3)})
    with pytest.warns(la.InferenceWarning, match="less noise than the simulations"):
        posterior = la.infer(model, np.full(30, 0.5), simulations=300, **QUIET)
    assert "mend the model" not in " ".join(posterior.warnings)
