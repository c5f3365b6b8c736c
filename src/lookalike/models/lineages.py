"""Genotypes from a coalescent, and a tree from births and deaths."""

from typing import Any

import numpy as np

from lookalike import InputError, features
from lookalike.data.phylogenies import table_of
from lookalike.models.formats import OfItsKind
from lookalike.models.ready import ReadyModel
from lookalike.support.arrays import Array


def coalescent() -> ReadyModel:
    """Haplotypes from a growing population, with infinite sites and no recombination.

    The priors are theta = 4 N mu ~ U(0.5, 60) and growth ~ U(0, 20), in units of 2 N generations.
    Simulations have as many haplotypes as the observed matrix has rows, and 0 is ancestral.
    """

    def coalescent(rng: np.random.Generator, theta: float, growth: float, size: int = 30) -> Array:
        return haplotypes(rng, size, theta, growth)

    prior = {"theta": (0.5, 60), "growth": (0, 20)}
    return ReadyModel(coalescent, prior, features=features.genotypes(), data=_Haplotypes())


class _Haplotypes(OfItsKind):
    def numbers(self, observed: Any, lines: Any = None) -> Any:
        is_diploid = getattr(observed, "attrs", {}).get("ploidy") == 2
        if hasattr(observed, "num_samples") or is_diploid or (np.asarray(observed) == 2).any():
            raise InputError("This model takes a matrix of 0 and 1, with a row for each haplotype.")
        return observed


def haplotypes(rng: np.random.Generator, count: int, theta: float, growth: float) -> Array:
    """A matrix (count, sites) under Kingman's coalescent, with time changed for growth."""
    lineages = np.arange(count, 1, -1)
    times = rng.exponential(2 / (lineages * (lineages - 1))).cumsum()
    times = np.append(np.zeros(count), np.log1p(growth * times) / growth if growth else times)
    below, lengths = np.eye(2 * count - 1, count, dtype=np.int8), np.zeros(2 * count - 1)
    alive = list(range(count))
    for node, draws in enumerate(rng.random((count - 1, 2)).tolist(), count):
        for child in [alive.pop(int(each * len(alive))) for each in draws]:
            below[node] |= below[child]
            lengths[child] = times[node] - times[child]
        alive.append(node)
    mutated = np.repeat(np.arange(len(below)), rng.poisson(theta / 2 * lengths))
    return np.asarray(below[rng.permutation(mutated)].T)


def birth_death() -> ReadyModel:
    """The Newick tree of a clade's living species, given their number and the crown's age.

    `net_rate` ~ U(0, 1) is births less deaths in a unit of the tree's time, and `turnover`
    ~ U(0, 0.95) is deaths over births. Simulations take the observed tree's tips and age.
    """
    sizes: dict[str, tuple[int, float]] = {}

    def birth_death(
        rng: np.random.Generator, net_rate: float, turnover: float, observed: Any = None
    ) -> str:
        if observed is not None and observed not in sizes:
            sizes[observed] = _tips_and_age(observed)
        tips, age = (80, 10.0) if observed is None else sizes[observed]
        ages = split_ages(rng, tips - 2, age, net_rate, turnover)
        return newick_of(np.insert(ages, rng.integers(tips - 1), age))

    prior = {"net_rate": (0, 1), "turnover": (0, 0.95)}
    return ReadyModel(birth_death, prior, features=features.tree(), data=_Newick())


class _Newick(OfItsKind):
    def numbers(self, observed: Any, lines: Any = None) -> Any:
        if not isinstance(observed, str):
            raise InputError("This model takes a tree as Newick text.")
        return observed


def _tips_and_age(text: str) -> tuple[int, float]:
    _, depths, tips = table_of(text).T
    return int(tips[0]), float(depths.max())


def split_ages(
    rng: np.random.Generator, count: int, age: float, net_rate: float, turnover: float
) -> Array:
    """They are independent, with P(split < t) in proportion to g / (1 - turnover + g), where
    g = exp(net_rate t) - 1 (Lambert and Stadler 2013)."""
    shares = rng.random(count) / (1 + (1 - turnover) / np.expm1(min(net_rate * age, 700)))
    return np.asarray(np.log1p((1 - turnover) * shares / (1 - shares)) / net_rate)


def newick_of(ages: Array) -> str:
    """The tree in which tips i and i + 1 have their last common ancestor at `ages[i]`."""
    open_clades: list[tuple[str, float, float]] = []  # Each one's text, its age, and its parent's.
    for tip, age in enumerate([*ages.tolist(), np.inf]):
        text, own = f"t{tip + 1}", 0.0
        while open_clades and open_clades[-1][2] <= age:
            left, start, end = open_clades.pop()
            text, own = f"({left}:{end - start:.8g},{text}:{end - own:.8g})", end
        open_clades.append((text, own, age))
    return open_clades[0][0] + ";"
