"""Labelling nodes, rows and columns with K clusters."""
