"""Read one vector to test, or to test against, in the binning of a covariance."""

from itertools import islice
from pathlib import Path

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout
from npcfcov.core.results import Measurement
from npcfcov.io.encore.encore_files import encore_prefix, read_encore
from npcfcov.io.measurement_files import read_mocks
from npcfcov.io.tables.text_tables import read_table
from npcfcov.runtime.atomic_files import PathLike


def read_data(path: PathLike, layout: Layout, *, periodic: bool = False) -> Measurement:
    """The one measurement at `path`: our file, one of *encore*'s, their prefix or their folder.

    `periodic` says that *encore* ran on a box, so that its last ℓ is whole.
    """
    if _is_prefix(path, layout):
        return read_encore(path, layout.order, edges=layout.edges, periodic=periodic)
    found = read_mocks(path, order=layout.order, edges=layout.edges, periodic=periodic)
    first, *more = islice(found, 2)
    if more:
        raise InputError(f"{path}: it holds several measurements; name one for each patch")
    return first


def read_theory(path: PathLike, layout: Layout) -> Measurement | np.ndarray:
    """A model or a template: a measurement's file, or a table with one number for each row.

    The table is one column in the order of `layout`, or multiplets × bin tuples.
    """
    ours = Path(path).suffix.lower() in (".h5", ".hdf5")
    if ours or encore_prefix(path) or _is_prefix(path, layout):
        return read_data(path, layout, periodic=True)  # a prediction has no edges to correct
    table = read_table(path)
    if table.shape not in (layout.shape, (layout.size, 1), (1, layout.size)):
        raise InputError(
            f"{path}: it holds {table.shape[0]} × {table.shape[1]} numbers, but the covariance "
            f"needs a column of {layout.size}, or {layout.shape[0]} × {layout.shape[1]}"
        )
    return table.ravel()


def _is_prefix(path: PathLike, layout: Layout) -> bool:
    files = (Path(f"{path}.zeta_{layout.order}pcf.txt{end}") for end in ("", ".gz"))
    return not Path(path).is_file() and any(file.exists() for file in files)
