"""The joint prior: marginal and dependent laws, fixed values, and a constraint."""

import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError
from lookalike.model.carried.density import Carried
from lookalike.model.carried.law import CarriedLaw
from lookalike.model.joint_laws import JointLaw, joint_law
from lookalike.model.laws import is_distribution
from lookalike.model.parameters import Parameters, repeated
from lookalike.model.priors import Choice, Vector
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.signatures import wanted_names

# A constraint that none of this many draws satisfies is refused.
_CONSTRAINT_TRIES = 1_000_000
_PROBES = 64
_THIN = 3e-4  # In prior sds: a constraint that allows no such step is an equality.
_FEW = 8  # Values of an integer that may be a label.
_NO_EQUALITY = (
    "A constraint cannot be an equality: for shares that sum to one use stats.dirichlet, and "
    "otherwise leave one parameter out and compute it in the simulator."
)


class Prior(Mapping[str, Any]):
    """A mapping from each name to its prior, as the user gave it.

    Points are float arrays (n, d) whose columns are `names`: the free scalars, and the entries
    of the free vectors.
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
        self._marginals: dict[str, JointLaw] = {}
        self._parents: dict[str, list[str]] = {}
        self._carried: dict[str, CarriedLaw] = {}
        for position, (name, prior) in enumerate(self._specification.items()):
            entry = prior.prior if isinstance(prior, Vector) else prior
            if isinstance(entry, numbers.Real):
                if np.isnan(float(entry)):
                    raise InputError(f"{name!r} is fixed at NaN. Give a number or a distribution.")
                self.fixed[name] = prior if prior is entry else np.full(prior.size, entry)
            elif isinstance(prior, Choice) and len(prior.labels) == 1:
                self.fixed[name] = prior.labels[0]
            elif isinstance(prior, Carried):
                self._carry(name, prior)
            elif _is_function(entry):
                earlier = list(self._specification)[:position]
                self._parents[name] = wanted_names(entry, earlier, f"The prior of {name!r}")
            else:
                self._marginals[name] = joint_law(name, prior)
        self._inspect()

    def _carry(self, name: str, entry: Carried) -> None:
        """Let it depend on the earlier entries from the same posterior."""
        parents = [n for n in self._carried if self[n].density.identity == entry.density.identity]
        for parent in parents:
            if self[parent].name == entry.name:
                raise InputError(
                    f"{parent!r} and {name!r} both have the earlier posterior of {entry.name!r} as "
                    "their prior. Keep one, and use it twice in the simulator."
                )
        self._carried[name] = CarriedLaw(name, entry, [self[parent] for parent in parents])
        if parents:
            self._parents[name] = parents
        else:
            self._marginals[name] = self._carried[name]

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

    def __getstate__(self) -> dict[str, Any]:
        return stored_names.PRIOR.stored(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Prior.__init__(self, state["_specification"], state["constraint"])
        if not np.allclose(self.probe, state["probe"], 1e-6, 0):
            raise InputError(
                "This prior changed when it was pickled, as SciPy's new-style distributions can. "
                "Build the model in the process that uses it, or use a frozen one like stats.norm."
            )

    @property
    def independent(self) -> bool:
        """Whether there is no constraint, and each column follows from its own score alone."""
        entrywise = all(law.entrywise for law in self._marginals.values())
        return self.constraint is None and not self._parents and entrywise

    @property
    def parents(self) -> set[str]:
        """The parameters that other priors depend on."""
        return {name for names in self._parents.values() for name in names}

    @property
    def optional(self) -> set[str]:
        """The parameters that a simulator need not take, since the data inform them through the
        prior's dependence."""
        return self.parents | {name for name in self._carried if name in self._parents}

    @property
    def earlier_data(self) -> tuple[str, ...]:
        """The fingerprints of the data sets that went into it, through `Posterior.as_prior`."""
        return tuple(sorted({each for name in self._carried for each in self[name].density.data}))

    @property
    def categories(self) -> Array:
        """For each column (d,), its number of values if they may be unordered, and otherwise zero.

        Nothing says whether an integer with a few values counts something or numbers some models.
        """
        counts = np.ptp(self.bounds, axis=1) + 1
        owners = self.parameters.owners
        few = [each.integer and not each.size for each in owners] & (counts > 2) & (counts <= _FEW)
        return np.where(few | [bool(each.labels) for each in owners], counts, 0).astype(int)

    def describe(self, name: str) -> str:
        """One parameter's prior in a few words."""
        prior = self[name]
        if isinstance(prior, Vector):
            return f"{prior.size} of: {self._described(name, prior.prior)}"
        return self._described(name, prior)

    def _described(self, name: str, prior: Any) -> str:
        if name in self._carried:
            return "an earlier posterior"
        if name in self._parents:
            return f"depends on {', '.join(self._parents[name])}"
        if isinstance(prior, tuple | list):
            ends = (np.asarray(end).tolist() if np.ndim(end) else f"{end:g}" for end in prior)
            return "uniform({}, {})".format(*ends)
        if type(prior).__name__.endswith("_frozen") and not hasattr(prior, "dist"):
            centre = prior.alpha if hasattr(prior, "alpha") else prior.mean
            return f"{type(prior).__name__.removesuffix('_frozen')}({centre.tolist()})"
        if hasattr(prior, "dist"):
            settings = [*map(str, prior.args), *(f"{k}={v}" for k, v in prior.kwds.items())]
            return f"{prior.dist.name}({', '.join(settings)})"
        return str(prior.name) if hasattr(prior, "rvs") else " ".join(str(prior).split())

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points (count, d) that satisfy the constraint."""
        kept, found, tried = [np.empty((0, len(self.names)))], 0, 0
        while found < count:
            size = min(max(count - found, tried), 250_000)
            points = self._draw(size, rng)
            kept.append(points[self.allows(points)])
            found, tried = found + len(kept[-1]), tried + size
            if tried >= _CONSTRAINT_TRIES * (found + 1):
                raise InputError(
                    f"The constraint allows {found} of {tried:,} draws from the prior. Check its "
                    f"direction, or narrow the priors to the region that it allows. {_NO_EQUALITY}"
                )
        return np.concatenate(kept)[:count]

    def log_density(self, points: Array) -> Array:
        """Log density (n,), up to the constraint's constant, and -inf outside the support."""
        total = np.zeros(len(points))
        for name, columns in self.parameters.places.items():
            # A dependent prior never sees parents that lie outside their own support.
            inside = np.flatnonzero(np.isfinite(total))
            if len(inside):
                law = self._law(name, points[inside])
                total[inside] += law.log_density(points[inside, columns])
        inside = np.flatnonzero(np.isfinite(total))
        result = np.full(len(points), -np.inf)
        result[inside] = np.where(self.allows(points[inside]), total[inside], -np.inf)
        return result

    def from_normal(self, z: Array) -> tuple[Array, Array]:
        """Points (n, d) from normal-space z (n, d), and which of them (n,) the prior allows.

        Parameter j is F_j^-1(Phi(z_j)) given the earlier ones, so independent standard
        normal-space z give the prior before its constraint.
        """
        return self.moved(np.zeros(z.shape), z, np.ones(z.shape[1], bool))

    def moved(self, points: Array, z: Array, free: Array) -> tuple[Array, Array]:
        """As `from_normal` for a mask of `free` columns, while the others keep their values."""
        points, valid = points.copy(), np.ones(len(z), bool)
        for name, columns in self.parameters.places.items():
            if valid.any() and free[columns].any():
                law = self._law(name, points[valid])
                with np.errstate(all="ignore"):
                    points[valid, columns] = law.from_normal(z[valid, columns])
                valid &= np.isfinite(points[:, columns]).all(axis=1)
        valid[valid] = self.allows(points[valid])
        return points, valid

    def to_normal(self, points: Array, rng: np.random.Generator) -> Array:
        """The inverse of `from_normal`. A point outside the support has NaN in its row."""
        z, valid = np.full(points.shape, np.nan), np.ones(len(points), bool)
        for name, columns in self.parameters.places.items():
            if valid.any():
                with np.errstate(all="ignore"):
                    law = self._law(name, points[valid])
                    z[valid, columns] = law.to_normal(points[valid, columns], rng)
                valid &= np.isfinite(z[:, columns]).all(axis=1)
        return z

    from_scores, to_scores = from_normal, to_normal  # Released estimators' pickles name these.

    def log_conditional(self, points: Array, columns: Array) -> Array:
        """The log density (n,) of the parameters in a mask of columns, given the others."""
        places = self.parameters.places.items()
        with np.errstate(all="ignore"):
            parts = [
                self._law(n, points).log_density(points[:, at])
                for n, at in places
                if columns[at].any()
            ]
        return np.asarray(np.nan_to_num(np.sum(parts, axis=0), nan=-np.inf, neginf=-np.inf))

    def parents_of(self, name: str) -> list[str]:
        """The parameters that its prior depends on."""
        return self._parents.get(name, [])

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
                f"returned {allowed.dtype} values of shape {allowed.shape}. It gets a vector as "
                "an array with a row for each point, so write theta[:, 0] for its first entry."
            )
        return np.broadcast_to(allowed, len(points))

    def frame(self, points: Array) -> pd.DataFrame:
        """Points as a table; see `Parameters.frame`."""
        return self.parameters.frame(points)

    def completed(self, free: Array) -> Array:
        """Points (n, d) from their columns that are not `determined` by the others."""
        points = np.zeros((len(free), len(self.names)))
        points[:, ~self.determined] = free
        for column in np.flatnonzero(self.determined):
            own = self.parameters.places[self.parameters.owners[column].name]
            points[:, column] = 1 - points[:, own].sum(axis=1)
        return points

    def _inspect(self) -> None:
        """Draw once, so that a faulty prior fails when the model is made."""
        self.parameters, rng, laws = Parameters([]), np.random.default_rng(0), []
        self.probe = np.empty((_PROBES, 0))
        for name in (name for name in self._specification if name not in self.fixed):
            laws.append(law := self._law(name, self.probe))
            if np.isnan(law.support()[0]).any():
                raise InputError(
                    f"The prior of {name!r}, {self.describe(name)}, has invalid settings, such as "
                    "a scale that is not positive or bounds in the wrong order. Correct them."
                )
            self.probe = np.hstack([self.probe, law.sample(_PROBES, rng)])
            self.parameters = Parameters([*self.parameters, law.parameter])
            z = np.linspace(-3, 3, _PROBES)[:, None] * np.ones(len(law.parameter.columns))
            if law.parameter.integer and (law.from_normal(z) % 1 > 0).any():
                raise InputError(
                    f"The discrete prior of {name!r} has values that are not whole numbers. Use "
                    "Choice(values), or an integer index that the simulator looks up."
                )
        self.names, self.integers = self.parameters.names, self.parameters.integers
        self.bounds = np.vstack([np.empty((0, 2)), *map(_bounds, laws)])
        self.determined = np.zeros(len(self.names), bool)
        for law in laws:
            self.determined[self.parameters.places[law.parameter.name].stop - 1] = law.sums_to_one
        if not self.allows(self.probe).any():
            self._refuse_an_equality(self.sample(1, np.random.default_rng(0)), rng)

    def _refuse_an_equality(self, point: Array, rng: np.random.Generator) -> None:
        """One that is met to within a tolerance lets a few draws through, after very many."""
        steps = _THIN * rng.standard_normal(self.probe.shape) * ~self.integers
        spreads = np.median(np.abs(self.probe - np.median(self.probe, axis=0)), axis=0)
        moved = self.completed((point + steps * spreads)[:, ~self.determined])
        if self.allows(moved).mean() < 0.2:
            raise InputError(f"The constraint allows only a sliver of the prior. {_NO_EQUALITY}")

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        points = np.zeros((count, len(self.names)))
        for name, columns in self.parameters.places.items():
            law = self._law(name, points)
            if np.isnan(law.support()[0]).any():
                raise InputError(
                    f"The prior of {name!r}, {self.describe(name)}, has invalid settings at some "
                    "values of its parents, such as a scale that is not positive. Correct them."
                )
            points[:, columns] = law.sample(count, rng)
        return points

    def _law(self, name: str, points: Array) -> JointLaw:
        if name in self._marginals:
            return self._marginals[name]
        if name in self._carried:
            places = self.parameters.places
            return self._carried[name].given([points[:, places[n]] for n in self._parents[name]])
        given = self[name]
        function = given.prior if isinstance(given, Vector) else given
        prior = self._call(function, self._parents[name], points, f"prior of {name!r}")
        prior = Vector(prior, given.size) if isinstance(given, Vector) else prior
        return joint_law(name, prior, len(points))

    def _values(self, name: str, points: Array) -> Array:
        if name in self.fixed:
            return repeated(self.fixed[name], len(points))
        return self.parameters.values(name, points)

    def _call(self, function: Any, names: list[str], points: Array, role: str) -> Any:
        try:
            return function(**{name: self._values(name, points) for name in names})
        except Exception as error:
            raise InputError(
                f"The {role} raised {type(error).__name__}: {error}. It gets arrays, so write "
                "(a < b) & (b < 1) for 'and', and np.where for 'if'. A vector has a row for each "
                "point, and a scalar meets it as a[:, None]."
            ) from error


def _is_function(prior: Any) -> bool:
    unfrozen = type(prior).__module__.startswith("scipy.stats")
    return callable(prior) and not (is_distribution(prior) or isinstance(prior, type) or unfrozen)


def _bounds(law: JointLaw) -> Array:
    """(k, 2), and infinite where they depend on other parameters."""
    low, high = law.support()
    return np.column_stack(
        [
            np.where((ends == ends[0]).all(axis=0), ends[0], endless)
            for ends, endless in ((low, -np.inf), (high, np.inf))
        ]
    )
