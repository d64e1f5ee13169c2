"""The inner loops.

Large inputs run compiled. Small ones run in numpy, so that a first call never waits for the
compiler. The choice depends on size alone, so one input always gets one answer.
"""
