"""Matching simulations to the data by labels: column names, dict keys and row keys."""
