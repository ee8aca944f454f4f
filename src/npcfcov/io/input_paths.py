"""Which files a path stands for. It needs the standard library alone, so a workflow can ask."""

import os
import re
from pathlib import Path

ENCORE_NAME = re.compile(r"(.+)\.zeta_([2-6]|discon_4)pcf\.txt(?:\.gz)?")
GROUP_TAB_NAME = re.compile(r"group_tab_(\d+)\.(\d+)")
OUR_SUFFIXES = (".h5", ".hdf5")
_QUIJOTE_LINEAR = re.compile(
    r"CAMB_matterpow_0\.dat|.*eV_Pm_rescaled_z0\.0+\.txt|Pk_mm_z=0\.0+\.txt"
)


def encore_prefix(file: str | os.PathLike[str]) -> Path | None:
    """``mock1`` for ``mock1.zeta_4pcf.txt`` and its siblings; None for any other name."""
    match = ENCORE_NAME.fullmatch(Path(file).name)
    return Path(file).with_name(match[1]) if match else None


def encore_siblings(prefix: Path, order: int | None = None) -> list[Path]:
    """The files that *encore* left under a prefix: those of one `order`, or all."""
    kinds = [k for k in ("2", "3", "4", "discon_4", "5", "6") if order in (None, int(k[-1]))]
    files = (Path(f"{prefix}.zeta_{kind}pcf.txt{end}") for kind in kinds for end in ("", ".gz"))
    return [file for file in files if file.is_file()]


def group_tab_pieces(folder: Path) -> list[Path]:
    """The pieces of Quijote's halo tables in a folder, or in its ``groups_*``."""
    found = [*folder.glob("group_tab_*"), *folder.glob("groups_*/group_tab_*")]
    return [piece for piece in found if GROUP_TAB_NAME.fullmatch(piece.name)]


def quijote_normfac(path: Path) -> Path | None:
    """Where the factor of one of Quijote's linear spectra would be; None for any other file."""
    if not _QUIJOTE_LINEAR.fullmatch(path.name):
        return None
    folder = path.absolute().parent
    return (folder.parent if folder.name == "CAMB_TABLES" else folder) / "Normfac.txt"


def files_read(path: str | os.PathLike[str], order: int | None = None) -> list[Path]:
    """Every existing file that a reader may open when it is given `path`, sorted.

    Beside the file itself, those are *encore*'s files of the same prefix (of one `order`, or of
    all), the other pieces of a ``group_tab`` set, and Quijote's ``Normfac.txt``. In a folder they
    are the measurements, the ``group_tab`` pieces, or the blocks of a bigfile. Files that an HDF5
    file links to are not listed.
    """
    path = Path(path)
    found = [path, *filter(None, [quijote_normfac(path)])]
    if (prefix := encore_prefix(path)) or not path.is_file():
        found += encore_siblings(prefix or path, order)
    if GROUP_TAB_NAME.fullmatch(path.name):
        found += [piece for piece in group_tab_pieces(path.parent) if piece.stem == path.stem]
    if path.is_dir():
        shown = [file for file in path.iterdir() if not file.name.startswith(".")]
        found += [file for file in shown if file.suffix.lower() in OUR_SUFFIXES]
        for prefix in set(filter(None, map(encore_prefix, shown))):
            found += encore_siblings(prefix, order)
        found += group_tab_pieces(path)
        found += [file for header in path.rglob("header") for file in header.parent.iterdir()]
    return sorted({file for file in found if file.is_file()})
