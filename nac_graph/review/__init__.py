"""Reviewing a partition: which of its clusters to keep, merge or split."""
