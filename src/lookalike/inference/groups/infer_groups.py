"""`infer_groups`: its arguments, and the posterior of its sweeps."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from lookalike.errors import InputError, issue, suggest, whole_number
from lookalike.estimators.factorised.density import MAX_CHANCE_GODAMBE
from lookalike.estimators.hierarchy.errors import errors
from lookalike.estimators.interface import FACTORISED
from lookalike.execution.assembly import new_posterior, new_provenance, sole_learner
from lookalike.execution.options import RunOptions
from lookalike.execution.preparation import prepared
from lookalike.inference.collecting import collecting
from lookalike.inference.groups.designs import GROUP, Groups, OfGroup, as_list
from lookalike.inference.groups.rounds import GroupRounds
from lookalike.inference.sequential.doubts import is_inaccurate, worst_error
from lookalike.model import Model, prior_of
from lookalike.model.parameters import Parameters
from lookalike.results.posterior import Posterior
from lookalike.results.records import Population
from lookalike.support.arrays import Array
from lookalike.support.digests import digest
from lookalike.support.draws import TIE_STEP_IF_CONSTRAINED
from lookalike.support.streams import Purpose

_MIN_SIMULATIONS = 2000
_MIN_EFFECTIVE = 30
_PRIOR_DRAWS = 1000


def infer_groups(
    model: Model,
    groups: Any,
    *,
    shared: Collection[str],
    simulations: int = 50_000,
    **options: Unpack[RunOptions],
) -> Posterior:
    """A hierarchical fit, in which each group has parameters of its own.

    Each of those is a vector over the groups in the result, in the groups' order.

    Parameters
    ----------
    model
        Its simulator makes one group. If it declares ``size`` or ``observed``, it gets those of a
        group, and may copy its covariates.
    groups
        A list or dict with a data set for each.
    shared
        The names of the parameters that are common to all groups. The others' priors may depend
        on them.
    simulations
        How many single groups to simulate, at least 2,000.
    **options
        The run options, such as ``rng`` and ``workers``.
    """
    names, data = as_list(groups)
    for group in data:
        model = prepared(model, group)
    prior, mask = prior_of(model), _shared_columns(model, shared)
    budget = whole_number("simulations", simulations, _MIN_SIMULATIONS)
    by_group = Model(OfGroup(model, data), {**model.prior, GROUP: stats.randint(0, len(data))})
    settings = {"method": "infer_groups", "simulations": budget, "groups": len(data)}
    identity = {
        "observed groups": digest(data),
        "shared": str(mask),
        "constraint": digest(prior.allows(prior.probe)),
    }
    with collecting(by_group, None, options, settings | identity) as collector:
        runner = collector.runner
        rounds = GroupRounds(model, collector, Groups(model, names, data, runner.seed), mask)
        draws = rounds.run(budget)
    error, sizes = (_columns(mask, each) for each in errors(draws, mask))
    parameters = Parameters(
        [
            each
            if mask[prior.parameters.places[each.name]].all()
            else replace(each, size=len(data))
            for each in prior.parameters
        ]
    )
    rng = runner.rng(Purpose.ANALYSIS, 1)
    points = rng.permutation(_columns(mask, draws.points.reshape(-1, *draws.points.shape[2:])))
    weights, single = np.full(len(points), 1 / len(points)), new_provenance(model, None, rng)
    to_all = np.ones((len(data), 1))
    provenance = replace(
        single,
        bounds=_columns(mask, single.bounds.T[:, None] * to_all).T,
        prior_draws=_columns(mask, single.prior_draws[:_PRIOR_DRAWS, None] * to_all),
        populations=[Population(points, weights)],
        parameters=parameters.to_plain(),
        error=error,
        learners=sole_learner(FACTORISED),
        tie_step=TIE_STEP_IF_CONSTRAINED,
        structure=f"{len(data):,} groups of {rounds.plural}",
        notes=(
            *runner.notes,
            f"The draws come from Markov chains, and are worth {sizes.min():,.0f} independent ones "
            "or more.",
        ),
    )
    shared_names = ", ".join(np.array(prior.names)[mask])
    posterior = new_posterior(
        provenance,
        parameters,
        pd.DataFrame({"simulations": [budget], "ess": sizes.min()}),
        {"method": "infer_groups", "simulations": budget, "shared": shared_names},
        seed=runner.seed,
        simulations=runner.simulations,
        failures=runner.failures,
    )
    posterior.warnings = tuple(
        issue([*runner.warnings(), *_doubts(posterior, rounds, sizes, names)])
    )
    return posterior


def _shared_columns(model: Model, shared: Any) -> Array:
    prior = prior_of(model)
    names = [shared] if isinstance(shared, str) else list(shared)
    for name in names:
        if name not in prior:
            raise InputError(
                f"shared names {name!r}, which is no parameter. {suggest(name, prior)}"
            )
        for parent in prior.parents_of(name):
            if parent not in names and parent not in prior.fixed:
                raise InputError(
                    f"{name!r} is shared, and its prior depends on {parent!r}. Share that too."
                )
    for each in prior.parameters:
        if each.size and each.name not in names:
            raise InputError(
                f"Each group has its own {each.name!r}, which is a vector. The simulator makes one "
                "group, so give it scalars, or name this one in shared."
            )
    return np.array([each.name in names for each in prior.parameters.owners])


def _columns(shared: Array, values: Array) -> Array:
    """Values (..., groups, d) as a posterior's columns: a shared one once, and others by group."""
    pieces = [values[..., :1, at] if shared[at] else values[..., at] for at in range(len(shared))]
    return np.concatenate(pieces, axis=-1)


def _doubts(posterior: Posterior, rounds: GroupRounds, sizes: Array, names: list[Any]) -> list[str]:
    found = []
    if len(misfits := rounds.misfits):
        found.append(
            f"The groups {[names[at] for at in misfits[:10]]} are unlike any that was simulated "
            "for them, so the posterior may be confidently wrong. The model does not fit them."
        )
    if rounds.godambe > MAX_CHANCE_GODAMBE:
        found.append(
            "Rows of one group share something that no parameter names, so the posterior was "
            f"widened {np.sqrt(rounds.godambe):.1f} times and is rough. Make that effect "
            "a parameter of each group."
        )
    if rounds.has_unseen_design:
        found.append(
            "The groups' covariates differ in one part of their data, and the other parts are "
            "modelled without them. If those depend on them too, make one table with features=."
        )
    if rounds.differ_in_start:
        found.append(
            "The groups begin at different labels of their index, and the fit sees only columns. "
            "If the time matters, make it a column of numbers, in the data and the simulations."
        )
    if sizes.min() < _MIN_EFFECTIVE:
        name = posterior.particles.columns[np.argmin(sizes)]
        found.append(
            f"The chains have not mixed in {name!r}. Narrow the priors, or fix a parameter that "
            "the data do not determine."
        )
    elif is_inaccurate(posterior):
        found.append(
            "The posterior has not settled: its estimated error is up to "
            f"{worst_error(posterior)}. Raise simulations."
        )
    return found
