"""Which parameters a figure shows, where there are too many for all."""

from typing import Any

import numpy as np

from lookalike.errors import InputError, suggest
from lookalike.model.marginals import rank_scores
from lookalike.results.posterior import Posterior, parameters_of
from lookalike.results.prior_scores import PriorScores, curved_correlations

MAX_PANELS = 24
_MAX_PAIRED, _PAIRED_OF_MANY = 8, 6
_SHORT = 3  # Entries; a longer vector is drawn as a forest.
_DRAWS_FOR_DEPENDENCE = 2000


def named_columns(posterior: Posterior, parameters: Any) -> list[str]:
    """The columns that a user's name or list of names stands for. A vector's gives its entries."""
    members, columns = parameters_of(posterior).members, list(posterior.particles)
    is_list = np.iterable(parameters) and not isinstance(parameters, str)
    names = list(parameters) if is_list else [parameters]
    if not names:
        raise InputError("parameters is empty. Name some, or leave it out for all.")
    for name in names:
        if not isinstance(name, str) or (name not in members and name not in columns):
            known = list(dict.fromkeys([*members, *columns]))
            raise InputError(f"No parameter {name!r} was inferred. {suggest(str(name), known)}")
    expanded = (members[name].columns if name in members else [name] for name in names)
    return list(dict.fromkeys(column for each in expanded for column in each))


def panel_names(posterior: Posterior) -> list[str]:
    """The columns that get a panel each, and the long vectors."""
    return [
        name
        for each in parameters_of(posterior)
        for name in (each.columns if len(each.columns) <= _SHORT or each.labels else [each.name])
    ]


def numeric_columns(posterior: Posterior) -> list[str]:
    """For plots of numbers: no labels unless there is nothing else."""
    free = parameters_of(posterior)
    numeric = [name for each in free if not each.labels for name in each.columns]
    return numeric or list(free.names[:_SHORT])


def most_changed(posterior: Posterior, names: list[str], count: int) -> list[str]:
    """So many of these columns, in their order: those that lie furthest from their priors."""
    if len(names) <= count:
        return names
    distances = PriorScores.of(posterior).distances[posterior.particles.columns.get_indexer(names)]
    return [names[at] for at in np.sort(np.argsort(-distances, kind="stable")[:count])]


def paired_columns(posterior: Posterior) -> list[str]:
    """All if they are few. Otherwise the members of the most dependent pairs, in their order."""
    names = numeric_columns(posterior)
    if len(names) <= _MAX_PAIRED:
        return names
    draws = posterior.draws[names].head(_DRAWS_FOR_DEPENDENCE).to_numpy(float)
    dependence = np.triu(np.abs(curved_correlations(rank_scores(draws))).max(axis=(0, 2)), 1)
    chosen: set[int] = set()
    for place in np.argsort(-dependence, axis=None, kind="stable").tolist():
        if len(more := chosen | set(divmod(place, len(names)))) <= _PAIRED_OF_MANY:
            chosen = more
        if len(chosen) == _PAIRED_OF_MANY:
            break
    return [names[at] for at in sorted(chosen)]
