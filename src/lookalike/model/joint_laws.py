"""Each parameter's law over its own columns of a point: one for a scalar, several for a vector."""

import numbers
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy

from lookalike.errors import InputError
from lookalike.model.laws import SCORE_LIMIT, Law, scores_of_tails
from lookalike.model.parameters import Parameter
from lookalike.model.priors import Choice, Vector
from lookalike.support.arrays import Array

_SUM_TOLERANCE, _ROUNDED_SUM = 1e-6, 1e-2  # The second is for shares that were read from a file.


class JointLaw(ABC):
    """Of the k columns of a `parameter`. A dependent one holds a law for each of n points."""

    parameter: Parameter
    entrywise = True  # Whether each column follows from its own score.
    sums_to_one = False  # Its last column then follows from the others.

    @abstractmethod
    def support(self) -> tuple[Array, Array]:
        """Lowest and highest values (n or 1, k); NaN where its own parameters are invalid."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, k)."""

    @abstractmethod
    def log_density(self, values: Array) -> Array:
        """(n,), at values (n, k)."""

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """Values (n, k) that follow it if the z (n, k) are independent and standard normal."""

    @abstractmethod
    def to_normal(self, values: Array, rng: np.random.Generator) -> Array:
        """Scores (n, k) that give these values, and NaN for those that cannot occur."""


def joint_law(name: str, prior: Any, points: int | None = None) -> JointLaw:
    """For a prior in any form. If it is dependent, it was made for so many `points`."""
    size, kind = None, type(prior).__name__
    if isinstance(prior, Vector):
        prior, size = prior.prior, prior.size
    if isinstance(prior, Choice):
        return _Labels(name, prior, size)
    if size is None and kind in _MULTIVARIATE:
        return _MULTIVARIATE[kind](name, prior)
    plain = isinstance(prior, numbers.Number | np.ndarray)
    if points is not None and plain:
        raise InputError(
            f"The prior of {name!r} returns plain numbers, and not a distribution. If {name!r} "
            "follows from other parameters, compute it in the simulator. For shares that sum to "
            "one, use one parameter with the prior stats.dirichlet."
        )
    return _Entries(Law(name, prior), size, points)


class _Entries(JointLaw):
    """Independent entries, of a law whose own parameters are scalars, (k,), (n,) or (n, k)."""

    def __init__(self, law: Law, size: int | None, points: int | None) -> None:
        self._law, shape = law, law.support()[0].shape
        self._by_point = points is not None and shape == (points,)
        entries = () if self._by_point else shape[points is not None and len(shape) == 2 :]
        if len(entries) > 1 or (size and entries not in ((), (1,), (size,))) or 0 in entries:
            raise InputError(
                f"The prior of {law.name!r} has the shape {shape}, and a parameter is a scalar or "
                f"a vector{f' of {size}' if size else ''}. Reshape a vector in the simulator."
            )
        self.parameter = Parameter(
            law.name, size or (entries[0] if entries else None), law.discrete
        )

    def support(self) -> tuple[Array, Array]:
        ones = np.ones((1, len(self.parameter.columns)))
        low, high = (
            (end[:, None] if self._by_point else end) * ones for end in self._law.support()
        )
        return low, high

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self.parameter.size is None:
            return self._law.sample(count, rng)[:, None]
        return self.from_normal(rng.standard_normal((count, self.parameter.size)))

    def log_density(self, values: Array) -> Array:
        return np.asarray(self._apply(self._law.log_density, values).sum(axis=1))

    def from_normal(self, z: Array) -> Array:
        return self._apply(self._law.from_normal, z)

    def to_normal(self, values: Array, rng: np.random.Generator) -> Array:
        return self._apply(lambda block: self._law.to_normal(block, rng), values)

    def _apply(self, function: Any, block: Array) -> Array:
        if self.parameter.size is None:
            return np.asarray(function(block[:, 0])[:, None])
        return np.asarray(function(block.T).T if self._by_point else function(block))


class _Labels(JointLaw):
    def __init__(self, name: str, choice: Choice, size: int | None) -> None:
        self.parameter = Parameter(name, size, True, choice.labels)
        self._masses = np.array(choice.probabilities)[self.parameter.ranked]

    def support(self) -> tuple[Array, Array]:
        low = np.zeros((1, len(self.parameter.columns)))
        return low, low + len(self._masses) - 1

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_normal(rng.standard_normal((count, len(self.parameter.columns))))

    def log_density(self, values: Array) -> Array:
        codes = np.clip(values, 0, len(self._masses) - 1).astype(np.int64)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self._masses[codes] * (codes == values)).sum(axis=1))

    def from_normal(self, z: Array) -> Array:
        possible = np.flatnonzero(self._masses)
        edges = scipy.special.ndtri(np.cumsum(self._masses[possible])[:-1])
        return np.asarray(possible[np.searchsorted(edges, z)], float)

    def to_normal(self, values: Array, rng: np.random.Generator) -> Array:
        masses = self._masses[codes := values.astype(np.int64)]
        below = np.cumsum(self._masses)[codes] - masses * rng.uniform(0.001, 0.999, masses.shape)
        return np.where(masses > 0, scores_of_tails(below, 1 - below), np.nan)


