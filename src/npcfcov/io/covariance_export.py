"""A covariance in forms that other people's code reads."""

import json
import pickle
from itertools import islice
from typing import Any

import numpy as np

from npcfcov.core.errors import InputError
from npcfcov.core.layout import Layout, label
from npcfcov.core.results import Covariance
from npcfcov.io.provenance import has_header_record, header_record
from npcfcov.io.tables.file_opening import open_text
from npcfcov.io.tables.text_tables import read_table
from npcfcov.runtime.atomic_files import PathLike, atomic_path


class _PortablePickler(pickle.Pickler):
    """Stores an array as a call of ``numpy.array``: NumPy 2's own form fails in older NumPy."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return np.array, (item.tolist(),)
        return NotImplemented


def write_blocks(path: PathLike, covariance: Covariance) -> None:
    """Pickle the dictionary of blocks that the published BOSS 4PCF notebooks load.

    ``blocks["111", "122"][i, j]`` is the covariance of multiplet 111 in bin tuple i with 122 in
    bin tuple j, of the real numbers in *encore*'s files: no sign is changed. Both orders of each
    pair are stored. The notebooks index blocks by *encore*'s bin tuples, so all must be there.
    They were written for Python 2.7, hence the pickle protocol.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> write_blocks("blocks.pkl", covariance)
    """
    rows, columns = covariance.layout, covariance.columns
    for layout in (rows, columns):
        if layout.bins != Layout.create(layout.edges, order=layout.order).bins:
            raise InputError(
                f"{path}: the dictionary of blocks needs every bin tuple, in lexical order; "
                "compute the model without a selection of bins"
            )
    blocks = {
        (label(row), label(column)): covariance.block(row, column)
        for row in rows.multiplets
        for column in columns.multiplets
    }
    with atomic_path(path) as partial, partial.open("wb") as stream:
        pickler = _PortablePickler(stream, protocol=2)
        # Without this the pickler keeps every block alive as Python floats.
        pickler.fast = True
        pickler.dump(blocks)


def write_matrix_text(path: PathLike, covariance: Covariance) -> None:
    """Write the matrix in full precision for ``numpy.loadtxt``, under a line of JSON.

    The JSON holds the versions, the settings, and the layouts of the rows and columns.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> write_matrix_text("matrix.txt", covariance)
    """
    record = header_record(
        covariance.settings,
        rows=_description(covariance.layout),
        columns=_description(covariance.columns),
    )
    title = "Covariance; index = multiplet index * number of bin tuples + bin-tuple index"
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8") as stream:
        np.savetxt(stream, covariance.matrix, fmt="%.16e", header=f"{title}\n{record}")


def read_matrix_text(path: PathLike) -> Covariance | None:
    """Read what `write_matrix_text` wrote; None for a text that lacks its line of JSON."""
    with open_text(path) as stream:
        lines = [line.lstrip("# \t") for line in islice(stream, 20)]
    if not has_header_record(path, lines):
        return None
    line = next(line for line in lines if line.startswith('{"format_version"'))
    record = json.JSONDecoder().raw_decode(line)[0]
    try:
        rows, columns = (Layout.create(**record[key]) for key in ("rows", "columns"))
        settings = dict(record["settings"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: its header does not describe a covariance's rows") from None
    if (matrix := read_table(path)).shape != (rows.size, columns.size):
        raise InputError(
            f"{path}: it holds {matrix.shape[0]} × {matrix.shape[1]} numbers, but its header "
            f"describes {rows.size} × {columns.size}; is it truncated?"
        )
    return Covariance(matrix, rows, columns, settings, name=str(path))


def _description(layout: Layout) -> dict[str, Any]:
    return {
        "order": layout.order,
        "edges": layout.edges,
        "multiplets": layout.labels,
        "bins": layout.bins,
    }
