"""Scores of draws (m, ...) against the values (...) that came true."""

import numpy as np

from lookalike.tables.hubverse import LEVELS


def covers(draws, truth):
    """The share of the values that lie within their central 95% interval."""
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return np.mean((low <= truth) & (truth <= high))


def weighted_interval_score(draws, truth):
    """At the hubs' 23 levels it is twice the mean quantile loss (Bracher et al. 2021)."""
    excess = np.quantile(draws, LEVELS, axis=0) - truth
    return np.mean(2 * ((excess > 0).T - np.array(LEVELS)).T * excess)
