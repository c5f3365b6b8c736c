"""A comparison in a file."""

import os
from typing import Any

from lookalike.results.comparison import Comparison
from lookalike.storage.layout import note_data_left_out, posterior_content, posterior_from
from lookalike.storage.saved import write
from lookalike.support import stored_names

KIND = "comparison"


def save_comparison(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """See `Comparison.save`."""
    posteriors = [each and posterior_content(each) for each in comparison.posteriors.values()]
    write(KIND, stored_names.COMPARISON.stored(comparison) | {"posteriors": posteriors}, path)
    if fitted := next(filter(None, comparison.posteriors.values()), None):
        note_data_left_out(fitted)


def comparison_from(content: dict[str, Any]) -> Comparison:
    """The comparison in any version's content."""
    posteriors = [each and posterior_from(each) for each in content["posteriors"]]
    restored = {
        "confusion": content["confusion"].rename_axis(columns="taken for"),
        "posteriors": dict(zip(content["table"].index, posteriors, strict=True)),
        "warnings": tuple(content["warnings"]),
    }
    return Comparison(**stored_names.COMPARISON.fields(content | restored))
