"""`infer`: rounds of simulation, each proposed from what was learned before it."""
