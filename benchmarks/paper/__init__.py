"""The experiments of Zhang and Amini. Run them as `python -m benchmarks.paper`."""
