"""Plots of plain arrays. They draw on an Axes and change no global setting."""
