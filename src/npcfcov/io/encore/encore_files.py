"""Measurements in the files of *encore* (Philcox et al. 2021), for N = 2 to 6."""

import logging
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout, is_odd, label, leg_ells
from npcfcov.core.results import Measurement
from npcfcov.io.encore.encore_table import LABEL_WIDTHS, read_table, table_text
from npcfcov.io.input_paths import ENCORE_NAME, encore_prefix
from npcfcov.runtime.atomic_files import PathLike, write_text


def find_encore(folder: PathLike, order: int = 4) -> list[Path]:
    """The prefixes of a folder's measurements of one order, ``mock2`` before ``mock10``.

    A mock that has only its disconnected 4PCF is listed too, so that reading it fails loudly;
    one that has only other orders draws a warning.
    """
    _check_order(order)
    try:
        files = [file for file in Path(folder).iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot list it: {error.strerror}") from None
    wanted = (f"_{order}pcf.txt", f"_{order}pcf.txt.gz")
    prefixes = {encore_prefix(file) for file in files if file.name.endswith(wanted)}
    lacking = sorted({str(p) for p in map(encore_prefix, files) if p and p not in prefixes})
    if lacking and prefixes:
        warn(f"{folder}: {len(lacking)} mock(s) have no {order}PCF file, such as {lacking[0]}")

    def natural(prefix: Path) -> tuple[list[str | int], str]:
        parts = re.split(r"(\d+)", prefix.name)
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], prefix.name

    return sorted(filter(None, prefixes), key=natural)


def read_encore(
    prefix: PathLike,
    order: int | None = None,
    *,
    edges: ArrayLike | None = None,
    periodic: bool = False,
) -> Measurement:
    """Read ``<prefix>.zeta_<order>pcf.txt`` and, for N = 4, its disconnected part if present.

    Parameters
    ----------
    prefix : path
        The prefix, or the name of any one of the measurement's files.
    order : int, optional
        By default that of the file named, or else 4.
    edges : array, optional
        *encore* rounds the smallest and largest radius to three digits: the true edges are
        checked against the file and used instead.
    periodic : bool
        The run was a periodic box. *encore*'s files do not say, so by default they are taken for
        a survey's, whose edge correction is incomplete at the highest ℓ.

    Returns
    -------
    Measurement
        Not `trusted` at an incomplete ℓ. *encore* writes no odd-parity disconnected part, so
        those rows are zero.

    Raises
    ------
    InputError
        If a file is missing, damaged or in other bins.

    Examples
    --------
    >>> read_encore("box.zeta_3pcf.txt", periodic=True).layout.order
    3
    """
    order, path, other = _locate(Path(prefix), order)
    layout, zeta, lmax = read_table(path, order)
    disconnected = _read_disconnected(other, layout, path) if other else None
    if edges is not None:
        true = Layout.create(edges, order=2)
        if not _rounds_to(true.edges, layout.edges):
            wanted = replace(layout, edges=true.edges).describe()
            raise InputError(f"{path}: it holds {layout.describe()}, not {wanted}")
        layout = replace(layout, edges=true.edges)
    trusted, remark = None, ""
    if lmax is not None and not periodic:
        trusted = np.array([max(leg_ells(multiplet)) < lmax for multiplet in layout.multiplets])
        remark = f"; taken for a survey, so ℓ = {lmax} is incomplete"
    logging.getLogger("npcfcov").info(
        "%s: encore's %dPCF, %d multiplets in %d bin tuples%s%s",
        path, order, *layout.shape, f", with {other.name}" if other else "", remark,
    )  # fmt: skip
    return Measurement(layout, zeta, disconnected, trusted, name=str(path))


