"""Holds a name that pickles of format version 1 refer to."""
