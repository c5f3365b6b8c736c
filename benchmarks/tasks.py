"""The ten tasks of Lueckmann et al. (2021), written from their definitions."""

from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
import pandas as pd
from scipy import special, stats

import lookalike as la


@dataclass(frozen=True)
class Task:
    """`targets` are the C2ST at 1,000 and 10,000 simulations. A task's files may be those of
    another `folder`, and its parameters times `mapping` are the reference's."""

    simulator: object
    priors: list
    targets: tuple[float, float]
    folder: str
    observation: str = "observation.csv"
    mapping: np.ndarray | None = None

    @property
    def model(self):
        simulator = self.simulator
        return la.Model(
            lambda rng, **theta: simulator(rng, np.array(list(theta.values()))),
            {f"t{at + 1}": prior for at, prior in enumerate(self.priors)},
            features=la.features.vector(),
        )

    def problem(self, root, number):
        """An observation, and its reference draws."""
        files = Path(root, self.folder, "files", f"num_observation_{number}")
        reference = pd.read_csv(files / "reference_posterior_samples.csv.bz2").to_numpy()
        return pd.read_csv(files / self.observation).to_numpy()[0], reference

    def mapped(self, draws):
        return draws if self.mapping is None else draws @ self.mapping


def gaussian_linear(rng, theta):
    return rng.normal(theta, 0.1**0.5)


def gaussian_mixture(rng, theta):
    return rng.normal(theta, 1 if rng.random() < 0.5 else 0.1)


def two_moons(rng, theta):
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2), rng.normal(0.1, 0.01)
    along, across = (theta[0] + theta[1]) / 2**0.5, (theta[1] - theta[0]) / 2**0.5
    return np.array([radius * np.cos(angle) + 0.25 - abs(along), radius * np.sin(angle) + across])


def slcp(rng, theta):
    sds = theta[2:4] ** 2
    first = np.sqrt(sds[0] ** 2 + 1e-6)
    shared = np.tanh(theta[4]) * sds[0] * sds[1] / first
    root = np.array([[first, shared], [0, np.sqrt(sds[1] ** 2 + 1e-6 - shared**2)]])
    return (theta[:2] + rng.standard_normal((4, 2)) @ root).ravel()


def _distractors():
    state = np.random.RandomState(42)
    centres = 15 * state.normal(size=(20, 92))
    factors = [
        3 * (np.tril(state.normal(size=(92, 92))) + np.diag(np.exp(state.normal(size=92))))
        for _ in range(20)
    ]
    return centres, factors, state.permutation(100)


_CENTRES, _FACTORS, _ORDER = _distractors()


def slcp_distractors(rng, theta):
    law = rng.integers(20)
    noise = _FACTORS[law] @ rng.standard_normal(92) / np.sqrt(rng.chisquare(2) / 2)
    return np.concatenate([slcp(rng, theta), _CENTRES[law] + noise])[_ORDER]


def _glm():
    """The design, and the Cholesky factor of the prior's covariance."""
    stimulus = np.random.RandomState(42).randn(100)
    delayed = [np.r_[np.zeros(lag), stimulus[: 100 - lag]] for lag in range(9)]
    difference = np.eye(9) - np.eye(9, k=-1)
    smoothing = difference @ difference + np.diag(np.sqrt(np.arange(9) / 9))
    precision = np.zeros((10, 10))
    precision[0, 0], precision[1:, 1:] = 0.5, smoothing.T @ smoothing
    return np.column_stack([np.ones(100), *delayed]), np.linalg.cholesky(np.linalg.inv(precision))


_DESIGN, _ROOT = _glm()


def bernoulli_glm_raw(rng, theta):
    return (rng.random(100) < special.expit(_DESIGN @ (_ROOT @ theta))).astype(float)


def bernoulli_glm(rng, theta):
    return bernoulli_glm_raw(rng, theta) @ _DESIGN


@numba.njit
def _solve(slopes, start, theta, interval, substeps):
    """Two states at ten times an interval apart, by the classical Runge-Kutta method."""
    path, (x, y), h = np.empty((2, 10)), start, interval / substeps
    for time in range(10):
        path[0, time], path[1, time] = x, y
        for _ in range(substeps):
            dx = dy = total_x = total_y = 0.0
            for reach, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
                dx, dy = slopes(x + reach * h * dx, y + reach * h * dy, theta)
                total_x, total_y = total_x + weight * dx, total_y + weight * dy
            x, y = x + total_x * h / 6, y + total_y * h / 6
    return path


@numba.njit
def _log_sir(s, i, theta):
    return -theta[0] * np.exp(i), theta[0] * np.exp(s) - theta[1]


@numba.njit
def _log_lotka_volterra(x, y, theta):
    return theta[0] - theta[1] * np.exp(y), theta[3] * np.exp(x) - theta[2]


def sir(rng, theta):
    infected = np.exp(_solve(_log_sir, (np.log1p(-1e-6), np.log(1e-6)), theta, 17.0, 68)[1])
    return rng.binomial(1000, np.minimum(infected, 1))


def lotka_volterra(rng, theta):
    path = _solve(_log_lotka_volterra, (np.log(30.0), 0.0), theta, 2.1, 100).ravel()
    return np.exp(rng.normal(np.clip(path, np.log(1e-10), np.log(1e4)), 0.1))


def _lognormal(centre, sd):
    return stats.lognorm(sd, scale=np.exp(centre))


_NORMALS = [stats.norm()] * 10
TASKS = {
    "gaussian_linear": Task(
        gaussian_linear, [stats.norm(0, 0.1**0.5)] * 10, (0.54, 0.52), "gaussian_linear"
    ),
    "gaussian_linear_uniform": Task(
        gaussian_linear, [(-1, 1)] * 10, (0.54, 0.52), "gaussian_linear_uniform"
    ),
    "gaussian_mixture": Task(gaussian_mixture, [(-10, 10)] * 2, (0.53, 0.52), "gaussian_mixture"),
    "two_moons": Task(two_moons, [(-1, 1)] * 2, (0.54, 0.52), "two_moons"),
    "slcp": Task(slcp, [(-3, 3)] * 5, (0.79, 0.60), "slcp"),
    "slcp_distractors": Task(
        slcp_distractors, [(-3, 3)] * 5, (0.81, 0.61), "slcp", "observation_distractors.csv"
    ),
    "bernoulli_glm": Task(bernoulli_glm, _NORMALS, (0.62, 0.54), "bernoulli_glm", mapping=_ROOT.T),
    "bernoulli_glm_raw": Task(
        bernoulli_glm_raw, _NORMALS, (0.67, 0.55), "bernoulli_glm", "observation_raw.csv", _ROOT.T
    ),
    "sir": Task(
        sir, [_lognormal(np.log(0.4), 0.5), _lognormal(np.log(0.125), 0.2)], (0.52, 0.52), "sir"
    ),
    "lotka_volterra": Task(
        lotka_volterra,
        [_lognormal(centre, 0.5) for centre in (-0.125, -3, -0.125, -3)],
        (0.53, 0.52),
        "lotka_volterra",
    ),
}
