"""Find the files that a sample's settings name."""

import glob
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from npcfcov.core.errors import SettingError, warn
from npcfcov.sample.sections import Paths, Settings

if TYPE_CHECKING:
    from npcfcov.sample.description import Sample


def existing(path: str, key: str) -> str:
    """A user's path, which must exist. `key` is the setting that names it."""
    if not (found := Path(path).expanduser()).exists():
        raise SettingError(key, f"{path!r} does not exist")
    return str(found)


def matching(pattern: Paths, key: str) -> list[str]:
    """What a folder holds or a glob matches, with numbers in their natural order."""
    if not isinstance(pattern, str):
        return [existing(one, key) for one in pattern]
    path = Path(pattern).expanduser()
    if path.is_dir() and not (path / "Header").is_dir():  # a bigfile is one catalogue
        found = [str(one) for one in path.iterdir() if not one.name.startswith(".")]
    else:
        found = [str(path)] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not found:
        raise SettingError(key, f"nothing matches {pattern!r}")
    found = [existing(one, key) for one in found]
    return sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def with_files_found(sample: "Sample") -> "Sample":
    """The sample with a list of files in place of each pattern."""
    parts: dict[str, Any] = {}
    if (spectrum := sample.spectrum) and spectrum.file is not None:
        others = spectrum.multipole_files
        parts["spectrum"] = replace(
            spectrum,
            file=existing(spectrum.file, "spectrum.file"),
            multipole_files=others and matching(others, "spectrum.multipole_files"),
        )
    if (survey := sample.survey) and "file" in survey:
        parts["survey"] = survey | {"file": existing(survey["file"], "survey.file")}
    if catalogues := sample.catalogues:
        files = matching(catalogues.files, "catalogues.files")
        if len(files) < (catalogues.count or 0):
            warn(f"{catalogues.files} holds {len(files)} catalogues, not {catalogues.count}")
        parts["catalogues"] = replace(catalogues, files=files[: catalogues.count], count=None)
    if (randoms := sample.randoms) and randoms.files is not None:
        parts["randoms"] = replace(randoms, files=matching(randoms.files, "randoms.files"))
    if (measurements := sample.measurements) and isinstance(folder := measurements.folder, str):
        if not Path(folder).expanduser().is_dir():
            raise SettingError("measurements.folder", f"{folder!r} is not a folder")
        parts["measurements"] = replace(measurements, folder=str(Path(folder).expanduser()))
    parts["model"] = replace(sample.model, **_model_files(sample.model.given(), "model"))
    if sample.no_fit is not None:
        parts["no_fit"] = sample.no_fit | _model_files(sample.no_fit, "no_fit")
    return replace(sample, **parts)


def _model_files(settings: Settings, section: str) -> Settings:
    found: Settings = {}
    if table := settings.get("density_table"):
        file = existing(table["file"], f"{section}.density_table.file")
        found["density_table"] = table | {"file": file}
    if isinstance(window := settings.get("window"), str):
        found["window"] = existing(window, f"{section}.window")
    if isinstance(pattern := settings.get("match_2pcf"), str):
        key, is_folder = f"{section}.match_2pcf", Path(pattern).expanduser().is_dir()
        found["match_2pcf"] = [existing(pattern, key)] if is_folder else matching(pattern, key)
    return found
