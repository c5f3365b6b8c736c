"""The calls in any form of genotypes, and what their source says of them."""

from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.parts.objects import are_calls, library_of, plain, unmasked
from lookalike.errors import InputError
from lookalike.support.arrays import Array

MIN_SITES = 12  # Fewer numbers as the labels of columns may well be doses.


def is_tree_sequence(data: Any) -> bool:
    """Of tskit."""
    return library_of(data) == "tskit" and hasattr(data, "genotype_matrix")


def positions_of(data: Any) -> Array | None:
    """A table's column labels, if they are numbers that do more than count the columns."""
    if not isinstance(data, pd.DataFrame) or data.columns.dtype.kind not in "fiu":
        return None
    labels = data.columns.to_numpy(float)
    counts = len(labels) and labels[0] in (0, 1) and (np.diff(labels) == 1).all()
    return None if counts or (labels < 0).any() else labels


def has_positions(data: Any) -> bool:
    """Whether a table is genotypes by its form: calls under uneven, rising positions, or from one
    of the genetic formats, whose readers say whether it is `folded`."""
    if isinstance(data, pd.DataFrame) and "folded" in data.attrs:
        return True
    if (positions := positions_of(data)) is None or len(positions) < MIN_SITES:
        return False
    steps = np.diff(positions)
    is_uneven = steps.min() >= 0 and steps.max() > 2 * np.median(steps) > 2 * steps.min()
    numeric = all(each.kind in "fiub" for each in set(data.dtypes))
    return bool(is_uneven and numeric and are_calls(data.to_numpy(float, na_value=np.nan)))


def matrix_of(data: Any, ploidy: int | None = None) -> tuple[Array, Array | None]:
    """The calls (individuals, sites), and the positions if there are any.

    In a tree sequence, and under a declared `ploidy` of 1, a number names an allele, and every one
    but 0 counts as derived.
    """
    if is_tree_sequence(data):
        alleles = data.genotype_matrix().T
        return np.where(alleles < 0, np.nan, alleles > 0), np.asarray(data.sites_position)
    data = data.toarray() if hasattr(data, "toarray") else unmasked(plain(data))
    try:
        is_frame = isinstance(data, pd.DataFrame)
        calls = data.to_numpy(float, na_value=np.nan) if is_frame else np.asarray(data, float)
    except (TypeError, ValueError):
        calls = np.empty(0)
    if ploidy == 1:
        calls = np.where((calls > 1) & (calls == np.rint(calls)), 1.0, calls)
    if calls.ndim != 2 or not are_calls(calls):
        raise _no_calls(calls)
    return calls, positions_of(data)


def ploidy_of(data: Any, calls: Array) -> int | None:
    """The copies in each row, if the calls show it or their source states it; otherwise None."""
    if (calls == 2).any():
        return 2
    # A table keeps its attributes when its user pairs the rows, and then has fewer of them.
    if is_tree_sequence(data) or _stated(data, "haplotypes") == len(calls):
        return 1
    stated: int | None = _stated(data, "ploidy")
    return stated


def is_from_ms(data: Any) -> bool:
    """Whether it was read from the output of ms, whose positions are fractions of the sequence."""
    return _stated(data, "haplotypes") is not None


def individuals_of(data: Any, haplotypes: int) -> Array:
    """The rows (haplotypes / 2, 2) of each diploid individual.

    They are those that a tree sequence states, in the order in which it writes them to VCF.
    Haplotypes of no individual, or each of its own, are paired in order, as ms lists them.
    """
    in_order = np.arange(haplotypes).reshape(-1, 2)
    if not is_tree_sequence(data):
        return in_order
    owners = data.nodes_individual[data.samples()]
    sizes = np.unique(owners[owners >= 0], return_counts=True)[1]
    if (sizes == 1).all():
        return in_order
    if (sizes != 2).any() or (owners < 0).any():
        raise InputError(
            "The individuals must be diploid, and in the tree sequence not all have two samples. "
            "Simulate with ploidy=2, and keep both nodes of each individual."
        )
    return np.argsort(owners, kind="stable").reshape(-1, 2)


def population_labels(data: Any) -> Array | None:
    """Of a tree sequence's samples, or a table's row labels if individuals share them."""
    if is_tree_sequence(data):
        return np.asarray(data.nodes_population[data.samples()])
    if isinstance(data, pd.DataFrame) and 2 * data.index.nunique() <= len(data):
        return np.asarray(data.index.astype(str))
    return None


def _stated(data: Any, name: str) -> Any:
    """What the reader of a genetic format recorded under this name, or None."""
    return data.attrs.get(name) if isinstance(data, pd.DataFrame) else None


def _no_calls(values: Array) -> InputError:
    others = values[~np.isin(values, (0, 1, 2)) & ~np.isnan(values)]
    hint = (
        f" These hold {others[0]:g}. If that marks a missing call, read them with missing="
        f"{others[0]:g}; if it names an allele, declare features.genotypes(ploidy=1)."
        if others.size
        else ""
    )
    return InputError(
        "Genotypes must be a matrix of individuals by sites that holds 0, 1 and 2, with NaN for a "
        f"missing call; or a tskit tree sequence.{hint}"
    )
