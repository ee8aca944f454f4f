"""Keep a second run out of a folder of results."""

import atexit
import fcntl
import os
import socket
from pathlib import Path

from npcfcov.core.errors import InputError, warn


def hold_lock(folder: Path) -> None:
    """Lock `folder` until this process ends, however it ends.

    Some cluster file systems have no locks. There a file names the run's host and process, and
    is taken over once that process is seen to be gone.
    """
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_WRONLY | os.O_CREAT, 0o666)  # never closed
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is writing to {folder}") from None
    except OSError as error:
        marker = folder / ".running"
        _claim(marker)
        warn(
            f"{folder}: the file system has no locks ({error.strerror}), so the file {marker.name} "
            "keeps other runs out. If this run is killed, delete it to resume on another host"
        )


def _claim(marker: Path) -> None:
    here = socket.gethostname()
    if marker.exists():
        host, _, process = marker.read_text(encoding="utf-8").rpartition(" ")
        if host == here and process.isdigit() and not _is_alive(int(process)):
            marker.unlink()
    try:
        with marker.open("x", encoding="utf-8") as stream:
            stream.write(f"{here} {os.getpid()}")
    except FileExistsError:
        owner = marker.read_text(encoding="utf-8")
        raise InputError(
            f"another run ({owner}) is writing to {marker.parent}; if it is dead, delete {marker}"
        ) from None
    atexit.register(marker.resolve().unlink, missing_ok=True)


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
