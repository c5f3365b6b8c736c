"""A posterior as the prior of a next study."""

import ast
import re
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from lookalike.model import prior_of
from lookalike.model.carried.density import Carried, CarriedDensity
from lookalike.model.carried.double_counting import fingerprints
from lookalike.model.parameters import Parameters
from lookalike.model.priors import Choice, Vector
from lookalike.results.posterior import (
    Posterior,
    model_of,
    parameters_of,
    points_of,
    provenance_of,
)
from lookalike.results.prior_scores import simplices_of


def as_prior(posterior: Posterior) -> dict[str, Any]:
    """See `Posterior.as_prior`."""
    provenance, model = provenance_of(posterior), model_of(posterior)
    parameters, points = parameters_of(posterior), points_of(posterior)
    simplices = simplices_of(posterior)
    # A bound that depends on other parameters is stored as infinite, but a rate stays positive.
    bounds = provenance.bounds.astype(float)
    positive = (provenance.prior_draws > 0).all(axis=0) & (points > 0).all(axis=0)
    bounds[positive & np.isinf(bounds[:, 0]), 0] = 0
    if model is None:
        fixed = {name: _fixed_value(text) for name, text in provenance.priors.items()}
    else:
        # The model has the labels themselves, where a posterior has only their names.
        prior = prior_of(model)
        parameters = Parameters([prior.parameters.members[each.name] for each in parameters])
        fixed = {name: prior[name] for name in prior.fixed}
    data = (*provenance.earlier_data, *fingerprints(provenance.observed))
    density = CarriedDensity.fitted(parameters, points, posterior.weights, bounds, simplices, data)
    carried = {name: Carried(density, name) for name in parameters.members}
    return {name: carried.get(name) or fixed[name] for name in (*provenance.priors, *carried)}


def _fixed_value(description: str) -> Any:
    """The fixed prior that `Prior.describe` gave these words, which every release has stored. It is
    None for a free parameter."""
    if vector := re.fullmatch(r"(\d+) of: (.*)", description):
        return Vector(_fixed_value(vector[2]), int(vector[1]))
    choice = re.fullmatch(r"Choice\((\[.*\])\)", description)
    with suppress(ValueError, SyntaxError):
        return Choice(ast.literal_eval(choice[1])) if choice else ast.literal_eval(description)
    with suppress(ValueError):
        return float(Fraction(description) if "/" in description else description)
    return None
