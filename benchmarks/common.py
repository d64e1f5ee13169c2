"""What the studies share: arguments, replicates, intervals and tables."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import joblib
import numpy as np
from scipy.stats import binomtest

import nac_graph


def parser(description: str | None, draws: int) -> argparse.ArgumentParser:
    """The flags that every simulation study has."""
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--draws", type=int, default=draws, help="replicates for each setting")
    flags.add_argument("--seed", type=int, default=0)
    flags.add_argument("--jobs", type=int, default=-1)
    flags.add_argument("--only", nargs="+", default=[""], help="settings whose names contain this")
    return flags


def chosen(names: Iterable[str], fragments: Sequence[str]) -> list[str]:
    return [name for name in names if any(fragment in name for fragment in fragments)]


def replicate(one: Callable[[np.random.Generator], Any], draws: int, seed: int, jobs: int) -> Any:
    """`one(rng)` on independent generators, as an array with a row for each."""

    def quietly(draw: int) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
            return one(np.random.default_rng([seed, draw]))

    return np.array(joblib.Parallel(jobs)(joblib.delayed(quietly)(draw) for draw in range(draws)))


def share(hits: Any, digits: int = 3) -> str:
    """A proportion with its 95% Wilson interval."""
    low, high = binomtest(int(np.sum(hits)), np.size(hits)).proportion_ci(method="wilson")
    return f"{np.mean(hits):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def mean(values: Any) -> str:
    """A mean with the half-width of its 95% interval."""
    return f"{np.mean(values):.2f} ± {1.96 * np.std(values) / np.sqrt(len(values)):.2f}"


def span(values: Sequence[int]) -> str:
    """The least and the most, or the one value."""
    return " to ".join(dict.fromkeys(str(end(values)) for end in (min, max)))


def print_header(*cells: object) -> None:
    """Start a Markdown table."""
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
