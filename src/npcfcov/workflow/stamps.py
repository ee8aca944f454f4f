"""Stamps: the small files through which a job gets its settings, and Snakemake sees any change.

Snakemake runs a job again when an input is newer than its output. That misses a file replaced by
an older one, and a change in the library. So the first input of every job is a *stamp*. It holds
the job's settings, and a digest of them, of the code, and of the state of every file that they
name. It is written again when that digest changes, and the job and all that follow then run again.
A job is told nothing but through its stamp, so it can read no file of the user's unwatched.
"""

import json
import tempfile
import time
from itertools import chain
from pathlib import Path
from typing import Any

from npcfcov.config.named_files import files_named
from npcfcov.config.settings_base import Plain, Section
from npcfcov.io.provenance import library_versions
from npcfcov.runtime.atomic_files import write_text
from npcfcov.runtime.digests import digest, file_states
from npcfcov.runtime.locations import workflow_root

DRAWING = ("plots", "cli")  # no job that computes imports these folders; a test holds that


def code_digests(root: Path | None = None, *, conda: bool = False) -> dict[str, str]:
    """For "computing" and for "drawing", a digest of all the code that such a job can run.

    That is the library and the scripts of the workflow in `root`, and the libraries beneath them:
    with `conda` those that ``envs`` pins, and otherwise this process's own.
    """
    root = root or workflow_root()
    package = root / "src" / "npcfcov" if (root / "src").is_dir() else root.parent
    sources = [
        (parts[0], file.read_bytes())
        for folder in (package, root / "workflow" / "scripts")
        for file in sorted(folder.rglob("*.py"))
        if (parts := file.relative_to(folder).parts)[0] != "pipeline"
    ]
    pins = [file.read_text(encoding="utf-8") for file in sorted(root.glob("envs/*"))]
    libraries = pins if conda else library_versions()
    return {
        "computing": digest(libraries, *(text for top, text in sources if top not in DRAWING)),
        "drawing": digest(libraries, *(text for _, text in sources)),
    }


def read_stamp(path: str | Path) -> Plain:
    """The values that `Stamps.add` was given, as plain ones."""
    return json.loads(Path(path).read_text(encoding="utf-8"))


class Stamps:
    """The stamps of one folder of results, by the name of what each stands for.

    Unless it `may_write` there, those that have changed go to a temporary folder. A dry run thus
    shows what would be done, and leaves no trace.
    """

    def __init__(self, results: str, *, may_write: bool) -> None:
        self._folder = Path(results, ".stamps")
        self._spare = None if may_write else tempfile.TemporaryDirectory(prefix="npcfcov-")
        self._moved: dict[str, Path] = {}

    def __getitem__(self, name: str) -> str:
        return str(self._moved.get(name, self._folder / name))

    def add(self, name: str, *, renew: bool = False, **values: Any) -> None:
        """Bring a stamp up to date. With `renew` it is new in any case.

        The files that any typed settings among the `values` name are watched.
        """
        files: list[str] = []

        def plain(settings: Section) -> Plain:
            files.extend(chain(*files_named(settings).values()))
            return settings.given()

        values = json.loads(json.dumps(values, default=plain))
        values["digest"] = digest([values, file_states(files)])
        if renew:  # Snakemake compares small files by their content, too
            values["renewed"] = time.time_ns()
        if renew or self._digest_in(name) != values["digest"]:
            self._write(name, json.dumps(values))

    def add_text(self, name: str, text: str) -> None:
        """Keep a file with this `text` among the stamps."""
        path = Path(self[name])
        if not path.is_file() or path.read_bytes() != text.encode():
            self._write(name, text)

    def _digest_in(self, name: str) -> str | None:
        try:
            return read_stamp(self[name])["digest"]
        except (OSError, ValueError, KeyError):
            return None

    def _write(self, name: str, text: str) -> None:
        if self._spare:
            self._moved[name] = Path(self._spare.name, name)
        write_text(self[name], text)
