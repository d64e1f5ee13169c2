"""Random streams that depend on what they are for, not on the order in which work is done."""

from __future__ import annotations

import numbers
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from nac_graph._types import Rng
from nac_graph.errors import InputError


@dataclass(frozen=True)
class Seeds:
    """A root seed and a path below it. Passing `root` as `rng=` repeats a run."""

    root: int
    path: tuple[int, ...] = ()

    @classmethod
    def from_rng(cls, rng: Any) -> Seeds:
        """Take anything that `numpy.random.default_rng` takes."""
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"rng={rng!r} is no seed. Pass a non-negative integer, a numpy Generator or None."
            ) from error
        # A drawn seed stays below 2**53, so that JSON readers keep it exactly.
        return cls(int(rng if isinstance(rng, numbers.Integral) else generator.integers(2**53)))

    def child(self, *steps: str | int) -> Seeds:
        """An independent branch."""
        keys = (zlib.crc32(s.encode()) if isinstance(s, str) else int(s) for s in steps)
        return Seeds(self.root, (*self.path, *keys))

    def rng(self, *steps: str | int) -> Rng:
        """The generator of a branch."""
        sequence = np.random.SeedSequence(self.root, spawn_key=self.child(*steps).path)
        return np.random.default_rng(sequence)
