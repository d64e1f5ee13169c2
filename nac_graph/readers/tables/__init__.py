"""Delimited text: edge lists, adjacency tables and count tables."""
