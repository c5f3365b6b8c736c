"""The data that a posterior rests on: that they are these, and what a robust fit has set aside."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lookalike.data.keys.rows import label_of
from lookalike.errors import InputError, Rejected
from lookalike.inference.hidden.cells import Cells
from lookalike.inference.hidden.pairing import Pairing
from lookalike.inference.rounds.reducer import reducer_for
from lookalike.inference.sequential.replays import are_same, cut_to
from lookalike.model import Model
from lookalike.results.posterior import Posterior, provenance_of
from lookalike.support.arrays import Array
from lookalike.support.digests import digest

_OTHER_DATA = (
    "The posterior is of other data than these. Pass the data that were fitted, to which you may "
    "add rows with NaN; or fit these first, with infer(model, observed, start=posterior)."
)


def require_fitted_data(
    posterior: Posterior, observed: Any, pairing: Pairing, cells: Cells, outputs: list[Any]
) -> None:
    """Refuse other data than the posterior's. They may have more rows, if those hold no outcome."""
    provenance = provenance_of(posterior)
    if provenance.observed is None:  # No file could hold them.
        if provenance.identity.get("observed data") not in (None, digest(observed)):
            raise InputError(_OTHER_DATA)
        return
    try:
        fitted = Pairing(provenance.observed, cells, outputs)
    except InputError:
        raise InputError(_OTHER_DATA) from None
    givens = zip(fitted.givens, pairing.givens, strict=False)
    if not (
        np.allclose(fitted.values, pairing.values, rtol=1e-6, atol=0, equal_nan=True)
        and are_same(list(fitted.wholes.values()), list(pairing.wholes.values()))
        and all(pd.Index(old.ravel()).isin(new.ravel()).all() for old, new in givens)
    ):
        raise InputError(_OTHER_DATA)


def set_aside(posterior: Posterior, cells: Cells, values: Array) -> tuple[Array, list[str]]:
    """Which of the observed cells (c,) a robust fit has set aside; and the names of its misfits
    that are no single value. A misfit is known by its value, and among equal ones by its name."""
    aside, others = np.zeros(len(values), bool), []
    table = posterior.misfit if posterior.settings.get("robust") else None
    for name, value in () if table is None else table["observed"].items():
        equal = np.flatnonzero(np.isclose(values, value, rtol=1e-6, atol=0))
        words = _words(name)
        matches = np.array([len(words & _words_of(cell, cells)) for cell in equal.tolist()])
        best = equal[matches == matches.max(initial=0)]
        if len(best) == 1:
            aside[best] = True
        else:
            others.append(name)
    return aside, others


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\s,=()\[\]]+", text))


def _words_of(cell: int, cells: Cells) -> set[str]:
    """Those that a name for it may hold."""
    item = next(each for each in cells.varying if cell <= each.cells.max())
    place = np.unravel_index(cell - item.cells.min(), item.cells.shape or (1,))
    labels = [] if item.labels is None else item.labels.iloc[place[0]].tolist()
    return _words(" ".join([item.name, *map(label_of, labels or place)]))


def summaries_of(
    model: Model, observed: Any, pairing: Pairing, outputs: list[Any], seed: int
) -> Array | None:
    """The statistics (n + 1, s) by which `infer` reads the data, less the observed ones: of each
    run, and last of the data. A run that has none gets the others' medians."""
    seen = [pairing.matching(each) for each in outputs]
    if not pairing.wholes:  # Later steps must not be taken for data.
        seen = [cut_to(each, observed) for each in seen]
    try:
        measure = reducer_for(model, observed, seed, None, keeps_data=False)
        reducer = measure.variant(
            measure.adapted(seen[: measure.probes]) if measure.probes else None
        )
    except InputError:
        if pairing.wholes:
            raise
        return None
    rows = np.full((len(seen) + 1, reducer.width), np.nan)
    for at, data in enumerate(seen):
        try:
            rows[at] = reducer.one(data, np.random.default_rng([seed, at]), at, np.inf)
        except Rejected:
            continue
    rows[-1] = 0
    return np.where(np.isnan(rows), np.nanmedian(rows, axis=0), rows)
