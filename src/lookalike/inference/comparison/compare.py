"""`compare`: fit each model, simulate all near the data, and classify."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from lookalike.data.keys.matching import is_laid_out_alike, shared_keys
from lookalike.data.pilot import PILOTS
from lookalike.data.reduction import require_variation
from lookalike.errors import InputError, issue, whole_number
from lookalike.estimators.archive import Archive
from lookalike.estimators.choice.evidence import Evidences
from lookalike.estimators.choice.odds import Odds, odds
from lookalike.estimators.conditionals import Conditionals
from lookalike.estimators.readings import weigh_readings
from lookalike.execution.isolation import isolated
from lookalike.execution.options import RunOptions
from lookalike.execution.subruns import Subruns
from lookalike.inference.comparison.agreement import checked_models, shared_structure
from lookalike.inference.comparison.candidates import Candidate
from lookalike.inference.comparison.doubts import doubts
from lookalike.inference.sequential.continuing import earlier_identity
from lookalike.inference.sequential.request import MIN_SIMULATIONS
from lookalike.model import Model, prior_of
from lookalike.model.priors import checked_probabilities
from lookalike.results.comparison import WIDER, Comparison
from lookalike.results.simulations import Simulations
from lookalike.storage.checkpoint import Checkpoint
from lookalike.support.arrays import Array
from lookalike.support.streams import Purpose, generator, resolve_seed

_SHARE_FOR_FITS = 0.3  # The odds need more simulations than the posteriors do.
_MIN_A_MODEL = 250
# The classifier gets the nearest runs of a table: this share, within these limits.
_SHARE_OF_A_TABLE, _FROM_A_TABLE = 0.25, (1500, 7000)


def compare(
    models: Mapping[str, Model],
    observed: Any,
    *,
    simulations: int = 20_000,
    model_probabilities: Mapping[str, float] | None = None,
    features: Callable[..., Any] | None = None,
    start: Mapping[str, Simulations] | None = None,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Each model's posterior probability, with its error, and each model's posterior.

    Parameters
    ----------
    models
        A dict from name to `Model`, with two to ten. Their parameters may differ, or all be fixed.
    observed
        The data, in the form that the simulators return.
    simulations
        In all, and at least 250 for each model. Three in ten fit the models, and the rest teach a
        classifier to tell them apart.
    model_probabilities
        By name, before the data. By default they are equal.
    features
        For all the models, in place of their own, which must otherwise be the same.
    start
        Runs that were made elsewhere, by a model's name. With ``simulations=0`` every model needs
        some, and the comparison is from those alone. So it is for a model with no simulator.
    **options
        The run options. Each model's runs have checkpoints beside the given one.
    """
    chosen, subruns = checked_models(models, observed, features, start), Subruns(options)
    priors = np.array(checked_probabilities(model_probabilities, tuple(chosen), "The models'"))
    tables = dict(start or {})
    budget, first, each = _shares(chosen, tables, simulations)
    with contextlib.ExitStack() as stack:
        seed = _seed(
            subruns,
            {"method": "compare", "models": str(list(chosen)), "simulations": budget},
            stack,
        )
        seeds = generator(seed, Purpose.ANALYSIS, 9).integers(2**48, size=(len(chosen), 2)).tolist()
        candidates = [
            Candidate(name, model, observed, seed, tables.get(name))
            for name, model in chosen.items()
        ]
        structures, archives = [], []
        for at, candidate in enumerate(candidates):
            with _named(candidate.name):
                structures.append(
                    candidate.fit(first[at], subruns.options(f"fit-{at}", rng=seeds[at][0]))
                )
        keys = shared_keys([candidate.keys for candidate in candidates])
        alike = [is_laid_out_alike(candidate.keys, keys) for candidate in candidates]
        structure = shared_structure(list(compress(structures, alike)) or structures)
        for candidate in candidates:
            candidate.keys = keys
        earlier = earlier_identity(None, subruns.options("fit-0"))
        for at, candidate in enumerate(candidates):
            with _named(candidate.name):
                own = subruns.options(f"near-{at}", rng=seeds[at][1])
                if budget and candidate.model.simulator is not None:
                    archives.append(candidate.simulate(each, structure, earlier, own))
                else:
                    archives.append(candidate.take_runs(each, structure, seeds[at][1]))
    rng = generator(seed, Purpose.LEARNING)
    with isolated():
        found = _classified(archives, rng)
    evidences = Evidences.of(found, [c.design for c in candidates], priors, each, rng)
    names = pd.Index(list(chosen), name="model")
    table = _table(evidences, found, candidates, priors).set_axis(names)
    confusion = pd.DataFrame(
        found.confusion, names.rename("simulated from"), names.rename("taken for")
    )
    posteriors = {candidate.name: candidate.posterior for candidate in candidates}
    warnings = tuple(issue(doubts(table, candidates)))
    return Comparison(
        table, confusion, posteriors, warnings, budget + sum(map(len, tables.values())), seed
    )


