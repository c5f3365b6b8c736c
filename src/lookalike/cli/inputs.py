"""From arguments to a model, its data and the run options."""

import importlib.util
import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from lookalike import models
from lookalike.cli.messages import say
from lookalike.errors import InputError, suggest
from lookalike.files.tables import measurements, read_table
from lookalike.model import Model
from lookalike.models.ready import ReadyModel

READY = models.__all__


def load_model(source: str, priors: Iterable[str] = ()) -> Model:
    """A ready model by name, or file.py:object, with the priors of --prior."""
    path, _, attribute = source.rpartition(":")
    if path.endswith(".py"):
        model = _from_file(Path(path), attribute)
    elif source == "daycare":
        model = models.daycare(strain_frequencies="observed")
    elif source.replace("-", "_") in READY:
        model = getattr(models, source.replace("-", "_"))()
    else:
        raise InputError(
            f"There is no ready model {source!r}. {suggest(source, READY)} For your own, write "
            "file.py:object."
        )
    changes = assignments(priors, model, "--prior", ranges=True)
    for name, integer in zip(model._prior.names, model._prior.integers, strict=True):
        if integer and name in changes:
            changes[name] = _integer_prior(name, changes[name])
    return model.replace(prior=changes) if changes else model


def assignments(texts: Iterable[str], model: Model, flag: str, *, ranges: bool) -> dict[str, Any]:
    """NAME=VALUE, and NAME=LOW:HIGH if `ranges`, as a dict."""
    found: dict[str, Any] = {}
    for text in texts:
        name, _, value = text.partition("=")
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


def load_data(model: Model, arguments: dict[str, Any]) -> tuple[Any, list[str]]:
    """The data set in DATA and the names of its columns. Says which were used.

    One column is a 1-D array and several are a DataFrame; --group-by gives a list of those.
    """
    group_by, chosen = arguments["group_by"], list(arguments["column"])
    table = read_table(
        arguments["data"],
        chosen,
        [group_by] if group_by else [],
        *(arguments[name] for name in ("sheet", "drop_missing", "decimal", "encoding", "header")),
    )
    frame = table.frame
    for note in table.notes:
        say(note)
    if isinstance(model, ReadyModel):
        group_by = model._group_column(frame, group_by)
    used = [name for name in chosen or measurements(frame) if name != group_by]
    for name in used:
        if frame[name].dtype.kind not in "fi":
            raise InputError(
                f"The column {name!r} holds text, such as {frame[name].iloc[0]!r} at line "
                f"{frame.index[0]}. Choose columns of numbers."
            )
    if not used:
        raise InputError(f"None of {list(frame)} is a measurement. Name one with --column.")
    left_out = [name for name in frame if name not in used and name != group_by]
    say(
        f"Using {len(frame):,} rows of: {', '.join(used)}"
        + (f", grouped by {group_by}." if group_by else ".")
        + (f" Left out as dates or labels: {', '.join(left_out)}." if left_out else "")
    )
    convert = model._from_table if isinstance(model, ReadyModel) else _data_set
    if group_by is None:
        return convert(frame[used]), used
    if (unlabelled := frame.index[frame[group_by] == ""]).size:
        raise InputError(f"The {group_by!r} of line {unlabelled[0]} is missing. Fill it in.")
    return [convert(group[used]) for _, group in frame.groupby(group_by, sort=False)], used


def data_table(model: Model, data: Any) -> pd.DataFrame:
    """A simulated data set in the layout that `load_data` reads."""
    if isinstance(model, ReadyModel):
        return model._to_table(data)
    if isinstance(data, list | tuple) and len(data) and np.ndim(data[0]):
        groups = [data_table(model, group) for group in data]
        stacked = pd.concat(groups, keys=range(1, len(groups) + 1), names=["group"])
        return stacked.reset_index(level=0)
    if isinstance(data, pd.DataFrame | dict):
        return pd.DataFrame(data)
    array = np.atleast_1d(data)
    if array.ndim > 2:
        return data_table(model, list(array))
    return (
        pd.DataFrame({"value": array}) if array.ndim == 1 else pd.DataFrame(array).add_prefix("x")
    )


@contextmanager
def run_options(arguments: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The run options, with a Dask client for as long as the block lasts."""
    options = given(arguments, "workers", "max_seconds", "timeout", "on_error")
    options.update(rng=arguments["seed"], progress=not arguments["quiet"])
    if arguments["scheduler"] is None:
        yield options
        return
    try:
        from distributed import Client

        client = Client(arguments["scheduler"], timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs the dask extra: pip install distributed.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at that address: {error}") from None
    with client:
        yield {**options, "executor": client}


def given(arguments: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those of the named arguments that the user gave."""
    return {name: arguments[name] for name in names if arguments[name] not in (None, ())}


def _data_set(table: pd.DataFrame) -> Any:
    return table.iloc[:, 0].to_numpy() if table.shape[1] == 1 else table.reset_index(drop=True)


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
