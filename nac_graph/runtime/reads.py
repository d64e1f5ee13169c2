"""Reading a Dask array's blocks inside the task that uses them.

Were a read a task of its own, the scheduler could run it on one worker and its user on another,
and the block would cross the network.
"""

from __future__ import annotations

import sys
from collections import Counter
from itertools import chain
from typing import Any, NamedTuple

import numpy as np


class Read(NamedTuple):
    """A grid of blocks: their keys, the steps that only they need, and the keys of the others."""

    keys: list[Any]
    steps: dict[Any, Any]
    given: list[Any]

    def blocks(self, given: list[Any]) -> Any:
        import dask

        return dask.get(self.steps | dict(zip(self.given, given, strict=True)), self.keys)


class Reads:
    """A step that several blocks need is left to the scheduler, which runs it once."""

    def __init__(self, source: Any) -> None:
        from dask.core import get_dependencies

        self._grid, self._borders = source.to_delayed(), np.cumsum([0, *source.chunks[0]])
        self._steps = dict(self._grid[0, 0].dask)
        self._needs = {key: get_dependencies(self._steps, key) for key in self._steps}
        uses = Counter(chain((block.key for block in self._grid.flat), *self._needs.values()))
        distributed = sys.modules.get("distributed")
        is_persisted = distributed is not None and distributed.futures_of(source)
        self._private = set() if is_persisted else {key for key in uses if uses[key] == 1}

    def of_rows(self, start: int, stop: int) -> tuple[Read, list[Any]]:
        """The read, and the delayed values that it must be given."""
        from dask.delayed import Delayed

        grid = self._grid[slice(*self._borders.searchsorted([start, stop]))]
        waiting, steps, given = [block.key for block in grid.flat], {}, {}
        graph, (layer,) = grid[0, 0].dask, grid[0, 0].__dask_layers__()
        while waiting:
            if (key := waiting.pop()) in self._private:
                steps[key] = self._steps[key]
                waiting += self._needs[key]
            else:
                given[key] = Delayed(key, graph, layer=layer)
        keys = [[block.key for block in row] for row in grid]
        return Read(keys, steps, list(given)), list(given.values())
