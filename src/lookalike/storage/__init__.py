"""The formats of saved results and checkpoints."""
