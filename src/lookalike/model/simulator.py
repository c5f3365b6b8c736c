"""Calling a user's simulator. This is all of a model that a worker needs: it holds no prior."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lookalike.errors import InputError, suggest
from lookalike.model.parameters import Parameters, repeated, shown_label
from lookalike.support import stored_names
from lookalike.support.arrays import Array
from lookalike.support.signatures import Arguments, name_of

_GENERATORS = ("rng", "random_state", "generator", "gen", "seed", "random", "r")
_BUNDLE = re.compile("theta|par|dict|^p$")  # Names for all the parameters together.


NO_SIMULATOR = (
    "This model has no simulator, so it can only use runs that were made elsewhere: pass "
    "start=Simulations(parameters, data) to infer, train or compare."
)


def elsewhere(rng: np.random.Generator, /, **parameters: Any) -> Any:
    """It stands for the simulator of `Model(None, prior)`."""
    raise InputError(NO_SIMULATOR)


@stored_names.SIMULATOR.in_pickles
class Simulator:
    """A simulator with its free parameters and the values of its fixed ones."""

    def __init__(
        self,
        function: Callable[..., Any] | None,
        parameters: Parameters,
        fixed: Mapping[str, Any],
        vectorized: bool,
        optional: Collection[str] = (),
    ) -> None:
        function = elsewhere if function is None else function
        if not callable(function):
            raise InputError(
                "The simulator must be a function, simulator(rng, **parameters), or None if it "
                "runs elsewhere."
            )
        self.function, self.vectorized = function, vectorized
        self.parameters, self.fixed = parameters, dict(fixed)
        arguments = Arguments.of(function, skip=1)
        named = () if arguments.open_ended else {*arguments.named, *Arguments.of(function).named}
        # It need not take a parameter that is there for other priors.
        self.untaken = {name for name in optional if named != () and name not in named}
        given = [name for name in (*parameters.members, *fixed) if name not in self.untaken]
        self._design = [n for n in ("size", "observed") if n in arguments.named and n not in given]
        self._required = arguments.required
        if (wrapper := _wrapper(function, given)) is not None:
            raise InputError(
                "A simulator gets the random generator first, and then each parameter by name. "
                f"Wrap this one: lambda rng, {', '.join(given)}: {wrapper}"
            )
        for name in given:
            if name not in arguments.named and not arguments.open_ended:
                raise InputError(
                    f"The prior names {name!r}, which the simulator does not take. "
                    + suggest(name, [n for n in arguments.named if n not in self._design])
                )
        for name in arguments.required:
            if name not in given and name not in self._design:
                raise InputError(
                    f"The simulator needs {name!r}, which the prior does not name. Give it a "
                    "prior, or a number to hold it fixed."
                )

    @property
    def takes_design(self) -> bool:
        """Whether it declares `size` or `observed`."""
        return bool(self._design)

    def design(self, observed: Any, size: int | None = None) -> dict[str, Any]:
        """The `size` and `observed` arguments, where the simulator declares them."""
        if size is None and "size" in self._design and observed is not None:
            try:
                size = len(observed)
            except TypeError:
                raise InputError(
                    "The simulator declares size, but the observed data have no length. Give an "
                    "array, a list or a table."
                ) from None
        values = {"size": size, "observed": observed}
        for name in self._design:
            if values[name] is None and name in self._required:
                raise InputError(f"This simulator needs {name}: pass {name}=... as well.")
        return {name: values[name] for name in self._design if values[name] is not None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "parameters" not in state:  # The first release had scalars alone.
            scalars = Parameters.of_scalars(state.pop("names"), state.pop("integers"))
            state |= {"parameters": scalars, "untaken": set()}
        stored_names.SIMULATOR.restore(self, state)

    def described(self, point: Array) -> dict[str, Any]:
        """All the parameters at a point (d,), as a user would write them."""
        named = Parameters.from_plain(self.parameters.to_plain())
        values = {**named.keywords(point[None])[0], **self.fixed}
        return {
            name: value.tolist() if isinstance(value, np.ndarray) else shown_label(value)
            for name, value in values.items()
        }

    def run_one(
        self, rng: np.random.Generator, parameters: dict[str, Any], design: dict[str, Any]
    ) -> Any:
        """One data set from a plain simulator."""
        given = {**parameters, **self.fixed}
        for name in self.untaken:
            del given[name]
        return self.function(rng, **given, **_lend(design))

    def run_block(self, rng: np.random.Generator, points: Array, design: dict[str, Any]) -> Any:
        """A batch of data sets from a vectorised simulator, one for each point (n, d)."""
        given = {each.name: self.parameters.values(each.name, points) for each in self.parameters}
        given |= {name: repeated(value, len(points)) for name, value in self.fixed.items()}
        taken = {name: values for name, values in given.items() if name not in self.untaken}
        batch = self.function(rng, **taken, **_lend(design))
        if isinstance(batch, pd.DataFrame):
            batch = batch.to_numpy()
        if not hasattr(batch, "__len__") or len(batch) != len(points):
            found = f"{len(batch)} items" if hasattr(batch, "__len__") else repr(batch)
            raise InputError(
                f"With vectorized=True the simulator got {len(points)} values of each parameter "
                f"and returned {found}. Return one data set for each, along the first axis."
            )
        return batch


def _wrapper(function: Callable[..., Any], given: list[str]) -> str | None:
    """The call, if the simulator was written to get no generator, or all its parameters as one."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    places = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    own = [p.name for p in parameters if p.name in given and p.kind is not p.VAR_KEYWORD]
    name = name_of(function) if name_of(function).isidentifier() else "simulator"
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters)
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return None
    by_name = ", ".join(f"{each}={each}" for each in given)
    if not places or places[0].name in given:
        takes_rng = any(p.name == "rng" for p in parameters)
        return f"{name}({by_name}{', rng=rng' * takes_rng})" if own or open_ended else None
    required = [
        p.name for p in places if p.default is p.empty and p.name not in ("size", "observed")
    ]
    bundles = [each for each in required if each not in _GENERATORS]
    if own or open_ended or len(bundles) != 1 or not given:
        return None
    if len(given) == 1 and len(required) > 1 and not _BUNDLE.search(bundles[0]):
        return None  # It is more likely a misspelt name.
    as_dict = re.search("dict|^p$|^pars?$|param", bundles[0])
    bundle = f"dict({by_name})" if as_dict else f"np.array([{', '.join(given)}])"
    call = ", ".join(bundle if each == bundles[0] else "rng" for each in required)
    other = f"[{', '.join(given)}]" if as_dict else f"dict({by_name})"
    return f"{name}({call})\nIf {bundles[0]} is {'a list' if as_dict else 'a dict'}, pass {other}."


def _lend(design: dict[str, Any]) -> dict[str, Any]:
    if "observed" in design:
        return {**design, "observed": read_only(design["observed"])}
    return design


def read_only(data: Any) -> Any:
    """The data in a form through which a user's function cannot change the original."""
    if isinstance(data, np.ndarray):
        view = data.view()
        view.flags.writeable = False
        return view
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.copy()
    if type(data) in (list, tuple):
        return type(data)(read_only(item) for item in data)
    if type(data) is dict:
        return {key: read_only(item) for key, item in data.items()}
    return data
