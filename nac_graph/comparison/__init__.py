"""Several graphs on one set of nodes: their shared partition, and how each departs from it.

`model.py` has the model, and `compare.py` the steps:

1. `shared.py` finds one partition for all the graphs, and `blocks.py` what each shows besides.
2. `moves.py` tests whether single nodes changed community, on the counts of `held_out.py`.
3. `borders.py` tests whether whole communities did, and `events.py` names what became of them.
4. `mixing.py` measures the change in the rates between communities, which is neither.
"""
