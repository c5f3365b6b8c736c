"""The priors that SciPy has no form for: vectors of like entries, and labels."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from lookalike.errors import InputError, whole_number
from lookalike.model.parameters import shown_label, shown_labels
from lookalike.support import stored_names


@stored_names.VECTOR.in_pickles
class Vector:
    """The prior of a vector of `size` independent entries, which the simulator gets as an array.

    Parameters
    ----------
    prior
        Of each entry, in any form that a scalar's prior has. A function of earlier parameters makes
        the entries independent given those: ``Vector(lambda mu, tau: stats.norm(mu, tau), 8)``.
    size
        The number of entries.
    """

    def __init__(self, prior: Any, size: int) -> None:
        if isinstance(prior, Vector):
            raise InputError("A Vector's entries are scalars. Reshape one vector in the simulator.")
        self.prior, self.size = prior, whole_number("A Vector's size", size)

    def __repr__(self) -> str:
        return f"Vector({self.prior!r}, {self.size})"


@stored_names.CHOICE.in_pickles
class Choice:
    """The prior of one of some unordered `labels`, which the simulator gets as it is.

    Parameters
    ----------
    labels
        Text, numbers or any objects, such as functions. Tables show those by their names,
        and objects that have none by their class and position, such as ``"Kernel #2"``.
    probabilities
        One for each label, summing to one. By default they are equal.
    """

    def __init__(self, labels: Iterable[Any], probabilities: Iterable[float] | None = None) -> None:
        if isinstance(labels, str | Mapping | numbers.Number):
            raise InputError(
                f'A Choice takes a list of labels, such as ["a", "b"], not {labels!r}.'
            )
        unordered = isinstance(labels, set | frozenset)
        self.labels = tuple(sorted(labels, key=_text) if unordered else labels)
        shown = list(shown_labels(self.labels))
        if unordered and shown != list(map(shown_label, self.labels)):
            raise InputError(
                "These labels have no names, and a set has no order to tell them apart by. Give a "
                "list of labels."
            )
        if not shown or len(set(shown)) < len(shown) or len(set(map(str, shown))) < len(shown):
            raise InputError(f"A Choice needs labels that have distinct names, not {shown}.")
        if unordered and probabilities is not None:
            raise InputError(
                "A set has no order to match the probabilities. Give a list of labels."
            )
        self.probabilities = checked_probabilities(probabilities, self.labels, "A Choice's")

    def __repr__(self) -> str:
        even = len(set(self.probabilities)) == 1
        labels = list(shown_labels(self.labels))
        return f"Choice({labels}{'' if even else f', {list(self.probabilities)}'})"


def _text(label: Any) -> str:
    return str(shown_label(label))


def checked_probabilities(given: Any, labels: tuple[Any, ...], whose: str) -> tuple[float, ...]:
    """One for each label, from a sequence in their order or a mapping; by default equal ones."""
    if given is None:
        return (1 / len(labels),) * len(labels)
    try:
        by_label = hasattr(given, "keys") and len(given) == len(labels)
        values = np.array([given[label] for label in labels] if by_label else list(given), float)
    except (TypeError, ValueError, KeyError):
        values = np.empty(0)
    if values.shape != (len(labels),) or not (values >= 0).all() or abs(values.sum() - 1) > 1e-6:
        raise InputError(
            f"{whose} probabilities must be one for each of {list(shown_labels(labels))}, not "
            f"negative, and sum to one. They are {given!r}."
        )
    return tuple((values / values.sum()).tolist())
