"""Our own HDF5 files: measurements, covariances and survey windows."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import ORDERS, Layout
from npcfcov.core.region_parts import RegionParts
from npcfcov.core.results import Covariance, Measurement, RandomCounts
from npcfcov.core.spectrum import Spectrum
from npcfcov.io.provenance import check_record, provenance, to_json
from npcfcov.runtime.atomic_files import PathLike, atomic_path


class _DeferredErrors(io.FileIO):
    """A file that keeps its first write error for later.

    HDF5 cannot close a file cleanly once a write has failed, as on a full disk.
    """

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = view = memoryview(data).cast("B")
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        return 0 if self.error else super().truncate(size)


@contextmanager
def writing(path: PathLike, kind: str, settings: dict[str, Any]) -> Iterator[h5py.File]:
    """A new HDF5 file with its provenance, which appears at `path` only once it is whole."""
    with atomic_path(path) as partial, _DeferredErrors(partial, "w+") as stream:
        with h5py.File(stream, "w") as file:
            # Each setting is an attribute of its own too, for people and for h5dump.
            for name, value in (settings | provenance(kind, settings)).items():
                plain = isinstance(value, str | int | float)
                file.attrs[name] = value if plain else to_json(value)
            yield file
        if stream.error:
            raise stream.error


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[h5py.File]:
    """One of our HDF5 files, refused if it is damaged, of another `kind` or of a later format."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    try:
        with h5py.File(path, "r", locking=False) as file:
            check_record(path, file.attrs, kind)
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path}: truncated, damaged or not HDF5: {error}") from None


def write_layout(group: h5py.Group, layout: Layout, prefix: str = "") -> None:
    """Store the meaning of the rows; with a `prefix`, of a second layout on the same edges."""
    group[f"{prefix}multiplets"], group[f"{prefix}bins"] = layout.multiplets, layout.bins
    if not prefix:
        group["edges"], group.attrs["order"] = layout.edges, layout.order


def read_layout(group: h5py.Group, prefix: str = "") -> Layout:
    """Read what `write_layout` wrote."""
    multiplets, bins = (group[prefix + name][()].tolist() for name in ("multiplets", "bins"))
    edges = tuple(group["edges"][()].tolist())
    return Layout(len(bins[0]) + 1, edges, tuple(map(tuple, multiplets)), tuple(map(tuple, bins)))


def read_settings(path: PathLike, kind: str) -> dict[str, Any]:
    """The settings of a stored file, without its arrays."""
    with reading(path, kind) as file:
        return json.loads(file.attrs["settings"])


_PARTS = ("zeta", "disconnected", "trusted")


def write_measurement(path: PathLike, measurement: Measurement) -> None:
    """Store a measurement, with its lower orders in groups ``order2``, ``order3`` and so on.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> write_measurement("zeta.h5", measurement)
    """
    with writing(path, "measurement", measurement.settings) as file:
        lower = [(file.create_group(f"order{n}"), one) for n, one in measurement.lower.items()]
        for group, one in [(file, measurement), *lower]:
            write_layout(group, one.layout)
            group.update({n: getattr(one, n) for n in _PARTS if getattr(one, n) is not None})
            if one.regions is not None:
                arrays = {n: array for n, array in vars(one.regions).items() if array is not None}
                group.create_group("regions").update(arrays)
        if measurement.power is not None:
            file["power/k"], file["power/multipoles"] = measurement.power.k, measurement.power.power


def _read_regions(group: h5py.Group) -> RegionParts:
    needed = (group[name][()] for name in ("centres", "spreads", "shares", "zeta"))
    return RegionParts(*needed, **{n: group[n][()] for n in ("disconnected", "box") if n in group})


def read_measurement(path: PathLike) -> Measurement:
    """Read what `write_measurement` wrote.

    Returns
    -------
    Measurement
        With its settings, and the lower orders and spectrum that were stored with it.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind or of a later format.

    Examples
    --------
    >>> read_measurement("zeta.h5").layout.order
    4
    """
    with reading(path, "measurement") as file:
        settings = json.loads(file.attrs["settings"])

        def read(group: h5py.Group) -> Measurement:
            zeta, disconnected, trusted = (group[n][()] if n in group else None for n in _PARTS)
            if zeta is None:
                raise KeyError("zeta")
            layout = read_layout(group)
            one = Measurement(
                layout, zeta, disconnected, trusted, settings=settings, name=str(path)
            )
            if "regions" in group:
                one.regions = _read_regions(group["regions"])
            return one

        result = read(file)
        result.lower = {n: read(file[f"order{n}"]) for n in ORDERS if f"order{n}" in file}
        if "power" in file:
            table, from_box = (file["power/k"], file["power/multipoles"]), bool(settings.get("box"))
            result.power = Spectrum(*table, name=str(path), from_box=from_box)
    return result


def write_covariance(path: PathLike, covariance: Covariance) -> None:
    """Store a model or sample covariance.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> write_covariance("cov.h5", covariance)
    """
    with writing(path, "covariance", covariance.settings) as file:
        write_layout(file, covariance.layout)
        if covariance.columns != covariance.layout:
            write_layout(file, covariance.columns, "column_")
        file["covariance"] = covariance.matrix
        extras = {"mean": covariance.mean, "samples": covariance.samples}
        file.update({name: values for name, values in extras.items() if values is not None})


def read_covariance(path: PathLike) -> Covariance:
    """Read what `write_covariance` wrote.

    Returns
    -------
    Covariance
        The matrix, with the layout of its rows and the settings that made it.

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind or of a later format.

    Examples
    --------
    >>> read_covariance("cov.h5").matrix.shape
    (20, 20)
    """
    with reading(path, "covariance") as file:
        return Covariance(
            file["covariance"][()],
            read_layout(file),
            read_layout(file, "column_" if "column_bins" in file else ""),
            json.loads(file.attrs["settings"]),
            **{name: file[name][()] for name in ("mean", "samples") if name in file},
            name=str(path),
        )


def write_window(path: PathLike, window: RandomCounts) -> None:
    """Store a survey's random counts.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> options = {"method": "pooled", "disconnected": "counts"}
    >>> write_window("counts.h5", Estimator(layout, randoms=[randoms], **options).window())
    """
    with writing(path, "window", window.settings) as file:
        write_layout(file, window.layout)
        file.create_group("counts").update(window.counts)


def read_window(path: PathLike) -> RandomCounts:
    """Read what `write_window` wrote.

    Returns
    -------
    RandomCounts
        The randoms' counts, for an `Estimator`'s `window`.

    Raises
    ------
    InputError
        If the file is missing, damaged or of another kind.

    Examples
    --------
    >>> window = read_window("counts.h5")  # doctest: +SKIP
    """
    with reading(path, "window") as file:
        counts = {name: np.array(values) for name, values in file["counts"].items()}
        return RandomCounts(read_layout(file), counts, json.loads(file.attrs["settings"]))
