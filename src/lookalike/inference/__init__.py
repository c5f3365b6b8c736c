"""The samplers and point estimation."""
