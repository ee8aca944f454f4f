"""Covariances of galaxy N-point correlation functions.

The public interface is the names in ``__init__.pyi``, which type checkers read too. Each is
imported on first use, so that a command loads only what it needs.
"""

import ast
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from npcfcov._old_paths import OldPaths
from npcfcov._version import __version__ as __version__

_HOME_OF = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}

__all__ = list(_HOME_OF)

sys.meta_path.append(OldPaths())


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'npcfcov' has no attribute {name!r}")
    if (home := _HOME_OF[name]) is None:
        return import_module(f"npcfcov.{name}")
    return getattr(import_module(f"npcfcov.{home}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
