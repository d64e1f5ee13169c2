"""The public functions: check the input, compute, and return a result."""