class _Normal(JointLaw):
    entrywise = False

    def __init__(self, name: str, law: Any) -> None:
        self._law, self.parameter = law, Parameter(name, len(law.mean))
        try:
            self._root = np.linalg.cholesky(law.cov)
        except np.linalg.LinAlgError:
            raise InputError(
                f"The covariance of {name!r} is singular. Give its independent entries a prior, "
                "and compute the others in the simulator."
            ) from None

    def support(self) -> tuple[Array, Array]:
        high = np.full((1, len(self._root)), np.inf)
        return -high, high

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_normal(rng.standard_normal((count, len(self._root))))

    def log_density(self, values: Array) -> Array:
        return np.atleast_1d(self._law.logpdf(values))

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self._law.mean + np.clip(z, -SCORE_LIMIT, SCORE_LIMIT) @ self._root.T)

    def to_normal(self, values: Array, rng: np.random.Generator) -> Array:
        return np.linalg.solve(self._root, (values - self._law.mean).T).T


class _Dirichlet(JointLaw):
    """By breaking a stick: share j of what is left is Beta(alpha_j, sum of the later alphas). The
    last score is idle."""

    entrywise, sums_to_one = False, True

    def __init__(self, name: str, law: Any) -> None:
        self._alpha = np.asarray(law.alpha, float)
        self.parameter = Parameter(name, len(self._alpha))
        if len(self._alpha) < 2:
            raise InputError(f"The dirichlet prior of {name!r} needs two shares or more.")

    def support(self) -> tuple[Array, Array]:
        low = np.zeros((1, len(self._alpha)))
        return low, low + 1

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_normal(rng.standard_normal((count, len(self._alpha))))

    def log_density(self, values: Array) -> Array:
        logs = np.log(np.where(values > 0, values, 1)) @ (self._alpha - 1)
        gammas = scipy.special.gammaln(self._alpha.sum()) - scipy.special.gammaln(self._alpha).sum()
        return np.where(on_simplex(values), logs + gammas, -np.inf)

    def from_normal(self, z: Array) -> Array:
        own, later = self._alpha[:-1], np.cumsum(self._alpha[:0:-1])[::-1]
        below, tail = z[:, :-1] < 0, scipy.special.ndtr(-np.abs(z[:, :-1]))
        # Each half comes from its own tail, to keep its digits.
        small = scipy.special.betaincinv(
            np.where(below, own, later), np.where(below, later, own), tail
        )
        small = np.clip(small, 1e-100, 1 - 1e-16)
        taken, left = np.where(below, small, 1 - small), np.where(below, 1 - small, small)
        return shares_of_sticks(taken, left)

    def to_normal(self, values: Array, rng: np.random.Generator) -> Array:
        own, later = self._alpha[:-1], np.cumsum(self._alpha[:0:-1])[::-1]
        taken = stick_fractions(values)
        tails = scipy.special.betainc(own, later, taken), scipy.special.betaincc(own, later, taken)
        z = np.column_stack([scores_of_tails(*tails), rng.standard_normal(len(values))])
        return np.where(on_simplex(values, rounded=True)[:, None], z, np.nan)


def on_simplex(shares: Array, *, rounded: bool = False) -> Array:
    """Which rows (n,) are positive and sum to one, or may have been before they were `rounded`."""
    positive, tolerance = (shares >= 0, _ROUNDED_SUM) if rounded else (shares > 0, _SUM_TOLERANCE)
    return np.asarray(positive.all(axis=1) & (np.abs(shares.sum(axis=1) - 1) < tolerance))


def stick_fractions(shares: Array) -> Array:
    """Each but the last of the shares (n, k), as a fraction of what the earlier ones left."""
    return np.asarray(shares[:, :-1] / np.maximum(sticks_left(shares), 1e-300))


def sticks_left(shares: Array) -> Array:
    """What is left (n, k - 1) before each share but the last is broken off."""
    return np.cumsum(shares[:, ::-1], axis=1)[:, :0:-1]


def shares_of_sticks(taken: Array, left: Array) -> Array:
    """Shares (n, k + 1), from the fractions (n, k) that each break of a stick takes and leaves."""
    ones = np.ones((len(taken), 1))
    shares = np.hstack([taken, ones]) * np.hstack([ones, np.cumprod(left, axis=1)])
    return np.asarray(np.maximum(shares, 1e-300))


_MULTIVARIATE: dict[str, type[_Normal | _Dirichlet]] = {
    "multivariate_normal_frozen": _Normal,
    "dirichlet_frozen": _Dirichlet,
}
