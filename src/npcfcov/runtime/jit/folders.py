"""Where a file's machine code is kept: a folder named after all that it depends on."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from llvmlite import binding

_PACKAGE = Path(__file__).parents[2]
_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK")
_IMPORT = re.compile(r"^ *from npcfcov\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def host_features() -> str:
    """This processor's instruction sets, as LLVM lists them."""
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _cache_roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"])
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "npcfcov"
    yield Path(tempfile.gettempdir())


@cache
def _imported(file: Path) -> list[Path]:
    """The files that `file` imports from its own subpackage, but for that package's front."""
    home = file.relative_to(_PACKAGE).parts[0]
    modules = [
        f"{_PACKAGE}/{module.replace('.', '/')}{name}"
        for module, names in _IMPORT.findall(file.read_text(encoding="utf-8"))
        if module.partition(".")[0] == home
        for name in ("", *(f"/{name}" for name in re.findall(r"\w+", names)))
    ]
    files = (module + ending for module in modules for ending in (".py", "/__init__.py"))
    front = _PACKAGE / home / "__init__.py"
    return [path for path in map(Path, filter(os.path.isfile, files)) if path != front]


def _sources(file: Path) -> set[Path]:
    """This package, `file`, and all that it imports from its own subpackage at any remove.

    Numba itself follows no imports. A kernel may read constants from these files only.
    """
    found, waiting = set(Path(__file__).parent.glob("*.py")), [file]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported(path)
    return found


@cache
def cache_folder(file: Path) -> Path | None:
    """The first writable folder, named after all that the machine code of `file` depends on.

    Numba's cache is safe against simultaneous writers only while each function has one entry, so
    nodes with different processors get different folders. The cache is executable code: a folder
    that belongs to somebody else is never used.
    """
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_sources(file))))
    numba = find_spec("numba")
    assert numba and numba.origin
    digest.update(Path(numba.origin).with_name("_version.py").read_bytes())
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    digest.update(f"{sys.version} {binding.llvm_version_info} {settings}".encode())
    digest.update(f"{binding.get_host_cpu_name()} {host_features()}".encode())
    for root in _cache_roots():
        folder = root / f"npcfcov-kernels-{os.getuid()}-{digest.hexdigest()[:12]}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None