def _shares(
    models: dict[str, Model], tables: dict[str, Simulations], simulations: Any
) -> tuple[int, list[int], int]:
    """The new simulations in all, those for each model's fit, and how many the classifier gets of
    each model. A model that has a table is fitted to that."""
    simulated = [name for name, model in models.items() if model.simulator is not None]
    if len(tables) == len(models) and (
        not simulated or whole_number("simulations", simulations, 0) == 0
    ):
        fewest = min(map(len, tables.values()))
        return (
            0,
            [0] * len(models),
            int(min(fewest, np.clip(_SHARE_OF_A_TABLE * fewest, *_FROM_A_TABLE))),
        )
    budget = whole_number("simulations", simulations, _MIN_A_MODEL * len(simulated))
    fitted = [name for name in simulated if name not in tables and prior_of(models[name]).names]
    a_fit = max(int(_SHARE_FOR_FITS * budget) // max(len(fitted), 1), MIN_SIMULATIONS)
    first = [a_fit if name in fitted else PILOTS * (name not in tables) for name in models]
    each, left_over = divmod(budget - sum(first), len(simulated))
    if not any(first):
        return budget - left_over, first, each
    first[int(np.argmax(first))] += left_over
    return budget, first, each


def _seed(subruns: Subruns, identity: dict[str, Any], stack: contextlib.ExitStack) -> int:
    """The given checkpoint holds the seed, and stays locked while those beside it are written."""
    seed, path = subruns.checked.rng, subruns.checked.checkpoint
    if path is None:
        return resolve_seed(seed)
    checkpoint = stack.enter_context(contextlib.closing(Checkpoint(path)))
    seed = resolve_seed(
        checkpoint.identity["seed"] if seed is None and checkpoint.identity else seed
    )
    checkpoint.bind({**identity, "seed": seed})
    return seed


@contextlib.contextmanager
def _named(name: str) -> Any:
    try:
        yield
    except InputError as error:
        raise InputError(f"The model {name!r}: {error}") from None
    except Exception as error:
        error.add_note(f"In the model {name!r}.")
        raise


def _classified(archives: list[Archive], rng: np.random.Generator) -> Odds:
    """Where conditionals were too many to keep them all, the summaries serve alone."""
    sizes = [len(each.z) for each in archives]
    labels, starts = np.repeat(np.arange(len(archives)), sizes), np.cumsum([0, *sizes])
    order, kept = rng.permutation(len(labels)), Conditionals()
    if all(len(each.conditionals.owners) == len(each.z) for each in archives):
        simulated = np.vstack([each.conditionals.simulated for each in archives])[order]
        kept = replace(archives[0].conditionals, simulated=simulated, owners=np.arange(len(order)))
    z = [each.z[order[labels[order] == at] - starts[at]] for at, each in enumerate(archives)]
    summaries = np.vstack([each.summaries for each in archives])[order]
    require_variation(summaries)
    joined = replace(archives[0], summaries=summaries, values=summaries[:, :0], conditionals=kept)
    if joined.readings:
        indicators = np.eye(len(archives))[labels[order], 1:]
        joined = weigh_readings(joined, indicators, np.arange(len(order))).archive
    return odds(joined.summaries, labels[order], z, joined.conditionals, rng)


def _table(
    evidences: Evidences, found: Odds, candidates: list[Candidate], priors: Array
) -> pd.DataFrame:
    """Priors that are ten times as wide cost ln 10 for each parameter that the data determine."""
    costs = np.log(WIDER) * np.diag([candidate.design.determined for candidate in candidates])
    with np.errstate(divide="ignore"):
        wider = special.softmax(np.log(evidences.probabilities) - costs, axis=1)
    return pd.DataFrame(
        {
            "probability": evidences.probabilities,
            "error": evidences.errors,
            "log_bayes_factor": evidences.log_factors,
            "log_bayes_factor_error": evidences.factor_errors,
            "at_least": evidences.bounds,
            "prior_probability": priors,
            "occam_penalty": [candidate.design.information for candidate in candidates],
            "probability_if_wider": np.diag(wider),
            "fit_p_value": found.p_values,
        }
    )
