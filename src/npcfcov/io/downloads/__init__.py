"""Other people's public files, at pinned commits and checked against their SHA-256.

The files are not ours to ship: only their checksums are here, in ``<name>.sha256``.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from npcfcov.core.errors import InputError, require_choice
from npcfcov.runtime.atomic_files import PathLike

ADDRESS = "https://raw.githubusercontent.com"
_PARITY_ODD = "oliverphilcox/Parity-Odd-4PCF/04606edd621c7e34dd34895fef546c1980b4f275"
_SOURCES = {
    "boss": f"{_PARITY_ODD}/data",
    "nseries": f"{_PARITY_ODD}/data_nseries",
    "cmass_density": "rcoconnell/Rascal/eb473dd505655792eb06ed191e50448f51b8c51e",
    "cmass_counts": "maho3/ltu-cmass/374027b0ab21ab9e0f34fa9057121c582755bdd4/cmass/lightcone",
    "cmass_masks": "seshnadathur/Revolver/15b0587f2bafee1d5abfc766d67023d1f8172ca5/masks",
}
NAMES = tuple(_SOURCES)
# Within a local folder: the sets' own names, and their folders in a clone.
_SUBFOLDERS = (".", *NAMES, "data", "data_nseries", "masks", "cmass/lightcone")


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
        import pooch
        from requests import RequestException

        if not address.startswith(("https://", "http://")):
            raise InputError(f"the address to download from must start with https://: {address!r}")
        base = f"{address.rstrip('/')}/{self.source}/"
        pooch.get_logger().setLevel("WARNING")  # it would print a line for every file
        store = pooch.Pooch(Path(folder), base, self.checksums, retry_if_failed=retries)
        for name in self.checksums:
            try:
                store.fetch(name)
            except RequestException as error:
                status = getattr(error.response, "status_code", None)
                raise InputError(
                    f"{base}{name}: cannot download it ({status or type(error).__name__}). Try "
                    "again, or name a local folder that holds the files"
                ) from None
            except ValueError:
                raise InputError(
                    f"{base}{name}: it arrived cut short or altered, and was thrown away"
                ) from None
            except OSError as error:
                raise InputError(f"{folder}: cannot write {name}: {error.strerror}") from None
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
        with path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        if digest != self.checksums[path.name]:
            raise InputError(
                f"{path}: it is cut short or altered: its checksum is not that of the file in "
                f"{self.source}. Delete it, and get it again"
            )


def find_local(name: str, folders: Sequence[PathLike]) -> Path | None:
    """The first file called `name` in `folders`, or in their subfolders of the usual names."""
    places = (Path(folder, inner, name) for folder in folders for inner in _SUBFOLDERS)
    return next((path for path in places if path.is_file()), None)
