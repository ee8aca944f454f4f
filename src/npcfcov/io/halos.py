"""Halo finders' outputs: Quijote's friends-of-friends tables and Rockstar's lists."""

import re
from pathlib import Path

import numpy as np

from npcfcov.errors import InputError
from npcfcov.io.columns import Columns, Snapshot

_QUIJOTE_REDSHIFTS = {0: 3.0, 1: 2.0, 2: 1.0, 3: 0.5, 4: 0.0}
_QUIJOTE_BOX_KPC = 1e6
_QUIJOTE_MASS_UNIT = 1e10
_PIECE_NAME = re.compile(r"group_tab_(\d+)\.(\d+)")
_PIECE_HEADER = np.dtype(
    [("halos", "<i4"), ("all_halos", "<i4"), ("ids", "<i4"), ("all_ids", "<u8"), ("pieces", "<u4")]
)
# The leading blocks of a piece, each with one entry per halo. Lengths and masses by particle
# type follow, then up to two optional blocks.
_PIECE_BLOCKS = {
    "particles": "<i4",
    "first_id": "<i4",
    "mass": "<f4",
    "position": "(3,)<f4",
    "velocity": "(3,)<f4",
}
_BYTES_PER_HALO = (84, 88, 92)


def is_quijote_fof(path: Path) -> bool:
    """Whether the path is a ``group_tab`` piece or a folder that holds some."""
    return bool(_PIECE_NAME.fullmatch(path.name) or _pieces_in(path))


def _pieces_in(folder: Path) -> list[Path]:
    found = [*folder.glob("group_tab_*"), *folder.glob("groups_*/group_tab_*")]
    return [piece for piece in found if _PIECE_NAME.fullmatch(piece.name)]


def quijote_fof_columns(path: Path) -> Columns:
    """All pieces of a ``group_tab`` set, given by its folder or its piece 0.

    Positions stay in kpc/h and velocities stay multiplied by the scale factor, as the snapshot
    says; masses are converted to M☉/h.
    """
    sets = sorted({piece.with_suffix(".0") for piece in _pieces_in(path)})
    if len(sets) > 1:
        names = ", ".join(str(first.relative_to(path)) for first in sets)
        raise InputError(f"{path}: it holds several snapshots; name one of {names}")
    first = sets[0] if sets else path
    match = _PIECE_NAME.fullmatch(first.name)
    if not match or match[2] != "0":
        raise InputError(f"{path}: name a folder of group_tab files, or the one that ends in .0")

    header, blocks = _read_piece(first)
    others = (first.with_suffix(f".{i}") for i in range(1, int(header["pieces"])))
    pieces = [blocks, *(_read_piece(piece)[1] for piece in others)]
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in blocks}
    if len(columns["mass"]) != header["all_halos"]:
        raise InputError(
            f"{first}: the set should hold {header['all_halos']} halos, "
            f"but its pieces hold {len(columns['mass'])}"
        )
    columns["mass"] = columns["mass"].astype(float) * _QUIJOTE_MASS_UNIT
    snapshot = Snapshot(
        redshift=_QUIJOTE_REDSHIFTS.get(int(match[1])),
        box=_QUIJOTE_BOX_KPC,
        length_unit=1e-3,
        velocities_scaled=True,
    )
    return Columns(str(path), list(columns), list(columns.values()).__getitem__, snapshot=snapshot)


def _read_piece(path: Path) -> tuple[np.void, dict[str, np.ndarray]]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read this piece of the set: {error.strerror}") from None
    offset = _PIECE_HEADER.itemsize
    header = np.frombuffer(data[:offset].ljust(offset, b"\0"), _PIECE_HEADER)[0]
    count = int(header["halos"])
    if count < 0 or len(data) not in [offset + count * size for size in _BYTES_PER_HALO]:
        raise InputError(
            f"{path}: it is truncated or not a group_tab file: {len(data)} bytes for {count} halos"
        )
    blocks = {}
    for name, dtype in _PIECE_BLOCKS.items():
        blocks[name] = np.frombuffer(data, dtype, count, offset)
        offset += blocks[name].nbytes
    return header, blocks


def rockstar_snapshot(preamble: list[str]) -> Snapshot:
    """The scale factor, Ω_m and box side in the comments of a Rockstar list."""

    def stated(label: str) -> float | None:
        match = re.search(rf"(?im)^\s*(?:{label})\s*[=:]\s*(\d+\.?\d*)", "\n".join(preamble))
        return (float(match[1]) or None) if match else None

    scale_factor = stated("a")
    return Snapshot(
        redshift=None if scale_factor is None else 1 / scale_factor - 1,
        omega_m=stated("Om|Omega_M"),
        box=stated("Box size|Full box size"),
    )
