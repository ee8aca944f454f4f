"""Read what a χ² test takes: a vector to test or to test against, and a covariance."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from npcfcov.core.complex_values import stored_values
from npcfcov.core.errors import InputError, warn
from npcfcov.core.layout import Layout
from npcfcov.core.results import Covariance, Measurement
from npcfcov.io.covariance_export import read_matrix_text
from npcfcov.io.encore.encore_files import read_encore
from npcfcov.io.hdf5_store import read_covariance
from npcfcov.io.input_paths import encore_prefix, encore_siblings
from npcfcov.io.measurement_files import is_stored, read_mocks
from npcfcov.io.tables.array_columns import blamed_on
from npcfcov.io.tables.column_containers import detect_container
from npcfcov.io.tables.file_opening import open_bytes, open_text
from npcfcov.io.tables.text_tables import load_table
from npcfcov.io.tables.vector_tables import labelled_vector
from npcfcov.runtime.atomic_files import PathLike


def read_data(
    path: PathLike, layout: Layout, *, periodic: bool = False
) -> Measurement | np.ndarray:
    """The one measurement at `path`, or the values of a table or an array on the rows of `layout`.

    A measurement is our file, one of *encore*'s, their prefix or their folder. `periodic` says that
    *encore* ran on a box, so that its last ℓ is whole.
    """
    file = Path(path)
    if not file.is_file() and encore_siblings(file, layout.order):
        return read_encore(path, layout.order, edges=layout.edges, periodic=periodic)
    if file.is_file() and not encore_prefix(file) and not is_stored(file):
        is_array = detect_container(file) == "numpy"
        values = _array_vector(file, layout) if is_array else _text_vector(file, layout)
        return stored_values(values, layout, str(path))
    found = read_mocks(path, order=layout.order, edges=layout.edges, periodic=periodic)
    first, *more = islice(found, 2)
    if more:
        raise InputError(f"{path}: it holds several measurements; name one for each patch")
    return first


def read_theory(path: PathLike, layout: Layout) -> Measurement | np.ndarray:
    """A model or a template, in any form that `read_data` takes."""
    return read_data(path, layout, periodic=True)  # a prediction has no edges to correct


def read_any_covariance(path: PathLike) -> Covariance:
    """A covariance from our HDF5 file, or from the text that `write_matrix_text` wrote."""
    file = Path(path)
    if not file.is_file() or is_stored(file):
        return read_covariance(path)
    if encore_prefix(file):
        raise InputError(f"{path}: it is a measurement by encore, not a covariance")
    if detect_container(file) == "text" and (found := read_matrix_text(path)):
        return found
    raise InputError(
        f"{path}: a plain text matrix or array does not say which multiplets and bins its rows "
        "are. Give the .h5 file or the text of `npcfcov export`, or store this one with "
        "npcfcov.write_covariance(path, npcfcov.Covariance(matrix, layout, layout))"
    )


def _refuse_covariance(path: Path, shape: tuple[int, ...], layout: Layout) -> None:
    if shape == (layout.size, layout.size) and layout.size > 2:
        raise InputError(
            f"{path}: it is a {shape[0]} × {shape[1]} matrix, where a vector is needed"
        )


def _text_vector(path: Path, layout: Layout) -> np.ndarray:
    with open_text(path) as stream:
        head = stream.read(1000)
    if head.startswith("# Covariance;"):
        raise InputError(f"{path}: it is an exported covariance, where a vector is needed")
    if re.search(r"(?ms)^## Bins:.*^## Maximum Radius", head):
        raise InputError(
            f"{path}: it is in encore's format, whose files must be named "
            f"<prefix>.zeta_{layout.order}pcf.txt"
        )
    table = load_table(path)
    _refuse_covariance(path, table.values.shape, layout)
    return labelled_vector(table, layout)


def _array_vector(path: Path, layout: Layout) -> np.ndarray:
    with open_bytes(path) as stream, blamed_on(path, "a NumPy file"):
        try:
            found = np.load(stream, allow_pickle=False)
            arrays = [found] if isinstance(found, np.ndarray) else list(found.values())
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            arrays = []
    if len(arrays) != 1 or np.asarray(arrays[0]).dtype.kind not in "iufc":
        raise InputError(f"{path}: it must hold one plain array of numbers; pickles are not loaded")
    values = arrays[0]
    _refuse_covariance(path, values.shape, layout)
    if values.shape in ((layout.size, 1), (1, layout.size)):
        return values.ravel()
    if values.shape == layout.shape[::-1] != layout.shape:
        warn(f"{path}: its rows were taken for bin tuples, and its columns for multiplets")
        return values.T
    return values
