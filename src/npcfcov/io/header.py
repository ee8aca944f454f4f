"""The comment line that records how one of our text files was made."""

import json
from collections.abc import Iterable
from typing import Any

from npcfcov._version import __version__
from npcfcov.errors import InputError
from npcfcov.io.atomic import PathLike
from npcfcov.io.provenance import FORMAT_VERSION


def header_record(settings: dict[str, Any], **more: Any) -> str:
    """One line of JSON with the versions and the settings."""
    versions = {"format_version": FORMAT_VERSION, "package_version": __version__}
    return json.dumps({**versions, **more, "settings": settings})


def has_header_record(path: PathLike, preamble: Iterable[str]) -> bool:
    """Whether the comments hold such a line. One from a newer format is refused."""
    for line in preamble:
        if line.lstrip().startswith('{"format_version"'):
            try:
                version = json.JSONDecoder().raw_decode(line.lstrip())[0]["format_version"]
            except ValueError:
                raise InputError(f"{path}: the line of settings in its header is damaged") from None
            if not isinstance(version, int) or version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format version {version}, but npcfcov {__version__} reads "
                    f"up to {FORMAT_VERSION}: upgrade npcfcov"
                )
            return True
    return False
