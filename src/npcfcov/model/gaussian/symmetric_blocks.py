"""Put blocks into a covariance matrix so that it stays exactly symmetric."""

import numpy as np

from npcfcov.core.layout import Layout, Multiplet


def add_block(
    matrix: np.ndarray,
    rows: Layout,
    columns: Layout,
    row: Multiplet,
    column: Multiplet,
    block: np.ndarray,
) -> None:
    """Add the block between two multiplets, and its mirror image if the layouts are the same."""
    if rows == columns and row == column:
        block = (block + block.T) / 2
    elif rows == columns:
        matrix[rows.block(column), columns.block(row)] += block.T
    matrix[rows.block(row), columns.block(column)] += block
