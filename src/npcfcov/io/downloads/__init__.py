"""Other people's public files, at pinned commits and checked against their SHA-256.

The files are not ours to ship: only their checksums are here, in ``<name>.sha256``.
"""

import hashlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from npcfcov.core.errors import InputError, require_choice
from npcfcov.runtime.atomic_files import PathLike, atomic_path

ADDRESS = "https://raw.githubusercontent.com"
_PARITY_ODD = "oliverphilcox/Parity-Odd-4PCF/04606edd621c7e34dd34895fef546c1980b4f275"
_SOURCES = {
    "boss": f"{_PARITY_ODD}/data",
    "nseries": f"{_PARITY_ODD}/data_nseries",
    "cmass_density": "rcoconnell/Rascal/eb473dd505655792eb06ed191e50448f51b8c51e",
    "cmass_counts": "maho3/ltu-cmass/374027b0ab21ab9e0f34fa9057121c582755bdd4/cmass/lightcone",
    "cmass_masks": "seshnadathur/Revolver/15b0587f2bafee1d5abfc766d67023d1f8172ca5/masks",
    "lrg": "rohinkumar/correlcalc-nb/4b5e78ecc4c33e7e9057d2b6561077f8459bcb15/output",
}
NAMES = tuple(_SOURCES)
# Within a local folder: the sets' own names, and their folders in a clone.
_SUBFOLDERS = (".", *NAMES, "data", "data_nseries", "masks", "cmass/lightcone", "output")


class PublicFiles(NamedTuple):
    """A set of files in one folder of one commit.

    Attributes
    ----------
    source : str
        ``owner/repository/commit/folder``.
    checksums : dict
        The SHA-256 of each file, by name.

    Examples
    --------
    >>> paths = PublicFiles.named("boss").download("data/boss")  # doctest: +SKIP
    """

    source: str
    checksums: dict[str, str]

    @classmethod
    def named(cls, name: str) -> "PublicFiles":
        """One of the `NAMES`. docs/boss.md says what each holds, and whose work it is."""
        require_choice("set of public files", name, NAMES)
        lines = Path(__file__).with_name(f"{name}.sha256").read_text().splitlines()
        return cls(_SOURCES[name], {file: digest for digest, file in map(str.split, lines)})

    def download(self, folder: PathLike, *, address: str = ADDRESS, retries: int = 2) -> list[Path]:
        """The files in `folder`, after fetching those that are missing or altered.

        A file gets its name only once it is whole and has its checksum, so a call that is
        interrupted can be repeated. `address` may be a mirror with the same paths.

        Raises
        ------
        InputError
            If a file cannot be fetched, or arrives with other contents.
        """
        if not address.startswith(("https://", "http://")):
            raise InputError(f"the address to download from must start with https://: {address!r}")
        for name, checksum in self.checksums.items():
            if not (path := Path(folder, name)).is_file() or _checksum(path) != checksum:
                _fetch(f"{address.rstrip('/')}/{self.source}/{name}", path, checksum, retries)
        return [Path(folder) / name for name in self.checksums]

    def local(self, folders: Sequence[PathLike]) -> list[Path]:
        """The files as found in `folders`, checked. Nothing is fetched or changed.

        Raises
        ------
        InputError
            If a file is missing, or is not the published one.
        """
        paths = []
        for name in self.checksums:
            if not (path := find_local(name, folders)):
                places = ", ".join(map(str, folders))
                raise InputError(f"{places}: {name} is not there; it is from {self.source}")
            self.require_intact(path)
            paths.append(path)
        return paths

    def require_intact(self, path: Path) -> None:
        """Refuse a copy of one of the files that differs from the published one."""
        if _checksum(path) != self.checksums[path.name]:
            raise InputError(
                f"{path}: it is cut short or altered: its checksum is not that of the file in "
                f"{self.source}. Delete it, and get it again"
            )


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _fetch(url: str, path: Path, checksum: str, retries: int) -> None:
    """It needs no more than Snakemake brings, as a run downloads before it has an environment."""
    import requests

    for attempt in range(retries + 1):
        time.sleep(attempt)
        try:
            with requests.get(url, timeout=30, stream=True) as reply:
                reply.raise_for_status()
                content = reply.content
        except requests.RequestException as error:
            status = getattr(error.response, "status_code", None) or type(error).__name__
            cause = f"cannot download it ({status}). Try again, or name a folder that holds it"
            continue
        if hashlib.sha256(content).hexdigest() == checksum:
            with atomic_path(path) as partial:
                partial.write_bytes(content)
            return
        cause = "it arrived cut short or altered, and was thrown away"
    raise InputError(f"{url}: {cause}")


def find_local(name: str, folders: Sequence[PathLike]) -> Path | None:
    """The first file called `name` in `folders`, or in their subfolders of the usual names."""
    places = (Path(folder, inner, name) for folder in folders for inner in _SUBFOLDERS)
    return next((path for path in places if path.is_file()), None)
