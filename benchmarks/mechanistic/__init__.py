"""Mechanistic models: many parameters, wide priors, curves for output, and few runs."""
