"""The joint prior: marginal and dependent laws, fixed values, and a constraint."""

import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.model.laws import Law, is_distribution
from lookalike.support.arrays import Array
from lookalike.support.signatures import wanted_names

# A constraint that none of this many draws satisfies is refused.
_CONSTRAINT_TRIES = 1_000_000


class Prior(Mapping[str, Any]):
    """A mapping from each name to its prior, as the user gave it.

    Points are float arrays (n, d) whose columns are `names`, the parameters that are not fixed.
    """

    def __init__(
        self, specification: Mapping[str, Any], constraint: Callable[..., Any] | None = None
    ) -> None:
        if not isinstance(specification, Mapping) or not all(
            isinstance(name, str) for name in specification
        ):
            raise InputError('The prior must be a dict from name to prior, such as {"mu": (0, 1)}.')
        if constraint is not None and not callable(constraint):
            raise InputError(
                "constraint must be a function of parameters, like lambda a, b: a < b."
            )
        self._specification = dict(specification)
        self.constraint = constraint
        self.fixed: dict[str, Any] = {}
        self._marginals: dict[str, Law] = {}
        self._parents: dict[str, list[str]] = {}
        for position, (name, prior) in enumerate(self._specification.items()):
            if isinstance(prior, numbers.Real):
                if np.isnan(float(prior)):
                    raise InputError(f"{name!r} is fixed at NaN. Give a number or a distribution.")
                self.fixed[name] = prior
            elif callable(prior) and not is_distribution(prior) and not isinstance(prior, type):
                earlier = list(self._specification)[:position]
                self._parents[name] = wanted_names(prior, earlier, f"The prior of {name!r}")
            else:
                self._marginals[name] = Law(name, prior)
        self.names = tuple(name for name in self._specification if name not in self.fixed)
        self._inspect()

    def __getitem__(self, name: str) -> Any:
        return self._specification[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._specification)

    def __len__(self) -> int:
        return len(self._specification)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name!r}: {self.describe(name)}" for name in self) + "}"

    def __deepcopy__(self, memo: Any) -> "Prior":
        return self  # SciPy's copy of a new-style distribution can lose its parameters.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if not np.allclose(self._draw(64, np.random.default_rng(0))[0], self.probe, 1e-6, 0):
            raise InputError(
                "This prior changed when it was pickled, as SciPy's new-style distributions can. "
                "Build the model in the process that uses it, or use a frozen one like stats.norm."
            )

    @property
    def independent(self) -> bool:
        """Whether there is no constraint, and no prior depends on another parameter."""
        return self.constraint is None and not self._parents

    def describe(self, name: str) -> str:
        """One parameter's prior in a few words."""
        prior = self[name]
        if name in self._parents:
            return f"depends on {', '.join(self._parents[name])}"
        if isinstance(prior, tuple | list):
            return f"uniform({prior[0]:g}, {prior[1]:g})"
        if hasattr(prior, "dist"):
            settings = [*map(str, prior.args), *(f"{k}={v}" for k, v in prior.kwds.items())]
            return f"{prior.dist.name}({', '.join(settings)})"
        return str(prior.name) if hasattr(prior, "rvs") else " ".join(str(prior).split())

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points (count, d) that satisfy the constraint."""
        kept, found, tried = [np.empty((0, len(self.names)))], 0, 0
        while found < count:
            size = min(max(count - found, tried), 250_000)
            points = self._draw(size, rng)[0]
            kept.append(points[self.allows(points)])
            found, tried = found + len(kept[-1]), tried + size
            if tried >= _CONSTRAINT_TRIES * (found + 1):
                raise InputError(
                    f"The constraint allows {found} of {tried:,} draws from the prior. Check its "
                    "direction, or narrow the priors to the region that it allows."
                )
        return np.concatenate(kept)[:count]

    def log_density(self, points: Array) -> Array:
        """Log density (n,), up to the constraint's constant, and -inf outside the support."""
        total = np.zeros(len(points))
        for column, name in enumerate(self.names):
            # A dependent prior never sees parents that lie outside their own support.
            inside = np.flatnonzero(np.isfinite(total))
            if len(inside):
                law = self._law(name, points[inside])
                total[inside] += law.log_density(points[inside, column])
        inside = np.flatnonzero(np.isfinite(total))
        result = np.full(len(points), -np.inf)
        result[inside] = np.where(self.allows(points[inside]), total[inside], -np.inf)
        return result

    def from_scores(self, scores: Array) -> tuple[Array, Array]:
        """Points (n, d) from normal scores (n, d), and which of them (n,) the prior allows.

        Parameter j is F_j^-1(Phi(score_j)) given the earlier ones, so independent standard
        normal scores give the prior before its constraint.
        """
        points = np.zeros(scores.shape)
        valid = np.ones(len(scores), bool)
        for column, name in enumerate(self.names):
            if valid.any():
                law = self._law(name, points[valid])
                with np.errstate(all="ignore"):
                    points[valid, column] = law.from_scores(scores[valid, column])
                valid &= np.isfinite(points[:, column])
        valid[valid] = self.allows(points[valid])
        return points, valid

    def allows(self, points: Array, constraint: Callable[..., Any] | None = None) -> Array:
        """Which points (n,) satisfy the prior's constraint, or the given one."""
        constraint = constraint or self.constraint
        if constraint is None or not len(points):
            return np.ones(len(points), bool)
        names = wanted_names(constraint, self, "The constraint")
        allowed = np.asarray(self._call(constraint, names, points, "constraint"))
        if allowed.dtype != bool or allowed.shape not in ((), (len(points),)):
            raise InputError(
                "The constraint must return one True or False for each point, as a < b does; it "
                f"returned {allowed.dtype} values of shape {allowed.shape}."
            )
        return np.broadcast_to(allowed, len(points))

    def frame(self, points: Array) -> pd.DataFrame:
        """Points as a table, with integer columns for integer parameters."""
        return pd.DataFrame({name: self._column(name, points) for name in self.names})

    def _inspect(self) -> None:
        """Draw once, so that a faulty prior fails when the model is made."""
        self._integer_names: set[str] = set()
        self.probe, laws = self._draw(64, np.random.default_rng(0))
        self.integers = np.array([law.discrete for law in laws], bool)
        self.bounds = np.tile([-np.inf, np.inf], (len(laws), 1))
        for column, law in enumerate(laws):
            if law.discrete and (law.from_scores(np.linspace(-3, 3, 64)) % 1 > 0).any():
                raise InputError(
                    f"The discrete prior of {law.name!r} has values that are not whole numbers. "
                    "Give it an integer index, and look the value up in the simulator."
                )
            for side, limit in enumerate(law.support()):
                if (limit == limit.flat[0]).all():
                    self.bounds[column, side] = limit.flat[0]
        self.allows(self.probe)
        self.sample(1, np.random.default_rng(0))

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Array, list[Law]]:
        points, laws = np.zeros((count, len(self.names))), []
        for column, name in enumerate(self.names):
            law = self._law(name, points)
            low = law.support()[0]
            if low.shape not in ((), (count,)) or (low.ndim and name in self._marginals):
                raise InputError(f"The prior of {name!r} is an array. Parameters must be scalars.")
            if np.isnan(low).any():
                raise InputError(
                    f"The prior of {name!r}, {self.describe(name)}, has invalid settings, such as "
                    "a scale that is not positive or bounds in the wrong order. Correct them."
                )
            if law.discrete:
                self._integer_names.add(name)
            points[:, column] = law.sample(count, rng)
            laws.append(law)
        return points, laws

    def _law(self, name: str, points: Array) -> Law:
        if name in self._marginals:
            return self._marginals[name]
        return Law(name, self._call(self[name], self._parents[name], points, f"prior of {name!r}"))

    def _column(self, name: str, points: Array) -> Array:
        if name in self.fixed:
            return np.full(len(points), self.fixed[name])
        values = points[:, self.names.index(name)]
        return values.astype(np.int64 if name in self._integer_names else float)

    def _call(self, function: Any, names: list[str], points: Array, role: str) -> Any:
        try:
            return function(**{name: self._column(name, points) for name in names})
        except Exception as error:
            raise InputError(
                f"The {role} raised {type(error).__name__}: {error}. It gets arrays, so write "
                "(a < b) & (b < 1) for 'and', and np.where for 'if'."
            ) from error
