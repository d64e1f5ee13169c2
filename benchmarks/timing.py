"""Seconds and peak memory, each measured in a process of its own."""

from __future__ import annotations

import multiprocessing
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nac_graph.kernels import compiling

_ENOUGH_SECONDS, _MOST_RUNS = 8.0, 101


@dataclass(frozen=True)
class Measured:
    """The median seconds, the process's peak bytes, and the job's last answer."""

    seconds: float
    peak: float
    answer: Any


def median_seconds(run: Callable[[int], Any], least_runs: int = 1) -> tuple[float, Any]:
    """Repeat a quick job, with a new seed each time."""
    times: list[float] = []
    while len(times) < least_runs or (len(times) < _MOST_RUNS and sum(times) < _ENOUGH_SECONDS):
        start = time.perf_counter()
        answer = run(len(times))
        times.append(time.perf_counter() - start)
    return float(np.median(times)), answer


def peak_bytes() -> float:
    """This process's peak on Linux, and NaN elsewhere. `getrusage` would add its parent's."""
    status = Path("/proc/self/status")
    return (
        int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 if status.exists() else np.nan
    )


def in_fresh_process(function: Callable[..., Measured], *arguments: Any) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def compile_at_once() -> None:
    """Let a warm-up compile every loop that it uses, as a long session would have."""
    compiling._SECONDS_TO_START = compiling._SECONDS_TO_COMPILE = 0


def verdict(value: float, most: float) -> str:
    return f"{most:g}, {'met' if value <= most else 'MISSED'}"


def cost(call: Callable[[], Any]) -> tuple[float, int]:
    """The CPU time of a call, and the peak of the memory that it allocates."""
    tracemalloc.start()
    call()  # which also compiles whatever the timed call needs
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.process_time()
    call()
    return time.process_time() - start, peak
