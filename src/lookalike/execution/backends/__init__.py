"""Where batches run: in this process, in supervised children, or on an executor."""
