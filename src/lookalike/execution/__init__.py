"""Running simulations: batches, workers, failures, checkpoints and progress."""
