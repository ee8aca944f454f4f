"""The config's ``downloads``: bring public files into ``data/`` before a run is planned."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

from npcfcov.config.named_files import existing
from npcfcov.config.sample_sections import (
    Downloads,
    SpectrumSource,
)
from npcfcov.config.sample_settings import SampleSettings
from npcfcov.config.settings_base import Plain
from npcfcov.core.errors import SettingError, warn
from npcfcov.io.downloads import ADDRESS, PublicFiles, find_local
from npcfcov.runtime.atomic_files import atomic_path

DATA = Path("data")


def bring_files(settings: Downloads, *, dry_run: bool = False) -> None:
    """Make sure that ``data/<set>/`` holds each set of files, exactly as published.

    What is there is checked on every run, and never overwritten. What is missing is copied from
    the user's `folder`, or from elsewhere in ``data/``, or else downloaded.
    """
    if settings.folder and settings.address:
        raise SettingError("downloads.address", "nothing is downloaded if there is a `folder`")
    for name in settings.sets:
        files, target = PublicFiles.named(name), DATA / name
        missing = {k: v for k, v in files.checksums.items() if not (target / k).is_file()}
        for present in sorted(files.checksums.keys() - missing.keys()):
            files.require_intact(target / present)
        if not missing:
            continue
        if dry_run:
            cause = f"{len(missing)} file(s) of {target} are missing, and a dry run brings none"
            raise SettingError("downloads", cause)
        wanted, folders = PublicFiles(files.source, missing), _folders(settings)
        if settings.folder or all(find_local(file, folders) for file in missing):
            for path in wanted.local(folders):
                with atomic_path(target / path.name) as partial:
                    shutil.copyfile(path, partial)
        else:
            print(f"Downloading {len(missing)} file(s) into {target}", file=sys.stderr)
            wanted.download(target, address=settings.address or ADDRESS)


def with_own_spectra(
    settings: Downloads, samples: dict[str, SampleSettings]
) -> dict[str, SampleSettings]:
    """The samples, each with the table that `own_spectra` names for it if the user has that."""
    samples = dict(samples)
    for file, names in (settings.own_spectra or {}).items():
        if unknown := [name for name in names if not (name in samples and samples[name].spectrum)]:
            raise SettingError("downloads.own_spectra", f"no sample {unknown[0]!r} has a spectrum")
        if path := find_local(file, _folders(settings)):
            warn(f"{path} was found, and is the spectrum of {', '.join(names)}")
            for name in names:
                samples[name] = replace(samples[name], spectrum=SpectrumSource(file=str(path)))
    return samples


def scatter_tables(settings: Downloads, samples: dict[str, SampleSettings]) -> dict[str, Plain]:
    """By the name of its figure, each table of `own_scatter`: its file, title and models.

    The models map each legend entry to the folder, within the results, that holds its model.h5.
    """
    found = {}
    for file, entry in (settings.own_scatter or {}).items():
        if not (path := find_local(file, _folders(settings))):
            cause = f"{file} is not in {DATA}, and is not downloaded: give its `downloads.folder`"
            raise SettingError("downloads.own_scatter", cause)
        models = {}
        for legend, name in entry["models"].items():
            if name not in samples:
                raise SettingError("downloads.own_scatter", f"there is no sample {name!r}")
            models[legend] = f"{name}/{samples[name].spaces[-1]}/main"
        found[f"scatter_{path.stem}"] = entry | {"file": str(path), "models": models}
    return found


def _folders(settings: Downloads) -> list[str | Path]:
    own = [existing(settings.folder, "downloads.folder")] if settings.folder else []
    return [*own, DATA]
