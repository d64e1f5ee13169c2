"""Modules: sets of a table's columns that vary together beyond depth, batch and noise.

`search` has the method from end to end, and names the file for each step.
"""
