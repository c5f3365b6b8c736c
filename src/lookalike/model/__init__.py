"""A model, with its prior and its simulator."""

from lookalike.model.model import Model, checked_for, prior_of, simulator_of, space_of
from lookalike.model.priors import Choice, Vector

__all__ = ["Choice", "Model", "Vector", "checked_for", "prior_of", "simulator_of", "space_of"]
