"""The paper's figures, redrawn through the public interface. Run ``python -m paper --help``."""