def write_encore(prefix: PathLike, measurement: Measurement) -> None:
    """Write a measurement and its lower orders, with every line where *encore* puts it.

    The format needs equal bins, every bin tuple, and every multiplet up to some ℓ of one parity
    or both. It has no place for the settings, the spectrum, or any disconnected part but the
    even 4PCF's. A header says so if the highest ℓ is known to be complete.

    Raises
    ------
    InputError
        If encore's files cannot hold the measurement's rows, or cannot be written.

    Examples
    --------
    >>> write_encore("copy", read_encore("survey"))
    """
    texts = {}
    for part in (*measurement.lower.values(), measurement):
        layout = _encore_layout(part)
        rows = part.layout.rows(layout)
        zeta = part.zeta.ravel()[rows].reshape(layout.shape)
        if part.disconnected is not None and layout.order == 4:
            values = part.disconnected.ravel()[rows].reshape(layout.shape)
            texts["discon_4"] = table_text(layout, values, disconnected=True)
        complete = "box" in part.settings if part.trusted is None else bool(part.trusted.all())
        texts[str(layout.order)] = table_text(layout, zeta, complete=complete)
    for kind, text in texts.items():
        write_text(_file(prefix, kind), text)
    if "4" in texts and "discon_4" not in texts:
        # One left by an earlier measurement would be subtracted from this one.
        _file(prefix, "discon_4").unlink(missing_ok=True)


def _check_order(order: int) -> None:
    if order not in LABEL_WIDTHS:
        raise InputError(f"encore's files are read and written for N = 2 to 6, not {order}")


def _file(prefix: PathLike, kind: str) -> Path:
    return Path(f"{prefix}.zeta_{kind}pcf.txt")


def _existing(path: Path) -> Path:
    zipped = Path(f"{path}.gz")
    return zipped if not path.exists() and zipped.exists() else path


def _locate(given: Path, order: int | None) -> tuple[int, Path, Path | None]:
    """The order, its file and that of its disconnected part, from a prefix or a file's name."""
    named = ENCORE_NAME.fullmatch(given.name)
    if order is None:
        order = int(named[2][-1]) if named else 4
    _check_order(order)

    def find(kind: str) -> Path:
        if named and named[2] == kind:
            return _existing(given)
        return _existing(_file(encore_prefix(given) or given, kind))

    path, other = find(str(order)), find("discon_4")
    if not named and not path.exists() and given.is_file():
        raise InputError(
            f"{given}: encore's results are named <prefix>.zeta_{order}pcf.txt; "
            "its other files hold raw counts"
        )
    asked = named is not None and named[2] == "discon_4"
    return order, path, other if order == 4 and (asked or other.exists()) else None


def _rounds_to(true: tuple[float, ...], stated: tuple[float, ...]) -> bool:
    ends = [(true[i], stated[i]) for i in (0, -1)]
    same = all(math.isclose(a, b) or float(f"{a:.2e}") == b for a, b in ends)
    return same and len(true) == len(stated) and _is_uniform(true)


def _is_uniform(edges: tuple[float, ...]) -> bool:
    return np.allclose(edges, np.linspace(edges[0], edges[-1], len(edges)), rtol=1e-9, atol=0)


def _read_disconnected(path: Path, layout: Layout, full: Path) -> np.ndarray:
    even = [multiplet for multiplet in layout.multiplets if not is_odd(multiplet)]
    own, values, _ = read_table(path, 4, may_be_empty=not even)
    if not own.has_edges_of(layout):
        raise InputError(f"{path}: it holds {own.describe()}, but {full} {layout.describe()}")
    by_label = dict(zip(own.multiplets, values, strict=True))
    if missing := [multiplet for multiplet in even if multiplet not in by_label]:
        raise InputError(f"{path}: it lacks the multiplet {label(missing[0])} of {full}")
    zeros = np.zeros(len(layout.bins))
    return np.array([by_label.get(multiplet, zeros) for multiplet in layout.multiplets])


def _encore_layout(measurement: Measurement) -> Layout:
    """The measurement's rows in *encore*'s order, if the format can hold them."""
    own = measurement.layout
    _check_order(own.order)
    refusal = f"{measurement.name}: encore's format"
    if not _is_uniform(own.edges):
        raise InputError(f"{refusal} has only bins of equal width, not {own.describe()}")
    parities = {"odd" if is_odd(multiplet) else "even" for multiplet in own.multiplets}
    parity = parities.pop() if len(parities) == 1 else "all"
    layout = Layout.create(own.edges, order=own.order, lmax=own.lmax, parity=parity)
    if layout.shape != own.shape:
        raise InputError(
            f"{refusal} holds all {layout.shape[0]} multiplets up to ℓ = {own.lmax} in all "
            f"{layout.shape[1]} bin tuples, not {own.shape[0]} in {own.shape[1]}"
        )
    return layout
