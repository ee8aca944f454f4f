"""The names of a sample's mocks and batches, and the user's files that its rules read."""

import hashlib
import re
from pathlib import Path

from npcfcov.config.named_files import files_named
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.core.errors import SettingError


def _name_of(path: str) -> str:
    """A name that stays the same when other catalogues join the folder."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(path).name)[:60]
    return f"{stem}_{hashlib.sha256(path.encode()).hexdigest()[:8]}"


def batches(sample: SampleSettings) -> dict[str, dict[str, int | str]]:
    """For each batch, its mocks by name: an index to generate, or a file to read."""
    mocks: list[tuple[str, int | str]] = []
    if sample.mocks:
        mocks = [(f"mock_{index:05d}", index) for index in range(sample.mocks.count)]
    elif sample.catalogues:
        mocks = [(_name_of(path), path) for path in sample.catalogues.files]
    size = sample.measure.batch
    return {
        f"{first}-{min(first + size, len(mocks)) - 1}": dict(mocks[first : first + size])
        for first in range(0, len(mocks), size)
    }


def user_files(sample: SampleSettings) -> dict[str, list[str]]:
    """The files that each key of a located sample names."""
    named = files_named(sample)
    sections = "spectrum", "survey", "catalogues", "randoms", "model.density_table", "model.window"
    found = {s: [p for key in named if key.startswith(s) for p in named[key]] for s in sections}
    found["model.match_2pcf"] = [p for key in named if "match_2pcf" in key for p in named[key]]
    found["measurements"] = named.get("measurements.folder", [])
    found["catalogues"] = sample.catalogues.files if sample.catalogues else []
    for key, paths in found.items():
        for path in paths:
            if "{" in path or "}" in path:
                raise SettingError(key, f"Snakemake reads the braces in {path!r} as a wildcard")
    return found
