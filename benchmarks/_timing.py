"""Shared by the benchmarks."""

import os
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"This benchmark reads {DATA / name}, which is not there.")
    return DATA / name


def print_machine() -> None:
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
