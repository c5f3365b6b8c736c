"""What every layer shares: arrays, compilation, random streams, digests, paths and text."""
