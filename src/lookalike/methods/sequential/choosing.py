"""Which measure a run of `infer` takes, and what it says of how the data were read."""

from collections.abc import Mapping
from typing import Any

from lookalike.execution.options import Options
from lookalike.features.declared import Declared
from lookalike.features.structure.reading import Reading, in_words
from lookalike.learning.contest import LIKELIHOOD, ROWS
from lookalike.learning.verdict import Verdict
from lookalike.methods.sequential.measure import FeatureStatistics, Statistics, View
from lookalike.methods.sequential.views import FOUND_STRUCTURE, PartStatistics
from lookalike.model import Model
from lookalike.posterior import Posterior, provenance_of
from lookalike.storage.checkpoint import recorded_identity


def finds_structure(start: Posterior | None, options: Mapping[str, Any]) -> bool:
    """A run goes on as it began. The first release read data with no features as plain rows."""
    path = Options.read(options).checkpoint
    earlier = provenance_of(start).identity if start else path and recorded_identity(path)
    return not earlier or FOUND_STRUCTURE in earlier


def measure_for(
    model: Model, observed: Any, seed: int, *, keeps_data: bool = True, finds: bool = True
) -> Statistics:
    """Of the features, or of the data as they come."""
    if isinstance(model.features, Declared):
        return PartStatistics(observed, model.features.reading, keeps_data=keeps_data)
    if model.features is None and finds:
        return PartStatistics(observed, None, keeps_data=keeps_data)
    return FeatureStatistics(model, observed, seed, keeps_data=keeps_data)


def structure(measure: Statistics, view: View, verdict: Verdict | None) -> str:
    """Each part's reading in words. Where several may hold, that of the likelihood which won."""
    weights = {name: row[0] for name, row in verdict.table.items()} if verdict else {}
    found = []
    for part, reading in zip(measure.parts, view, strict=True):
        others = Reading.ROWS | Reading.SERIES
        if reading & others and Reading.POSITIONS in reading and ROWS in weights:
            if weights[ROWS]:
                reading &= ~Reading.POSITIONS
            elif weights.get(LIKELIHOOD):
                reading &= ~others
        title = f"{part.title}: " if len(view) > 1 else ""
        found.append(title + in_words(reading, part.observed.shape))
    return "; ".join(found) + (", as the features say" if measure.given else "")
