"""The inner loops.

Each runs in numpy until compiling it would have paid, and compiled from then on. The two versions
round alike, to the last bit, so the answer does not depend on which of them ran.
"""
