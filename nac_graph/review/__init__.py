"""Reviewing a partition: which of its clusters to keep, merge or split.

A tree is grown with the user's clusters as a hint, and they are laid over it. A cluster that the
tree divides has several *parts*, and parts that belong together form one *group*: in a graph those
in one community of the default cut, and in a table those between which no border stands. The groups
are the mended partition.
"""
