"""A model, with its prior and its simulator."""

from lookalike.model.model import Model, checked_for, prior_of, simulator_of

__all__ = ["Model", "checked_for", "prior_of", "simulator_of"]
