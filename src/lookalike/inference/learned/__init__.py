"""`infer`: sequential rounds, statistics learned by regression, and a regression adjustment."""
