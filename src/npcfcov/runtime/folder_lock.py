"""Keep a second run out of a folder of results."""

import atexit
import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from npcfcov.core.errors import InputError, warn


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock `folder` until the block or this process ends, however it ends.

    Some cluster file systems have no locks. There a file names the run's host and process, and
    is taken over once that process is seen to be gone.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("ab") as stream, ExitStack() as release:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}") from None
        except OSError as error:
            _claim(marker := folder / ".running")
            release.callback(marker.resolve().unlink, missing_ok=True)
            warn(
                f"{folder}: the file system has no locks ({error.strerror}), so the file "
                f"{marker.name} keeps other runs out. If this run is killed, delete it to resume "
                "on another host"
            )
        yield


def hold_lock(folder: Path) -> None:
    """Lock `folder` until this process ends."""
    (held := ExitStack()).enter_context(locked(folder))
    atexit.register(held.close)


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


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
