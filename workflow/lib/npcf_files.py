"""The names of a sample's mocks and batches, and the user's files that its rules read."""

import hashlib
import re
from pathlib import Path

from npcfcov.core.errors import SettingError
from npcfcov.sample import Sample
from npcfcov.sample.paths import matching


def _name_of(path: str) -> str:
    """A name that stays the same when other catalogues join the folder."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(path).name)[:60]
    return f"{stem}_{hashlib.sha256(path.encode()).hexdigest()[:8]}"


def batches(sample: Sample) -> dict[str, dict[str, int | str]]:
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


def user_files(sample: Sample) -> dict[str, list[str]]:
    """The files that each key of a located sample names."""
    settings, table = sample.settings, sample.model.density_table or {}
    spectrum = settings.get("spectrum", {})
    matched = [one.model.match_2pcf for one in sample.variants]
    folder = sample.measurements and sample.measurements.folder
    found = {
        "spectrum": [spectrum["file"], *spectrum.get("multipole_files", [])]
        if "file" in spectrum
        else [],
        "survey": [sample.survey["file"]] if "file" in (sample.survey or {}) else [],
        "catalogues": settings.get("catalogues", {}).get("files", []),
        "randoms": settings.get("randoms", {}).get("files", []),
        "measurements": matching(folder, "measurements.folder") if folder else [],
        "model.density_table": [table["file"]] if table else [],
        "model.window": [sample.model.window] if isinstance(sample.model.window, str) else [],
        "model.match_2pcf": [path for one in matched if isinstance(one, list) for path in one],
    }
    for key, paths in found.items():
        for path in paths:
            if "{" in path or "}" in path:
                raise SettingError(key, f"Snakemake reads the braces in {path!r} as a wildcard")
    return found
