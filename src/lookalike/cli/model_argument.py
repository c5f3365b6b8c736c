"""From MODEL, --prior and --set to a model and values of its parameters."""

import importlib.util
import inspect
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from lookalike import models
from lookalike.cli.catalogue import ELSEWHERE, require_known
from lookalike.errors import InputError, suggest
from lookalike.model import Choice, Model, Vector, prior_of
from lookalike.model.parameters import Parameter, Parameters
from lookalike.support.paths import user_path


def load_model(source: str, priors: Sequence[str] = ()) -> Model:
    """A ready model by name, or file.py:object, with the priors of --prior."""
    path, _, attribute = source.rpartition(":")
    if path.endswith(".py"):
        model = _from_file(user_path(path), attribute)
    elif source == "daycare":
        model = models.daycare(strain_frequencies="observed")
    elif source == ELSEWHERE:
        model = Model(None, {text.partition("=")[0]: (0, 1) for text in priors})
        if not model.prior:
            raise InputError(
                "The model none needs its priors: give each with --prior NAME=LOW:HIGH."
            )
    else:
        require_known(source)
        model = getattr(models, source.replace("-", "_"))()
    changes = assignments(priors, model, "--prior", ranges=True)
    for name, change in changes.items():
        parameter = prior_of(model).parameters.members.get(name, Parameter(name))
        if parameter.labels or isinstance(change, list):
            changes[name] = held_at(change)
            continue
        entry = _integer_prior(name, change) if parameter.integer else change
        changes[name] = Vector(entry, parameter.size) if parameter.size else entry
    return model.replace(prior=changes) if changes else model


def model_file(source: str) -> str | None:
    """The file that a MODEL names, if it names one."""
    return path if (path := source.rpartition(":")[0]).endswith(".py") else None


def assignments(texts: Iterable[str], model: Model, flag: str, *, ranges: bool) -> dict[str, Any]:
    """NAME=VALUE, and NAME=LOW:HIGH if `ranges`, as a dict. A value may be a label, or a vector's
    entries with commas between."""
    found: dict[str, Any] = {}
    for text in texts:
        name, _, value = text.partition("=")
        parameter = prior_of(model).parameters.members.get(name, Parameter(name))
        if parameter.labels or (parameter.size and ("," in value or not ranges)):
            own = Parameters([parameter])
            items = value.split(",") if parameter.size else value
            found[name] = own.keywords(own.point({name: items})[None])[0][name]
            found[name] = found[name].tolist() if parameter.size else found[name]
            continue
        try:
            numbers = tuple(
                int(part) if part.lstrip("-").isdigit() else float(part)
                for part in value.split(":")
            )
        except ValueError:
            numbers = ()
        if not 1 <= len(numbers) <= 1 + ranges:
            form = "NAME=LOW:HIGH or NAME=VALUE" if ranges else "NAME=VALUE"
            raise InputError(f"{flag} takes {form}, with numbers, not {text!r}.")
        if name not in model.prior:
            raise InputError(f"The model has no parameter {name!r}. {suggest(name, model.prior)}")
        found[name] = numbers if len(numbers) == 2 else numbers[0]
    return found


def held_at(value: Any) -> Any:
    """The prior that fixes a parameter at a number, a list of a vector's entries, or a label."""
    return (
        value
        if isinstance(value, int | float)
        else Choice([np.array(value) if isinstance(value, list) else value])
    )


def _integer_prior(name: str, prior: Any) -> Any:
    from scipy import stats

    if any(value % 1 for value in np.atleast_1d(prior)):
        raise InputError(f"{name!r} is an integer parameter. Give it whole numbers, not {prior}.")
    return stats.randint(prior[0], prior[1] + 1) if isinstance(prior, tuple) else int(prior)


def _from_file(path: Path, attribute: str) -> Model:
    specification = importlib.util.spec_from_file_location(f"_model_{path.stem}", path.absolute())
    if not path.is_file() or specification is None or specification.loader is None:
        raise InputError(f"There is no file {path}. Check the path.")
    module = importlib.util.module_from_spec(specification)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.resolve().parent))  # As for a script, its neighbours import.
    try:
        specification.loader.exec_module(module)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Running {path} raised {type(error).__name__}: {error}") from error
    cloudpickle.register_pickle_by_value(module)  # A cluster's workers may not have the file.
    if not hasattr(module, attribute):
        found = [name for name, value in vars(module).items() if isinstance(value, Model)]
        raise InputError(f"{path} defines no {attribute!r}. {suggest(attribute, found)}")
    model = getattr(module, attribute)
    if inspect.isfunction(model) and not inspect.signature(model).parameters:
        model = model()
    if not isinstance(model, Model):
        raise InputError(
            f"{attribute!r} in {path} is not a Model, nor a function of no arguments that returns "
            "one. Write: model = lookalike.Model(simulator, prior)."
        )
    return model
