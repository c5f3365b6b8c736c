"""A table of runs against a model: which can be used, and whether a posterior lies among them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from lookalike.errors import InputError
from lookalike.execution.runner import Runner
from lookalike.model.parameters import Parameters, flattened
from lookalike.model.prior import Prior
from lookalike.results.simulations import Simulations, failed_runs
from lookalike.support.arrays import Array, resample
from lookalike.support.streams import Purpose

_MAX_PAST = 0.05  # Of a posterior, that may lie beyond the runs.
_LAST_FEW = 3  # The runs end with these, since one or two strays teach little.
_MAX_COMPARED, _DRAWS = 5000, 1000
_FAR = 3.0  # Times the distance within which nineteen runs in twenty have a neighbour.
_NEIGHBOURS = 4
_FAR_Z = 6


@dataclass(frozen=True)
class Usable:
    """The runs at `places` (n,) lie in the prior's support, with `points` and their normal-space
    `z` (n, d). Some have `failed`. The `note` says what was left out."""

    places: Array
    points: Array
    z: Array
    failed: Array
    note: str | None

    @classmethod
    def of(cls, runs: Simulations, prior: Prior, rng: np.random.Generator) -> "Usable":
        """In random order. A run at another value of a fixed parameter is outside the support."""
        table, inside = runs.parameters, np.ones(len(runs), bool)
        points, held = prior.parameters.points(table), flattened(prior.fixed)
        for name in (name for name in table if name not in prior.names):
            if name in held:
                fixed, column = held[name], table[name]
                numeric = column.dtype.kind in "fiu" and not isinstance(fixed, str)
                inside &= np.isclose(column, fixed, atol=0) if numeric else column == fixed
            elif table[name].nunique() > 1:
                raise InputError(
                    f"The runs vary {name!r}, which has no prior. Give it one, or drop the column "
                    "if it is no parameter."
                )
        z = prior.to_normal(points, rng)
        # In a tail that thins very fast, z no longer gives its value back.
        known = np.flatnonzero(np.abs(np.nan_to_num(z)).max(axis=1) > _FAR_Z)
        gaps = np.abs(prior.from_normal(np.nan_to_num(z[known]))[0] - points[known])
        inside[known] &= (gaps <= 1e-3 * points.std(axis=0) + 1e-9 * np.abs(points[known])).all(
            axis=1
        )
        places = rng.permutation(np.flatnonzero(inside & np.isfinite(z).all(axis=1)))
        outside = len(runs) - len(places)
        note = f"{outside:,} of the {len(runs):,} runs lie outside the prior, and were not used."
        return cls(
            places,
            points[places],
            z[places],
            failed_runs(runs)[places],
            note if outside else None,
        )


def usable_runs(runs: Simulations, runner: Runner[Any]) -> Usable:
    """`Usable.of`, with what was left out noted, and the failures counted."""
    usable = Usable.of(runs, runner.prior, runner.rng(Purpose.ANALYSIS, 10))
    if usable.note:
        runner.note(usable.note)
    if len(failed := usable.points[usable.failed]):
        runner.failures.add("no data", failed.min(axis=0), failed.max(axis=0), len(failed))
    return usable


def past_the_runs(
    runs: Array, points: Array, weights: Array, parameters: Parameters, unseen: Array
) -> str | None:
    """A warning if a posterior's points (m, d) reach beyond the runs (n, d), or into a hole.
    `unseen` (d,) marks the columns that the likelihood does not depend on."""
    cure = "The likelihood is only guessed there. Add runs at posterior.propose(n)."
    found = []
    for at in np.flatnonzero(~unseen):
        name, own, column = parameters.names[at], runs[:, at], points[:, at]
        if parameters.owners[at].labels:
            if len(np.unique(own)) < len(parameters.owners[at].labels):
                found.append(f"{name!r} has labels that no run has")
            continue
        ordered = np.sort(own)
        for side, inwards, beyond in (
            ("below", ordered, np.less),
            ("above", ordered[::-1], np.greater),
        ):
            for count, edge in enumerate(inwards[:_LAST_FEW], 1):
                # Even runs from the prior leave about 1 / n of it beyond each of them.
                if (share := weights @ beyond(column, edge)) > _MAX_PAST + 2 * count / len(runs):
                    where = f"{name!r} {side} {edge:.4g}, where they end"
                    found.append(f"{share:.0%} of it has {where}")
                    break
    if found:
        return f"The posterior reaches past the runs: {'; '.join(found)}. {cure}"
    draws = points[resample(weights, _DRAWS, np.random.default_rng(0))]
    far = _far_from(runs[-_MAX_COMPARED:, ~unseen], draws[:, ~unseen])
    if far.mean() <= 4 * _MAX_PAST:
        return None
    middle = zip(
        np.array(parameters.names)[~unseen], np.median(draws[far], axis=0)[~unseen], strict=True
    )
    where = ", ".join(f"{name} = {value:.4g}" for name, value in middle)
    share = f"{far.mean():.0%} of it is far from any"
    return f"The posterior reaches past the runs: {share}, around {where}. {cure}"


def _far_from(runs: Array, draws: Array) -> Array:
    """By ranks, so that neither units nor tails count; a grid has its own step as its distance."""
    runs = np.unique(runs, axis=0)
    columns = [np.unique(column) for column in runs.T]
    ours, theirs = (
        np.transpose(
            [
                np.interp(x, own, np.linspace(0, 1, len(own)))
                for x, own in zip(each.T, columns, strict=True)
            ]
        )
        for each in (runs, draws)
    )
    tree = KDTree(ours)
    usual = np.quantile(tree.query(ours, [min(_NEIGHBOURS, len(ours))])[0], 0.95)
    return np.asarray(tree.query(theirs)[0] > _FAR * usual)
