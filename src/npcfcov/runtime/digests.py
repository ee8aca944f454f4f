"""Short names for settings, files and code, which change whenever those do."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def digest(values: Any, *buffers: bytes | memoryview) -> str:
    """Sixteen hexadecimal digits for plain `values` and raw `buffers`. 250 is the same as 250.0."""
    plain = json.loads(json.dumps(values), parse_float=_number)
    found = hashlib.sha256(json.dumps(plain, sort_keys=True).encode())
    for buffer in buffers:
        found.update(buffer)
    return found.hexdigest()[:16]


def _number(text: str) -> float:
    return int(value) if (value := float(text)).is_integer() else value


def _files(path: str) -> list[Path]:
    """A file, or all that a folder holds."""
    found = sorted(Path(path).rglob("*")) if Path(path).is_dir() else [Path(path)]
    return [file for file in found if file.is_file()]


def file_states(paths: Iterable[str]) -> dict[str, list[int]]:
    """Each file's size and its two times. The second shows a replacement by an older file."""
    stats = {str(file): file.stat() for path in paths for file in _files(path)}
    return {name: [s.st_size, s.st_mtime_ns, s.st_ctime_ns] for name, s in stats.items()}


def content_digest(path: str) -> str:
    """A digest of the bytes of a file, or of a folder's files."""
    parts = []
    for file in _files(path):
        with file.open("rb") as stream:
            parts.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return digest(parts)
