"""Several graphs on one set of nodes: their shared partition, and how each departs from it.

1. `shared.py` finds one partition for all, under the block model of `model.py`.
2. `moves.py` tests whether single nodes changed community, and names them.
3. `borders.py` tests whether whole communities did.
4. `mixing.py` measures the change in the rates between communities, which is neither.
"""
