"""pyABC, ELFI and sbi, each in an environment of its own. Run ``python -m benchmarks.peers``."""
