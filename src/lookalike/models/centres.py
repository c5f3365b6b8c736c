"""The day-care model of the paper's section 5, and the layout of its surveys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from lookalike.errors import InputError, whole_number
from lookalike.features import binary_matrices
from lookalike.features.matrices import flattened
from lookalike.models.formats import DataFormat, refuse_rows
from lookalike.models.ready import ReadyModel
from lookalike.models.transmission import simulate_centres
from lookalike.support.arrays import Array

_STAND_IN_SIZES = np.full(29, 21)
_STAND_IN_FREQUENCIES: Array = 0.9 ** np.arange(33) / (0.9 ** np.arange(33)).sum()
_BINARY = "be 0 or 1 in each strain's column (a child's number belongs in child_id)"


@dataclass(frozen=True, eq=False)
class Survey(DataFormat):
    """A data set is a list of 0/1 matrices, children by strains."""

    attending: int
    sizes: Array | None
    frequencies: Array | None  # None takes them from the data.

    def numbers(self, observed: Any, lines: Sequence[Any] | None = None) -> Array:
        cells, shapes = flattened(observed)
        sizes, strains = shapes.T
        if len(set(strains)) != 1:
            raise InputError("Give a matrix for each centre, all with one column a strain.")
        if sizes.max() > self.attending:
            raise InputError(
                f"Centre {sizes.argmax()} (counting from 0) has {sizes.max()} children, but only "
                f"{self.attending} attend. Raise attending= in models.daycare."
            )
        if self.sizes is not None and not np.array_equal(sizes, self.sizes):
            raise InputError("sizes= differs from the data's centres. Leave it out to use theirs.")
        if self.frequencies is None and not cells.any():
            raise InputError(
                "Nobody in any centre is infected, so there are no strain frequencies."
            )
        if self.frequencies is not None and strains[0] != len(self.frequencies):
            raise InputError(
                f"The data have {strains[0]} strains and the model {len(self.frequencies)}. "
                'Use models.daycare(strain_frequencies="observed").'
            )
        return cells

    def group_column(self, table: pd.DataFrame, chosen: str | None) -> str | None:
        named = [name for name in table if name.lower().startswith(("centre", "center"))]
        labels = [name for name in table if table[name].dtype.kind not in "fi"]
        candidates = [chosen] if chosen else named or labels
        if len(candidates) != 1:
            raise InputError("Which column holds the centre? Name it centre, or use --group-by.")
        return str(candidates[0])

    def from_table(self, table: pd.DataFrame) -> Any:
        for name, column in table.items():
            refuse_rows(
                ~column.isin([0, 1]).to_numpy(), f"{_BINARY}, and {name!r} is one", table.index
            )
        rule = f"have no more than the {self.attending} children who attend in a centre"
        refuse_rows(np.arange(len(table)) >= self.attending, rule, table.index)
        return table.to_numpy(np.int64)

    def to_table(self, data: Any) -> pd.DataFrame:
        table = pd.DataFrame(np.vstack(data)).rename(columns=lambda s: f"strain_{s + 1}")
        table.insert(0, "centre", np.repeat(np.arange(len(data)) + 1, [len(m) for m in data]))
        return table


def daycare(
    sizes: Sequence[int] | None = None,
    strain_frequencies: Sequence[float] | Literal["observed"] | None = None,
    *,
    attending: int = 53,
) -> ReadyModel:
    """Bacterial strains spreading in child care centres.

    `beta` ~ U(0, 11) scales infection within a centre, `Lambda` ~ U(0, 2) infection from outside,
    and `theta` ~ U(0, 1) the rate at which a carrier catches another strain. A data set is a list
    with a 0/1 matrix for each centre, children by strains.

    Parameters
    ----------
    sizes
        How many children are sampled in each centre. By default as in the observed data, and
        without any, 21 in each of 29 centres.
    strain_frequencies
        P_s of equation 12, used as given. For a real survey pass ``"observed"``, which takes each
        strain's share of all observed infections. The default, also used when there are no data
        to observe, is a stand-in: 33 strains in proportion to 0.9^s.
    attending
        How many children attend a centre.
    """
    attending = whole_number("attending", attending, 2)
    given_sizes = None if sizes is None else _checked_sizes(sizes, attending)
    frequencies = _checked_frequencies(strain_frequencies)

    def daycare(
        rng: np.random.Generator, beta: float, Lambda: float, theta: float, observed: Any = None
    ) -> list[Array]:
        if not (0 <= beta < np.inf and 0 <= Lambda < np.inf and 0 <= theta < np.inf):
            raise ValueError("beta, Lambda and theta must be finite and not negative")
        sampled, shares = given_sizes, frequencies
        if sampled is None:
            sampled = _STAND_IN_SIZES if observed is None else np.array([len(m) for m in observed])
            if sampled.max() > attending:
                raise InputError(f"Only {attending} children attend; {sampled.max()} are sampled.")
        if shares is None:
            shares = _STAND_IN_FREQUENCIES if observed is None else np.vstack(observed).sum(axis=0)
            shares = shares / shares.sum()
        seed = int(rng.integers(2**63))
        children = simulate_centres(seed, beta, Lambda, theta, shares, attending, sampled)
        ends = np.cumsum(sampled).tolist()
        return [children[start:stop] for start, stop in zip([0, *ends], ends, strict=False)]

    prior = {"beta": (0, 11), "Lambda": (0, 2), "theta": (0, 1)}
    survey = Survey(attending, given_sizes, frequencies)
    return ReadyModel(daycare, prior, features=binary_matrices(), data=survey)


def _checked_sizes(sizes: Sequence[int], attending: int) -> Array:
    if np.ndim(sizes) != 1 or not len(sizes):
        raise InputError("sizes must list the children sampled in each centre, as [21] * 29 does.")
    checked = np.array([whole_number("Each of sizes", size) for size in sizes])
    if checked.max() > attending:
        raise InputError(
            f"sizes holds {checked.max()}, but only {attending} attend. See attending=."
        )
    return checked


def _checked_frequencies(given: Any) -> Array | None:
    if given is None:
        return _STAND_IN_FREQUENCIES
    if isinstance(given, str) and given == "observed":
        return None
    values: Array = np.empty(0) if isinstance(given, str) else np.array(given, float)
    if values.ndim != 1 or not (np.isfinite(values).all() and values.any() and values.min() >= 0):
        raise InputError(
            'strain_frequencies must be "observed", or a number of 0 or more for each strain, '
            "not all 0."
        )
    return values
