"""Choosing the number of communities."""
