"""Refuse a request before it runs out of memory."""

import os
import resource
from contextlib import suppress
from pathlib import Path

from npcfcov.core.errors import InputError

_USABLE = 0.9  # of the limit: the rest is for the interpreter and for what no estimate counts


def memory_limit() -> float:
    """The bytes that this process may hold: the machine's, or less under a ulimit or a cgroup."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            # Version 1 of cgroups has a tree for each controller; version 2 has one, unnamed.
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            root, group = Path("/sys/fs/cgroup", controllers), Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):
                    limits.append(int((root / folder / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, what: str, advice: str) -> None:
    """Refuse work whose peak of `needed` bytes cannot fit. Call it before allocating anything.

    Parameters
    ----------
    needed : float
        An estimate of the peak, temporary arrays included.
    what : str
        The subject of the message, with its size: ``"a mesh of 4096³ cells"``.
    advice : str
        The setting to change: ``"reduce mesh"``.

    Raises
    ------
    InputError
        "<what> takes 12.3 GB, and the memory here is 8.0 GB: <advice>".
    """
    limit = memory_limit()
    if needed > _USABLE * limit:
        raise InputError(
            f"{what} takes {_gigabytes(needed)}, and the memory here is {_gigabytes(limit)}: "
            f"{advice}"
        )


def require_room_for(rows: int, columns: int, copies: int = 1) -> None:
    """Refuse `copies` of a double-precision matrix that cannot fit."""
    require_memory(
        8.0 * rows * columns * copies,
        f"a {rows:,} × {columns:,} matrix" + (f", {copies} times over," if copies > 1 else ""),
        "reduce lmax, the multiplets or the number of bins, or take one parity at a time",
    )


def _gigabytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count < 1e18 else f"{count / 1e9:.1e} GB"
