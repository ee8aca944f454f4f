"""What every stored file says about where it came from."""

import json
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from numbers import Integral
from typing import Any

from npcfcov._version import __version__
from npcfcov.core.errors import InputError
from npcfcov.runtime.atomic_files import PathLike, write_text

FORMAT_VERSION = 1
OUR_VERSIONS = {"format_version": FORMAT_VERSION, "package_version": __version__}

_LIBRARIES = (
    *("numpy", "scipy", "numba", "llvmlite", "ducc0", "camb", "astropy", "sympy", "h5py"),
    *("pandas", "matplotlib", "nbodykit"),
)


@cache
def library_versions() -> dict[str, str]:
    """Those of Python and of the libraries that the numbers depend on."""
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def provenance(kind: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The record for a file of this `kind`."""
    return {
        "kind": kind,
        **OUR_VERSIONS,
        "versions": library_versions(),
        "settings": settings,
    }


def to_json(value: Any, **options: Any) -> str:
    """JSON, with NumPy's numbers and arrays as plain ones."""
    return json.dumps(value, default=lambda array: array.tolist(), **options)


def check_record(path: PathLike, record: Any, kind: str) -> None:
    """Refuse a file of another kind, or from a later format."""
    if "format_version" not in record or record.get("kind") != kind:
        raise InputError(f"{path}: not a {kind} file written by npcfcov")
    _require_readable(path, record["format_version"])


def _require_readable(path: PathLike, version: Any) -> None:
    if not isinstance(version, Integral) or int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path}: it has format version {version}, but npcfcov {__version__} reads up to "
            f"{FORMAT_VERSION}: upgrade npcfcov"
        )


def header_record(settings: dict[str, Any], **more: Any) -> str:
    """A short record in one line, for a comment in a text file."""
    return to_json({**OUR_VERSIONS, **more, "settings": settings})


def has_header_record(path: PathLike, preamble: Iterable[str]) -> bool:
    """Whether the comments hold such a line. One from a later format is refused."""
    for line in map(str.lstrip, preamble):
        if line.startswith('{"format_version"'):
            try:
                record = json.JSONDecoder().raw_decode(line)[0]
            except ValueError:
                raise InputError(f"{path}: the line of settings in its header is damaged") from None
            _require_readable(path, record["format_version"])
            return True
    return False


def write_json(path: PathLike, kind: str, values: dict[str, Any], settings: dict[str, Any]) -> None:
    """Write `values` and their provenance as one JSON object."""
    write_text(path, to_json(values | provenance(kind, settings), indent=1) + "\n")


def read_json(path: PathLike, kind: str) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    try:
        with open(path, encoding="utf-8") as stream:  # noqa: PTH123
            record = json.load(stream)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {error}") from None
    check_record(path, record if isinstance(record, dict) else {}, kind)
    return record
