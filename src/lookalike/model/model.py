"""A model: a simulator, a prior, and how data sets become rows."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import singledispatch
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest, whole_number
from lookalike.model.parameters import shown_label
from lookalike.model.prior import Prior
from lookalike.model.simulator import Simulator, elsewhere
from lookalike.model.space import Space
from lookalike.support import global_state, stored_names
from lookalike.support.copies import snapshot
from lookalike.support.signatures import name_of
from lookalike.support.streams import as_generator, spawnable


@stored_names.MODEL.in_pickles
class Model:
    """A simulator, and a prior for each of its parameters.

    Parameters
    ----------
    simulator
        ``simulator(rng, **parameters)`` returns one data set. If it declares ``size`` it gets
        ``len(observed)``; if it declares ``observed`` it gets the observed data, read-only. None
        says that it runs elsewhere; see `Simulations`.
    prior
        For each name: a SciPy distribution, a ``(low, high)`` tuple, a number to hold it fixed,
        or a function of earlier parameters that returns a distribution. A `Vector`, a SciPy law
        with array arguments, ``multivariate_normal`` or ``dirichlet`` makes it a vector, and a
        `Choice` a label.
    features
        A function from a data set to rows. Without it `infer` finds the data's structure. For
        data in a dict, a dict such as ``{"map": features.field()}`` declares that of some parts.
    constraint
        A function of parameters that says which are allowed. It gets arrays, by name.
    vectorized
        Whether the simulator takes arrays of parameters and returns a batch of data sets.
    """

    def __init__(
        self,
        simulator: Callable[..., Any] | None,
        prior: Mapping[str, Any],
        *,
        features: Callable[..., Any] | Mapping[Any, Any] | None = None,
        constraint: Callable[..., Any] | None = None,
        vectorized: bool = False,
    ) -> None:
        if isinstance(features, Mapping):
            if not all(hasattr(each, "kind") for each in features.values()):
                raise InputError(
                    "A dict of features must say what kind each part is of, as in "
                    '{"map": features.field()}. Give any other feature map as one function.'
                )
            features = dict(features) or None
        elif features is not None and not callable(features):
            raise InputError("features must be a function of a data set, like features.windows(3).")
        self._prior = joint = Prior(prior, constraint)
        self._features = features
        self._simulator = Simulator(
            simulator, joint.parameters, joint.fixed, bool(vectorized), joint.optional
        )

    @property
    def prior(self) -> Mapping[str, Any]:
        """Each name's prior, as it was given. Change it with `replace`."""
        return MappingProxyType(dict(self._prior))

    @property
    def simulator(self) -> Any:
        """The simulator, as it was given."""
        return None if self._simulator.function is elsewhere else self._simulator.function

    @property
    def features(self) -> Any:
        """The feature map, or None for plain rows."""
        return self._features

    @property
    def constraint(self) -> Callable[..., Any] | None:
        """The constraint, if there is one."""
        return self._prior.constraint

    @property
    def vectorized(self) -> bool:
        """Whether the simulator takes arrays of parameters."""
        return self._simulator.vectorized

    def sample_prior(self, n: int, *, rng: Any = None) -> pd.DataFrame:
        """Draws from the prior, with a column for each parameter that is not fixed.

        Parameters
        ----------
        n
            How many draws.
        rng
            A seed or generator.
        """
        return self._prior.frame(self._prior.sample(whole_number("n", n, 0), as_generator(rng)))

    def simulate(
        self,
        parameters: Mapping[str, Any],
        *,
        rng: Any = None,
        size: int | None = None,
        observed: Any = None,
    ) -> Any:
        """One data set at the given parameters.

        Parameters
        ----------
        parameters
            From name to value. Those that the prior fixes may be left out, and so may those that
            only other priors use.
        rng
            A seed or generator.
        size, observed
            For a simulator that declares them. `size` is by default ``len(observed)``.
        """
        values, free, simulator = (
            dict(parameters),
            self._prior.parameters,
            copy.copy(self._simulator),
        )
        for name in values:
            if name not in self._prior and name not in free.names:
                raise InputError(f"There is no parameter {name!r}. " + suggest(name, self._prior))
        simulator.fixed = {
            name: _as_fixed(values.get(name, at), at) for name, at in simulator.fixed.items()
        }
        any_values = free.keywords(self._prior.probe[:1])[0]
        point = free.point({n: any_values[n] for n in simulator.untaken & {*any_values}} | values)[
            None
        ]
        design = simulator.design(observed, None if size is None else whole_number("size", size, 0))
        with _drawing_from(as_generator(rng)) as generator:
            if simulator.vectorized:
                return snapshot(simulator.run_block(generator, point, design)[0])
            return snapshot(simulator.run_one(generator, free.keywords(point)[0], design))

    def replace(self, **changes: Any) -> "Model":
        """A copy with other constructor arguments.

        Parameters
        ----------
        **changes
            Any arguments of `Model`. ``prior=`` may name only some parameters; the others keep
            theirs.
        """
        settings = {
            "simulator": self.simulator,
            "prior": self._prior,
            "features": self.features,
            "constraint": self.constraint,
            "vectorized": self.vectorized,
        }
        for name in changes:
            if name not in settings:
                raise InputError(f"A model has no setting {name!r}. " + suggest(name, settings))
        if isinstance(changes.get("prior"), Mapping):
            changes["prior"] = {**self._prior, **changes["prior"]}
        # What a ready model knows of its simulator does not hold for another one.
        changed = Model.__new__(Model) if "simulator" in changes else copy.copy(self)
        Model.__init__(changed, **{**settings, **changes})
        return changed

    def __repr__(self) -> str:
        return f"Model({self.simulator and name_of(self.simulator)}, {self._prior!r})"


def _as_fixed(value: Any, fixed: Any) -> Any:
    """A list stands for a vector, and a name for the label that has it."""
    if isinstance(fixed, np.ndarray):
        return np.asarray(value)
    return fixed if isinstance(value, str) and value == shown_label(fixed) else value


@contextmanager
def _drawing_from(rng: np.random.Generator) -> Iterator[np.random.Generator]:
    """The generator for one simulation, with the global ones seeded from it. It moves on however
    the simulator took its randomness, so that the next simulation has other noise."""
    generator = spawnable(rng)
    with global_state.preserved():
        global_state.seed_from(generator)
        before = global_state.marker()
        yield generator
        drew_indirectly = global_state.marker() != before
    if generator is not rng:
        rng.bit_generator.state = generator.bit_generator.state
        drew_indirectly |= bool(getattr(generator.bit_generator.seed_seq, "spawned", 0))
    if drew_indirectly:
        rng.bit_generator.random_raw(global_state.SEED_WORDS)


# The package's own view of a model. These are functions so that they are not public attributes.


def prior_of(model: Model) -> Prior:
    """The joint prior, which can be sampled and evaluated."""
    return model._prior  # noqa: SLF001


def simulator_of(model: Model) -> Simulator:
    """The simulator with its parameters' names, which is all that a worker needs."""
    return model._simulator  # noqa: SLF001


def space_of(model: Model) -> Space:
    """What estimators need of it."""
    return Space(prior_of(model), simulator_of(model).untaken)


@singledispatch
def checked_for(model: Model, observed: Any) -> Model:
    """The model, to be fitted to these data. A ready model refuses data that it cannot produce."""
    return model
