"""How a result has read the data, in words."""

from dataclasses import replace

from lookalike.data.kind import Kind, has_repeating_rows, main_structure
from lookalike.data.structure import COVARIATES, Structure
from lookalike.estimators.archive import Reading
from lookalike.estimators.estimate import Estimate
from lookalike.estimators.interface import EMULATOR, FACTORISED, LIKELIHOOD
from lookalike.inference.rounds.reducer import Reducer


def used_structure(structure: Structure, estimate: Estimate | None) -> Structure:
    """Without the readings that the estimate has found no use for."""
    unused = estimate.weighed.unused if estimate and estimate.weighed else ()
    dropped = {(reading.part, reading.kind) for reading in unused}
    return tuple(
        replace(finding, kinds=tuple(name for name in finding.kinds if (part, name) not in dropped))
        for part, finding in enumerate(structure)
    )


def structure_in_words(reducer: Reducer, structure: Structure, estimate: Estimate | None) -> str:
    """Where a part has several kinds and two likelihoods were tried, it names the kinds of the one
    with more weight."""
    weights = {name: row[0] for name, row in estimate.table.items()} if estimate else {}
    of_vector = LIKELIHOOD, EMULATOR
    was_weighed = EMULATOR in weights or {FACTORISED, LIKELIHOOD} <= weights.keys()
    texts = []
    for finding, kinds in zip(structure, reducer.candidates.holding(structure), strict=True):
        part = kinds[0].part
        # Rows with covariates are that, whichever estimator has learned them best.
        is_regression = COVARIATES in finding.remarks and any(map(_has_independent_rows, kinds))
        if was_weighed and not main_structure(kinds):
            repeats = weights.get(FACTORISED, 0) >= max(weights.get(name, 0) for name in of_vector)
            kinds = [
                kind for kind in kinds if has_repeating_rows(kind) == (repeats or is_regression)
            ] or kinds
        texts.append(f"{part.title}: " * bool(part.title) + finding.in_words(kinds, part.observed))
    tables = reducer.matching.tables.values() if reducer.matching else ()
    names_covariates = any(COVARIATES in finding.remarks for finding in structure)
    keys = [
        each.roles_in_words()
        for each in tables
        if each.keys
        and not each.is_as_simulated
        and not (names_covariates and each.keys_stay_columns)
    ]
    matched = f" (matched with {'; '.join(keys)})" * bool(keys)
    return "; ".join(texts) + ", as the features say" * reducer.layout.declared + matched


def _has_independent_rows(kind: Kind) -> bool:
    return has_repeating_rows(kind) and not kind.arrangement.is_ordered


def notes_of_readings(reducer: Reducer, estimate: Estimate | None) -> list[str]:
    """If a reading that would have added a little was not used."""
    if not estimate or not estimate.weighed or estimate.weighed.missed:
        return []
    return [_at_odds(reducer, reading) for reading in estimate.weighed.at_odds[:1]] or [
        "In the simulations the order of the rows says a little more. A file's order is often "
        "that of its survey, so it was not used."
        for _ in estimate.weighed.spared[:1]
    ]


def warnings_of_readings(reducer: Reducer, estimate: Estimate | None) -> list[str]:
    """If such a reading would have said more than all the rest."""
    missed = estimate.weighed.missed if estimate and estimate.weighed else ()
    return [
        f"{_at_odds(reducer, reading)} If it is not, the model does not fit, and this posterior "
        "misses most of what the data say. Declare their kind with features= to settle it."
        for reading in missed[:1]
    ]


def _at_odds(reducer: Reducer, reading: Reading) -> str:
    kind = next(k for k in reducer.candidates.kinds[reading.part] if k.name == reading.kind)
    return (
        f"Read as {kind.describe(kind.part.observed)}, the data are unlike the simulations, so "
        "that reading was not used. That is right if their order or numbering is arbitrary."
    )
