"""Stamps: small files that tell Snakemake of the changes that it cannot see.

Snakemake runs a job again when an input is newer than its output. That misses a file replaced by
an older one, a change in the library, and a deleted measurement. So every job also has a stamp
among its inputs, named after a digest of the code, the settings and the user's files behind it.
After any change the stamp is a new file, and the job and all that follow from it run again.
"""

import json
import time
from pathlib import Path
from typing import Any

import npcfcov
from npcfcov.io.provenance import library_versions
from npcfcov.runtime.digests import digest, file_states

# The code that each stage does not depend on. Anything that is not listed counts.
_DRAWING = ("plots", "cli")
_NOT_USED_BY = {
    "measuring": (*_DRAWING, "model", "compare", "significance"),
    "modelling": _DRAWING,
    "drawing": (),
}


def code_digests() -> dict[str, str]:
    """For each stage, a digest of the library, the scripts and the libraries beneath them."""
    sources = {
        file.relative_to(root).parts: file.read_bytes()
        for root in (Path(npcfcov.__file__).parent, Path(__file__).parents[1] / "scripts")
        for file in sorted(root.rglob("*.py"))
        if "pipeline" not in file.relative_to(root).parts
    }
    return {
        stage: digest(library_versions(), *(v for k, v in sources.items() if k[0] not in unused))
        for stage, unused in _NOT_USED_BY.items()
    }


def batch_is_whole(listing: Path) -> bool:
    """Whether a batch's list exists, and the files that it names are as they were."""
    try:
        states = json.loads(listing.read_text(encoding="utf-8"))["states"]
    except (OSError, ValueError, KeyError):
        return False
    return file_states(states) == states


class Stamps:
    """The stamps of one folder of results, by the name of what each stands for."""

    def __init__(self, results: str) -> None:
        self.folder = Path(results, ".stamps")
        self._paths: dict[str, Path] = {}
        self._renewed: set[str] = set()

    def add(self, name: str, *behind: Any, renew: bool = False) -> None:
        """Plan a stamp for the plain values `behind` it. With `renew` it is new in any case."""
        self._paths[name] = self.folder / f"{name}.{digest(behind)}"
        self._renewed |= {name} if renew else set()

    def __getitem__(self, name: str) -> list[str]:
        """A rule's input. A dry run in a new folder has none, as it must write nothing."""
        return [str(self._paths[name])] if self.folder.is_dir() else []

    def write(self) -> None:
        """Make the stamps that are new. Snakemake compares small files by content, too."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, path in self._paths.items():
            if name in self._renewed or not path.exists():
                path.write_text(f"{time.time_ns()}\n")

    def forget_others(self) -> None:
        """Delete the stamps of earlier settings, so that going back to those is a change too."""
        for path in set(self.folder.iterdir()) - set(self._paths.values()):
            path.unlink()
