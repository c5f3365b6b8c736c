"""Drawing from a density that can only be evaluated."""
