"""Halo finders' outputs: Quijote's friends-of-friends tables and Rockstar's lists."""

import re
from pathlib import Path

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.io.input_paths import GROUP_TAB_NAME, group_tab_pieces
from npcfcov.io.tables.named_columns import Columns, Snapshot

# The redshifts of snapshots 0, 1, ... by the name of a suite's folder, from Quijote's manual.
_USUAL_REDSHIFTS = (3.0, 2.0, 1.0, 0.5, 0.0)
_QUIJOTE_SUITES = {
    r"ODD_[pm]": (1.0, 0.0),
    r"BSQ": (6.0, 5.0, 4.0, 3.0, 2.0, 1.5, 1.0, 0.7, 0.5, 0.2, 0.0),
    r"latin_hypercube_(LC|EQ)|fNL_LH|Delta_\w+": (),  # numbered in ways that it does not list
    r"fiducial(_[A-Z]+)?|latin_hypercube(_HR|_nwLH)?|nwLH"
    r"|(Om|Ob2?|h|ns|s8|Mnu|w|DC|LC|EQ|OR_CMB|OR_LSS|fR)_(p+|m)": _USUAL_REDSHIFTS,
}
_NOT_LAMBDA_CDM = r"(w|DC)_[pm]|(latin_hypercube_)?nwLH"
_QUIJOTE_BOX_KPC = 1e6
_QUIJOTE_MASS_UNIT = 1e10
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
    return bool(GROUP_TAB_NAME.fullmatch(path.name) or group_tab_pieces(path))


def quijote_fof_columns(path: Path) -> Columns:
    """All pieces of a ``group_tab`` set, given by its folder or its piece 0.

    Positions stay in kpc/h and velocities stay multiplied by the scale factor, as the snapshot
    says; masses are converted to M☉/h.
    """
    sets = sorted({piece.with_suffix(".0") for piece in group_tab_pieces(path)})
    if len(sets) > 1:
        names = ", ".join(str(first.relative_to(path)) for first in sets)
        raise InputError(f"{path}: it holds several snapshots; name one of {names}")
    first = sets[0] if sets else path
    match = GROUP_TAB_NAME.fullmatch(first.name)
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
    snapshot = _quijote_snapshot(first, int(match[1]))
    return Columns(str(path), list(columns), list(columns.values()).__getitem__, snapshot=snapshot)


def _quijote_snapshot(path: Path, number: int) -> Snapshot:
    """A ``group_tab`` file states no redshift, so it follows from the suite in its path."""
    snapshot = Snapshot(box=_QUIJOTE_BOX_KPC, length_unit=1e-3, velocities_scaled=True)
    suites = (
        (folder, redshifts)
        for folder in (*path.absolute().parts[::-1], *path.resolve().parts[::-1])
        for pattern, redshifts in _QUIJOTE_SUITES.items()
        if re.fullmatch(pattern, folder)
    )
    suite, redshifts = next(suites, ("", _USUAL_REDSHIFTS))
    if number < len(redshifts):
        snapshot.redshift = redshifts[number]
        if not suite:
            snapshot.guess = (
                f"snapshot {number} was taken to be at z = {snapshot.redshift:g}, as in most of "
                "Quijote's suites; no folder in its path names one. Set snapshot_redshift"
            )
    if re.fullmatch(_NOT_LAMBDA_CDM, suite):
        snapshot.doubt = f"H(z) was taken from flat ΛCDM, which the suite {suite} is not"
    return snapshot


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


def is_rockstar(source: Columns) -> bool:
    """Whether the header of a table is one that Rockstar or Consistent Trees writes."""
    return "mvir" in source.keys or any("Rockstar Version" in line for line in source.preamble)


def rockstar_snapshot(source: Columns) -> Snapshot:
    """The scale factor, Ω_m, box side and particle mass in the comments of a Rockstar list."""
    comments = "\n".join(source.preamble)

    def stated(label: str) -> float | None:
        match = re.search(rf"(?im)^\s*(?:{label})\s*[=:]\s*(\d+\.?\d*(?:e[+-]?\d+)?)", comments)
        return (float(match[1]) or None) if match else None

    scale_factor = stated("a")
    # Consistent Trees gives it in a column, and merger trees hold every snapshot.
    if (
        "scale" in source.keys
        and (scales := source.attempt(source.keys.index("scale"))) is not None
    ):
        if np.ptp(scales) > 0:
            warn(f"{source.name}: its column 'scale' varies, so it mixes several snapshots")
        elif scale_factor is None and 0 < scales[0] <= 1.1:
            scale_factor = float(scales[0])
    return Snapshot(
        redshift=None if scale_factor is None else 1 / scale_factor - 1,
        omega_m=stated("Om|Omega_M"),
        box=stated("Box size|Full box size"),
        from_rockstar=bool({"descid", "num_p"} & set(source.keys)) or "debugging" in comments,
        particle_mass=stated("Particle mass"),
    )
