"""Refuse a request before it runs out of memory."""

import os
import resource
from contextlib import suppress
from pathlib import Path

from npcfcov.errors import InputError


def memory_limit() -> float:
    """The bytes that this process may hold: the machine's, or less under a ulimit or a cgroup."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition(":")[2].strip().lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):
                limits.append(int(("/sys/fs/cgroup" / folder / "memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def require_room_for(rows: int, columns: int, copies: int = 1) -> None:
    """Refuse `copies` of a double-precision matrix that cannot fit."""
    needed, limit = 8.0 * rows * columns * copies, memory_limit()
    if needed > 0.9 * limit:
        what = f"a {rows:,} × {columns:,} matrix" + (
            f", {copies} times over," if copies > 1 else ""
        )
        raise InputError(
            f"{what} takes {needed / 1e9:,.1f} GB, and the memory here is {limit / 1e9:,.1f} GB: "
            "reduce lmax, the multiplets or the number of bins, or take one parity at a time"
        )
