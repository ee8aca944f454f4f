"""``npcfcov run``: Snakemake on the workflow that came with the package."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from npcfcov.cli.arguments import PRESETS
from npcfcov.errors import InputError

_CONFIG_FILES = ("--configfile", "--configfiles")


def workflow_root() -> Path:
    """The folder of the Snakefile: inside a wheel, or the checkout of an editable install."""
    package = Path(__file__).resolve().parents[1]
    return package / "pipeline" if (package / "pipeline").is_dir() else package.parents[1]


def snakemake_arguments(preset: str | None, given: list[str]) -> list[str]:
    """The user's options, with the Snakefile, and the preset beneath any config file of theirs."""
    arguments = [
        part
        for one in given
        for part in (one.split("=", 1) if one.startswith(_CONFIG_FILES) else [one])
    ]
    own = ["--snakefile", str(workflow_root() / "Snakefile")]
    if preset:
        file = str(workflow_root() / "config" / PRESETS[preset])
        if places := [i for i, one in enumerate(arguments) if one in _CONFIG_FILES]:
            arguments.insert(places[-1] + 1, file)
        else:
            own = ["--configfile", file, *own]
    return own + arguments


def _require_utf8(arguments: list[str]) -> None:
    """Snakemake meets a config in another encoding with a traceback."""
    in_configs = False
    for argument in arguments:
        if argument.startswith("-"):
            in_configs = argument in _CONFIG_FILES
        elif in_configs:
            try:
                Path(argument).read_bytes().decode()
            except UnicodeDecodeError as error:
                line = error.object[: error.start].count(b"\n") + 1
                raise InputError(f"{argument}, line {line}: not UTF-8; save it as that") from None


def run(preset: str | None, given: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    arguments = snakemake_arguments(preset, given)
    _require_utf8(arguments)
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *arguments])
