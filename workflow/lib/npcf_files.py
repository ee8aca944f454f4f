"""Find users' files, and deal a sample's mocks into batches."""

import glob
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from npcf_config import ConfigError, Settings


def usable(path: str, place: Sequence[str]) -> str:
    """A user's path as the input of a rule."""
    if "{" in path or "}" in path:
        raise ConfigError(place, f"Snakemake reads the braces in {path!r} as a wildcard: rename it")
    if not Path(path).expanduser().exists():
        raise ConfigError(place, f"{path!r} does not exist")
    return str(Path(path).expanduser())


def named_files(name: str, sample: Settings) -> dict[str, list[str]]:
    """The sample's tables of the spectrum and of n(z), as lists of none or one."""
    sections = {
        "spectrum": sample.get("spectrum", {}),
        "model.density_table": sample["model"].get("density_table", {}),
    }
    return {
        key: [usable(section["file"], ("samples", name, key, "file"))] if "file" in section else []
        for key, section in sections.items()
    }


def matching(pattern: str, place: Sequence[str]) -> list[str]:
    """What a folder holds or a glob matches, with numbers in their natural order."""
    path = Path(pattern).expanduser()
    if path.is_dir() and not (path / "Header").is_dir():
        found = [str(one) for one in path.iterdir() if not one.name.startswith(".")]
    else:
        found = [str(path)] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not found:
        raise ConfigError(place, f"nothing matches {pattern!r}")
    found = [usable(one, place) for one in found]
    return sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def _name_of(path: str) -> str:
    """A name that stays the same when other catalogues join the folder."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(path).name)[:60]
    return f"{stem}_{hashlib.sha256(path.encode()).hexdigest()[:8]}"


def batches(name: str, sample: Settings) -> dict[str, dict[str, int | str]]:
    """For each batch, its mocks by name: an index to generate, or a file to read."""
    mocks: list[tuple[str, int | str]] = []
    if "mocks" in sample:
        mocks = [(f"mock_{index:05d}", index) for index in range(sample["mocks"]["count"])]
    elif "catalogues" in sample:
        files = matching(sample["catalogues"]["files"], ("samples", name, "catalogues", "files"))
        mocks = [(_name_of(path), path) for path in files[: sample["catalogues"].get("count")]]
    size = sample["measure"]["batch"]
    return {
        f"{first}-{min(first + size, len(mocks)) - 1}": dict(mocks[first : first + size])
        for first in range(0, len(mocks), size)
    }


def measurement_files(name: str, sample: Settings) -> list[str]:
    """The files in a sample's folder of measurements, so that a new one starts a new run."""
    folder, place = sample["measurements"]["folder"], ("samples", name, "measurements", "folder")
    if not Path(folder).expanduser().is_dir():
        raise ConfigError(place, f"{folder!r} is not a folder")
    return matching(folder, place)


def recipe(name: str, sample: Settings) -> Settings:
    """The settings that a mock's measurement depends on, and no others."""

    def without(key: str, *dropped: str) -> Settings:
        return {k: v for k, v in sample[key].items() if k not in dropped}

    kept = {key: sample[key] for key in ("edges", "box", "survey") if key in sample}
    kept["measure"] = without("measure", "batch", "threads")
    if "mocks" in sample:
        kept |= {"seed": sample["seed"], "mocks": without("mocks", "count")}
        kept["spectrum"] = without("spectrum", "file")
    elif "catalogues" in sample:
        kept["reader"] = sample["catalogues"]["reader"]
        kept["displace"] = sample["catalogues"].get("displace", len(sample["spaces"]) > 1)
    if "randoms" in sample:
        kept["randoms"] = dict(sample["randoms"])
        if pattern := sample["randoms"].get("files"):
            kept["randoms"]["files"] = matching(pattern, ("samples", name, "randoms", "files"))
    return kept
