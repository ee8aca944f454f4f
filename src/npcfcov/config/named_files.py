"""Find the files that a sample's settings name."""

import glob
import re
from dataclasses import replace
from pathlib import Path

from npcfcov.config.data_settings import AnySample, as_source, has_only_data
from npcfcov.config.settings_base import Paths, Section
from npcfcov.core.errors import SettingError, warn
from npcfcov.io.input_paths import files_read


def existing(path: str, key: str) -> str:
    """A user's path, or prefix of *encore*'s files, which must exist. `key` is its setting."""
    found = str(Path(path).expanduser())
    if not (Path(found).exists() or files_read(found)):
        raise SettingError(key, f"{path!r} does not exist")
    return found


def matching(pattern: Paths, key: str) -> list[str]:
    """What a folder holds or a glob matches, with numbers in their natural order."""
    if not isinstance(pattern, str):
        return [existing(one, key) for one in pattern]
    path = Path(pattern).expanduser()
    if path.is_dir() and not (path / "Header").is_dir():  # a bigfile is one catalogue
        found = [str(one) for one in path.iterdir() if not one.name.startswith(".")]
    elif path.exists() or files_read(path):
        found = [str(path)]
    else:
        found = glob.glob(str(path), recursive=True)  # noqa: PTH207
    if not found:
        raise SettingError(key, f"nothing matches {pattern!r}")
    found = [existing(one, key) for one in found]
    return sorted(found, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))


def _found(key: str, how: str, value: Paths) -> Paths:
    if isinstance(value, list) or how == "pattern":
        return matching(value, key)
    if how == "path":
        return existing(value, key)
    return [existing(value, key)] if Path(value).expanduser().is_dir() else matching(value, key)


def located(sample: AnySample) -> AnySample:
    """The sample with a list of files in place of each pattern. They must all exist."""
    folder = sample.measurements and sample.measurements.folder
    if isinstance(folder, str) and not Path(folder).expanduser().is_dir():
        raise SettingError("measurements.folder", f"{folder!r} is not a folder")
    if has_only_data(sample):  # so that a missing file is blamed on the key that the user wrote
        assert sample.data
        sample = as_source(replace(sample, data=sample.data.with_files(_found, "data.")))
    found = sample.with_files(_found)
    if (catalogues := found.catalogues) and catalogues.count:
        if len(catalogues.files) < catalogues.count:
            assert sample.catalogues
            pattern, count = sample.catalogues.files, len(catalogues.files)
            warn(f"{pattern} holds {count} catalogues, not {catalogues.count}")
        first = replace(catalogues, files=catalogues.files[: catalogues.count], count=None)
        found = replace(found, catalogues=first)
    return found


def files_named(settings: Section) -> dict[str, list[str]]:
    """By key, every file that the located `settings` can make us read."""
    return {
        key: [
            str(file)
            for path in ([value] if isinstance(value, str) else value)
            for file in files_read(path)
        ]
        for key, _, value in settings.file_settings()
    }
