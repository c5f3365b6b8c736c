"""Draws of all hidden cells, given the observed ones.

find what every run obeys; a variable that follows from others is not learned (`rules`)
for each other hidden variable:
    learn its law given the parameters and the data near it (`law`, `channels`)
    move each run to the observed data (`transport`)
a scenario's variables are learned likewise, as differences from the plain run, and given it too
"""

from dataclasses import dataclass

import numpy as np

from lookalike.estimators.hidden.channels import Channel
from lookalike.estimators.hidden.error import is_beyond_runs, sds_of, stands_out
from lookalike.estimators.hidden.law import Target
from lookalike.estimators.hidden.overview import Overview
from lookalike.estimators.hidden.rules import (
    Monotony,
    identities_of,
    keep_constancy,
    keep_order,
    keep_sign_of_change,
)
from lookalike.estimators.hidden.runs import Lending, Variable
from lookalike.estimators.hidden.scales import scale_of
from lookalike.estimators.hidden.transport import moved
from lookalike.support.arrays import Array, known_medians


@dataclass(frozen=True)
class Completion:
    """`draws` (m, c) of all cells, each cell's `error` (c,) in sds, and the share of its sd that is
    `of_parameters` (c,)."""

    draws: Array
    error: Array
    of_parameters: Array


class Conditioning:
    """Of `runs` (n, c), on the `observed` cells (c,), which are NaN where they are hidden. Any
    `summaries` (n + 1, s) of the data, the observed ones last, are conditioned on too.

    Attributes
    ----------
    plain
        The completion of the runs themselves.
    beyond
        The variables whose data are unlike those of every run, with None for the summaries.
    """

    def __init__(
        self,
        variables: list[Variable],
        runs: Array,
        observed: Array,
        summaries: Array | None,
        lending: Lending,
        rng: np.random.Generator,
    ) -> None:
        self._variables, self._lending, self._rng = variables, lending, rng
        seen, self._runs = ~np.isnan(observed), _filled(runs)
        # The next value of a running total says less of itself than of its step.
        monotonies = (Monotony.of(each, self._runs) for each in variables)
        self._totals = [each for each in monotonies if each and each.is_known_at_first(seen)]
        steps, data = self._as_steps(self._runs), self._as_steps(observed[None])
        channels = [
            Channel.of(each, each.where(seen), steps, data, lending)
            for each in variables
            if each.where(seen).any() and np.ptp(steps[:, each.columns], axis=0).any()
        ]
        self.beyond: list[Variable | None] = [c.variable for c in channels if is_beyond_runs(c)]
        self.beyond += [None] * (summaries is not None and stands_out(summaries))
        self._overview = Overview.of(channels, summaries, lending)
        self._channels = channels + [margin for each in channels for margin in each.margins()]
        self.plain = self._completed(runs, observed[None], seen)

    def scenario(self, runs: Array) -> Completion:
        """Of other runs (n, c), each with the parameters and the random streams of a plain one."""
        same = (_filled(runs) == self._runs).all(axis=0)
        plain = self._as_steps(self._runs), self._as_steps(_filled(self.plain.draws))
        return self._completed(runs, self.plain.draws, same, plain)

    def _completed(
        self, runs: Array, given: Array, is_given: Array, plain: tuple[Array, Array] | None = None
    ) -> Completion:
        """With the `given` values (m or 1, c) in some cells. A scenario has the `plain` runs and
        draws. Where a draw's donor is not finite, nor is the draw."""
        donors, undefined, levels = self._lending.donors, ~np.isfinite(runs), _filled(runs)
        settled = np.where(is_given & np.isfinite(given), given, levels[0])
        is_settled = is_given | (np.ptp(levels, axis=0) == 0)
        is_free, steps = ~is_settled, self._as_steps(levels)
        for each in self._totals:  # A step is known only if the total before it is.
            lines = np.moveaxis(each.variable.cells, each.axis, 0)
            is_free[lines] = np.logical_or.accumulate(is_free[lines])
        draws = np.where(is_free, steps[donors], self._as_steps(settled))
        error = self._move(steps, undefined, draws, is_free, plain)
        for each in self._totals:
            each.to_levels(draws)
            columns = each.variable.columns
            draws[:, columns] = scale_of(levels[:, columns]).possible(draws[:, columns])
        np.copyto(draws, settled, where=is_settled)
        of_parameters = _explained(draws, self._lending.terms[1])
        if undefined.any():
            np.copyto(draws, runs[donors], where=undefined[donors])
        np.copyto(draws, given, where=is_given)
        return Completion(draws, error, of_parameters)

    def _move(
        self,
        runs: Array,
        undefined: Array,
        draws: Array,
        is_free: Array,
        plain: tuple[Array, Array] | None,
    ) -> Array:
        """The errors (c,), after the free cells of the draws have been moved in place."""
        identities = identities_of(self._variables, runs, draws, is_free)
        derived = [each.variable for each in identities]
        learned = [v for v in self._variables if v.where(is_free).any() and v not in derived]
        effort = min(1.0, (2 / max(len(learned), 1)) ** 0.5) / (1 if plain is None else 2)
        error, is_done = np.zeros(len(is_free)), ~is_free
        for variable in learned:
            target, channels = self._target(variable, runs, undefined, is_free, plain)
            result = moved(target, channels, self._overview, self._lending, effort, self._rng)
            cells = variable.cells[target.hidden]
            draws[:, cells], error[cells] = result.values, result.errors
            for other in self._variables:
                keep_order(variable, other, runs, draws, target.hidden & other.where(is_done))
            keep_constancy(variable, runs, draws, is_free)
            if plain is not None:
                keep_sign_of_change(cells, runs, draws, *plain)
            _keep_monotony(variable, runs, draws, is_free)
            is_done[cells] = True
        for identity in reversed(identities):
            columns = identity.variable.columns
            values = scale_of(runs[:, columns]).possible(identity(draws))
            draws[:, columns] = np.where(is_free[columns], values, draws[:, columns])
            _keep_monotony(identity.variable, runs, draws, is_free)
            error[columns] = identity.error(error, is_free)
        return error

    def _target(
        self,
        variable: Variable,
        runs: Array,
        undefined: Array,
        is_free: Array,
        plain: tuple[Array, Array] | None,
    ) -> tuple[Target, list[Channel]]:
        """With the channels that it is learned from. `plain` are a scenario's runs and draws."""
        cells = np.where(variable.exists, variable.cells, variable.columns[0]).ravel()
        channels = self._channels
        if plain is None:
            scale = scale_of(runs[:, variable.columns])
            counts = len(runs), len(self._lending.donors)
            offsets = [np.broadcast_to(0.0, (count, len(cells))) for count in counts]
        else:
            both = [
                np.vstack(pair)[:, variable.columns]
                for pair in ((runs, plain[0]), (plain[0], runs))
            ]
            scale = scale_of(*both)
            offsets = [scale(each[:, cells]) for each in plain]
            twin = Variable(variable.cells, variable.times)
            channels = [*channels, Channel.of(twin, variable.exists, *plain, self._lending)]
        hidden = variable.where(is_free)
        target = Target(
            variable, hidden, scale, runs[:, cells], undefined[:, cells], (offsets[0], offsets[1])
        )
        return target, channels

    def _as_steps(self, rows: Array) -> Array:
        """The rows, or a copy in which the running totals are steps."""
        rows = rows.copy() if self._totals else rows
        for each in self._totals:
            each.to_steps(rows)
        return rows


def _filled(rows: Array) -> Array:
    """With each cell's median where it is not finite."""
    if (is_finite := np.isfinite(rows)).all():
        return rows
    return np.where(is_finite, rows, known_medians(np.where(is_finite, rows, np.nan)))


def _keep_monotony(variable: Variable, runs: Array, draws: Array, is_free: Array) -> None:
    if monotony := Monotony.of(variable, runs):
        columns = variable.columns
        values = scale_of(runs[:, columns]).possible(monotony.restored(draws, ~is_free))
        draws[:, columns] = np.where(is_free[columns], values, draws[:, columns])


def _explained(draws: Array, terms: Array) -> Array:
    """The share of each cell's sd (c,) that a regression on the parameters' terms accounts for."""
    basis = np.linalg.qr(terms)[0][:, 1:]
    squares = ((basis.T @ draws) ** 2).sum(axis=0) - basis.shape[1] * draws.var(axis=0)
    return np.asarray(np.minimum(np.sqrt(np.maximum(squares, 0) / len(draws)) / sds_of(draws), 1))
