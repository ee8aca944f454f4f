"""The spectra of particular programs: nbodykit, lsstypes, Triumvirate and Quijote."""

import json
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError, warn
from npcfcov.core.spectrum import MULTIPOLES
from npcfcov.io.input_paths import quijote_normfac
from npcfcov.io.tables.array_columns import blamed_on, within
from npcfcov.io.tables.file_opening import open_text, read_text
from npcfcov.io.tables.hdf5_columns import dataset_values, hdf5_datasets
from npcfcov.io.tables.named_columns import Columns
from npcfcov.io.tables.text_tables import load_table, read_table
from npcfcov.runtime.atomic_files import PathLike

_OTHER_BINS = np.empty(0)


def quijote_normalisation(path: Path, *, asked: bool) -> float:
    """The factor in ``Normfac.txt`` that Quijote's linear spectra are published without."""
    if (file := quijote_normfac(path)) is None:
        return 1.0
    if not file.exists():
        if asked:
            warn(f"{path}: {file} is missing, so the spectrum was taken to be normalised")
        return 1.0
    factor = read_table(file)
    if factor.size != 1 or factor.item() <= 0:
        raise InputError(f"{file}: it must hold one positive number")
    if not asked:
        warn(f"{path}: taken as Quijote's and multiplied by the {factor.item():g} in {file}")
    return float(factor.item())


def is_json(path: PathLike) -> bool:
    """Whether a text file begins as a JSON object does."""
    with open_text(path) as stream:
        return bool(re.search(r'(?m)^\s*\{\s*("|\Z)', stream.read(4096)))


def nbodykit_columns(path: PathLike) -> tuple[Columns, float | None]:
    """The multipoles in nbodykit's JSON, and the shot noise that it says is in them."""

    def real_part(item: dict[str, Any]) -> Any:
        return item["__complex__"][0] if "__complex__" in item else item

    if not is_json(path):
        raise InputError(f"{path}: the option 'format' is 'nbodykit', but it is not JSON")
    try:
        content = json.loads(read_text(path), object_hook=real_part)
        result = content.get("poles") or content.get("power") or content
        labels = [field[0] for field in result["data"]["__dtype__"]]
        values = np.array(result["data"]["__data__"], dtype=float)
        if values.ndim == 3:
            values = _mean_over_wedges(values, labels.index("modes"))
        values = values.reshape(len(values), len(labels))
        stated = {**content.get("attrs", {}), **result.get("attrs", {})}.get("shotnoise")
        shot_noise = None if stated is None else float(stated)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: the JSON is truncated or "
            f"damaged ({error.msg})"
        ) from None
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(f"{path}: it is not a power spectrum as nbodykit saves one") from None
    columns = Columns(str(path), labels, lambda i: values[:, i], _bin)
    return columns, shot_noise


def _mean_over_wedges(values: np.ndarray, modes: int) -> np.ndarray:
    """(k, μ, field) values averaged over the modes of each k bin, which gives the monopole."""
    counts = values[:, :, modes, None]
    total = counts.sum(axis=1)
    mean = np.where(counts > 0, values * counts, 0).sum(axis=1) / np.maximum(total, 1)
    mean[:, modes] = total[:, 0]
    return mean


def lsstypes_columns(path: Path, table: str | int | None) -> Columns | None:
    """The multipoles in an HDF5 file with a group for each ℓ; None if it is laid out otherwise."""
    with hdf5_datasets(path) as datasets:
        members = within(path, datasets, table)
        # A multipole saved alone has no group of its own.
        if "meta/ell" in members:
            with blamed_on(path, "HDF5"):
                ell = members["meta/ell"][()]
            members = {f"{ell}/{name}": member for name, member in members.items()}
        groups = [name.removesuffix("0/k") for name in members if re.search(r"(^|/)0/k$", name)]
        if not groups and any(name.split("/")[-1] == "values_names" for name in members):
            raise InputError(
                f"{path}: this lsstypes file holds no monopole of a power spectrum, but "
                f"{', '.join(sorted({name.split('/')[0] for name in members}))}"
            )
        if not groups:
            return None
        if len(groups) > 1 or (groups[0] and "value" in members):
            names = ", ".join(group.rstrip("/") for group in groups)
            raise InputError(f"{path}: choose a spectrum among {names} with the option 'table'")
        found = {
            name.removeprefix(groups[0]): dataset_values(path, member)
            for name, member in members.items()
            if re.fullmatch(rf"{re.escape(groups[0])}[024]/(k|value|nmodes)", name)
        }
    k = found["0/k"]
    if k.ndim != 1 or "0/value" not in found:
        raise InputError(f"{path}: it is not a power spectrum as lsstypes saves one in HDF5")
    columns = {"k": k} | ({"nmodes": found["0/nmodes"]} if "0/nmodes" in found else {})
    for ell in MULTIPOLES:
        if f"{ell}/value" in found:
            columns[f"P{ell}"] = found[f"{ell}/value"].real
            if not _same_bins(k, found.get(f"{ell}/k", k)):
                columns[f"P{ell}"] = _OTHER_BINS
    return Columns(str(path), list(columns), partial(_lsstypes_column, path, columns), _bin)


def _lsstypes_column(path: Path, columns: dict[str, np.ndarray], index: int) -> np.ndarray:
    label, values = list(columns.items())[index]
    if values is _OTHER_BINS:
        raise InputError(
            f"{path}: {label} has other k than P0; list the rest in the option 'columns', as in "
            "[k, P0]"
        )
    return values


def _bin(row: int) -> str:
    return f"bin {row}"


def _same_bins(k: np.ndarray, other: np.ndarray) -> bool:
    return k.shape == other.shape and np.allclose(k, other, rtol=1e-5, equal_nan=True)


def triumvirate_degree(source: Columns) -> int | None:
    """The ℓ of a table that Triumvirate wrote, which holds one multipole; None for any other."""
    matches = (re.fullmatch(r"re\{pk(\d+)_raw\}", key) for key in source.keys)
    return next((int(match[1]) for match in matches if match), None)


def triumvirate_multipoles(monopole: Columns, files: Sequence[PathLike]) -> list[np.ndarray]:
    """P2 and perhaps P4, less their shot noise, from the files that go with a monopole's."""
    multipoles = []
    for ell, file in zip(MULTIPOLES[1:], files, strict=False):
        source = Columns.of_table(load_table(file), {"k_eff"})
        if triumvirate_degree(source) != ell:
            raise InputError(f"{file}: multipole_files must list Triumvirate's ℓ = {ell} here")
        if not _same_bins(monopole.read("k_eff"), source.read("k_eff")):
            raise InputError(f"{file}: its k are not those of {monopole.name}")
        raw, shot = (f"Re{{pk{ell}_{part}}}" for part in ("raw", "shot"))
        multipoles.append(source.read(raw) - source.read(shot))
        source.report({f"P{ell}": f"{raw} − {shot}"}, len(multipoles[-1]))
    return multipoles
