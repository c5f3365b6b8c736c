"""The data, models and runs of a fit, matched by the labels that the file and simulations share.

A model gets the file's numbers alone, as an array or a table. Only if it fails on those does it get
the labels too. Whatever it gets, the fit matches rows by the labels that it returns.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from lookalike.cli.data_argument import Loaded, bare_numbers
from lookalike.cli.file_keys import labelled_outcomes, needs_its_name, output_table, shared_labels
from lookalike.cli.messages import say
from lookalike.cli.runs_argument import load_runs
from lookalike.cli.trials import trial_outputs
from lookalike.data.declared import only_declare
from lookalike.data.keys.frames import frame_of
from lookalike.data.parts.feature_layout import layout_for
from lookalike.execution.matched import LABELS
from lookalike.model import Model, simulator_of
from lookalike.models.ready import format_of
from lookalike.results.simulations import Simulations

_EXAMPLES = 2  # Outputs of each model. A key is alike in them, and an outcome seldom is.


def matched_inputs(
    models: dict[str, Model],
    loaded: Loaded,
    tables: Mapping[str, Sequence[str]],
    arguments: dict[str, Any],
    options: Mapping[str, Any],
    earlier: Mapping[str, Any] | None,
) -> tuple[dict[str, Model], Loaded, dict[str, Simulations]]:
    """The models and the data to fit, and the runs in each model's `tables`. A run that an earlier
    release began, as its `earlier` identity shows, goes on with the bare numbers."""
    is_by_position = earlier is not None and LABELS not in earlier
    bare, labels = loaded.data, None
    if loaded.read_labels and not is_by_position and not any(map(format_of, models.values())):
        only_reads = models.keys() <= tables.keys() and not arguments["simulations"]
        if only_reads or any(model.simulator is None for model in models.values()):
            is_plain = all(only_declare(model.features) for model in models.values())
            labels = loaded.read_labels() if is_plain else None
        else:
            models, loaded = _by_trials(models, loaded, options)
    indexed = loaded.data is not bare
    keys = loaded.data.index.to_frame(index=False) if indexed else labels
    runs = {
        name: load_runs(paths, models[name], bare, loaded.columns, arguments, keys)
        for name, paths in tables.items()
    }
    if labels is not None and runs:
        examples = [(x for x in each.data if x is not None) for each in runs.values()]
        loaded = _keyed(loaded, examples)
    if loaded.data is not bare:
        runs = {name: _labelled_like(loaded.data, bare, each) for name, each in runs.items()}
    return models, loaded, runs


def _by_trials(
    models: dict[str, Model], loaded: Loaded, options: Mapping[str, Any]
) -> tuple[dict[str, Model], Loaded]:
    assert loaded.read_labels is not None
    outputs, need_labels = [], set[str]()
    for name, model in models.items():
        trials = trial_outputs(model, loaded.data, options)
        first = next(trials, None)
        if first is None and _takes_observed(model) and loaded.read_labels().shape[1]:
            need_labels.add(name)
            trials = trial_outputs(model, _with_labels(loaded), options)
            first = next(trials, None)
        if first is None or (name not in need_labels and _features_work(model, loaded.data, first)):
            return models, loaded
        outputs.append(chain([first], trials))
    keyed = _with_all_labels(loaded, outputs) if need_labels else _keyed(loaded, outputs)
    if keyed is loaded:
        return models, loaded
    if not all(only_declare(model.features) for model in models.values()):
        keyed = replace(keyed, data=frame_of(keyed.data))  # As `read_data` gives it.
    all_columns = list(_with_labels(loaded)) if need_labels else []
    adapted = {
        name: _given(model, all_columns if name in need_labels else loaded.columns)
        for name, model in models.items()
    }
    return adapted, keyed


def _keyed(loaded: Loaded, outputs: Sequence[Iterator[Any]]) -> Loaded:
    """The data under the labels that all these outputs have too, or else as they were."""
    assert loaded.read_labels is not None
    firsts = [next(each, None) for each in outputs]
    tables = [table for each in firsts if (table := output_table(each)) is not None]
    values = _numbers(loaded)
    has_more = len(tables) == len(firsts) and any(set(each) - set(values) for each in tables)
    if has_more and (labels := loaded.read_labels()).shape[1]:
        tables += _tables(outputs, _EXAMPLES - 1)
        keys = shared_labels(labels, tables)
        outcomes = [] if loaded.is_chosen else labelled_outcomes(labels, tables)
        if keys.shape[1] or outcomes:
            return _indexed(loaded, keys, labels[outcomes])
    if values.shape[1] == 1 and any(needs_its_name(values.iloc[:, 0], each) for each in firsts):
        return replace(loaded, data=values.iloc[:, 0])
    return loaded


def _with_all_labels(loaded: Loaded, outputs: Sequence[Iterator[Any]]) -> Loaded:
    """For a simulator that reads the labels, whether or not it returns them."""
    assert loaded.read_labels is not None
    labels, tables = loaded.read_labels(), _tables(outputs, _EXAMPLES)
    outcomes = labelled_outcomes(labels, tables) if tables and not loaded.is_chosen else []
    say("The simulator needs the labels, so it gets the whole table.")
    return _indexed(loaded, labels.drop(columns=outcomes), labels[outcomes])


def _tables(outputs: Sequence[Iterator[Any]], count: int) -> list[pd.DataFrame]:
    tables = (output_table(output) for each in outputs for output in islice(each, count))
    return [table for table in tables if table is not None]


def _indexed(loaded: Loaded, keys: pd.DataFrame, outcomes: pd.DataFrame) -> Loaded:
    data = pd.concat([keys, _numbers(loaded), outcomes], axis=1)
    if keys.shape[1]:
        data = data.set_index(list(keys))
        say(f"Rows are labelled by: {', '.join(map(str, keys))}.")
    if outcomes.shape[1]:
        say(f"Also using, since the simulator returns them: {', '.join(outcomes)}.")
    data = data.iloc[:, 0] if data.shape[1] == 1 else data
    return replace(loaded, data=data, times=None if keys.shape[1] else loaded.times)


def _numbers(loaded: Loaded) -> pd.DataFrame:
    return pd.DataFrame(loaded.data, columns=loaded.columns)


def _with_labels(loaded: Loaded) -> pd.DataFrame:
    assert loaded.read_labels is not None
    return pd.concat([loaded.read_labels(), _numbers(loaded)], axis=1)


def _takes_observed(model: Model) -> bool:
    return "observed" in simulator_of(model).design([0], 1)


def _features_work(model: Model, numbers: Any, output: Any) -> bool:
    """Whether it has a feature map that reads both the bare numbers and its simulator's output."""
    if only_declare(model.features):
        return False
    try:
        layout_for(model.features, numbers, 0).tables(output, np.random.default_rng(0))
    except Exception:  # A user's function may raise anything.
        return False
    return True


def _given(model: Model, columns: list[str]) -> Model:
    """The model whose simulator gets these columns of the observed data, and no index."""
    if not _takes_observed(model):
        return model
    simulator: Callable[..., Any] = simulator_of(model).function

    @functools.wraps(simulator, updated=())
    def given_columns(rng: np.random.Generator, /, *, observed: Any, **parameters: Any) -> Any:
        table = frame_of(observed)
        assert table is not None
        return simulator(rng, observed=bare_numbers(table[columns]), **parameters)

    return model.replace(simulator=given_columns)


def _labelled_like(observed: Any, bare: Any, runs: Simulations) -> Simulations:
    """Runs that have no labels of their own have those of the data, row by row."""

    def labelled(output: Any) -> Any:
        if type(output) is not np.ndarray or output.shape != np.shape(bare):
            return output
        names = [observed.name] if observed.ndim == 1 else list(observed)[: output[0].size]
        return pd.DataFrame(output, observed.index, names)

    return Simulations(runs.parameters, list(map(labelled, runs.data)))
