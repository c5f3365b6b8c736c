"""A posterior carried into the next study as its prior; see `Posterior.as_prior`."""
