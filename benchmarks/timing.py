"""Run a command and report what it cost."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding


class Cost(NamedTuple):
    """Seconds of CPU and of wall clock, and the peak memory in GB."""

    cpu: float
    wall: float
    memory: float

    def __str__(self) -> str:
        return f"{self.cpu:8.2f} CPU-s {self.wall:8.2f} s {self.memory:6.2f} GB"


def has_avx512() -> bool:
    return bool(binding.get_host_cpu_features().get("avx512f"))


def processor() -> str:
    """This processor's family, as LLVM names it, and its widest vectors."""
    avx2 = binding.get_host_cpu_features().get("avx2")
    vectors = "AVX-512" if has_avx512() else "AVX2" if avx2 else "neither AVX2 nor AVX-512"
    return f"processor {binding.get_host_cpu_name()}, with {vectors}"


def cost_of(
    command: Sequence[Any],
    *,
    threads: int = 1,
    cwd: Path | None = None,
    variables: Mapping[str, str] | None = None,
) -> Cost:
    """The cost of one whole process, start-up and files included."""
    environment = os.environ | {"OMP_NUM_THREADS": str(threads), **(variables or {})}
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed:\n{errors.decode()[-2000:]}")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1e6)


def npcfcov(
    *arguments: Any, threads: int = 1, repeats: int = 1, variables: Mapping[str, str] | None = None
) -> Cost:
    """The least cost of an ``npcfcov`` command over some `repeats`."""
    command = [sys.executable, "-m", "npcfcov", *arguments, "--threads", threads]
    return best(cost_of(command, threads=threads, variables=variables) for _ in range(repeats))


def best(costs: Iterable[Cost]) -> Cost:
    """The least of each figure over some runs."""
    return Cost(*map(min, zip(*costs, strict=True)))


def report(job: str, cost: Cost, remark: str = "") -> None:
    """Print one line of results."""
    print(f"{job:<58}{cost}  {remark}", flush=True)
